#' Methods for a fit
#'
#' These are R's usual functions for a fitted model. `print()` and `summary()` use metafor's layout,
#' and the others follow metafor's functions of the same names. `anova()` tests several coefficients
#' of one fit together; it does not compare two fits.
#'
#' @param object,x A fit from [metafit()], [countfit()] or [netfit()].
#' @param btt Integer or character vector: the coefficients to test jointly.
#' @param REML Logical: whether to give the restricted log-likelihood or deviance. By default, if
#'   the fit used it.
#' @param complete Logical: it changes nothing, because a fit drops its redundant coefficients.
#' @param type String: `"mods"` for the formula of the moderators, or `"yi"` for one that was given
#'   as `yi`.
#' @param k Number: the penalty for each parameter.
#' @param correct Logical: whether to give the AIC with its correction for small samples, AICc.
#' @param digits Integer: the decimal places to print.
#' @param ... For `AIC()`, further fits to compare. Otherwise it must be empty.
#' @return `as.data.frame()` and `coef(summary(fit))` give the table of coefficients. `anova()`
#'   gives a list with `QM`, `QMdf` and `QMp`. For a network, `fitted()` has one value for each pair
#'   of arms. `logLik()` and `deviance()` are NA for a network that is pooled from its counts, which
#'   has no likelihood. `formula()` is `~1` without moderators, and an error for a network or a
#'   matrix of moderators. The others give what their generics promise.
#' @seealso [update.metafit()]
#' @examples
#' fit <- metafit(yi, vi, mods = ~ ablat + year, data = bcg)
#' summary(fit)
#' coef(fit)
#' anova(fit, btt = "year")
#' @importFrom stats AIC formula
#' @name metafit-methods
NULL

#' @rdname metafit-methods
#' @export
coef.metafit <- function(object, ...) stats::setNames(object$beta[, 1], rownames(object$beta))

#' @rdname metafit-methods
#' @export
vcov.metafit <- function(object, ..., complete = TRUE) {
  check_no_dots(...)
  check_flag(complete, "complete")
  object$vb
}

#' @rdname metafit-methods
#' @export
formula.metafit <- function(x, type = "mods", ...) {
  check_no_dots(...)
  if (check_choice(type, "type", c("mods", "yi")) == "mods") {
    return(moderator_formula(x, held = FALSE))
  }
  written <- x[["arguments"]][["yi"]]$value %||% x$call[["yi"]]
  if (!is_call_to(written, "~")) {
    abort("argument", "This fit has no formula in `yi`.\nLeave `type` out.")
  }
  eval(written, globalenv())
}

#' @rdname metafit-methods
#' @export
AIC.metafit <- function(object, ..., k = 2, correct = FALSE) {
  fits <- list(object, ...)
  for (at in which(!vapply(fits, is.object, TRUE) | vapply(fits, is.data.frame, TRUE))) {
    refuse_argument(c(names(fits)[at], "")[1], c("k", "correct"))
  }
  check_up_to(k, "k", Inf)
  likelihoods <- lapply(fits, logLik)
  values <- if (check_flag(correct, "correct")) {
    vapply(lapply(fits, as_metafit), corrected_aic, 0, k)
  } else {
    vapply(likelihoods, AIC, 0, k = k)
  }
  if (length(fits) == 1) {
    return(unname(values))
  }
  if (length(unique(unlist(lapply(likelihoods, attr, "nobs")))) > 1) {
    warn("argument", "The fits differ in their numbers of observations, so AICs do not compare.")
  }
  names <- vapply(as.list(match.call())[1 + seq_along(fits)], deparse1, "")
  table <- data.frame(vapply(likelihoods, attr, 0, "df"), values, row.names = make.unique(names))
  stats::setNames(table, c("df", if (correct) "AICc" else "AIC"))
}

corrected_aic <- function(fit, k) {
  if (k != 2) {
    abort("argument", "`correct = TRUE` is defined only for `k = 2`.\nLeave `k` out.")
  }
  fit$fit.stats["AICc", 1 + (fit$method == "REML")]
}

#' @rdname metafit-methods
#' @export
fitted.metafit <- function(object, ...) {
  check_no_dots(...)
  if (na_action() == "na.pass" && object$k < object$k.f) {
    return(stats::setNames(drop(object$X.f %*% object$beta), object$slab))
  }
  rows <- effect_rows(object, deletion_units(object))
  named_by_unit(drop(rows$x %*% object$beta), labelled_rows(rows))
}

#' @rdname metafit-methods
#' @export
nobs.metafit <- function(object, ...) object$k - (object$method == "REML") * object$p

#' @rdname metafit-methods
#' @export
df.residual.metafit <- function(object, ...) object$k - object$p

#' @rdname metafit-methods
#' @export
deviance.metafit <- function(object, REML = object$method == "REML", ...) {
  check_no_dots(...)
  object$fit.stats["dev", 1 + check_flag(REML, "REML")]
}

#' @rdname metafit-methods
#' @export
model.matrix.metafit <- function(object, ...) {
  check_no_dots(...)
  object$X
}

#' @rdname metafit-methods
#' @export
logLik.metafit <- function(object, REML = object$method == "REML", ...) {
  check_no_dots(...)
  # A likelihood of counts can have two observations a study, or none for a double-zero study.
  n <- object[["k.eff"]] %||% object[["k.yi"]] %||% object$k
  structure(
    object$fit.stats["ll", 1 + check_flag(REML, "REML")], nall = n,
    nobs = n - REML * object$p, df = object$parms, class = "logLik"
  )
}

#' @rdname metafit-methods
#' @export
anova.metafit <- function(object, ..., btt = NULL, digits = object$digits) {
  if (...length() > 0 && is.null(...names())) {
    abort(
      "unsupported",
      "`anova()` does not compare fits.\nTest coefficients of the larger one with `btt`."
    )
  }
  check_no_dots(...)
  btt <- read_btt(btt %||% object$btt, object$X)
  inference <- estimate_contrasts(object, NULL, diag(object$p)[btt, , drop = FALSE])
  fields <- list(
    btt = btt, m = length(btt), k = object$k, p = object$p, digits = check_digits(digits)
  )
  new_result(c(omnibus_test(inference, length(btt)), fields), "metafit_anova")
}

#' @export
as.data.frame.metafit_anova <- function(x, ...) {
  data.frame(coefs = index_ranges(x$btt), QM = x$QM, df1 = x$QMdf[1], df2 = x$QMdf[2], pval = x$QMp)
}

#' @rdname metafit-methods
#' @export
as.data.frame.metafit <- function(x, ...) {
  statistic <- if (x$test == "z") list(zval = x$zval) else list(tval = x$zval, df = x$ddf)
  data.frame(
    estimate = x$beta[, 1], se = x$se, statistic, pval = x$pval, ci.lb = x$ci.lb, ci.ub = x$ci.ub,
    row.names = make.unique(rownames(x$beta))
  )
}

#' @rdname metafit-methods
#' @export
summary.metafit <- function(object, digits = object$digits, ...) {
  check_no_dots(...)
  object$digits <- check_digits(digits)
  class(object) <- union("summary.metafit", class(object))
  object
}

#' @export
coef.summary.metafit <- function(object, ...) as.data.frame.metafit(object)
