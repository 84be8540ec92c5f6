#' Best linear unbiased predictions
#'
#' In a random-effects model, each study has a true effect of its own. `blup()` predicts that true
#' effect, by moving the study's observed effect toward its fitted value. An imprecise study is
#' moved further than a precise one. `ranef()` predicts the study's random effect, which is the gap
#' between its true effect and its fitted value.
#'
#' Both need an ordinary model with the usual inverse-variance weights, or a mixed or beta-binomial
#' model of counts. They refuse a multilevel model, a network, a fit with weights of your own, and
#' the Mantel–Haenszel and Peto methods.
#'
#' For counts, the prediction is the mean of the study's true effect given its counts, on the scale
#' of the model. It is finite even for a study with a zero count.
#'
#' With [another distribution][metainfluence-distributions] it is that mean too, and the limits are
#' a normal approximation. The table then adds the `weight.kept` of a model with heavy tails, and
#' the `outlier.prob` of a mixture.
#'
#' @param x,object A fit from [metafit()] or [countfit()]; other classes go on to metafor or nlme.
#' @inheritParams predict.metafit
#' @param ... Passed on for other classes; otherwise it must be empty.
#' @return A [table][metafit_table] with `pred`, `se`, `pi.lb` and `pi.ub`.
#' @examples
#' fit <- metafit(yi, vi, mods = ~dose, data = dose)
#' blup(fit)
#' ranef(fit)
#' @export
blup <- function(x, ...) UseMethod("blup")

#' @rdname blup
#' @export
#' @rawNamespace S3method(metafor::blup, metafit)
blup.metafit <- function(x, level = NULL, digits = x$digits, transf = NULL, targs = NULL, ...) {
  check_no_dots(...)
  prediction_table(x, "true_effect", level, digits, transf, targs)
}

#' @rdname blup
#' @export
ranef <- function(object, ...) UseMethod("ranef")

#' @rdname blup
#' @export
#' @rawNamespace S3method(nlme::ranef, metafit)
ranef.metafit <- function(
  object, level = NULL, digits = object$digits, transf = NULL, targs = NULL, ...
) {
  check_no_dots(...)
  prediction_table(object, "random_effect", level, digits, transf, targs)
}

random_effects <- function(fit) {
  if (sums_tables(fit)) {
    abort(
      "unsupported", "The ", model_phrase(fit), " gives all studies one true effect, so it has no ",
      "random effects to predict.\nUse `rstudent()` to see how each study departs from the ",
      "others. ", random_effects_advice(fit$measure)
    )
  }
  if (!offers(fit, "blups") || !is.null(fit[["weights"]]) || !fit$weighted) {
    abort(
      "unsupported",
      "Random effects are predicted only for an ordinary model with inverse-variance ",
      "weights.\nUse `rstandard()` or `rstudent()` to see how each effect departs from the model."
    )
  }
  call_core(rs_predictions, core_request(fit))
}

prediction_table <- function(fit, part, level, digits, transf, targs) {
  out <- random_effects(fit)
  columns <- list(pred = out[[part]], se = out[[paste0(part, "_se")]])
  df <- if (fit$test == "z" || !is.null(fit[["robust"]])) Inf else fit$ddf
  alpha <- if (is.null(level)) fit$level else level_to_alpha(level)
  columns[c("pi.lb", "pi.ub")] <- wald_inference(columns$pred, columns$se, df, alpha)[c(
    "ci.lb", "ci.ub"
  )]
  columns <- c(transform_columns(columns, transf, targs), study_columns(fit))
  extra <- list(notes = c(covariance_note(fit), posterior_notes(fit)))
  new_table(columns, row_units(fit), digits, extra = extra)
}
