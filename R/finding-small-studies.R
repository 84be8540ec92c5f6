# Whether the effects follow the studies' sizes. The methods vignette has the test's error rates.

# With fewer studies the test has next to no power. It is a little liberal where sizes are very
# unequal. It is much more so where an unknown measure's standard error depends on its effect, so
# more is asked of that.
small_study_rule <- list(fewest = 10, alpha = 0.04, alpha_unnamed = 0.01)

# The sizes of the rows' studies, as given or as their effects and variances imply; NULL if unknown.
known_sizes <- function(fit) {
  n <- study_sizes(fit)[["n"]]
  if (length(n) > 0 && isTRUE(all(n > 0))) {
    return(n)
  }
  y <- fit$yi
  switch(
    fit$measure,
    SMD = , SMDH = (4 + y^2 / 2) / fit$vi,
    SMCC = , SMCR = (1 + y^2 / 2) / fit$vi,
    COR = , UCOR = (1 - y^2)^2 / fit$vi,
    if (fit$measure %in% c(proportion_measures, rate_measures)) implied_group(fit)$size1
  )
}

# One or two `ways` to say how small each row's study is, and what they go `by`. A standard error
# that depends on the effect would follow it without any bias, so sizes come first.
smallness <- function(fit) {
  n <- known_sizes(fit)
  if (!is.null(n)) {
    return(list(by = "sample size", ways = list(1 / sqrt(n))))
  }
  # The events that a ratio and its variance imply err the other way from its standard error.
  by_events <- if (fit$measure %in% c("OR", "RR", "IRR")) list(sqrt(fit$vi / (1 + cosh(fit$yi))))
  list(by = "standard error", ways = c(list(sqrt(fit$vi)), by_events))
}

# The field `small.studies` of a check, or NULL if there is no test: a random-effects regression of
# the residuals on each of those, with one mean for each cluster. `side` is -1 if the smaller
# studies lie lower on the shown `scale`.
small_study_test <- function(fit, clusters, scale) {
  if (!offers(fit, "signed_residuals") || !spans_constant(fit$X)) {
    return(NULL)
  }
  small <- smallness(fit)
  rows <- cbind(drop(fit$yi - fit$X %*% fit$beta), fit$vi, do.call(cbind, small$ways))
  usable <- is.finite(rowSums(rows)) & fit$vi > 0
  codes <- (clusters$codes %||% seq_len(fit$k))[usable]
  if (length(unique(codes)) < small_study_rule$fewest) {
    return(NULL)
  }
  means <- rowsum(rows[usable, ], codes) / drop(rowsum(1 + 0 * codes, codes))
  slopes <- lapply(asplit(means[, -1:-2, drop = FALSE], 2), size_slope, means[, 1], means[, 2])
  if (all(lengths(slopes) > 0)) {
    signs <- vapply(slopes, function(slope) sign(slope$estimate), 0, USE.NAMES = FALSE)
    ends <- scale$to(range(fit$yi[usable]))
    list(
      pval = if (all(signs == signs[1])) max(vapply(slopes, `[[`, 0, "pval")) else 1,
      side = if (isTRUE(ends[1] > ends[2])) -signs[1] else signs[1], by = small$by, k = nrow(means)
    )
  }
}

# NULL if the studies are of one size.
size_slope <- function(small, residuals, variances) {
  if (stats::sd(small) > 1e-6 * mean(small)) {
    model <- pooling_model(unname(residuals), unname(variances), "REML")
    model[c("X", "test")] <- list(cbind(1, as.double(small) / mean(small)), "adhoc")
    out <- estimate_contrasts(model, t(0:1))
    c(out["estimate"], wald_inference(out$estimate, out$se, out$df, 0.05)["pval"])
  }
}

small_study_findings <- function(x) {
  test <- x[["small.studies"]]
  by_error <- identical(test$by, "standard error")
  unnamed <- by_error && x$fit$measure == "GEN"
  if (isTRUE(test$pval < small_study_rule[[if (unnamed) "alpha_unnamed" else "alpha"]])) {
    word <- study_word(x)
    text <- paste0(
      if (by_error) "The less precise " else "The smaller ", with_article(word),
      if (word != "study") "'s samples", ", the ", if (test$side < 0) "lower" else "higher",
      " its ", x$axis$name, if (!x$fit$int.only) ", given the moderators",
      " (", p_words(test$pval), ")."
    )
    finding(x, "small_studies", text, "the small studies disagree with the large")
  }
}
