# The units on which an estimate rests: without one, it leaves the full fit's interval, or is lost.

# For each deletion and conclusion, how far the estimate goes beyond that interval, in its widths.
interval_excess <- function(x) {
  estimate <- x$leave.one.out$estimate
  full <- lapply(x$estimate[c("ci.lb", "ci.ub")], rep, each = nrow(estimate))
  pmax(full$ci.lb - estimate, estimate - full$ci.ub) / (full$ci.ub - full$ci.lb)
}

# For each of those, whether the other units have no estimate. A refit that failed says nothing.
lost_conclusions <- function(x) {
  failed <- x$influence$status %in% setdiff(statuses[-1:-2], status_text(eventless_statuses))
  is.na(x$leave.one.out$estimate) & is.na(x$leave.one.out$pval) & !failed
}

shift_findings <- function(x) {
  furthest_first <- function(level) {
    worst <- apply(interval_excess(level), 1, max, 0, na.rm = TRUE)
    order(-worst)[seq_len(sum(worst > 0))]
  }
  needed <- function(level) which(rowSums(lost_conclusions(level)) > 0)
  c(
    for_clusters_and_rows(x, needed, loss_finding, rows_too = FALSE),
    for_clusters_and_rows(x, furthest_first, shift_finding, rows_too = FALSE)
  )
}

loss_finding <- function(x, positions) {
  units <- x$influence$units
  lost <- lost_conclusions(x)[positions, , drop = FALSE]
  concerns <- which(colSums(lost) > 0)
  own <- positions[lost[, concerns[1]]]
  subject <- focal_subject(x$estimate[concerns[1], ])
  reason <- if (identical(own, intersect(own[1], essential_positions(x)))) {
    eventless_clause(x$fit, units, own)
  } else {
    paste(subject, "cannot be estimated")
  }
  more <- length(concerns) - 1
  text <- c(
    paste0("Without ", name_any_one(units, own, most_named), ", ", reason, "."),
    if (more > 0) {
      paste0(
        count_of(more, "more estimate"), if (more == 1) " rests" else " rest", " on one ",
        unit_word(units), "."
      )
    }
  )
  clause <- paste(subject, "rests on", name_by_label(units, own, 2))
  finding(x, "shift", text, clause, positions, concerns)
}

# Without moderators the hat values are the shares of the estimate, however the rows are correlated.
weight_shares <- function(x) {
  weights <- x$influence$inf[[if (x$fit$int.only) "hat" else "weight"]]
  weights / sum(weights, na.rm = TRUE)
}

whole_percent <- function(share) {
  rounded <- round(100 * share)
  ifelse(rounded == 0, "under 1%", ifelse(rounded == 100, "over 99%", paste0(rounded, "%")))
}

shift_finding <- function(x, positions) {
  units <- x$influence$units
  excess <- interval_excess(x)[positions, , drop = FALSE]
  concerns <- which(colSums(excess > 0, na.rm = TRUE) > 0)
  j <- which.max(excess[1, ])
  row <- x$estimate[j, ]
  values <- deletion_values(x$leave.one.out, positions[1], j)
  name <- name_by_label(units, positions[1])
  share <- weight_shares(x)[positions[1]]
  weight <- if (!is.na(share)) paste0(", which has ", whole_percent(share), " of the weight")
  # The finding on a decisive unit, or on a lone outlier, has the size of its move.
  told <- isTRUE(values$changed) || (j == 1 && identical(shifted_positions(x), positions[1]))
  outcome <- if (!is.na(values$side)) paste(", but", side_outcome(row, values$side))
  text <- c(
    paste0("Without ", name, weight, ", ", focal_subject(row), " leaves its interval."),
    if (!told) paste0("It ", move_words(row, values), outcome, "."),
    if (length(positions) > 1) {
      paste0(
        if (length(concerns) > 1) "An estimate" else "It", " also leaves its interval without ",
        name_any_one(units, positions[-1], 3), "."
      )
    }
  )
  subject <- if (x$fit$int.only) "the estimate" else focal_subject(row)
  clause <- paste(subject, "depends much on", name)
  finding(x, "shift", text, clause, positions, concerns)
}
