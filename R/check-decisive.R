# The focal estimates without each unit and without sets of them, and which units are decisive.

# Matrices with one row a deletion and one column a row of the focus, on the shown scale, and the
# heterogeneity of each deletion. `changed` is NA where there is no conclusion to compare.
shown_deletions <- function(out, fit, focus, estimate) {
  inferences <- lapply(seq_along(focus$scales), deleted_contrast, out = out)
  columns <- Map(shown_estimates, inferences, focus$scales, focus$thresholds, fit$level)
  shown <- do.call(Map, c(list(cbind), columns))
  count <- length(out$status)
  shown$changed <- shown$side != rep(estimate$side, each = count)
  c(
    shown,
    list(
      heterogeneity = rep_len(total_heterogeneity(fit, out$theta), count),
      I2 = if (measures_i2(fit)) out$i2
    )
  )
}

focus_without_each <- function(fit, units, focus, estimate, run) {
  out <- estimate_without_each(fit, units, focus$contrasts, focus$thresholds, TRUE, run)
  shown_deletions(out, fit, focus, estimate)
}

# The same for one deletion, of all the units at `positions`.
focus_without_set <- function(fit, units, positions, focus, estimate) {
  question <- deletion_request(fit, focus$contrasts, focus$thresholds, focus$omnibus)
  request <- c(core_request(fit), question)
  request$groups <- 2L - in_units(units, positions)
  out <- call_core(rs_leave_one_out, c(request, list(from = 1, to = 1)))
  out <- rapply(out, utils::head, how = "replace", n = 1)
  c(shown_deletions(out, fit, focus, estimate), list(positions = positions))
}

take_focal_columns <- function(deletions, columns) {
  lapply(deletions, function(part) if (is.matrix(part)) part[, columns, drop = FALSE] else part)
}

# The numbers of one deletion for the focal rows `columns`.
deletion_values <- function(deletions, deletion, columns) {
  lapply(Filter(is.matrix, deletions), function(part) part[deletion, columns])
}

changed_counts <- function(deletions) colSums(deletions$changed, na.rm = TRUE)

# The rows of a network's focus that a check keeps, with those first that the flagged trials change:
# together, and then singly. Of the others it keeps the comparisons with the reference.
leading_comparisons <- function(focus, estimate, each, sets) {
  together <- Reduce(`+`, lapply(sets, changed_counts), 0 * estimate$pval) > 0
  singly <- changed_counts(each) > 0
  moves <- lapply(sets, function(set) abs(set$estimate[1, ] - estimate$estimate))
  move <- do.call(pmax, c(moves, list(0, na.rm = TRUE))) / (estimate$ci.ub - estimate$ci.lb)
  rows <- order(!together, !singly, is.na(focus$at), -move, abs(log(estimate$pval)))
  rows[(together | singly | !is.na(focus$at))[rows]]
}

result_clause <- function(row, values) {
  paste0(focal_subject(row), ifelse(is.na(values$estimate), " ", " is "), shown_result(row, values))
}

# "the odds ratio is no longer significantly above 1, at 1.2 [0.99, 1.4], p = 0.061".
change_clause <- function(row, values) {
  paste0(focal_subject(row), " ", side_change(row, values$side), ", at ", shown_result(row, values))
}

more_changes <- function(count) {
  paste(count, ifelse(count > 1, "more conclusions change", "more conclusion changes"))
}

# The decisive units, the most far-reaching first.
decisive_table <- function(units, estimate, each) {
  counts <- rowSums(each$changed, na.rm = TRUE)
  positions <- which(counts > 0)
  first <- max.col(matrix(each$changed[positions, ] %in% TRUE, length(positions)), "first")
  rows <- estimate[first, ]
  values <- lapply(Filter(is.matrix, each), `[`, cbind(positions, first))
  others <- counts[positions] - 1
  reasons <- paste0(
    "without it ", change_clause(rows, values),
    ifelse(others > 0, paste0("; ", more_changes(others)), ""), recycle0 = TRUE
  )
  shift <- abs(stats::qnorm(values$pval / 2) - stats::qnorm(rows$pval / 2))
  order <- order(first, -shift)
  flagged_table(units, positions[order], reasons[order])
}
