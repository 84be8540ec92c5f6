# Works out from the arguments of `netfit()`, and from the names in `data`, how a network is laid
# out. Each argument becomes a list of columns, each with its `values` and a `label` for messages.
# There is one column for each arm in the wide form, and otherwise only one.

# The names that netmeta and meta's `pairwise()` have for our arguments.
netmeta_arguments <- c(
  studlab = "study", treat = "treatment", event = "events", TE = "yi", seTE = "sei"
)

# In the wide form a number follows each of these, as in `event1`.
arm_stems <- c(
  treatment = "treat", events = "event", n = "n", mean = "mean", sd = "sd", time = "time"
)

numbered_arguments <- c(outer(arm_stems, 1:2, paste0))

treatment_arguments <- c("treatment", "treat1", "treat2")

# The measures that given effects can be on. The first measure of a layout is its default.
effect_measures <- c("GEN", "OR", "RR", "RD", "MD", "SMD", "HR", "IRR", "IRD", "ROM", "AS")

network_layouts <- list(
  contrast = list(columns = c("treat1", "treat2", "yi", "sei"), measures = effect_measures),
  binary = list(columns = c("treatment", "events", "n"), measures = c("OR", "RR", "RD")),
  continuous = list(columns = c("treatment", "mean", "sd", "n"), measures = c("MD", "SMD")),
  rate = list(columns = c("treatment", "events", "time"), measures = c("IRR", "IRD")),
  estimated = list(columns = c("treatment", "yi", "sei"), measures = effect_measures)
)

column_arguments <- function() {
  unique(c(
    "study", unlist(lapply(unname(network_layouts), `[[`, "columns")), names(netmeta_arguments),
    numbered_arguments
  ))
}

# `frame` is that of `netfit()`.
read_network_arguments <- function(frame, data, measure, call) {
  read <- function(name) as_arm_columns(read_column(name, frame, data), name, call)
  given <- Filter(length, lapply(stats::setNames(nm = c(column_arguments(), "slab")), read))
  given <- with_own_names(given)
  given <- c(given, columns_found(given, data, measure))
  warn_of_further_arms(given, data)
  if (is.null(given[["yi"]]) || is.null(given[["treat1"]])) fold_numbered(given) else given
}

as_arm_columns <- function(values, name, call) {
  if (is.matrix(values) && ncol(values) > 1) {
    values <- as.data.frame(values)
  }
  is_wide <- is.list(values) && length(values) > 1 && any(lengths(values) > 1)
  if (is_wide && name %in% c(names(arm_stems), arm_stems, "yi", "sei", "TE", "seTE")) {
    labels <- paste("arm", seq_along(values), "of", ticked(name))
    Map(function(values, label) list(values = values, label = label), unname(values), labels)
  } else if (!is.null(values)) {
    list(list(values = values, label = argument_label(name, call)))
  }
}

refuse_both <- function(first, second) {
  abort("argument", ticked(first), " and ", ticked(second), " mean the same.\nGive one of them.")
}

with_own_names <- function(given) {
  for (name in intersect(names(netmeta_arguments), names(given))) {
    own <- netmeta_arguments[[name]]
    if (own %in% names(given)) refuse_both(own, name)
    names(given)[names(given) == name] <- own
  }
  given
}

# Makes `event1` and `event2` the two columns of `events`, and so on.
fold_numbered <- function(given) {
  if (!any(setdiff(numbered_arguments, treatment_arguments) %in% names(given))) {
    return(given)
  }
  for (name in setdiff(names(arm_stems), names(given))) {
    pair <- paste0(arm_stems[[name]], 1:2)
    if (all(pair %in% names(given))) {
      given[[name]] <- c(given[[pair[1]]], given[[pair[2]]])
      given[pair] <- NULL
    }
  }
  given
}

# In the wide form, `data` may hold an arm beyond those that are read.
warn_of_further_arms <- function(given, data) {
  numbered <- any(c("event2", "mean2") %in% names(given)) && is.null(given[["yi"]])
  arms <- if (numbered) 2L else length(given[["treatment"]])
  further <- if (arms >= 2) {
    find_header(paste0(c("treat", "treatment", "event", "events", "mean"), arms + 1L), data)
  }
  if (!is.null(further) && !all(is.na(as_label_text(data[[further]])))) {
    warn(
      "missing", "`data` has a further arm in ", ticked(further), ", which is left out.\nTo use ",
      "it, give lists, as in `treatment = list(treat1, treat2, treat3)`."
    )
  }
}

# The header in `data` that is the first of these `spellings`, named by that spelling; or NULL.
find_header <- function(spellings, data) {
  for (spelling in spellings) {
    at <- if (spelling %in% names(data)) spelling else names(data)[similar_columns(spelling, data)]
    if (length(at) == 1) {
      return(stats::setNames(at, spelling))
    }
  }
}

spellings_of <- function(name) c(names(netmeta_arguments)[netmeta_arguments == name], name)

# The headers of an argument: one, or in the wide form one for each arm that has a treatment.
find_headers <- function(name, data, wide) {
  if (!wide) {
    return(find_header(spellings_of(name), data))
  }
  numbered <- function(stem, arms) unlist(lapply(paste0(stem, arms), find_header, data))
  stem <- Find(function(stem) length(numbered(stem, 1:2)) == 2, spellings_of("treatment"))
  arms <- 2
  while (!is.null(stem) && length(numbered(stem, arms + 1)) == 1) {
    arms <- arms + 1
  }
  found <- lapply(spellings_of(name), numbered, seq_len(arms))
  Find(function(headers) length(headers) == arms, found)
}

# For each layout that `data` can complete, the headers of the columns that are not given.
possible_headers <- function(given, data, measure) {
  fitting <- function(layout) all(given %in% layout$columns) && all(measure %in% layout$measures)
  headers <- function(layout, wide) {
    lapply(stats::setNames(nm = setdiff(layout$columns, given)), find_headers, data, wide)
  }
  layouts <- unname(Filter(fitting, network_layouts))
  found <- c(lapply(layouts, headers, FALSE), lapply(layouts, headers, TRUE))
  Filter(function(headers) all(lengths(headers) > 0), found)
}

# The columns that the call leaves unnamed. An outcome that is named in part is not completed.
columns_found <- function(given, data, measure) {
  named <- setdiff(names(given), c("study", "slab"))
  outcome <- setdiff(named, treatment_arguments)
  headers <- if (length(outcome) == 0) {
    choose_headers(possible_headers(named, data, measure))
  } else if (!any(treatment_arguments %in% named)) {
    treatment_headers(outcome, data)
  }
  if (is.null(given[["study"]])) {
    headers$study <- find_header(spellings_of("study"), data)
  }
  take <- function(header, spelling) {
    if (header != spelling) note_header(spelling, data, match(header, names(data)))
    check_variables(header, spelling, data, emptyenv())
    list(values = data[[header]], label = ticked(header))
  }
  lapply(headers, function(found) unname(Map(take, found, names(found))))
}

choose_headers <- function(possible) {
  if (length(possible) > 1) {
    note_reading(
      "The outcome is read from ", enumerate(ticked(unlist(possible[[1]])), 12),
      ". To use other columns, name them in the call."
    )
  }
  if (length(possible) > 0) possible[[1]]
}

treatment_headers <- function(outcome, data) {
  pair <- lapply(c(treat1 = "treat1", treat2 = "treat2"), find_header, data)
  if (all(lengths(pair) > 0) && any(outcome %in% c("yi", numbered_arguments))) {
    pair
  } else {
    Filter(length, list(treatment = find_header(spellings_of("treatment"), data)))
  }
}

# As in netmeta, contrasts may come with the numbers of their arms, and rates with `n`.
choose_layout <- function(given) {
  names <- setdiff(names(given), c("study", "slab"))
  if (all(network_layouts$contrast$columns %in% names)) {
    names <- setdiff(names, setdiff(numbered_arguments, treatment_arguments))
  }
  if ("time" %in% names) {
    names <- setdiff(names, "n")
  }
  layout <- Find(function(layout) setequal(layout$columns, names), network_layouts)
  if (is.null(layout) || (is.null(given[["study"]]) && length(given[["treatment"]]) < 2)) {
    options <- vapply(network_layouts, function(layout) enumerate(ticked(layout$columns)), "")
    abort(
      "argument", "`netfit()` needs `study` and one of these sets: ",
      paste(options, collapse = "; "), ".\nIt got ",
      if (length(given) > 0) enumerate(ticked(names(given)), 12) else "none of them",
      ". See ?netfit for netmeta's names, and for one row a trial."
    )
  }
  check_arm_counts(given[layout$columns])
  layout
}

check_arm_counts <- function(given) {
  counts <- lengths(given)
  odd <- which(counts != counts[1])[1]
  if (!is.na(odd)) {
    abort(
      "length", ticked(names(given)[odd]), " has ", count_of(counts[[odd]], "column"), ", but ",
      ticked(names(given)[1]), " has ", counts[[1]], ".\nGive each a list with one column an arm."
    )
  }
}
