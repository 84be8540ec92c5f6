# What a model with heavy tails, or a skewed one, makes of an ordinary fit that has flagged studies.

# Data with no outlier often have an unusual study, and there the t model loses less than the
# mixture does. `docs/outliers.md` has the figures.
check_heavy_dist <- "t"

# The field `tails` of a check. These models weigh single studies, so a check of clusters has none.
other_tails <- function(x, settings) {
  fit <- x$fit
  flagged <- flagged_positions(x, c("outlying", "unusual"))
  ordinary <- offers(fit, "other_distributions") && !has_other_tails(fit)
  if (!ordinary || length(flagged) == 0 || !is.null(x$influence$units$codes)) {
    return(NULL)
  }
  heavy <- tails_counterpart(fit, check_heavy_dist, settings$focus)
  crowd <- crowded_side(x$influence$inf$rstudent, flagged_positions(x, "outlying"), flagged)
  skewed <- if (!is.null(crowd) && is.null(tails_obstacle(fit, "skew"))) {
    tails_counterpart(fit, "skew", settings$focus)
  }
  if (!is.null(skewed[["fit"]])) {
    skewed["test"] <- list(test_of_skew(skewed$fit, settings))
  }
  list(heavy = heavy, skewed = skewed)
}

tails_call <- function(dist) paste0("metafit(fit, dist = ", quoted(dist), ")")

# The `dist`, and its `fit` and `estimate` or else the `problem` that it has none.
tails_counterpart <- function(fit, dist, focus) {
  problem <- tails_obstacle(fit, dist)$problem
  if (is.null(problem) && !affords_profiles(distribution_model(fit, dist), length(focus$at))) {
    problem <- paste("it would take long; run", tails_call(dist))
  }
  found <- if (is.null(problem)) {
    tryCatch(
      suppressWarnings(classes = "metainfluence_warning", {
        other <- with_distribution(fit, dist)
        c(list(fit = other), focal_results(other, focus))
      }),
      metainfluence_error_fit = function(error) NULL
    )
  }
  c(list(dist = dist), found %||% list(problem = problem %||% "its fit failed"))
}

# The test has the check's seed, so that `tails_test()` repeats it. NULL if it would take long.
test_of_skew <- function(fit, settings) {
  replicates <- affordable_skew_replicates(fit)
  if (replicates > 0) {
    test_against_normal(fit, replicates, settings$seed, settings$run)[c("LR", "pval", "B")]
  }
}
