# The prediction intervals of meta and netmeta, which differ from metafor's in their standard error
# and their degrees of freedom.

# For each `method.predict`: the test that gives the standard error, and the number by which the
# degrees of freedom fall short of that test's.
prediction_rules <- list(
  V = list(test = "t", fewer = 0), HTS = list(test = "t", fewer = 1),
  S = list(test = "z", fewer = 0), HK = list(test = "knha", fewer = 0),
  "HK-PR" = list(test = "knha", fewer = 1), KR = list(test = "kr", fewer = 0),
  "KR-PR" = list(test = "kr", fewer = 1)
)

shows_prediction <- function(x) any(x[["prediction"]]) && x$effects == "random"

meta_prediction_rule <- function(x) {
  name <- x$method.predict
  if (name %in% c("HK", "KR") && numeric_version(x$version) < "8") {
    name <- paste0(name, "-PR")
  }
  # The bootstrap interval "NNF" gives way to meta's default.
  rule <- prediction_rules[[name]] %||% prediction_rules$V
  if (rule$test %in% c("knha", "kr") && has_other_weights(x)) {
    rule <- prediction_rules$S
  } else if (rule$test == "knha" && identical(x[["adhoc.hakn.pi"]], "se")) {
    rule$test <- "adhoc"
  }
  if (x$effects == "random") rule
}

# The standard error and the degrees of freedom behind the fit's prediction interval, given the
# `inference` on its estimate.
prediction_inference <- function(fit, inference) {
  rule <- fit[["prediction.rule"]]
  if (is.null(rule)) {
    inference
  } else if (compares_treatments(fit)) {
    df <- if (rule$test == "z") Inf else fit$k - fit$p - rule$fewer
    list(se = inference$se, df = if (df > 0) df else NA_real_)
  } else if (fit$int.only && is_number(inference$se)) {
    pooled_prediction_inference(fit, rule)
  } else {
    inference
  }
}

pooled_prediction_inference <- function(fit, rule) {
  unknown <- list(se = NA_real_, df = NA_real_)
  if (rule$test != "z" && fit$k < 2) {
    return(unknown)
  }
  own <- estimate_contrasts(replace(unclass(fit), "test", rule$test), diag(1))
  if (isTRUE(own$df > rule$fewer)) list(se = own$se, df = own$df - rule$fewer) else unknown
}
