# Compares the refit of an object of meta with the numbers that the object prints.

# The first of the object's values of a number, or that of the chosen subgroup.
meta_number <- function(x, ...) {
  name <- paste(c(..., if (!is.null(x[["group"]])) "w"), collapse = ".")
  values <- x[[name]]
  if (length(values) > 0) as.double(values[[x[["group"]] %||% 1]])
}

meta_numbers <- function(x, fit) {
  of_model <- function(name) meta_number(x, name, x$effects)
  numbers <- list(
    beta = of_model("TE"), se = of_model("seTE"), ci.lb = of_model("lower"),
    ci.ub = of_model("upper"), pval = of_model("pval")
  )
  if (x$method != "GLMM") {
    numbers[c("k", "QE")] <- list(meta_number(x, "k"), meta_number(x, "Q"))
  }
  if (x$effects == "random" && !is.null(fit[["terms.random"]])) {
    numbers$sigma2 <- if (is.null(x[["group"]])) as.double(x$tau2)
  } else if (x$effects == "random") {
    numbers$tau2 <- meta_number(x, "tau2")
  }
  numbers$I2 <- if (!is.null(fit[["I2"]])) 100 * meta_number(x, "I2")
  if (shows_prediction(x) && !is.null(x[["lower.predict"]])) {
    numbers[c("pi.lb", "pi.ub")] <- lapply(c("lower", "upper"), meta_number, x = x, "predict")
  }
  # meta has no test of a proportion, a rate or a mean unless it is given a null value.
  given <- Filter(function(values) length(values) > 0 && !anyNA(values), numbers)
  # A standard error that meta failed to compute is a difference.
  c(given, if (is.null(given[["se"]])) list(se = NA_real_))
}

compare_with_meta <- function(fit, x) {
  theirs <- meta_numbers(x, fit)
  predicted <- if (!is.null(theirs[["pi.lb"]])) predict(fit, level = 100 * x$level.predict)
  ours <- lapply(c(unclass(predicted)[c("pi.lb", "pi.ub")], unclass(fit))[names(theirs)], as.double)
  gaps <- gaps_between(ours, theirs, fit)
  limit <- meta_gap_limit(fit, gaps)
  differing <- names(Filter(function(gap) any(gap > max(limit, gap_limits[["same"]])), gaps))
  cause <- meta_difference_cause(x, theirs, differing)
  compare_with_peer(fit, ours, theirs, "meta", limit, cause)
}

# meta leaves its searches to metafor, which stops early. The other numbers may then be a few times
# as far off as the variance components are.
meta_gap_limit <- function(fit, gaps) {
  if (fits_counts(fit) && !sums_tables(fit)) {
    return(glmm_gap_limit(fit))
  }
  drift <- max(0, unlist(gaps[c("tau2", "sigma2")]))
  if (fit$method %in% iterative_estimators) min(5 * drift, gap_limits[["early_stop"]]) else 0
}

meta_difference_cause <- function(x, theirs, differing) {
  per_study <- x$method.incr == "user" || length(unique(x$incr)) > 1
  if (is.na(theirs$se)) {
    "meta gives no standard error, as happens if a study has none. The refit leaves out any such."
  } else if (identical(differing, "I2") && !has_i2_from_q(x)) {
    paste(
      "With `method.I2 = \"tau2\"`, meta takes I^2 from its own estimate of tau^2, even for a",
      "common effect or with `tau.preset`. The refit's I^2 is that of its own model."
    )
  } else if (per_study && x$method == "MH") {
    "meta was given a continuity correction for each study, where the refit adds 1/2."
  } else if (x$method == "SSW" && any(is.infinite(x$seTE))) {
    "meta gave weight to studies without a finite standard error, which the refit leaves out."
  } else if (x$method.predict == "NNF" && shows_prediction(x)) {
    "The refit's prediction interval is that of `method.predict = \"V\"`, and no bootstrap."
  }
}
