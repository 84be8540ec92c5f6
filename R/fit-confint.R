#' Confidence intervals for a fit
#'
#' `confint()` gives a confidence interval for the heterogeneity \eqn{\tau^2}, by the Q-profile
#' method of Viechtbauer (2007). It also gives the intervals for \eqn{\tau}, \eqn{I^2} and \eqn{H^2}
#' that follow from it. With `fixed = TRUE` it adds the usual intervals for the coefficients.
#'
#' The interval for \eqn{\tau^2} needs a model with one estimated \eqn{\tau^2}. Any other model,
#' such as an equal-effects or a multilevel one, gets only the intervals for its coefficients. So
#' does a model of counts, because the method assumes normal effect sizes, and so does one with
#' [another distribution][metainfluence-distributions], whose intervals are by profile likelihood.
#'
#' @param object A fit from [metafit()], [countfit()] or [netfit()].
#' @param parm Integer or character vector: the coefficients to give.
#' @param level Number: the confidence level, by default the fit's.
#' @param fixed,random Logical: whether to give the coefficients, and the heterogeneity.
#' @param digits Integer: the decimal places to print.
#' @param transf Function to apply to the coefficients and their limits.
#' @param targs Any further argument for `transf`.
#' @param ... Must be empty.
#' @return A list with the matrix `fixed` for the coefficients and the matrix `random` for the
#'   heterogeneity. `ci.null` is `TRUE` if the studies agree so well that even \eqn{\tau^2 = 0} lies
#'   above the interval.
#' @references Viechtbauer, W. (2007). Confidence intervals for the amount of heterogeneity in
#'   meta-analysis. *Statistics in Medicine*, 26, 37–52.
#' @examples
#' confint(metafit(yi, vi, data = bcg), fixed = TRUE)
#' @export
confint.metafit <- function(
  object, parm = NULL, level = NULL, fixed = !is.null(parm) || !random, random = NULL,
  digits = object$digits, transf = NULL, targs = NULL, ...
) {
  check_no_dots(...)
  fit <- object
  alpha <- if (is.null(level)) fit$level else level_to_alpha(level)
  available <- offers(fit, "tau2_interval") && estimates_heterogeneity(fit) && fit$k > fit$p
  random <- check_flag(random %||% available, "random")
  if (random && !available) {
    abort(
      "unsupported", "Only a ", if (has_deviates(fit)) "normal ",
      "model with one estimated tau^2 has an interval for it.\nUse `random = FALSE`."
    )
  }
  out <- list(digits = check_digits(digits), ci.null = FALSE)
  if (check_flag(fixed, "fixed")) {
    limits <- contrast_limits(coefficient_inference(fit, alpha), alpha)
    columns <- transform_columns(c(list(estimate = coef(fit)), limits), transf, targs)
    chosen <- match_positions(parm %||% seq_len(fit$p), "parm", colnames(fit$X))
    out$fixed <- do.call(cbind, columns)[chosen, , drop = FALSE]
  }
  if (random) {
    out[c("random", "ci.null")] <- heterogeneity_interval(fit, alpha)
  }
  new_result(out, "metafit_confint")
}

coefficient_df <- function(fit) if (fit$test == "z") Inf else fit$ddf

heterogeneity_interval <- function(fit, alpha) {
  targets <- stats::qchisq(c(1 - alpha / 2, alpha / 2), fit$k - fit$p)
  limits <- call_core(rs_profile_limits, c(core_request(fit), list(targets = targets)))$limits
  tau2 <- c(estimate = fit$tau2, ci.lb = limits[1], ci.ub = limits[2])
  table <- rbind(
    "tau^2" = tau2, tau = sqrt(tau2), "I^2(%)" = 100 * tau2 / (tau2 + fit$vt),
    "H^2" = tau2 / fit$vt + 1
  )
  list(table, limits[2] == 0)
}

#' @export
print.metafit_confint <- function(x, digits = x$digits, ...) {
  for (part in intersect(c("fixed", "random"), names(x))) {
    cells <- x[[part]]
    cells[] <- fixed(cells, digits)
    if (part == "random" && x$ci.null) {
      cells[, -1] <- paste0("<", cells[, -1])
    }
    cat("\n")
    print_cells(cells)
  }
  if (x$ci.null) {
    inform(
      "empty",
      "\nThe upper and lower CI bounds for tau^2 both fall below 0.",
      "\nThe CIs are therefore equal to the null/empty set."
    )
  }
  cat("\n")
  invisible(x)
}

#' @export
as.data.frame.metafit_confint <- function(x, ...) as.data.frame(rbind(x$fixed, x$random))
