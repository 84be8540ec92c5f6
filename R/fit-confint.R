#' Confidence intervals for a fit
#'
#' `confint()` gives a confidence interval for the heterogeneity \eqn{\tau^2}, by the Q-profile
#' method of Viechtbauer (2007). It also gives the intervals for \eqn{\tau}, \eqn{I^2} and \eqn{H^2}
#' that follow from it. With `fixed = TRUE` it adds the usual intervals for the coefficients.
#'
#' That interval needs a model with one estimated \eqn{\tau^2}. An equal-effects model gets only the
#' intervals for its coefficients. So does a model of counts, because the method assumes normal
#' effect sizes, and so does one with [another distribution][metainfluence-distributions], whose
#' intervals are by profile likelihood.
#'
#' @section Multilevel and multivariate models:
#' These models, and a network with `struct = "UN"`, get a profile-likelihood interval for each
#' variance and correlation that was estimated (Hardy and Thompson 1996). The interval holds the
#' values that a likelihood-ratio test does not reject, when the other components are estimated
#' again. The likelihood is that of the fit's `method`.
#'
#' By default you get the coefficients and all the components. `fixed = FALSE` gives only the
#' components, and `fixed = TRUE` only the coefficients, unless you add `random = TRUE`. To get one
#' component, which is quicker, give its number, as in `sigma2 = 2`. The numbers are those in the
#' print of the fit. Correlations are counted down the columns of their matrix. If all the
#' components would take some minutes, the default leaves them out and says so.
#'
#' A limit of 0 for a variance, or of -1 or 1 for a correlation, means that the data allow all
#' values up to that boundary. A limit that is printed with `<` or `>` lies somewhere beyond the
#' value shown, and a note says why the search stopped there.
#'
#' @inheritParams boot_influence
#' @param object A fit from [metafit()], [countfit()] or [netfit()].
#' @param parm Integer or character vector: the coefficients to give.
#' @param level Number: the confidence level, by default the fit's.
#' @param fixed,random Logical: whether to give the coefficients, and the heterogeneity. By default
#'   you get the heterogeneity if it has an interval, and the coefficients otherwise.
#' @param digits Integer: the decimal places to print.
#' @param transf Function to apply to the coefficients and their limits.
#' @param targs Any further argument for `transf`.
#' @param ... Must be empty.
#' @param sigma2,tau2,rho,gamma2,phi Integer vector: the numbers of the components of a multilevel
#'   or multivariate model for which you want intervals.
#' @return A list with the matrix `fixed` for the coefficients and the matrix `random` for the
#'   heterogeneity. `ci.null` is `TRUE` if the studies agree so well that even \eqn{\tau^2 = 0} lies
#'   above the interval.
#'
#'   Profile intervals add `lb.sign` and `ub.sign`, which hold `"<"`, `">"` or `""` for each
#'   component, and `notes`. As in metafor, `x[[1]]` is the result for the first of several
#'   components, `x[[2]]` that for the second, and so on.
#' @references Hardy, R. J. and Thompson, S. G. (1996). A likelihood approach to meta-analysis with
#'   random effects. *Statistics in Medicine*, 15, 619–629.
#'
#'   Viechtbauer, W. (2007). Confidence intervals for the amount of heterogeneity in
#'   meta-analysis. *Statistics in Medicine*, 26, 37–52.
#' @examples
#' confint(metafit(yi, vi, data = bcg), fixed = TRUE)
#'
#' paired <- transform(dose, lab = rep(1:10, each = 2))
#' nested <- metafit(yi, vi, random = ~ 1 | lab / study, data = paired)
#' confint(nested)
#' confint(nested, sigma2 = 2, level = 90)
#' @export
confint.metafit <- function(
  object, parm = NULL, level = NULL, fixed = NULL, random = NULL, digits = object$digits,
  transf = NULL, targs = NULL, ..., sigma2 = NULL, tau2 = NULL, rho = NULL, gamma2 = NULL,
  phi = NULL, progbar = NULL, threads = NULL, cl = NULL
) {
  check_no_dots(...)
  fit <- object
  alpha <- if (is.null(level)) fit$level else level_to_alpha(level)
  run <- run_options(progbar, threads, cl)
  selectors <- list(sigma2 = sigma2, tau2 = tau2, rho = rho, gamma2 = gamma2, phi = phi)
  selectors <- Filter(Negate(is.null), selectors)
  wanted <- wanted_intervals(fit, parm, fixed, random, selectors)
  out <- list(digits = check_digits(digits), ci.null = FALSE)
  out$notes <- wanted[["note"]]
  if (wanted$fixed) {
    limits <- contrast_limits(coefficient_inference(fit, alpha), alpha)
    columns <- transform_columns(c(list(estimate = coef(fit)), limits), transf, targs)
    chosen <- match_positions(parm %||% seq_len(fit$p), "parm", colnames(fit$X))
    out$fixed <- do.call(cbind, columns)[chosen, , drop = FALSE]
  }
  if (wanted$random && has_terms(fit)) {
    out <- with_profile_intervals(out, fit, chosen_components(fit, selectors), alpha, run)
  } else if (wanted$random) {
    out[c("random", "ci.null")] <- heterogeneity_interval(fit, alpha)
    out$notes <- if (isTRUE(fit[["i2.from.q"]]) && fit$method != "DL") {
      "Here I^2 and H^2 follow from tau^2, whereas the print of the fit takes them from Q."
    }
  }
  new_result(out, "metafit_confint")
}

# The flags `fixed` and `random` with their defaults filled in, and any `note` on those.
wanted_intervals <- function(fit, parm, fixed, random, selectors) {
  if (length(selectors) > 0) {
    check_selectable(fit, names(selectors)[1], random)
  } else if (!has_heterogeneity_interval(fit) && isTRUE(random)) {
    refuse_heterogeneity_interval(fit)
  } else if (!has_heterogeneity_interval(fit)) {
    random <- random %||% FALSE
  } else if (has_terms(fit) && is.null(random)) {
    return(default_profiles(fit, parm, fixed))
  }
  random <- check_flag(random %||% TRUE, "random")
  list(fixed = check_flag(fixed %||% (!is.null(parm) || !random), "fixed"), random = random)
}

has_heterogeneity_interval <- function(fit) {
  (offers(fit, "tau2_interval") || has_terms(fit)) && estimates_heterogeneity(fit) && fit$k > fit$p
}

refuse_heterogeneity_interval <- function(fit) {
  reason <- if (has_terms(fit)) {
    "The model estimates no variance or correlation, so there is no interval for one."
  } else {
    c(
      "Only a ", if (has_deviates(fit)) "normal ",
      "model with one estimated tau^2 has an interval for it."
    )
  }
  abort("unsupported", reason, "\nUse `random = FALSE`.")
}

check_selectable <- function(fit, selector, random) {
  if (!has_terms(fit)) {
    abort(
      "argument", ticked(selector), " chooses a component of a multilevel or multivariate model, ",
      "and this fit is neither.\nLeave it out."
    )
  }
  if (isFALSE(random)) {
    abort(
      "argument", ticked(selector), " asks for a component, but `random = FALSE` asks for none.",
      "\nLeave one of them out."
    )
  }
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
  if (!is.null(x[["fixed"]])) {
    print_limits(x$fixed, digits)
  }
  for (part in heterogeneity_parts(x)) {
    signs <- if (x$ci.null) c("<", "<") else c(part[["lb.sign"]], part[["ub.sign"]])
    print_limits(part$random, digits, signs)
  }
  if (x$ci.null) {
    inform(
      "empty",
      "\nThe upper and lower CI bounds for tau^2 both fall below 0.",
      "\nThe CIs are therefore equal to the null/empty set."
    )
  }
  cat("\n")
  print_notes(x[["notes"]])
  invisible(x)
}

# Several components are the unnamed entries of a result, and a single one is the result itself.
heterogeneity_parts <- function(x) {
  parts <- unclass(x)[names(x) == ""]
  if (length(parts) > 0) parts else if (!is.null(x[["random"]])) list(x)
}

# `signs` go before the lower and the upper limits.
print_limits <- function(limits, digits, signs = NULL) {
  limits[] <- paste0(rep(c("", signs %||% c("", "")), each = nrow(limits)), fixed(limits, digits))
  cat("\n")
  print_cells(limits)
}

#' @export
as.data.frame.metafit_confint <- function(x, ...) as.data.frame(rbind(x$fixed, x$random))
