# From the columns that `countfit()` was given to a table of events and sizes.

# A group's `events` come with its `size`, or with the `rest` who had none.
count_group <- function(events, size, rest = NULL) list(events = events, size = size, rest = rest)

count_forms <- list(
  list(
    measures = c("OR", "RR", "RD"),
    groups = list(count_group("ai", "n1i", "bi"), count_group("ci", "n2i", "di"))
  ),
  list(
    measures = c("IRR", "IRD"), groups = list(count_group("x1i", "t1i"), count_group("x2i", "t2i"))
  ),
  list(measures = "PLO", groups = list(count_group("xi", "ni", "mi"))),
  list(measures = "IRLN", groups = list(count_group("xi", "ti")))
)

form_arguments <- function(form) unlist(form$groups, use.names = FALSE)

count_arguments <- unique(unlist(lapply(count_forms, form_arguments)))

# "`xi` and `ni` (or `mi`)".
describe_form <- function(form) {
  describe <- function(group) {
    rest <- if (!is.null(group$rest)) paste0(" (or ", ticked(group$rest), ")")
    c(ticked(group$events), paste0(ticked(group$size), rest))
  }
  enumerate(unlist(lapply(form$groups, describe)))
}

# The form of the data, which the names of the given `columns` decide.
choose_count_form <- function(columns, measure) {
  given <- names(columns)
  check_first_column(columns[["ai"]])
  if (length(given) == 0) {
    abort(
      "argument", "`countfit()` needs counts.\nGive one of these sets: ",
      paste(vapply(count_forms, describe_form, ""), collapse = "; "), "."
    )
  }
  overlap <- vapply(count_forms, function(form) sum(given %in% form_arguments(form)), 0)
  named <- vapply(count_forms, function(form) is_text(measure) && measure %in% form$measures, TRUE)
  form <- count_forms[[order(-overlap, !named)[1]]]
  check_form_arguments(given, form)
  if (!is.null(measure) && !identical(measure, "PETO")) {
    check_choice(measure, "measure", names(count_models))
  }
  if (!is.null(measure) && !sub("PETO", "OR", measure) %in% form$measures) {
    abort(
      "argument", setting("measure", measure), " does not go with ", enumerate(ticked(given)),
      ".\nFor these, `measure` can be ", enumerate(quoted(form$measures), last = "or"), ".",
      if (any(named)) {
        c(" For ", quoted(measure), ", give ", describe_form(count_forms[named][[1]]), ".")
      }
    )
  }
  form
}

check_first_column <- function(first) {
  if (is_fit(first)) {
    abort("argument", "`countfit()` takes counts, not a fit.\nAdopt a fit with `metafit(res)`.")
  }
  if (NCOL(first) > 1) {
    abort(
      "argument", "`ai` must be one column, but it is a whole table.\nName the columns, as in ",
      "`countfit(ai = events1, n1i = n1, ci = events2, n2i = n2, data = d)`."
    )
  }
}

# `metafor::rma()` takes counts, so its users may give them to `metafit()`.
check_no_counts <- function(given) {
  counts <- intersect(given, count_arguments)
  if (length(counts) > 0) {
    abort(
      "argument", "`metafit()` takes effect sizes, so it has no argument ", ticked(counts[1]),
      ".\nGive the counts to `countfit()`, or compute effect sizes with `metafor::escalc()`."
    )
  }
}

check_form_arguments <- function(given, form) {
  foreign <- setdiff(given, form_arguments(form))
  if (length(foreign) > 0) {
    abort(
      "argument", enumerate(ticked(foreign)), " cannot be used together with ",
      enumerate(ticked(setdiff(given, foreign))), ".\nGive only ", describe_form(form), "."
    )
  }
  for (group in form$groups) {
    for (either in list(group$events, c(group$size, group$rest))) {
      if (!any(either %in% given)) {
        abort(
          "argument", ticked(either[1]), " is missing.\nGive ", describe_form(form),
          if (identical(given, "xi")) " for proportions, or `xi` and `ti` for rates", "."
        )
      }
    }
  }
}

# `name` is ready for a message. A product such as 0.07 * 100 is whole but for rounding.
check_counts <- function(values, name, rows) {
  values <- check_rows(!is.infinite(values), values, name, "finite", rows)
  values <- check_rows(
    values >= 0, values, name, "zero or positive", rows,
    "Correct it. If it is a code for a missing value, replace it with NA."
  )
  whole <- round(values)
  is_whole <- abs(values - whole) <= 1e-12 * pmax(whole, 1)
  check_rows(
    is_whole, plain_text(values), name, "a whole number",
    rows,
    c(
      "Give the count itself: not a proportion or a percentage, and with no 1/2 added.",
      if (any(grepl("^[1-9][0-9]{0,2}[.][0-9]{3}$", plain_text(values[which(!is_whole)])))) {
        " Check for a thousands separator that was read as a decimal point."
      }
    )
  )
  check_count_limit(whole, name, rows)
  replace(whole, which(!is_whole | whole > limits$count), NA)
}

check_count_limit <- function(values, name, rows) {
  at <- among_used(which(values > limits$count), rows)[1]
  if (!is.na(at)) {
    check_limit(
      values[at], "count", c(name, " in ", name_rows(rows$ids[at], rows$slab[at])),
      "With counts this large, `metafit()` on the effect sizes is accurate."
    )
  }
}

check_sizes <- function(values, name, rows, timed) {
  remedy <- "Correct it, or leave the row out with `subset`."
  values <- check_rows(values > 0, values, name, "positive", rows, remedy)
  if (!timed) {
    return(check_counts(values, name, rows))
  }
  values <- check_finite(values, name, rows)
  least <- 1 / limits$magnitude
  check_rows(values >= least, values, name, paste("at least", least), rows, "Use another unit.")
}

# The checked `events` and `size` of one group. `values` and `labels` are named as in
# `count_group()`.
check_group <- function(values, labels, rows, timed) {
  events <- check_counts(values$events, labels$events, rows)
  size <- if (!is.null(values$size)) check_sizes(values$size, labels$size, rows, timed)
  if (!timed) {
    check_rule(
      events <= size, c(labels$events, " cannot be larger than ", labels$size),
      function(at) c(count_of(events[at], "event"), " among ", count_of(size[at], "participant")),
      rows, paste(
        "Check that the columns are not swapped. If a participant can have several events, fit",
        "rates, with the person-time in place of the group's size."
      )
    )
  }
  if (!is.null(values$rest)) {
    size <- size_from_rest(events, check_counts(values$rest, labels$rest, rows), size, labels, rows)
  }
  # Only a row that is left out can still have more events than participants.
  list(events = if (timed) events else replace(events, which(events > size), NA), size = size)
}

size_from_rest <- function(events, rest, size, labels, rows) {
  total <- events + rest
  both <- paste(labels$events, "plus", labels$rest)
  total <- check_sizes(total, both, rows, timed = FALSE)
  check_rule(
    total == size, c(both, " must equal ", labels$size),
    function(at) {
      c(big_number(events[at]), " + ", big_number(rest[at]), " against ", big_number(size[at]))
    },
    rows, "Correct the number that is wrong."
  )
  if (is.null(size)) total else ifelse(is.na(size), total, size)
}

# By position, `countfit(ai, n1i, ci, n2i)` takes the sizes for those without an event, and no value
# can show that. So the name of the column has to.
warn_size_as_rest <- function(form, call) {
  named_like_size <- function(group) {
    column <- if (!is.null(group$rest)) argument_column(group$rest, call)
    isTRUE(grepl("^n([12]?i|[12]|[._]?[ect])?$|total", column, ignore.case = TRUE))
  }
  groups <- Filter(named_like_size, form$groups)
  if (length(groups) > 0) {
    labels <- vapply(groups, function(group) argument_label(group$rest, call), "")
    warn(
      "lookalike", enumerate(labels), " must count the participants without an event, not all of ",
      "them.\nIf you gave the size of a group, name the argument: ",
      enumerate(ticked(vapply(groups, `[[`, "", "size"))), "."
    )
  }
}

# Marks the rows in which a group lacks its events, or both its size and its rest.
leave_out_uncounted <- function(rows, columns, form, k) {
  lacks <- function(name) !is_used(leave_out_missing(rows[c("ids", "slab")], columns[name], k))
  for (group in form$groups) {
    sizes <- intersect(c(group$size, group$rest), names(columns))
    rows <- leave_out(rows, lacks(group$events) | Reduce(`&`, lapply(sizes, lacks)))
  }
  rows
}

# The table of counts of the rows `rows$ids` of `k`, with its columns named after their arguments.
read_counts <- function(columns, form, call, rows, k) {
  read_group <- function(group) {
    group <- Filter(function(name) isTRUE(name %in% names(columns)), group)
    labels <- lapply(group, argument_label, call)
    read <- function(name, label) {
      values <- plain_column(columns[[name]])
      if (name %in% group$size && length(values) == 1) {
        values <- rep(values, k)
      }
      check_length(values, name, k, ticked(form$groups[[1]]$events))
      take_numbers(values, label, rows, name)
    }
    values <- Map(read, group, labels)
    counts <- check_group(values, labels, rows, counts_over_time(form$measures[1]))
    stats::setNames(counts, unlist(group)[1:2])
  }
  do.call(c, lapply(form$groups, read_group))
}

read_count_model <- function(columns, form, options, column, data, call, intercept) {
  first <- form$groups[[1]]$events
  k <- NROW(columns[[first]])
  if (k == 0) {
    abort("argument", ticked(first), " has no values.\nGive one count for each study.")
  }
  rows <- read_rows(column("slab"), column("subset"), k)
  rows <- leave_out_uncounted(rows, columns, form, k)
  design <- read_moderators(column("mods"), intercept, data, rows, k, read_text = TRUE)
  rows <- leave_out_incomplete(rows, design$X)
  counts <- read_counts(columns, form, call, rows, k)
  warn_size_as_rest(form, call)
  complete <- complete_rows(c(counts, list(mods = design$X)), rows)
  names(counts) <- count_columns_of(length(form$groups))
  model <- count_model(list2DF(counts), options, design$X, rows, k, complete)
  model[c("recipe", "variables", "data", "call")] <- list(
    design$recipe, design$variables, data, call
  )
  model
}
