#' Residuals
#'
#' A residual is the gap between a study's effect and what the model predicts for it. `rstandard()`
#' divides each residual by its standard error. `rstudent()` does the same, but takes the prediction
#' from the fit without that study. This *deleted residual* is the better sign of an outlier,
#' because the study cannot pull that fit toward itself. The [glossary][metainfluence-glossary] has
#' the formulas.
#'
#' A network has one residual for each pair of arms in a trial, for the effect of `treat1` minus
#' that of `treat2`. `rstudent()` leaves out the whole trial. As in metafor, `rstandard()` gives 0
#' for an effect that the model fits exactly.
#'
#' For a fit from [countfit()], `z` and the Pearson residual come from the exact probability of the
#' study's counts, so a zero count needs no correction. `resid` and `se` describe the study's
#' observed effect, and are NA if it has none. So `z` is not their ratio, and where the two
#' disagree, `z` is the one to trust. The same holds with [another
#' distribution][metainfluence-distributions], where `z` comes from the fitted distribution.
#'
#' @inheritParams influence.metafit
#' @param model,object A fit from [metafit()], [countfit()] or [netfit()].
#' @param type String. For `rstandard()`, `"marginal"`, or `"conditional"` to subtract the predicted
#'   random effect too. For `residuals()`, one of `"response"`, `"pearson"`, `"cholesky"`,
#'   `"rstandard"` and `"rstudent"`.
#' @return `residuals()` gives a named vector. `rstandard()` and `rstudent()` give a
#'   [table][metafit_table] with the residual `resid`, its standard error `se`, and their ratio `z`.
#'
#'   With `cluster`, and for a network, they give a list instead. Its field `obs` is that table. Its
#'   field `cluster` is a table with each cluster's chi-square `X2`, which has `k` degrees of
#'   freedom. Where a chi-square is NA, a note under the table says why. A cluster of more than
#'   2,000 rows has none, and gets a warning.
#'
#'   For a network the list also has `arms`. This is each trial's multivariate studentized residual,
#'   with one entry for each arm, so that no arm has to serve as a baseline. The squares of a
#'   trial's entries add up to its `X2`.
#' @examples
#' fit <- metafit(yi, vi, mods = ~dose, data = dose, method = "DL")
#' rstudent(fit)
#' rstandard(fit, cluster = dose)$cluster
#' residuals(fit, type = "pearson")
#' @export
rstudent.metafit <- function(
  model, cluster = NULL, reestimate = TRUE, digits = model$digits, progbar = NULL, threads = NULL,
  cl = NULL, ..., parallel = "no", ncpus = NULL
) {
  check_no_dots(...)
  units <- read_units(model)
  run <- run_options(progbar, threads, cl, parallel, ncpus)
  out <- delete_units(model, units, reestimate, run, detailed = TRUE)
  warn_of_failures(out$status, model, units)
  out$se <- out$residual_se
  z <- standardize(out$residual, out$se)
  if (has_deviates(model)) {
    out[c("residual", "se")] <- deleted_effect_gaps(model, out)
  }
  residual_result(out, z, model, units, digits)
}

#' @rdname rstudent.metafit
#' @export
rstandard.metafit <- function(
  model, cluster = NULL, type = "marginal", digits = model$digits, ...
) {
  check_no_dots(...)
  units <- read_units(model)
  out <- call_core(rs_standardized, core_request(model, units))
  z <- standardize(out$residual, out$se, exact = 0)
  if (check_choice(type, "type", c("marginal", "conditional")) == "conditional") {
    out[c("residual", "se")] <- conditional_residuals(model, out)
  } else if (has_deviates(model)) {
    out[c("residual", "se")] <- fitted_effect_gaps(model, out)
  }
  residual_result(out, z, model, units, digits)
}

conditional_residuals <- function(fit, out) {
  if (fits_counts(fit)) {
    abort(
      "unsupported", "A model of counts has no conditional residuals: its residual is that of a ",
      "study's counts, whatever the study's true effect.\nUse `type = \"marginal\"`",
      if (offers(fit, "blups")) ", or `ranef()` for the random effects", "."
    )
  }
  if (has_other_tails(fit)) {
    abort(
      "unsupported", "Conditional residuals need normal true effects, and this fit has `dist = ",
      quoted(fit$dist), "`.\nUse `type = \"marginal\"`, or `ranef()` for the random effects."
    )
  }
  left <- 1 - random_effects(fit)$shrinkage
  list(left * out$residual, left * out$se)
}

# A residual that the model fits exactly has no standard error, and gets the value `exact`.
standardize <- function(residual, se, exact = NA) ifelse(se > 0, residual / se, exact)

residual_result <- function(out, z, fit, units, digits) {
  rows <- effect_rows(fit, units)
  columns <- c(rows$keys, list(resid = out$residual, se = out$se, z = z))
  note <- list(notes = c(covariance_note(fit), residual_table_notes(fit), tails_table_note(fit)))
  if (is.null(units$codes)) {
    return(new_table(columns, rows$units, digits, extra = note))
  }
  groups <- list(X2 = out$chi_square, k = unit_sizes(units))
  parts <- grouped_residuals(fit, units, list(obs = columns, cluster = groups), out)
  note["notes"] <- list(c(chi_square_notes(groups$X2, fit, units, out[["status"]]), note$notes))
  tables <- list(
    obs = new_table(parts$obs, rows$units, digits),
    cluster = new_table(parts$cluster, units, digits, extra = note)
  )
  new_result(c(tables, parts[["extra"]]), "metafit_residuals")
}

#' @export
print.metafit_residuals <- function(x, digits = x$obs$digits, ...) {
  for (part in c("obs", "cluster")) {
    cat("$", part, "\n", sep = "")
    print(x[[part]], digits = digits)
  }
  invisible(x)
}

#' @export
as.data.frame.metafit_residuals <- function(x, ...) as.data.frame(x$obs)

# The values of `rstandard()` or `rstudent()` as a vector over `effect_rows()`, without padding.
residual_z <- function(fit, deleted, run = run_options()) {
  units <- deletion_units(fit)
  if (deleted) {
    out <- delete_units(fit, units, TRUE, run, detailed = TRUE)
    return(standardize(out$residual, out$residual_se))
  }
  out <- call_core(rs_standardized, core_request(fit, units))
  standardize(out$residual, out$se)
}

#' @rdname rstudent.metafit
#' @export
residuals.metafit <- function(object, type = "response", ...) {
  check_no_dots(...)
  fit <- object
  type <- check_choice(type, "type", c("response", "pearson", "cholesky", "rstandard", "rstudent"))
  rows <- labelled_rows(effect_rows(fit, deletion_units(fit)))
  if (type %in% c("rstandard", "rstudent")) {
    table <- as.data.frame(if (type == "rstandard") rstandard(fit) else rstudent(fit))
    return(stats::setNames(table$z, shown_units(rows)$slab))
  }
  if (type == "cholesky") {
    return(named_by_unit(whitened_residuals(fit), rows))
  }
  named_by_unit(raw_residuals(fit, pearson = type == "pearson"), rows)
}

# A Pearson residual is divided by the marginal standard deviation of its effect. Where the model is
# not normal it is a normal deviate, to which the core gives a variance of 1.
raw_residuals <- function(fit, pearson) {
  out <- call_core(rs_standardized, core_request(fit, deletion_units(fit)))
  if (pearson) {
    return(out$residual / sqrt(out$variance))
  }
  if (has_deviates(fit)) fitted_effect_gaps(fit, out)$residual else out$residual
}
