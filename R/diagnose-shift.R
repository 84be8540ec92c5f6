#' Likelihood ratio tests for a shifted study
#'
#' `shift_test()` asks of each study whether the data fit better when that study alone may depart
#' from the rest. It compares the two models by a likelihood ratio, and finds by simulation how
#' large that ratio would be by chance. With `cluster` it tests each cluster, and in a network each
#' trial. Each test is for one study at a time, so about one ordinary study in twenty is marked.
#'
#' With `shift = "mean"`, each effect of the study gets a mean of its own (Noma et al. 2020, section
#' 5 and Algorithm 2). Both models are fitted by maximum likelihood, whichever estimator your fit
#' uses. The test has one degree of freedom for each of the study's effects that the other studies
#' can predict.
#'
#' With `shift = "variance"`, the study gets an extra variance of its own, and both models are
#' fitted by REML (Gumedze and Jackson 2011). This needs an ordinary random-effects model. The extra
#' variance cannot be negative, so `pval` is half the p-value of the chi-square distribution. A
#' study whose residual is below 1 in size needs no extra variance, and gets a statistic of 0 and a
#' p-value of 1.
#'
#' A fit from [countfit()] has only the test of the mean, which uses the likelihood of the counts.
#' The Mantel–Haenszel and Peto methods have no likelihood, so they get the test of the
#' common-effect binomial or Poisson model with one baseline for each study. With few events, rely
#' on `pval.boot` and not on `pval`. A network that is pooled from its counts has neither test.
#'
#' @inheritParams boot_influence
#' @param shift String: `"mean"` or `"variance"`.
#' @param level Number: `crit` is this percentile of the bootstrap.
#' @param x A result of `shift_test()`.
#' @param main String: the title.
#' @return A list whose data frame `tests` has one row for each study, in the order of the data.
#'   `as.data.frame()` gives it too.
#'   * `LR` is the likelihood ratio statistic, `df` its degrees of freedom, and `pval` its p-value
#'     in large samples.
#'   * `crit` is the threshold from the simulation, and `pval.boot` is the p-value from it. `mcse`
#'     is the Monte Carlo standard error of that p-value.
#'   * `status` says why a study has no test.
#'   * The test of the variance adds the extra variance `omega2`, and the `tau2` that goes with it.
#' @references Gumedze, F. N., & Jackson, D. (2011). A random effects variance shift model for
#'   detecting and accommodating outliers in meta-analysis. *BMC Medical Research Methodology*, 11,
#'   19.
#' @examples
#' fit <- metafit(yi, vi, data = dose)
#' shift_test(fit, seed = 1)
#' plot(shift_test(fit, shift = "variance", B = 500, seed = 1))
#' @export
shift_test <- function(
  fit, shift = "mean", B = 2000, seed = NULL, level = 95, cluster = NULL, reestimate = TRUE,
  progbar = NULL, threads = NULL, cl = NULL, ...
) {
  check_no_dots(...)
  fit <- as_metafit(fit)
  units <- read_units(fit)
  run <- run_options(progbar, threads, cl)
  alpha <- level_to_alpha(level)
  check_replicates(B)
  of_mean <- check_choice(shift, "shift", c("mean", "variance")) == "mean"
  check_flag(reestimate, "reestimate")
  check_shift_model(fit, units, of_mean, reestimate)
  seed <- choose_seed(seed)
  request <- core_request(likelihood_model(fit, if (of_mean) "ML" else "REML", reestimate), units)
  tests <- call_core(rs_mean_shift_df, request)
  entry <- if (of_mean) rs_mean_shift else rs_variance_shift
  out <- call_bootstrap(entry, request, B, seed, alpha, length(units$ids), run)

  ratio <- out$observed
  pval <- stats::pchisq(ratio, tests$df, lower.tail = FALSE)
  table <- data.frame(
    id = units$ids, study = units$slab, LR = ratio, df = tests$df,
    pval = if (of_mean) pval else ifelse(ratio > 0, pval / 2, 1), crit = out$high,
    pval.boot = out$p_high$value, mcse = out$p_high$error
  )
  if (!of_mean) {
    table[c("tau2", "omega2")] <- call_core(rs_variance_shift_estimates, request)
  }
  table$status <- deletion_status(tests$status, fit, units)
  new_result(
    class = "metafit_shift",
    list(
      tests = table, shift = shift, B = B, seed = seed, level = 100 * (1 - alpha),
      digits = fit$digits, noun = units$noun,
      notes = c(
        status_notes(table$status, units), lost_replicates_note(out$replicates, B),
        covariance_note(fit), count_shift_notes(fit), expected_tails_note(fit)
      )
    )
  )
}

check_shift_model <- function(fit, units, of_mean, reestimate) {
  if (!is.null(fit[["weights"]]) || !fit$weighted) {
    abort(
      "unsupported", "A likelihood ratio test has no place for `weights`, `W` or ",
      "`weighted = FALSE`.\nRefit without them."
    )
  }
  if (is_counted(fit)) {
    abort(
      "unsupported", "The ", model_phrase(fit), " has no likelihood, which this test needs.",
      "\nUse `boot_influence()` or `find_outliers()`."
    )
  }
  if (!of_mean) {
    check_variance_shift(fit, units, reestimate)
  }
}

check_variance_shift <- function(fit, units, reestimate) {
  if (has_deviates(fit)) {
    abort(
      "unsupported", "`shift = \"variance\"` adds to the variance of a normally distributed ",
      "effect, and this model ", if (fits_counts(fit)) "fits counts" else "has another `dist`",
      ".\nUse `shift = \"mean\"`."
    )
  }
  ordinary <- offers(fit, "variance_shift") && is.null(units$codes) && estimates_heterogeneity(fit)
  if (!(ordinary && reestimate)) {
    abort(
      "unsupported",
      "`shift = \"variance\"` tests single studies of an ordinary model whose tau^2 is ",
      "estimated.\nUse `shift = \"mean\"`."
    )
  }
}

#' @rdname shift_test
#' @export
print.metafit_shift <- function(x, digits = min(x$digits, 3), ...) {
  tests <- x$tests
  cat(
    "\n", capitalize(x$shift), "-shift likelihood ratio tests (B = ", big_number(x$B), "; seed ",
    format(x$seed, scientific = FALSE), ")\n\n", sep = ""
  )
  columns <- tests[setdiff(names(tests), c("id", "study", "status"))]
  flagged <- (tests$LR > tests$crit) %in% TRUE
  print_top(
    "Smallest bootstrap p-values", columns, tests$study, order(tests$pval.boot), flagged, digits
  )
  print_notes(c(
    paste0("* past its own ", x$level, "% threshold; as.data.frame() has every row."), x$notes
  ))
  invisible(x)
}

#' @rdname shift_test
#' @export
as.data.frame.metafit_shift <- function(x, ...) x$tests
