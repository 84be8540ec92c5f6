# The layout of most kinds: one effect a row, perhaps with moderators. Its units are the rows, or
# clusters of them.

# Each takes a factorization, so beyond these the status does not say which coefficients are lost.
most_explained_units <- 50

# nolint start: object_name_linter, object_length_linter.

layout_request.layout_rows <- function(fit, units) list(partial = FALSE, dimension = 1)

deletion_units.layout_rows <- function(fit, cluster = NULL) {
  if (is.null(cluster)) row_units(fit) else units_of_cluster(fit, cluster)
}

effect_rows.layout_rows <- function(fit, units) {
  rows <- row_units(fit)
  list(
    units = rows, unit = units$codes %||% seq_len(fit$k), labels = rows$slab, within = rows$slab,
    yi = fit$yi, vi = fit$vi, x = fit$X
  )
}

entered_effects.layout_rows <- function(fit) {
  list(
    slab = used_rows(fit)$slab, noun = "row", design = fit$X, sizes = study_sizes(fit),
    owner = outermost_clusters(fit)$codes %||% seq_len(fit$k)
  )
}

grouped_residuals.layout_rows <- function(fit, units, tables, out) {
  tables$obs$cluster <- units$slab[units$codes]
  tables
}

fit_without_units.layout_rows <- function(fit, units, positions) {
  model <- with_own_corrections(keep_rows(fit, !in_units(units, positions)))
  model$call$subset <- model$ids
  model <- drop_redundant(model, quietly = TRUE)
  btt <- match(colnames(fit$X)[fit$btt], colnames(model$X))
  estimate_fit(model, if (!anyNA(btt)) btt)
}

inestimable_text.layout_rows <- function(fit, units, positions) {
  weighed <- if (is.null(fit[["weights"]]) || !fit$weighted) TRUE else fit$weights > 0
  if (fits_counts(fit)) {
    weighed <- is.na(silence_reasons(fit))
  }
  explain <- function(position) {
    estimable <- find_aliasing(fit$X, weighed & !in_units(units, position))$estimable
    lost <- moderator_labels(fit, colnames(fit$X))[setdiff(seq_len(fit$p), estimable)]
    if (length(lost) == 0) {
      return(status_text(1))
    }
    paste(enumerate(lost), if (length(lost) == 1) "is" else "are", "inestimable")
  }
  explained <- vapply(utils::head(positions, most_explained_units), explain, "")
  c(explained, rep(status_text(1), length(positions) - length(explained)))
}

has_moderators.layout_rows <- function(fit) !fit$int.only

coefficient_labels.layout_rows <- function(fit) {
  if (fit$int.only) "estimate" else moderator_labels(fit, colnames(fit$X))
}

coefficient_heterogeneity.layout_rows <- function(fit, j) {
  by_row <- prediction_variance(fit, list(), list(x = fit$X, fitted = TRUE)) %||% NA
  variances <- unique(rep_len(by_row, fit$k)[fit$X[, j] != 0])
  if (length(variances) == 1) variances else NA
}

# A threshold is a value of one coefficient.
whole_focus.layout_rows <- function(fit, focus, thresholded) {
  if (thresholded || fit$p < 2) focus else with_omnibus_tests(fit, focus)
}

named_focus.layout_rows <- function(fit, coef) {
  coefficient_focus(fit, unique(match_positions(coef, "coef", colnames(fit$X))))
}

compare_rankings.layout_rows <- function(fit, reduced, better) NULL

ranked_effects.layout_rows <- function(fit) NULL

deletion_columns.layout_rows <- function(fit) NULL

canonical_rows.layout_rows <- function(fit, units) sorted_rows(fit, units)

own_figures.layout_rows <- function(fit) {
  list(forest = show_forest, bubble = show_bubbles, moderators = show_moderators, hat = show_hat)
}

overview_panel.layout_rows <- function(fit, check, marks) effects_panel(check, marks)

overview_figure.layout_rows <- function(fit, check) NULL

# nolint end
