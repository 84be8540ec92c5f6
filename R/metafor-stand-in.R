# metafor draws only its own fits. So that it can draw one of ours, it gets a *stand-in*: a fit of
# `rma()` to the same rows, which holds our coefficients. While it draws, metafor asks that object
# for predictions, weights and residuals, and the methods below answer with those of our fit.

stand_in_class <- "metainfluence_stand_in"

# `levels` has the inner levels of the prediction interval, and `weights` is the kind of weight.
stand_in <- function(fit, levels = list(), weights = "diagonal") {
  check_memory(
    48 * fit$k^2, c("metafor's plot of ", count_of(fit$k, "row")), "Use `plot()` on the fit."
  )
  twin <- fit_twin(fit)
  twin[c("b", "beta", "vb", "se")] <- fit[c("beta", "beta", "vb", "se")]
  twin[c("ci.lb", "ci.ub")] <- fit[c("ci.lb", "ci.ub")]
  twin$tau2 <- twin$tau2.f <- drawn_heterogeneity(fit, levels)
  if (fit$test != "z") {
    twin[c("test", "ddf", "dfs")] <- list("t", min(fit$ddf), min(fit$ddf))
  }
  twin$ours <- list(fit = fit, levels = levels, weights = weights)
  class(twin) <- c(stand_in_class, class(twin))
  twin
}

# Its estimates are all replaced, so its variance is fixed at any value that metafor accepts.
fit_twin <- function(fit) {
  if (all(is.na(fit$yi))) {
    abort("too_few", "No study has an observed effect to draw.\nUse `plot()` on the fit.")
  }
  random <- list(method = "HE", tau2 = max(fit$vi, 1e-8, na.rm = TRUE))
  # Unweighted, metafor does not divide by a variance of zero.
  equal <- list(method = fit$method, weighted = all(fit$vi > 0, na.rm = TRUE))
  fit_in_metafor(fit, if (has_equal_effects(fit)) equal else random)
}

# `rma()` of the fit's rows and moderators, with these further `options`.
fit_in_metafor <- function(fit, options) {
  yi <- replace(fit$yi.f, !fit$not.na & stats::complete.cases(fit$X.f), NA)
  rows <- list(
    yi = as.vector(yi), vi = as.vector(fit$vi.f), slab = own_labels(fit), ni = drawn_sizes(fit),
    level = 100 * (1 - fit$level), intercept = fit$int.incl,
    mods = if (!fit$int.only) fit$X.f[, seq_len(fit$p) > fit$int.incl, drop = FALSE]
  )
  arguments <- c(rows, options)
  # Its warnings are of the rows, and our fit has given them already.
  twin <- with_na_action(
    "na.omit", suppressWarnings(do.call(metafor::rma.uni, Filter(Negate(is.null), arguments)))
  )
  twin[c("ids", "slab", "measure")] <- list(fit$ids, fit$slab, fit$measure %||% "GEN")
  twin
}

# NULL where the rows have only their numbers.
own_labels <- function(fit) if (!is.numeric(fit$slab) || any(fit$slab != fit$ids)) fit$slab

drawn_sizes <- function(fit) {
  sizes <- if (fits_counts(fit)) total_size(fit$counts) else fit[["ni"]]
  if (!is.null(sizes)) spread_over_rows(sizes, fit)
}

drawn_heterogeneity <- function(fit, levels) {
  variance <- prediction_variance(fit, levels, list(x = matrix(1)))
  if (length(variance) == 1 && fit$int.only) variance else total_heterogeneity(fit)
}

with_na_action <- function(action, code) {
  before <- options(na.action = action)
  on.exit(options(before))
  code
}

spread_over_rows <- function(values, fit) {
  replace(rep(NA_real_, length(fit$not.na)), fit$not.na, values)
}

# The `values` of our fitted rows, on the rows that metafor expects under today's `na.action`.
on_twin_rows <- function(values, twin) {
  values <- spread_over_rows(values, twin$ours$fit)
  if (na_action() == "na.omit") values[twin$not.na] else values
}

has_normal_effects <- function(fit) !offers(fit, "nonnormal_effects") && !offers(fit, "beta_risks")

our_predictions <- function(twin, level, newmods = NULL, intercept = TRUE) {
  levels <- twin$ours$levels
  with_na_action("na.omit", predict(
    twin$ours$fit, newmods = newmods, intercept = intercept, tau2.levels = levels[["tau2"]],
    gamma2.levels = levels[["gamma2"]], level = 100 * (1 - level)
  ))
}

#' @export
predict.metainfluence_stand_in <- function(object, newmods, level = object$level, ...) {
  theirs <- NextMethod()
  options <- list(...)
  by_row <- missing(newmods) && !object$int.only
  ours <- our_predictions(
    object, level_tail(level), if (!missing(newmods)) newmods, options[["intercept"]] %||% TRUE
  )
  # Any other type of prediction interval is metafor's own formula, on our estimates.
  usual <- identical(options[["predtype"]] %||% options[["pi.type"]] %||% "default", "default")
  columns <- c("pred", "se", "ci.lb", "ci.ub", if (usual) c("pi.lb", "pi.ub"))
  for (name in intersect(columns, names(theirs))) {
    values <- ours[[name]] %||% NA
    theirs[[name]][] <- if (by_row) on_twin_rows(values, object) else values
  }
  theirs
}

# metafor hands on the tail probability, which unlike a user's `level` may be above a half.
level_tail <- function(level) if (level < 1) level else level_to_alpha(level)

#' @export
weights.metainfluence_stand_in <- function(object, ...) {
  fit <- object$ours$fit
  values <- with_na_action("na.omit", {
    if (object$ours$weights == "rowsum") rowSums(weights(fit, type = "matrix")) else weights(fit)
  })
  on_twin_rows(100 * values / sum(values, na.rm = TRUE), object)
}

twin_residuals <- function(twin, verb) {
  table <- with_na_action("na.omit", verb(twin$ours$fit))
  columns <- lapply(unclass(table)[c("resid", "se", "z")], on_twin_rows, twin)
  c(columns, list(slab = twin$slab[on_twin_rows(which(twin$ours$fit$not.na), twin)]))
}

#' @export
rstandard.metainfluence_stand_in <- function(model, ...) twin_residuals(model, rstandard)

#' @export
rstudent.metainfluence_stand_in <- function(model, ...) twin_residuals(model, rstudent)
