#' Test for heavy tails or skew
#'
#' `tails_test()` asks whether the true effects depart from a normal distribution. It compares the
#' usual random-effects model with one that has heavy tails or is skewed, by their likelihood ratio.
#' It finds how large that ratio would be by chance by simulating data sets from the normal model,
#' and fitting both models to each.
#'
#' Both models have the moderators of your fit, and both are random-effects models that are fitted
#' by maximum likelihood, whichever estimator and test your fit uses. See [the
#' distributions][metainfluence-distributions].
#'
#' The simulation is needed because the normal model lies on the edge of the heavy-tailed ones, so
#' that the chi-square distribution does not apply. The simulated data have the REML estimate of
#' \eqn{\tau^2}, since the smaller ML estimate would make the test reject too often.
#'
#' A small p-value says that the normal distribution describes these studies badly. It does not say
#' why: a faulty study, a missing moderator and a long tail of true effects can all look alike. A
#' large p-value does not show that the effects are normal, because with few studies the test seldom
#' notices anything but a gross outlier. Choose `dist` before you see the results, or report every
#' test that you ran.
#'
#' @inheritParams boot_influence
#' @param fit A fit from [metafit()] or `metafor::rma()` with one independent effect for each study,
#'   and with neither weights of your own nor robust tests.
#' @param dist String: the alternative to the normal model, which is `"mixture"`, `"t"` or `"skew"`.
#'   If `fit` has one of these distributions itself, that one is the default.
#' @param x A result of `tails_test()`.
#' @param main String: the title.
#' @return A list with these fields:
#'   * `LR` is twice the difference between the two log-likelihoods. It is 0 if the normal model
#'     fits best.
#'   * `pval` is the share of the data sets, the observed one among them, whose ratio is at least as
#'     large. `mcse` is its Monte Carlo standard error.
#'   * `simulated` has the ratios of the `B` simulated data sets.
#'   * `fit` is the fit with the distribution `dist`, and `normal.fit` is the normal one.
#'   * `estimate` and `normal.estimate` have their estimates on [the scale that people
#'     report][metainfluence-scales], laid out as in [check_studies()].
#'
#'   `as.data.frame()` gives the test as one row. `plot()` shows the observed ratio among the
#'   simulated ones.
#' @seealso `vignette("heavy-tails")`
#' @examples
#' planted <- transform(dose, yi = yi + 4 * (study == 2))
#' test <- tails_test(metafit(yi, vi, data = planted, measure = "OR"), B = 200, seed = 1)
#' test
#' plot(test)
#' @export
tails_test <- function(
  fit, dist = "mixture", B = 1000, seed = NULL, progbar = NULL, threads = NULL, cl = NULL, ...
) {
  check_no_dots(...)
  fit <- as_metafit(fit)
  run <- run_options(progbar, threads, cl)
  if (missing(dist) && has_other_tails(fit)) {
    dist <- fit$dist
  }
  check_choice(dist, "dist", c("mixture", "t", "skew"))
  check_replicates(B)
  check_testable_tails(fit, dist)
  other <- with_distribution(fit, dist)
  normal <- with_distribution(fit, "normal")
  scale <- measure_scale(fit)
  focus <- read_focus(fit, NULL, NULL, scale)
  new_result(
    class = "metafit_tails_test",
    c(
      test_against_normal(other, B, choose_seed(seed), run),
      list(
        dist = dist, fit = other, normal.fit = normal, estimate = focal_estimates(other, focus),
        normal.estimate = focal_estimates(normal, focus)
      )
    )
  )
}

check_testable_tails <- function(fit, dist) {
  if (!offers(fit, "other_distributions")) {
    abort(
      "unsupported", "`tails_test()` needs one independent effect size for each study, so it is ",
      "not for counts, networks, or multilevel and multivariate models.\nUse `find_outliers()`."
    )
  }
  obstacle <- tails_obstacle(fit, dist)
  if (!is.null(obstacle)) {
    abort(
      obstacle$kind, "The ", alternative_words(dist)$model, " cannot be tested here, since ",
      obstacle$problem, ".\n", obstacle$remedy, "."
    )
  }
}

# Why the studies of `fit` have no model with this `dist`, or NULL: the `kind` of error, the
# `problem` and its `remedy`.
tails_obstacle <- function(fit, dist) {
  obstacle <- function(kind, problem, remedy) list(kind = kind, problem = problem, remedy = remedy)
  if (!is.null(fit[["robust"]])) {
    return(obstacle("unsupported", "it would ignore the clusters", "Use `find_outliers()`"))
  }
  if (!is.null(fit[["weights"]]) || !fit$weighted) {
    return(obstacle(
      "unsupported", "it cannot take this fit's weights", "Refit without `weights` and `weighted`"
    ))
  }
  needed <- fewest_rows(distribution_model(fit, dist))
  zero <- zero_variance_rows(fit)
  if (fit$k < needed) {
    obstacle(
      "too_few", paste0("it needs at least ", needed, " studies, and the fit has ", fit$k),
      if (fit$p > 1) "Use fewer moderators" else "So few studies cannot show the shape of the tails"
    )
  } else if (length(zero$ids) > 0) {
    obstacle(
      "zero_variance", paste("`vi` is zero in", name_rows(zero$ids, zero$slab)),
      "Correct the variance, or leave such rows out"
    )
  }
}

# The bootstrap likelihood ratio test of a heavy-tailed or skewed `fit`.
test_against_normal <- function(fit, replicates, seed, run) {
  request <- c(core_request(fit), list(seed = seed, replicates = replicates, tail = fit$level))
  parts <- call_in_parts(rs_tails_test, request, replicates, run)
  ratio <- parts[[1]]$ratio
  simulated <- unlist(lapply(parts, `[[`, "simulated"))
  fitted <- sum(!is.na(simulated))
  pval <- (1 + sum(simulated >= ratio, na.rm = TRUE)) / (fitted + 1)
  list(
    LR = ratio, pval = pval, mcse = sqrt(pval * (1 - pval) / fitted), B = replicates, seed = seed,
    simulated = simulated
  )
}

#' @rdname tails_test
#' @export
as.data.frame.metafit_tails_test <- function(x, ...) {
  data.frame(unclass(x)[c("dist", "LR", "pval", "mcse", "B")])
}
