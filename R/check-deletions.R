# The focus of a check without each unit, and without sets of them.

# Matrices with one row a deletion and one column a row of the focus, on the shown scale, and the
# heterogeneity of each deletion. `omnibus` has the same matrices for those tests. `full` has the
# fit's `focal_results()`, and `out` deletes each of `units`, or those at `positions` together.
shown_deletions <- function(out, fit, focus, full, units, positions = NULL) {
  own <- focus_without(focus, units, positions)
  inferences <- lapply(seq_along(focus$scales), deleted_contrast, out = out)
  estimates <- function(inferences) {
    Map(shown_estimates, inferences, own$scales, own$thresholds, fit$level)
  }
  dfs <- if (fit$test != "z") estimate_contrasts(fit, focus$contrasts)$df
  shown <- compared_deletions(inferences, estimates, full$estimate$side, dfs)
  if (length(focus$omnibus) > 0) {
    tests <- function(tests) lapply(tests, shown_omnibus, fit$level)
    dfs <- if (fit$test != "z") lapply(omnibus_tests(fit, focus), `[[`, "df")
    shown$omnibus <- compared_deletions(out$omnibus, tests, full$omnibus$side, dfs)
  }
  # One study that remains has no heterogeneity.
  left <- length(units$ids) - max(1, length(positions))
  measured <- ifelse(left < 2 | out$qe_df %in% 0, NA, 1)
  c(
    shown,
    list(
      heterogeneity = measured * total_heterogeneity(fit, out$theta),
      I2 = if (measures_i2(fit)) measured * out$i2
    )
  )
}

# The matrices of `show(inferences)`. `changed` is NA where there is no conclusion to compare with
# the full fit's `sides`. A change is `by.df` if it would not happen with the full fit's `dfs`.
compared_deletions <- function(inferences, show, sides, dfs) {
  as_matrices <- function(inferences) do.call(Map, c(list(cbind), show(inferences)))
  shown <- as_matrices(inferences)
  sides <- rep(sides, each = nrow(shown$side))
  shown$changed <- shown$side != sides
  if (!is.null(dfs)) {
    held <- Map(function(inference, df) replace(inference, "df", df), inferences, dfs)
    shown$by.df <- shown$changed & as_matrices(held)$side == sides
  }
  shown
}

focus_without_each <- function(fit, units, focus, full, run) {
  out <- estimate_without_each(
    fit, units, focus$contrasts, focus$thresholds, TRUE, run, focus$omnibus
  )
  shown_deletions(out, fit, focus, full, units)
}

# The same for one deletion, of all the units at `positions`.
focus_without_set <- function(fit, units, positions, focus, full) {
  thresholds <- unlist(focus_without(focus, units, positions)$thresholds)
  question <- deletion_request(fit, focus$contrasts, thresholds, focus$omnibus)
  request <- c(core_request(fit), question)
  request$groups <- 2L - in_units(units, positions)
  out <- call_core(rs_leave_one_out, c(request, list(from = 1, to = 1)))
  out <- rapply(out, utils::head, how = "replace", n = 1)
  c(shown_deletions(out, fit, focus, full, units, positions), list(positions = positions))
}

take_focal_columns <- function(deletions, columns) {
  lapply(deletions, function(part) if (is.matrix(part)) part[, columns, drop = FALSE] else part)
}

# The numbers of one deletion for the focal rows `columns`.
deletion_values <- function(deletions, deletion, columns) {
  lapply(Filter(is.matrix, deletions), function(part) part[deletion, columns])
}

changed_counts <- function(deletions) colSums(deletions$changed, na.rm = TRUE)

# The order of a network's focus. Its conclusions come first, led by those that the outlying trials
# change together, and then by those that single trials change.
leading_comparisons <- function(focus, estimate, each, sets) {
  together <- (if (is.null(sets[["outlying"]])) 0 else changed_counts(sets$outlying)) > 0
  moves <- lapply(sets, function(set) abs(set$estimate[1, ] - estimate$estimate))
  move <- do.call(pmax, c(moves, list(0, na.rm = TRUE))) / (estimate$ci.ub - estimate$ci.lb)
  singly <- changed_counts(each) > 0
  order(
    !seq_along(singly) %in% focus$judged, !(singly | together), !(singly & together),
    is.na(focus$at), -move, abs(log(estimate$pval))
  )
}
