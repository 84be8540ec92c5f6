# The decisive units: those without which a conclusion changes.

# Those of the conclusion `j`, the one that moves its p-value furthest first.
decisive_positions <- function(x, j) {
  positions <- which(x$leave.one.out$changed[, j])
  z <- stats::qnorm(c(x$estimate$pval[j], x$leave.one.out$pval[positions, j]) / 2)
  positions[order(-abs(z[-1] - z[1]))]
}

# The `decisive` units of a check, the positions of those that are `unjudged`, and the number of
# conclusions that are `compared` with a threshold.
decisive_fields <- function(x) {
  compared <- !is.na(x$estimate$threshold)
  if (has_too_few_units(x)) {
    x$leave.one.out$changed[] <- NA
  }
  lacking <- is.na(x$leave.one.out$changed[, compared, drop = FALSE])
  list(
    decisive = decisive_table(x), unjudged = which(rowSums(lacking) > 0), compared = sum(compared)
  )
}

# In the order of the first conclusion that each unit changes.
decisive_table <- function(x) {
  positions <- lapply(x$judged, decisive_positions, x = x)
  first <- rep(x$judged, lengths(positions))[!duplicated(unlist(positions))]
  positions <- unique(unlist(positions))
  values <- lapply(Filter(is.matrix, x$leave.one.out), `[`, cbind(positions, first))
  others <- rowSums(x$leave.one.out$changed, na.rm = TRUE)[positions] - 1
  reasons <- paste0(
    "without it ", change_clause(x$estimate[first, ], values),
    ifelse(values[["by.df"]] %||% FALSE, paste0(", ", lost_df_clause(x$fit)), ""),
    ifelse(others > 0, paste0("; ", more_changes(others)), ""), recycle0 = TRUE
  )
  flagged_table(x$influence$units, positions, reasons)
}

lost_df_clause <- function(fit) {
  paste(
    "only because the", if (fit$test %in% knapp_hartung_tests) "Knapp-Hartung" else "t",
    "test then has fewer degrees of freedom"
  )
}

decisive_findings <- function(x) {
  of_conclusion <- function(j) {
    for_clusters_and_rows(
      x, function(level) decisive_positions(level, j),
      function(level, positions) decisive_finding(level, positions, j), rows_too = FALSE
    )
  }
  unlist(lapply(x$judged, of_conclusion), recursive = FALSE, use.names = FALSE)
}

# "Hart 1977", "either Hart 1977 or Stein 1953", or "any one of 7 studies".
name_any_one <- function(units, positions, most) {
  count <- length(positions)
  if (count == 1) {
    return(name_by_label(units, positions))
  }
  if (count == length(units$ids)) {
    return(paste("any one", unit_word(units)))
  }
  if (count == 2) {
    names <- vapply(sort(positions), name_by_label, "", units = units)
    return(paste("either", enumerate(names, last = "or")))
  }
  listed <- if (count <= most) name_by_label(units, sort(positions))
  paste("any one of", listed %||% count_of(count, unit_word(units)))
}

decisive_finding <- function(x, positions, j) {
  units <- x$influence$units
  row <- x$estimate[j, ]
  values <- deletion_values(x$leave.one.out, positions, j)
  furthest <- lapply(values, `[`, 1)
  same <- all(values$side == furthest$side)
  change <- paste(focal_subject(row), if (same) side_change(row, furthest$side) else "changes")
  by_df <- values[["by.df"]] %||% FALSE
  because <- lost_df_clause(x$fit)
  text <- if (length(positions) == 1) {
    paste0("Without ", name_by_label(units, positions), ", ", move_clause(row, furthest), ".")
  } else {
    c(
      paste0("Without ", name_any_one(units, positions, most_named), ", ", change, "."),
      paste0("Without ", name_by_label(units, positions[1]), " it ", move_words(row, furthest), ".")
    )
  }
  df_text <- if (all(by_df)) {
    paste0("That is ", because, ".")
  } else if (any(by_df)) {
    paste0("For ", name_by_label(units, sort(positions[by_df]), 3), ", that is ", because, ".")
  }
  clause <- paste0(
    "without ", name_any_one(units, positions, 2), ", ", change,
    if (all(by_df)) ", though only for want of degrees of freedom"
  )
  finding(x, "decisive", c(text, df_text), clause, positions, concerns = j, overturns = j)
}
