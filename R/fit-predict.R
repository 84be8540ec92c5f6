#' Predicted effects
#'
#' `predict()` gives the average effect that the model predicts, with two intervals. The confidence
#' interval says how precisely that average is known. The wider prediction interval says where the
#' true effect of a new study is likely to lie. A model with no heterogeneity has no prediction
#' interval, and neither has one with [random slopes][metainfluence-structures].
#'
#' For a beta-binomial model of one group, the prediction interval comes from the quantiles of the
#' fitted beta distribution, widened for the uncertainty of its mean. It is not symmetric. A
#' beta-binomial model of two groups has none.
#'
#' With [another distribution][metainfluence-distributions], the confidence interval is by profile
#' likelihood, and the prediction interval comes from the fitted distribution. Each distinct row
#' then costs a few refits.
#'
#' @param object A fit from [metafit()], [countfit()] or [netfit()].
#' @param newmods Numeric vector or matrix: values of the moderators' columns, without the
#'   intercept. By default the fitted rows; for a network, each treatment against the reference.
#' @param newdata Data frame with the variables of the model's formula, in place of `newmods`.
#' @param intercept Logical: whether the predictions at `newmods` include the intercept.
#' @param tau2.levels,gamma2.levels Character or integer vectors: the inner level of each
#'   prediction, by name or position, in the first and the second `~ inner | outer` term. They
#'   matter if the levels have variances of their own. By default a fitted row has its own level,
#'   and a row of `newdata` has the level in that column. Without moderators, you get one
#'   prediction for each level that you give.
#' @param addx Logical: whether to add the model matrix to the result.
#' @param level Number: the confidence level, by default the fit's.
#' @param digits Integer: the decimal places to print.
#' @param transf Function to apply to estimates and limits, such as `exp`.
#' @param targs Any further argument for `transf`.
#' @param ... Must be empty.
#' @return A [table][metafit_table] with `pred`, `se`, `ci.lb`, `ci.ub`, `pi.lb` and `pi.ub`. Where
#'   the prediction interval depends on a level, `tau2.level` or `gamma2.level` names it.
#' @examples
#' fit <- metafit(yi, vi, mods = ~ablat, data = bcg)
#' predict(fit, newdata = data.frame(ablat = c(10, 30, 50)), transf = exp)
#' @export
predict.metafit <- function(
  object, newmods = NULL, intercept = TRUE,
  tau2.levels = NULL, # nolint: object_name_linter.
  gamma2.levels = NULL, # nolint: object_name_linter.
  addx = FALSE,
  level = NULL, digits = object$digits, transf = NULL, targs = NULL, newdata = NULL, ...
) {
  check_no_dots(...)
  fit <- object
  alpha <- if (is.null(level)) fit$level else level_to_alpha(level)
  rows <- prediction_rows(fit, newmods, newdata, check_flag(intercept, "intercept"))
  levels <- list(tau2 = tau2.levels, gamma2 = gamma2.levels)
  levels <- complete_levels(fit, levels, if (!is.null(newdata)) read_data(newdata, "newdata"))
  if (fit$int.only && nrow(rows$x) == 1 && any(lengths(levels) > 1)) {
    rows <- numbered_rows(rows$x[rep(1, max(lengths(levels))), , drop = FALSE])
  }
  x <- rows$x
  out <- estimate_rows(fit, x, alpha)
  columns <- c(list(pred = out$estimate, se = out$se), contrast_limits(out, alpha))
  variance <- prediction_variance(fit, levels, rows)
  columns <- c(columns, prediction_limits(fit, out, alpha, variance))
  columns <- transform_columns(columns, transf, targs)
  columns <- c(columns, if (!is.null(variance)) level_columns(fit, levels, rows))
  if (check_flag(addx, "addx")) {
    columns[paste0("X.", colnames(fit$X))] <- lapply(asplit(x, 2), as.vector)
  }
  note <- if (offers(fit, "beta_risks")) beta_prediction_note(fit)
  note <- c(note, if (is.null(variance)) no_interval_note(fit))
  new_table(columns, rows$units, digits, extra = if (!is.null(note)) list(notes = note))
}

# The inference at each row of `x`, which is NA for an incomplete row. A profile interval costs
# refits, so equal rows share one.
estimate_rows <- function(fit, x, alpha) {
  first <- seq_len(nrow(x))
  if (offers(fit, "profile_tests")) {
    keys <- do.call(paste, lapply(asplit(x, 2), sprintf, fmt = "%a"))
    first <- match(keys, keys)
  }
  asked <- unique(first[stats::complete.cases(x)])
  out <- estimate_contrasts(fit, x[asked, , drop = FALSE], alpha = alpha)
  take_contrasts(out, match(first, asked))
}

# `pi.lb` and `pi.ub`, or NULL if the model has none. `variance` is from `prediction_variance()`.
prediction_limits <- function(fit, inference, alpha, variance) {
  estimate <- inference$estimate
  if (offers(fit, "beta_risks")) {
    margin <- stats::qt(1 - alpha / 2, inference$df) * inference$se
    beta_prediction_limits(fit, estimate, margin, alpha / 2)
  } else if (offers(fit, "nonnormal_effects")) {
    tails_prediction_limits(fit, inference, alpha)
  } else if (!is.null(variance)) {
    own <- prediction_inference(fit, inference)
    wide <- wald_inference(estimate, sqrt(own$se^2 + variance), own$df, alpha)
    list(pi.lb = wide$ci.lb, pi.ub = wide$ci.ub)
  }
}

prediction_rows <- function(fit, newmods, newdata, intercept) {
  if (is.null(newmods) && is.null(newdata)) {
    if (has_moderators(fit)) {
      return(list(x = fit$X, units = row_units(fit), fitted = TRUE))
    }
    return(list(x = diag(fit$p), units = list(slab = if (fit$int.only) "" else colnames(fit$X))))
  }
  x <- if (is.null(newdata)) read_newmods(fit, newmods, intercept) else read_newdata(fit, newdata)
  numbered_rows(x)
}

numbered_rows <- function(x) {
  list(x = x, units = list(slab = if (nrow(x) == 1) "" else seq_len(nrow(x))))
}

check_has_moderators <- function(fit, name) {
  if (fit$int.only) {
    abort(
      "argument", ticked(name), " gives values of moderators, but the model has none.",
      "\nLeave it out."
    )
  }
}

read_newdata <- function(fit, newdata) {
  if (!isTRUE(fit[["recipe"]]$rowwise)) {
    check_has_moderators(fit, "newdata")
    abort(
      "argument", "`newdata` needs a formula whose terms follow from each row's own variables.",
      "\nUse `newmods`."
    )
  }
  newdata <- read_data(newdata, "newdata")
  needed <- names(fit$variables)
  for (name in setdiff(needed, names(newdata))) {
    if (is.null(similar_column(name, newdata, needed))) {
      abort(
        "column", "`newdata` has no column ", ticked(name), ", which `mods` uses.",
        column_advice(name, newdata)
      )
    }
  }
  check_variables(needed, "mods", newdata, emptyenv())
  newdata <- lapply(newdata, plain_column)
  # An error from a function in the user's formula keeps its class.
  withCallingHandlers(
    rebuild_moderators(fit, newdata),
    simpleError = function(error) {
      abort("column", "`newdata` does not fit the model: ", conditionMessage(error))
    }
  )
}

read_newmods <- function(fit, newmods, intercept) {
  names <- setdiff(colnames(fit$X), "intrcpt")
  check_column_shape(newmods, "newmods")
  newmods <- if (is.null(dim(newmods)) && length(names) != 1) t(newmods) else as.matrix(newmods)
  if (!is.numeric(newmods) || ncol(newmods) != length(names) || any(is.infinite(newmods))) {
    check_has_moderators(fit, "newmods")
    abort(
      "argument", "`newmods` must be finite numbers in ", count_of(length(names), "column"), ": ",
      enumerate(ticked(names), 10), "."
    )
  }
  if (sum(nzchar(colnames(newmods))) == max(2, length(names))) {
    newmods <- newmods[, match_positions(names, "newmods", colnames(newmods)), drop = FALSE]
  }
  unname(if (fit$int.incl) cbind(as.double(intercept), newmods) else newmods)
}
