# The statements of a check, shared by its summary and its report. Each has a `name`, a `text`, and
# `items` that stand below it, of which a list shows at most `most`.

statement <- function(name, ..., items = NULL) list(name = name, text = paste0(...), items = items)

# A few units by their labels, and more by their numbers.
name_briefly <- function(units, positions) {
  if (length(positions) > 4 && units$noun != "cluster") {
    units$slab <- units$ids
  }
  name_units(units, positions, if (all(nchar(units$slab) <= 5)) most_named else 4, 24)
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
    paste(count, "of", count_of(total, unit_word(units)))
  } else if (length(left_out) > 0) {
    others <- count_of(total - length(left_out), unit_word(units))
    paste("none among the", others, "that could be", verb)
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
  found <- flag_count(count, units, untested_positions(x), "tested")
  scattered <- scattered_positions(x)
  statement(
    "Outlying", if (count == 0 && !is.null(powerless_reason(x))) "too few to tell" else found,
    " (", p_words(x$outliers$pval), " for the whole search).",
    items = c(
      flagged_lines(x$outlying, units, most),
      if (length(scattered) > 0) {
        paste0("A wide spread of effects explains ", name_briefly(units, scattered), ".")
      },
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

unusual_statement <- function(x, most) {
  units <- x$influence$units
  if (x$limits$B == 0) {
    return(statement("Unusual", "not tested; see below."))
  }
  count <- nrow(x$unusual)
  others <- x$unusual[!x$unusual$id %in% x$outlying$id, ]
  name <- if (nrow(x$outlying) > 0) {
    paste("the outlying and unusual", plural(unit_word(units)))
  } else {
    pronoun(count)
  }
  statement(
    "Unusual", flag_count(count, units, untested_positions(x), "tested"),
    also_outlying(count - nrow(others), count), "; ", chance_text(x), ".",
    items = if (nrow(others) > 0) {
      c(flagged_lines(others, units, most), without_lines(x, "unusual", name, most))
    }
  )
}

standing_conclusion <- function(x) {
  row <- x$estimate
  noun <- unit_word(x$influence$units)
  if (nrow(row) > 1) {
    return(paste0("Removing any one ", noun, " changes no conclusion."))
  }
  paste0(
    "Without any one", if (length(x$unjudged) > 0) " of these" else paste0(" ", noun), ", ",
    focal_subject(row), " ", side_outcome(row, row$side), "."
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
  if (length(units$ids) < fewest_units) {
    return(statement("Decisive", "too few to tell."))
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
    if (is_omnibus(row) && !is.null(ends(each$pval[, j]))) {
      pvals <- p_words(ends(each$pval[, j]))
      return(paste(focal_subject(row), "ranges from", pvals[1], "to", pvals[2]))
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
      paste0(name_units(tipping_units(tipping), 1, width = 60), " alone", if (several) subject, ".")
    } else {
      uncapitalize(tipping_text(tipping))
    },
    items = long_set_line(tipping)
  )
}

# All that one check says of its units.
check_statements <- function(x, most) {
  by_label <- if (has_repeated_labels(x)) {
    replace(decisive_statement(x$by.cluster, most), "name", "Decisive as whole studies")
  }
  statements <- list(
    essential_statement(x, most), downweighted_statement(x, most), outlying_statement(x, most),
    unusual_statement(x, most),
    if (length(x$skew) > 0) statement("Shape", paste(x$skew, collapse = " ")),
    heavy_tails_statement(x, most), skewed_statement(x, most), decisive_statement(x, most),
    by_label, leave_one_out_statement(x, most),
    if (!is.null(x[["tipping"]])) tipping_statement(x$tipping, nrow(x$estimate) > 1),
    listing("Not computed", c(x$notes, x[["older"]]), most)
  )
  Filter(Negate(is.null), statements)
}

# What it says of the fit as a whole, whether or not that is a finding.
fit_statements <- function(x) {
  small <- x[["small.studies"]]
  other <- x[["other.model"]]
  designs <- x[["inconsistency"]]
  statements <- list(
    if (!is.null(small)) {
      statement("Small studies", p_words(small$pval), " for a trend with the ", small$by, ".")
    },
    if (!is.null(other)) {
      name <- if (other$effects == "common") "Common effect" else "Random effects"
      statement(name, other_estimates_text(x, other$estimate, 3), ".")
    },
    if (isTRUE(!is.na(designs$pval))) {
      statement(
        "Inconsistency", "Q between designs is ", brief(designs$Q), " on ", designs$df, " df",
        if (!is_counted(x$fit)) ", allowing for heterogeneity", p_clause(designs$pval), "."
      )
    },
    if (!all(x$hints$hint %in% x$findings$text)) listing("Possible data errors", x$hints$hint, 100)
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
      if (nchar(named, "width") <= 38) named else count_of(length(positions), unit_word(units)), "."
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
      few <- count_of(count, unit_word(units))
      paste0("With only ", few, ", an outlier can pass for heterogeneity.")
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
