# What a check says of the fit without some units.

result_clause <- function(row, values) {
  verb <- ifelse(is_estimated(row, values), linking_verb(row), " ")
  paste0(focal_subject(row), verb, shown_result(row, values))
}

linking_verb <- function(row) ifelse(is_omnibus(row), " has ", " is ")

# "the odds ratio is no longer significantly above 1, at 1.2 [0.99, 1.4], p = 0.061".
change_clause <- function(row, values) {
  paste0(focal_subject(row), " ", side_change(row, values$side), ", at ", shown_result(row, values))
}

more_changes <- function(count) {
  paste(count, ifelse(count > 1, "more conclusions change", "more conclusion changes"))
}

# "0.81 (0.62 to 1.04)".
bracketed_estimate <- function(row, values = row) {
  paste0(row_number(values$estimate, row), " (", shown_span(values$ci.lb, values$ci.ub, row), ")")
}

# "moves from 0.70 to 0.81 (0.62 to 1.04)", for one row.
move_words <- function(row, values) {
  if (is_omnibus(row)) {
    ends <- p_words(c(row$pval, values$pval))
    to <- ends[2]
  } else {
    ends <- row_number(c(row$estimate, values$estimate), row)
    to <- bracketed_estimate(row, values)
  }
  paste(if (ends[1] == ends[2]) "stays at" else paste("moves from", ends[1], "to"), to)
}

# "the odds ratio moves from 1.80 to 1.97 (1.58 to 2.45), and is still significant".
move_clause <- function(row, values) {
  if (!is_estimated(row, values)) {
    return(paste(focal_subject(row), "cannot be estimated"))
  }
  parts <- c(paste(focal_subject(row), move_words(row, values)), side_outcome(row, values$side))
  paste(stats::na.omit(parts), collapse = ", and ")
}

# "; tau^2 falls from 0.3 to 0.1 and I^2 from 92% to 70%", or for a `range` the same without a verb.
heterogeneity_clause <- function(fit, heterogeneity, i2, range = FALSE) {
  span <- function(name, values, words) {
    if (length(values) < 2 || !all(is.finite(values))) {
      return(NULL)
    }
    if (words[1] == words[2]) {
      return(paste(name, if (range) "is always" else "stays at", words[1]))
    }
    verb <- if (!range) if (values[2] < values[1]) "falls" else "rises"
    paste(c(name, verb, "from", words[1], "to", words[2]), collapse = " ")
  }
  spans <- c(
    if (estimates_heterogeneity(fit)) {
      span(engine_words(fit)$heterogeneity, heterogeneity, brief(heterogeneity))
    },
    span("I^2", i2, paste0(round(i2), "%"))
  )
  if (length(spans) > 0) paste0("; ", enumerate(spans))
}

# The `clauses` on one of `deletions`, and what it does to the heterogeneity.
without_sentence <- function(fit, name, clauses, deletions, at) {
  heterogeneity <- heterogeneity_clause(
    fit, c(total_heterogeneity(fit), deletions$heterogeneity[at]), c(fit[["I2"]], deletions$I2[at])
  )
  paste0("Without ", name, ", ", paste(clauses, collapse = "; "), heterogeneity, ".")
}

# What the focus and the heterogeneity are without the set `kind`, whose pronoun is `name`.
without_lines <- function(x, kind, name, most) {
  most <- min(most, 4)
  set <- x$without[[kind]]
  changed <- which(set$changed[1, ])
  shown <- if (length(changed) > 0) utils::head(changed, most) else 1
  rows <- x$estimate[shown, ]
  values <- deletion_values(set, 1, shown)
  clauses <- if (length(changed) > 0) {
    c(change_clause(rows, values), if (length(changed) > most) more_changes(length(changed) - most))
  } else {
    result_clause(rows, values)
  }
  compared <- set$changed[1, !is.na(x$estimate$threshold)]
  c(
    paste0(
      without_sentence(x$fit, name, clauses, set, 1),
      if (length(changed) == 0) unchanged_text(compared, rows)
    ),
    if (!is.null(x$refits[[kind]][["ranking"]])) {
      ranking_change(x$refits[[kind]]$ranking) %||% "The ranking of the treatments stays the same."
    }
  )
}

# `compared` is FALSE for a conclusion that stands, and NA for one that can no longer be drawn.
unchanged_text <- function(compared, row) {
  if (all(is.na(compared))) {
    return(NULL)
  }
  if (anyNA(compared)) {
    " No conclusion that can still be drawn changes."
  } else if (length(compared) > 1) {
    " No conclusion changes."
  } else {
    paste0(" ", still_text(row))
  }
}

still_text <- function(row) paste0("The result ", side_outcome(row, row$side), ".")
