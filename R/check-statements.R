# The statements of a check, shared by its print and its report. Each has a `name`, a `text`, and
# `items` that stand below it, of which a list shows at most `most`.

statement <- function(name, ..., items = NULL) list(name = name, text = paste0(...), items = items)

# A few units by their labels, and more by their numbers.
name_briefly <- function(units, positions) {
  if (length(positions) > 4 && units$noun != "cluster") {
    units$slab <- units$ids
  }
  name_units(units, positions, if (all(nchar(units$slab) <= 5)) 12 else 4, 24)
}

# One line for each of the first `most` rows of `table`, and one that names or counts the rest.
flagged_lines <- function(table, units, most) {
  positions <- match(table$id, units$ids)
  shown <- seq_len(if (nrow(table) <= most + 1) nrow(table) else most)
  names <- vapply(positions[shown], name_units, "", units = units)
  rest <- setdiff(positions, positions[shown])
  c(
    paste0(capitalize(names), ": ", table$reason[shown], ".", recycle0 = TRUE),
    if (length(rest) > 0) paste0("Also ", name_briefly(units, sort(rest)), ".")
  )
}

first_lines <- function(lines, most) {
  if (length(lines) <= most + 1) {
    return(lines)
  }
  c(lines[seq_len(most)], paste("and", length(lines) - most, "more."))
}

# "2 of 13 studies", "none", or "none among the 12 studies that could be tested".
flag_count <- function(count, units, left_out, verb) {
  total <- length(units$ids)
  if (count > 0) {
    paste(count, "of", count_of(total, units$noun))
  } else if (length(left_out) > 0) {
    paste("none among the", count_of(total - length(left_out), units$noun), "that could be", verb)
  } else {
    "none"
  }
}

pronoun <- function(count) if (count == 1) "it" else "them"

outlying_statement <- function(x, most) {
  units <- x$influence$units
  if (is.null(x[["outliers"]])) {
    return(statement("Outlying", "not tested; see below."))
  }
  count <- nrow(x$outlying)
  statement(
    "Outlying", flag_count(count, units, untested_positions(x), "tested"),
    " (p ", p_text(x$outliers$pval, 3, TRUE), " for the whole search).",
    items = c(
      flagged_lines(x$outlying, units, most),
      if (count > 0) without_lines(x, "outlying", pronoun(count), most),
      if (count >= max(2, nrow(x$outliers$path))) "The search ended here, so there may be more.",
      close_verdict_note(x$outliers), expected_tails_note(x$fit)
    )
  )
}

chance_text <- function(x) {
  expected <- x$limits$by.chance
  paste("chance alone would give about", brief(round(expected, if (expected < 10) 1 else 0)))
}

also_outlying <- function(outlying, unusual) {
  if (outlying > 0) {
    some <- if (outlying < unusual) paste(outlying, "of them ") else if (unusual > 1) "all "
    paste0(", ", some, "also outlying")
  }
}

unusual_statement <- function(x, most, terse) {
  units <- x$influence$units
  if (x$limits$B == 0) {
    return(statement("Unusual", "not tested; see below."))
  }
  count <- nrow(x$unusual)
  others <- x$unusual[!x$unusual$id %in% x$outlying$id, ]
  name <- if (nrow(x$outlying) > 0) {
    paste("the outlying and unusual", plural(units$noun))
  } else {
    pronoun(count)
  }
  statement(
    "Unusual", flag_count(count, units, untested_positions(x), "tested"),
    also_outlying(count - nrow(others), count), "; ", chance_text(x), ".",
    items = if (nrow(others) > 0) {
      named <- if (terse && nrow(others) > 2) {
        paste0(capitalize(name_briefly(units, sort(match(others$id, units$ids)))), ".")
      }
      c(named %||% flagged_lines(others, units, most), without_lines(x, "unusual", name, most))
    }
  )
}

standing_conclusion <- function(x) {
  row <- x$estimate
  noun <- x$influence$units$noun
  if (nrow(row) > 1) {
    return(paste0("Removing any one ", noun, " changes no conclusion."))
  }
  paste0(
    "Without any one", if (length(x$unjudged) > 0) " of these" else paste0(" ", noun), ", ",
    if (row$side == 0) {
      paste("the interval of", focal_subject(row), "still includes", brief(row$threshold))
    } else {
      paste(focal_subject(row), "stays", significance_text(row, row$side))
    },
    "."
  )
}

decisive_statement <- function(x, most) {
  units <- x$influence$units
  count <- nrow(x$decisive)
  if (all(is.na(x$estimate$threshold))) {
    return(statement(
      "Decisive", "not asked, since ", no_null_text(x$estimate$scale[1]),
      ". Give `threshold` to compare it with one."
    ))
  }
  if (count == 0 && length(x$unjudged) == length(units$ids)) {
    where <- if (all(x$unjudged %in% essential_positions(x))) "above" else "below"
    return(statement("Decisive", "cannot be judged; see ", where, "."))
  }
  found <- flag_count(count, units, x$unjudged, "judged")
  if (count == 0) {
    return(statement("Decisive", found, ". ", standing_conclusion(x)))
  }
  counts <- changed_counts(x$leave.one.out)
  borderline <- counts > 2 & x$estimate$pval > x$fit$level / 5 & x$estimate$pval < x$fit$level * 2
  statement(
    "Decisive", found,
    if (x$compared > 1) paste(", for one or more of", x$compared, "conclusions"), ".",
    if (any(borderline)) {
      subjects <- shorten(x$estimate$label[which(borderline)], 40)
      paste0(
        if (x$fit$int.only) " The result" else paste(" The result for", enumerate(subjects, 3)),
        " is borderline, so little tips it."
      )
    },
    items = flagged_lines(x$decisive, units, most)
  )
}

leave_one_out_statement <- function(x, most) {
  each <- x$leave.one.out
  ends <- function(values) if (!all(is.na(values))) range(values, na.rm = TRUE)
  clause <- function(j) {
    row <- x$estimate[j, ]
    span <- function(name) {
      values <- ends(each[[name]][, j])
      if (is.null(values)) "unknown" else shown_span(values[1], values[2], row)
    }
    if (is.null(ends(each$estimate[, j]))) {
      return(paste(focal_subject(row), "cannot be estimated"))
    }
    paste0(
      focal_subject(row), " ranges from ", span("estimate"),
      if (is.na(row$threshold)) {
        paste0(", its lower limit from ", span("ci.lb"), ", its upper from ", span("ci.ub"))
      }
    )
  }
  statement(
    "Leave-one-out", paste(vapply(leading_rows(x, min(most, 4)), clause, ""), collapse = "; "),
    heterogeneity_clause(x$fit, ends(each$heterogeneity), ends(each$I2), range = TRUE), ".",
    if (length(essential_positions(x)) > 0 && !all(is.na(each$estimate))) {
      paste0(
        " This does not cover the removal of ",
        name_briefly(x$influence$units, essential_positions(x)), "."
      )
    }
  )
}

# A set of one is a decisive unit, whose numbers have been given.
tipping_statement <- function(tipping, several) {
  subject <- paste(", for", tipping$shown$subject)
  statement(
    "Tipping set",
    if (isTRUE(tipping$size == 1)) {
      paste0(tipping_set_name(tipping), " alone", if (several) subject, ".")
    } else {
      uncapitalize(tipping_text(tipping))
    }
  )
}

# All that one check says of its units. A `terse` check makes room for the other distributions.
check_statements <- function(x, most, terse = FALSE) {
  statements <- list(
    essential_statement(x, most), downweighted_statement(x, most), outlying_statement(x, most),
    unusual_statement(x, most, terse),
    if (length(x$skew) > 0) statement("Shape", paste(x$skew, collapse = " ")),
    heavy_tails_statement(x, min(most, 2), terse), skewed_statement(x, min(most, 2), terse),
    decisive_statement(x, most), leave_one_out_statement(x, most),
    if (!is.null(x[["tipping"]])) tipping_statement(x$tipping, nrow(x$estimate) > 1),
    listing("Not computed", c(x$notes, x[["older"]]), max(most, 2))
  )
  Filter(Negate(is.null), statements)
}

listing <- function(name, lines, most) {
  if (length(lines) == 1) {
    statement(name, lines)
  } else if (length(lines) > 1) {
    statement(name, "", items = first_lines(lines, most))
  }
}

# Short enough for one line.
asterisk_line <- function(x) {
  units <- x$influence$units
  positions <- flagged_positions(x, "influential")
  if (length(positions) > 0) {
    named <- name_units(units, positions, 3, 20)
    paste0(
      "metafor's asterisk (a rule of thumb): ",
      if (nchar(named, "width") <= 38) named else count_of(length(positions), units$noun), "."
    )
  }
}

# Why the check of `x` could miss an outlier. A common-effect model of counts has no heterogeneity
# behind which one could hide.
low_power_text <- function(x) {
  fit <- x$fit
  units <- x$influence$units
  count <- length(units$ids)
  c(
    if (count < 10 && !(fits_counts(fit) && has_equal_effects(fit))) {
      paste0("With only ", count_of(count, units$noun), ", an outlier can pass for heterogeneity.")
    },
    if (fits_counts(fit)) c(few_events_text(fit), silent_studies_note(fit))
  )
}

# An event that nearly everybody has tells as little as one that nearly nobody has.
few_events_text <- function(fit) {
  events <- total_events(fit$counts)
  scarce <- if (mean(events < 10) > 0.5) {
    "events"
  } else if (!counts_over_time(fit$measure) && mean(total_size(fit$counts) - events < 10) > 0.5) {
    "participants without the event"
  }
  if (!is.null(scarce)) {
    paste0("Most studies have fewer than 10 ", scarce, ", so only a gross outlier would show.")
  }
}
