# The outlying and the unusual units of a check, from one set of replicates.

# Each unit's statistics and their limits. Without `statistics` the limits are NA.
own_limits <- function(fit, units, statistics, alpha, run) {
  out <- call_core(
    rs_judge_unusual, run = run,
    c(core_request(fit, units), list(statistics = as.double(statistics), tail = alpha))
  )
  count <- length(units$ids)
  table <- data.frame(
    unit = out$unit, statistic = rep(c("residual", "cov.r"), c(length(out$unit) - count, count)),
    out[c("observed", "lower", "upper", "beyond")]
  )
  list(table = table, B = length(statistics) / nrow(table), by.chance = out$by_chance)
}

# For each unit, its row of the limits for `statistic`: one beyond them if there is any, and the
# largest.
extreme_limits <- function(limits, statistic) {
  table <- limits$table
  rows <- which(table$statistic == statistic)
  rows <- rows[order(table$unit[rows], !table$beyond[rows], -abs(table$observed[rows]))]
  table[rows[!duplicated(table$unit[rows])], ]
}

unit_residuals <- function(limits) extreme_limits(limits, "residual")$observed

unusual_positions <- function(limits) {
  positions <- unique(limits$table$unit[limits$table$beyond])
  positions[order(-abs(unit_residuals(limits)[positions]))]
}

# A function that gives "; 0.2 where the others predict 0.73" for the most extreme effect of each of
# the units at `positions`.
prediction_clauses <- function(fit, units, effects, scale) {
  function(positions) {
    worst_first <- order(-abs(effects$z))
    shown <- effects[worst_first[match(positions, effects$unit[worst_first])], ]
    subject <- switch(
      units$noun,
      trial = paste(shown$label, "is "),
      cluster = ifelse(unit_sizes(units)[positions] > 1, "its farthest effect is ", "")
    )
    clauses <- paste0(
      "; ", subject, observed_text(shown, scale), " where the others predict ",
      if (fits_counts(fit)) ifelse(shown$zero, paste(with_article(scale$name), "of "), ""),
      shown_number(shown$predicted)
    )
    ifelse(is.na(shown$predicted), "", clauses)
  }
}

# With a zero count, the effect would owe its size to the constant that is added to the cells.
observed_text <- function(effects, scale) {
  number <- shown_number(effects$estimate)
  if (is.null(effects[["counts"]])) {
    return(number)
  }
  own <- paste0(", ", with_article(scale$name), " of ", number)
  paste0(sub(" vs ", " against ", effects$counts), ifelse(effects$zero, "", own), ",")
}

unusual_table <- function(fit, units, limits, against) {
  positions <- unusual_positions(limits)
  residual <- extreme_limits(limits, "residual")[positions, ]
  ratio <- extreme_limits(limits, "cov.r")[positions, ]
  past <- function(row) {
    limit <- ifelse((row$observed < row$lower) %in% TRUE, row$lower, row$upper)
    # Counts have few outcomes, so a value may pass its limit by too little for three digits.
    close <- fits_counts(fit) & shown_number(row$observed) == shown_number(limit)
    gap <- ifelse(close, 10 * abs(row$observed - limit), Inf)
    paste0(shown_number(row$observed, gap), " (limit ", shown_number(limit, gap), ")")
  }
  # The precision that counts add depends on their events, so a ratio above 1 can be low too.
  adds <- fits_counts(fit) & ratio$observed >= 1
  precision <- ifelse(adds, "adds less precision than expected", "costs precision")
  reasons <- ifelse(
    residual$beyond, paste("deleted residual", past(residual)),
    paste0(precision, ", with COVRATIO ", past(ratio))
  )
  flagged_table(units, positions, paste0(reasons, against(positions)))
}

worst_outliers_first <- function(outliers) {
  if (length(outliers$outliers) > 0) {
    found <- outliers$path[outliers$path$outlier, ]
    found[order(-found$z.final), ]
  }
}

outlying_table <- function(units, found, limits, against) {
  positions <- match(found$id, units$ids)
  residuals <- unit_residuals(limits)[positions]
  reasons <- paste0(
    "deleted residual ", shown_number(residuals),
    if (NROW(found) > 1) {
      alone <- paste0(" (", shown_number(found$z.final), " in size without the other outliers)")
      ifelse((found$z.final > 1.1 * abs(residuals)) %in% TRUE, alone, "")
    },
    against(positions)
  )
  flagged_table(units, positions, reasons[seq_along(positions)])
}
