# The *units* of a diagnostic are what it deletes: rows, clusters of rows, or a network's trials.
# `codes` gives each fitted row's unit, and is NULL when every row is one. Trials also list their
# `rows` in the user's data.

row_units <- function(fit) {
  units <- used_rows(fit)
  units$k.all <- fit$k.all
  units$noun <- kind_of(fit)$row_noun
  if (fit$k < fit$k.f) {
    units$all <- fit[c("ids", "slab", "not.na")]
  }
  units
}

# Numbers in `cluster` serve as the clusters' ids, so that "cluster 12" means what the user's data
# do.
numbered_levels <- function(grouping, numeric) {
  if (numeric) as.numeric(levels(grouping)) else seq_len(nlevels(grouping))
}

units_of_cluster <- function(fit, cluster) {
  grouping <- read_cluster(fit, cluster)
  if (nlevels(grouping) < 2) {
    abort(
      "too_few", "`cluster` has one level, so deleting it leaves nothing.\nUse a finer grouping."
    )
  }
  ids <- numbered_levels(grouping, is.numeric(cluster) && is.null(attr(cluster, "labels")))
  list(ids = ids, slab = levels(grouping), codes = as.integer(grouping), noun = "cluster")
}

# The units for the `cluster` argument of the calling verb, which may name a column of the data.
read_units <- function(fit, frame = parent.frame()) {
  if (!is_given("cluster", frame)) {
    return(deletion_units(fit, NULL))
  }
  collect_readings(frame, fit)
  # A network keeps no data, and its refusal of any `cluster` says more than an absent column.
  cluster <- withCallingHandlers(
    read_column("cluster", frame, fit[["data"]]),
    metainfluence_error_column = function(error) {
      if (compares_treatments(fit)) deletion_units(fit, cluster = TRUE)
    }
  )
  units <- deletion_units(fit, cluster)
  units$name <- if (!is.null(cluster)) variable_name(eval(quote(substitute(cluster)), frame))
  units
}

# The variable in `study`, `dat$study`, `~ study / effect` or `factor(study)`; otherwise NULL.
variable_name <- function(expression) {
  bare <- without_wrappers(expression, c("~", "factor", "as.factor"))
  if (is_text(bare)) bare else column_name(nested_parts(bare)[[1]])
}

# Under "na.exclude" and "na.pass", results also show the rows that were left out.
shown_units <- function(units) {
  all <- units[["all"]]
  if (is.null(all) || !na_action() %in% c("na.exclude", "na.pass")) {
    return(list(ids = units[["ids"]], slab = units$slab))
  }
  list(ids = all$ids, slab = all$slab, index = ifelse(all$not.na, cumsum(all$not.na), NA))
}

padding_statuses <- c("missing values", "left out, as nobody or everybody has the event")

# Why each row that `na.action` adds is not in the fit.
padding_status <- function(fit) padding_statuses[1 + double_zero_rows(fit)[!fit$not.na]]

is_padding <- function(status) status %in% padding_statuses

pad_units <- function(values, units) {
  index <- shown_units(units)$index
  if (is.null(index)) values else values[index]
}

named_by_unit <- function(values, units) {
  stats::setNames(pad_units(values, units), shown_units(units)$slab)
}

# The rows of `effect_rows()` as units under their full labels.
labelled_rows <- function(rows) replace(rows$units, "slab", list(rows$labels))

unit_sizes <- function(units) {
  if (is.null(units$codes)) rep(1L, length(units$ids)) else tabulate(units$codes)
}

# Which fitted rows belong to the units at these positions.
in_units <- function(units, positions) (units$codes %||% seq_along(units$ids)) %in% positions

# What a sentence calls one of `units`. Clusters take the word of the user's variable, which is
# "study" for `study_id` or `StudyNo`.
unit_word <- function(units) {
  if (units$noun != "cluster") {
    return(units$noun)
  }
  spaced <- gsub("([a-z])([A-Z])", "\\1 \\2", units[["name"]] %||% "")
  words <- tolower(strsplit(spaced, "[._ ]+")[[1]])
  words <- sub("(?<=study|paper|trial)id$", "", words, perl = TRUE)
  words <- words[grepl("^[[:alpha:]]{3,}$", words) & !words %in% identifier_words]
  if (length(words) %in% 1:2) sub("^studlab$", "study", paste(words, collapse = " ")) else "cluster"
}

identifier_words <- c("num", "number", "code", "name", "label", "index", "key", "ids")

name_units <- function(units, positions, most = most_named, width = 32) {
  if (units$noun == "cluster") {
    labels <- shorten(units$slab[positions], width)
    return(paste(plural(unit_word(units), length(positions)), enumerate(labels, most)))
  }
  name_rows(units$ids[positions], units$slab[positions], units$noun, most, width)
}

# The units by their labels alone, as a review names them: "Hart 1977 and Stein 1953". Labels that
# would not read as names follow the units' word: "studies 4 and 7".
name_by_label <- function(units, positions, most = most_named, opening = FALSE, width = 40) {
  labels <- as.character(units[["titles"]] %||% units$slab)[positions]
  listed <- enumerate(shorten(labels, width), most)
  if (all(reads_as_name(labels))) {
    return(listed)
  }
  word <- plural(unit_word(units), length(positions))
  paste(if (opening) capitalize(word) else word, listed)
}

# Numbers do not, nor do codes such as "C" or "s_33".
reads_as_name <- function(labels) {
  nchar(label_stems(labels)) > 3 & !grepl("^[A-Za-z]{0,2}([_.-]?[0-9][0-9 .,:_/-]*)$", labels)
}

# A logical vector has one entry for each unit, or for each row of the data.
logical_units <- function(wanted, units, name) {
  if (
    is.null(units$codes) && length(wanted) != length(units$ids) && length(wanted) == units$k.all
  ) {
    wanted <- wanted[units$ids]
  }
  check_length(wanted, name, length(units$ids), "the fit")
  if (anyNA(wanted)) {
    abort("missing", ticked(name), " is NA for ", name_units(units, which(is.na(wanted))), ".")
  }
  which(wanted)
}

# The positions of the units that the user names by label or by number.
match_units <- function(wanted, units, name) {
  check_column_shape(wanted, name)
  if (is.logical(wanted)) {
    return(logical_units(wanted, units, name))
  }
  labels <- as.character(units$slab)
  by_number <- is.numeric(wanted)
  if (!by_number) {
    wanted <- trim_spaces(wanted)
  }
  positions <- match(wanted, if (by_number) units$ids else labels)
  if (!by_number) {
    positions[is.na(positions)] <- match(wanted[is.na(positions)], units[["keys"]])
  }
  # A label that stands on several rows means all of them.
  stems <- if (!by_number && is.null(units$codes)) label_stems(labels)
  unknown <- wanted[is.na(positions) & !wanted %in% stems]
  if (length(unknown) > 0) {
    abort(
      "argument", ticked(name), " has ", describe_value(unknown[1]), ", which is no ", units$noun,
      " of this fit.",
      (if (!by_number) suggestion(unknown[1], c(labels, stems), quoted)) %||%
        c("\nGive labels, or numbers from ", min(units$ids), " to ", max(units$ids), ".")
    )
  }
  positions <- c(positions, which(stems %in% wanted[is.na(positions)]))
  if (by_number) {
    warn_of_numbered_labels(wanted, positions, units, name)
  }
  sort(unique(positions))
}

warn_of_numbered_labels <- function(wanted, positions, units, name) {
  labelled <- match(as_label_text(wanted), units$slab)
  at <- which(labelled != positions)[1]
  if (!is.na(at)) {
    label <- quoted(units$slab[labelled[at]])
    warn(
      "ambiguous", ticked(name), " has the number ", wanted[at], ", which is taken as ", units$noun,
      " number ", wanted[at], ", labelled ", quoted(units$slab[positions[at]]), ". Another ",
      units$noun, " has the label ", label, ".\nIf you mean that one, write ", label,
      " with quotes."
    )
  }
}
