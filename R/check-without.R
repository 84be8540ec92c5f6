# What a check says of the fit without some units.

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
      if (length(changed) == 0) unchanged_text(compared)
    ),
    if (!is.null(x$refits[[kind]][["ranking"]])) {
      ranking_change(x$refits[[kind]]$ranking) %||% "The ranking of the treatments stays the same."
    }
  )
}

# `compared` is FALSE for a conclusion that stands, and NA for one that can no longer be drawn.
unchanged_text <- function(compared) {
  if (all(is.na(compared))) {
    return(NULL)
  }
  if (anyNA(compared)) {
    " No conclusion that can still be drawn changes."
  } else if (length(compared) > 1) {
    " No conclusion changes."
  } else {
    " The conclusion holds."
  }
}
