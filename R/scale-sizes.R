# Freeman and Tukey's transformations can be undone only with a sample size or a time at risk. A
# pooled value takes the harmonic mean of its own studies' sizes, so each deletion has its own.

# The size behind each Freeman-Tukey value. Its variance gives it away.
freeman_tukey_sizes <- function(fit) {
  if (fit$measure != "PFT") {
    return(1 / (4 * fit$vi))
  }
  if (is.null(fit[["ni"]]) || anyNA(fit$ni)) pmax((1 / fit$vi - 2) / 4, 1) else fit$ni
}

harmonic_mean <- function(sizes) 1 / mean(1 / sizes)

# The scale for another `size`, if it depends on one. With several, it takes one value for each.
with_size <- function(scale, size) {
  if (is.null(scale[["sizes"]])) {
    return(scale)
  }
  replace(
    scale, c("to", "from"), list(function(y) scale$to(y, size), function(x) scale$from(x, size))
  )
}

# The scale of the deletions of each of `units`, or of the one deletion of those at `positions`.
scale_without <- function(scale, units, positions = NULL) {
  with_size(scale, size_without(scale$sizes, units, positions))
}

size_without <- function(sizes, units, positions) {
  if (!is.null(positions)) {
    return(harmonic_mean(sizes[!in_units(units, positions)]))
  }
  lost <- c(rowsum(1 / sizes, units$codes %||% seq_along(sizes)))
  (length(sizes) - unit_sizes(units)) / (sum(1 / sizes) - lost)
}

# The `scales` and `thresholds` of a focus in such deletions. A threshold that the user gave on the
# shown scale stays where it is on that scale.
focus_without <- function(focus, units, positions = NULL) {
  scales <- lapply(focus$scales, scale_without, units, positions)
  move <- function(threshold, full, own, moves) {
    if (moves) own$from(full$to(threshold)) else threshold
  }
  list(
    scales = scales,
    thresholds = Map(move, focus$thresholds, focus$scales, scales, has_moving_threshold(focus))
  )
}

has_moving_threshold <- function(focus) {
  focus$thresholded & !vapply(focus$scales, function(scale) is.null(scale[["sizes"]]), TRUE)
}

# What the core needs to move the threshold of a focus with one row, if it moves.
moving_threshold_request <- function(fit, focus) {
  if (has_moving_threshold(focus)) {
    own <- usual_scale(fit)
    list(
      sizes = as.double(own$sizes), shown = own$to(focus$thresholds), is_rate = own$name == "rate"
    )
  }
}

# `transform_columns()` for such deletions. Where `transf` undoes the transformation with the sizes
# of all the studies, each deletion gets those of its own instead.
transform_deletions <- function(columns, fit, transf, targs, units, positions = NULL) {
  if (!undoes_freeman_tukey(fit, transf, targs)) {
    return(transform_columns(columns, transf, targs))
  }
  map_estimates(columns, scale_without(measure_scale(fit, transf, targs), units, positions)$to)
}

undoes_freeman_tukey <- function(fit, transf, targs) {
  is.function(transf) && !is.null(usual_scale(fit)[["sizes"]]) &&
    !is.null(measure_scale(fit, transf, targs)[["sizes"]])
}

own_sizes_note <- function(fit, transf, targs) {
  if (undoes_freeman_tukey(fit, transf, targs)) {
    "Each row is transformed back with the harmonic mean of the sizes of the studies that remain."
  }
}

# One small study can pull the harmonic mean so low that the pooled value lies beyond what a study
# of that size could show.
collapsed_estimate_note <- function(fit) {
  scale <- usual_scale(fit)
  if (is.null(scale[["sizes"]]) || !fit$int.only) {
    return(NULL)
  }
  pooled <- round(scale$to(fit$beta[1]), 12)
  own <- round(usual_scale(fit, by_row = TRUE)$to(fit$yi), 12)
  if (pooled %in% scale$range && mean(own == pooled) < 0.5) {
    paste0(
      "Caution: The Freeman-Tukey transformation turns the pooled ", scale$name, " into ", pooled,
      ", because the studies differ so much in size. Fit the counts with countfit() instead."
    )
  }
}
