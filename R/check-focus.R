# The *focus* of a check is the user's question. It has some combinations of the coefficients, one a
# row of `contrasts`, each with a scale and a threshold. `at` is the coefficient that a row is, or
# NA. The conclusions are those on the rows `judged`, and on the sets of coefficients in `omnibus`.
# The rows of a `ranked` focus have no order, so the check leads with those that change.

read_focus <- function(fit, coef, threshold, scale) {
  focus <- if (is.null(coef)) coefficient_focus(fit, default_focus(fit)) else named_focus(fit, coef)
  focus[c("judged", "chosen", "ranked")] <- list(seq_along(focus$at), !is.null(coef), FALSE)
  if (is.null(coef)) {
    focus <- whole_focus(fit, focus, thresholded = !is.null(threshold))
  }
  focus$scales <- coefficient_scales(fit, scale)[replace(focus$at, is.na(focus$at), 1)]
  focus$thresholded <- !is.null(threshold)
  focus$thresholds <- read_thresholds(threshold, focus$scales)
  focus
}

coefficient_focus <- function(fit, at) {
  list(
    contrasts = diag(fit$p)[at, , drop = FALSE], at = at, names = colnames(fit$X)[at],
    labels = coefficient_labels(fit)[at]
  )
}

take_focus <- function(focus, rows) {
  by_row <- intersect(c("at", "names", "labels", "scales", "thresholds"), names(focus))
  focus[by_row] <- take_each(focus[by_row], rows)
  focus$contrasts <- focus$contrasts[rows, , drop = FALSE]
  focus$judged <- which(rows %in% focus$judged)
  focus
}

# The focus in the order of the `estimate` of the check `x`.
focus_in_order <- function(focus, x) {
  if (focus$ranked) take_focus(focus, match(x$estimate$coef, focus$names)) else focus
}

# The focus on the first conclusion alone.
leading_focus <- function(focus) {
  if (length(focus$omnibus) == 0) {
    return(take_focus(focus, focus$judged[1]))
  }
  replace(take_focus(focus, 1), c("judged", "omnibus"), list(integer(0), focus$omnibus[1]))
}

# The coefficients of the omnibus test. Unless the user chose those, it leaves out the ones that
# only give each study or cluster a mean of its own.
default_focus <- function(fit) {
  if (!has_moderators(fit) || !identical(as.integer(fit$btt), read_btt(NULL, fit$X))) {
    return(as.integer(fit$btt))
  }
  owner <- outermost_clusters(fit)$codes %||% seq_len(fit$k)
  shared <- Filter(function(j) length(unique(owner[fit$X[, j] != 0])) > 1, fit$btt)
  shared <- setdiff(shared, study_indicators(fit$X))
  as.integer(if (length(shared) > 0) shared else fit$btt)
}

# Numbers the runs of columns that could code one factor: indicators of which no row has two.
indicator_runs <- function(x) {
  runs <- integer(ncol(x))
  taken <- TRUE
  for (j in seq_len(ncol(x))) {
    indicator <- is_indicator(x[, j])
    starts <- !indicator || any(taken & x[, j] != 0)
    runs[j] <- max(runs) + starts
    taken <- !indicator | x[, j] != 0 | (taken & !starts)
  }
  runs
}

# The columns of a factor whose many levels have only a few rows each, such as the trial in a model
# of arms.
study_indicators <- function(x) {
  runs <- indicator_runs(x)
  which(tabulate(runs)[runs] >= max(5, nrow(x) / 4))
}

# The thresholds on the model's scale: NA where there is none. One value for effects and slopes
# together is meant for the effects.
read_thresholds <- function(threshold, scales) {
  nulls <- vapply(scales, function(scale) as.double(scale$null), 0)
  if (is.null(threshold)) {
    return(nulls)
  }
  if (!is.numeric(threshold) || anyNA(threshold) || !length(threshold) %in% c(1, length(scales))) {
    bad_argument("threshold", "one number, or one for each of `coef`", threshold)
  }
  effect <- vapply(scales, `[[`, TRUE, "effect")
  meant <- which(length(threshold) > 1 | effect | !any(effect))
  replace(nulls, meant, unlist(Map(model_threshold, threshold, scales[meant])))
}

model_threshold <- function(threshold, scale) {
  value <- suppressWarnings(scale$from(threshold))
  range <- scale$range
  if (!is.finite(value) || threshold <= range[1] || threshold >= range[2]) {
    bounds <- paste(c("above", "below"), range)[is.finite(range)]
    bad_argument(
      "threshold",
      paste(c(with_article(scale$name), if (length(bounds) > 0) enumerate(bounds)), collapse = " "),
      threshold, "\nGive it on the scale that the check shows",
      if (scale$link == "log") ", not as a logarithm",
      if (scale$name == "proportion") ", such as 0.1 for 10%", "."
    )
  }
  value
}

# The table `estimate` of a check.
focal_estimates <- function(fit, focus) {
  out <- estimate_contrasts(fit, focus$contrasts, alpha = fit$level, nulls = focus$thresholds)
  row <- function(i) {
    shown_row(
      take_contrasts(out, i), focus$scales[[i]], focus$thresholds[i],
      coefficient_heterogeneity(fit, focus$at[i]), fit
    )
  }
  rows <- bind_rows(lapply(seq_along(focus$at), row))
  list2DF(c(list(coef = focus$names, label = focus$labels), rows))
}

# The tables `estimate` and, if the focus has such tests, `omnibus`.
focal_results <- function(fit, focus) {
  results <- list(estimate = focal_estimates(fit, focus))
  results$omnibus <- omnibus_rows(fit, focus)
  results
}

# A slope has no prediction interval, so a meta-regression gives that of its average study.
average_effect <- function(fit, scale) {
  if (fit$int.incl && !fit$int.only) {
    inference <- estimate_contrasts(fit, t(colMeans(fit$X)), alpha = fit$level)
    scale$effect <- TRUE
    list2DF(shown_row(inference, scale, NA, coefficient_heterogeneity(fit, 1), fit))
  }
}
