# The *focus* of a check is the user's question: some combinations of the coefficients, one a row of
# `contrasts`, each with a scale and a threshold. `at` is the coefficient that a row is, or NA.
# The rows of a `ranked` focus have no order, so the check leads with those that change.

read_focus <- function(fit, coef, threshold, scale) {
  at <- if (is.null(coef)) {
    default_focus(fit)
  } else {
    unique(match_positions(coef, "coef", colnames(fit$X)))
  }
  focus <- list(
    contrasts = diag(fit$p)[at, , drop = FALSE], at = at, names = colnames(fit$X)[at],
    labels = coefficient_labels(fit)[at], scales = coefficient_scales(fit, scale)[at],
    chosen = !is.null(coef), ranked = FALSE
  )
  if (is.null(coef)) {
    focus <- whole_focus(fit, focus, both_ways = !is.null(threshold))
  }
  focus$thresholds <- read_thresholds(threshold, focus$scales)
  focus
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

# The columns of a factor whose many levels have only a few rows each, such as the trial in a model
# of arms. A factor is a run of indicators of which no row has two.
study_indicators <- function(x) {
  factor <- integer(ncol(x))
  taken <- TRUE
  for (j in seq_len(ncol(x))) {
    indicator <- is_indicator(x[, j])
    starts <- !indicator || any(taken & x[, j] != 0)
    factor[j] <- max(factor) + starts
    taken <- !indicator | x[, j] != 0 | (taken & !starts)
  }
  which(tabulate(factor)[factor] >= max(5, nrow(x) / 4))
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

# A slope has no prediction interval, so a meta-regression gives that of its average study.
average_effect <- function(fit, scale) {
  if (fit$int.incl && !fit$int.only) {
    inference <- estimate_contrasts(fit, t(colMeans(fit$X)), alpha = fit$level)
    scale$effect <- TRUE
    list2DF(shown_row(inference, scale, NA, coefficient_heterogeneity(fit, 1), fit))
  }
}
