#' Forest and funnel plots in metafor's style
#'
#' `forest()` and `funnel()` have metafor draw its plots of a fit from this package, so they take
#' the arguments that `metafor::forest()` and `metafor::funnel()` take for a fit of `rma()`. The
#' estimates, limits, weights and residuals in the plot are those of your fit. They need metafor to
#' be installed, but not attached. Without it, use [plot()][plot.metafit], which has a forest plot
#' of its own.
#'
#' `metafor::addpoly()` adds a fit or a result of [predict()][predict.metafit] to a forest plot as a
#' diamond, and `metafor::regplot()` draws a fit with moderators.
#'
#' metafor's `cumul()`, `hc()`, `permutest()`, `radial()`, `robust()`, `selmodel()`, `trimfill()`
#' and `vif()` take an ordinary fit from [metafit()], which metafor first fits again. Its
#' `regtest()`, `ranktest()`, `fsn()` and `tes()` do not take our fits, so give them the effects,
#' as in `regtest(fit$yi, fit$vi)`.
#'
#' As in metafor, an argument with one value for each study, such as `slab`, `ilab`, `order`, `pch`
#' or `psize`, is looked up in the fit's data first. Give it for all rows of the data, even if the
#' fit used a subset. If the levels of a multivariate model have variances of their own, `addpred`
#' names the level of the prediction interval.
#'
#' For a fit from [countfit()], a study that has no observed effect is not drawn, and a message
#' names it. The squares are sized by the weights of the model.
#'
#' For a network, `forest()` draws each treatment against the reference, and takes the arguments of
#' `metafor::forest.default()`. A network has no funnel plot, since its trials estimate different
#' effects.
#'
#' @param x A fit from [metafit()], [countfit()] or [netfit()]. Anything else goes on to metafor or
#'   meta, just as it does without this package.
#' @param ... Arguments of metafor's function, such as `atransf`, `at`, `xlim`, `xlab`, `header`,
#'   `slab`, `ilab`, `order`, `showweights`, `addpred`, `refline`, `level`, `yaxis` and `label`.
#' @return Invisibly, what metafor returns. For `forest()` that is a list with the limits and rows
#'   of the plot, and for `funnel()` a data frame with the points' `x`, `y` and `slab`.
#' @examples
#' if (requireNamespace("metafor", quietly = TRUE)) {
#'   fit <- metafit(yi, vi, data = bcg, measure = "RR")
#'   forest(fit, atransf = exp, slab = paste(author, year), order = ablat, addpred = TRUE)
#'   funnel(fit, label = 3)
#' }
#' @export
forest <- function(x, ...) UseMethod("forest")

#' @rdname forest
#' @export
funnel <- function(x, ...) UseMethod("funnel")

# See `R/adopt-generics.R`. Older releases of meta have generics of their own; newer ones share
# metafor's.
#' @rawNamespace S3method(forest, default, pass_plot_on)
#' @rawNamespace S3method(funnel, default, pass_plot_on)
pass_plot_on <- function(x, ...) {
  generic <- .Generic # nolint: object_usage_linter. Dispatch defines `.Generic`.
  attached <- intersect(search(), c("package:metafor", "package:meta"))
  home <- if (length(attached) > 0) environmentName(environment(get(generic, attached[1])))
  use_methods_of(home %||% "metafor", environment(), "x")
  rm(generic, attached, home)
  UseMethod(.Generic) # nolint: object_usage_linter.
}

#' @rdname forest
#' @export
#' @rawNamespace S3method(metafor::forest, metafit)
forest.metafit <- function(x, ...) {
  check_metafor_draws("forest")
  if (compares_treatments(x)) {
    return(forest_of_treatments(x, list(...)))
  }
  by_study <- c("slab", "ilab", "order", "pch", "psize", "colout", "colci", "shade")
  options <- read_peer_options(x, by_study, environment())
  note_undrawn(x)
  defaults <- list(mlab = diamond_label(x), refline = own_null(x, options))
  draw_stand_in("forest", x, with_defaults(options, defaults))
}

#' @rdname forest
#' @export
#' @rawNamespace S3method(metafor::funnel, metafit)
funnel.metafit <- function(x, ...) {
  check_metafor_draws("funnel")
  check_one_effect(x, "funnel")
  options <- read_peer_options(x, c("slab", "pch", "col", "bg"), environment())
  note_undrawn(x)
  call_metafor("funnel", stand_in(x), options)
}

# nolint start: object_name_linter. The generics are metafor's.

#' @rawNamespace S3method(metafor::regplot, metafit)
regplot.metafit <- function(x, ...) {
  check_one_effect(x, "regplot")
  if (x$int.only) {
    abort("model", "`regplot()` needs a moderator, but the model has none.\n", moderator_advice(x))
  }
  options <- read_peer_options(x, c("slab", "pch", "psize", "col", "bg", "label"), environment())
  if (inherits(options[["pred"]], "metafit_table")) {
    options$pred <- structure(unclass(options$pred), class = "list.rma")
  }
  note_undrawn(x)
  call_metafor("regplot", stand_in(x), options)
}

#' @rawNamespace S3method(metafor::addpoly, metafit)
addpoly.metafit <- function(x, ...) {
  if (!x$int.only || compares_treatments(x)) {
    abort(
      "unsupported", "This fit has no single estimate to draw as a diamond.",
      "\nGive `addpoly()` a result of `predict()`."
    )
  }
  draw_stand_in("addpoly", x, with_defaults(list(...), list(mlab = diamond_label(x))))
}

#' @rawNamespace S3method(metafor::addpoly, metafit_table)
addpoly.metafit_table <- function(x, rows = -2, ..., addpred = FALSE) {
  if (is.null(x[["pred"]]) || is.null(x[["ci.lb"]])) {
    abort("argument", "This table has no predictions to draw.\nGive a result of `predict()`.")
  }
  wide <- check_flag(addpred, "addpred") || "predstyle" %in% ...names()
  limits <- unclass(x)[intersect(c("ci.lb", "ci.ub", if (wide) c("pi.lb", "pi.ub")), names(x))]
  call_metafor("addpoly", x$pred, c(limits, list(rows = rows, ...)))
}

# nolint end

check_metafor_draws <- function(generic) {
  if (!requireNamespace("metafor", quietly = TRUE)) {
    abort(
      "unsupported", "`", generic, "()` is drawn by metafor, which is not installed.\nRun ",
      "`install.packages(\"metafor\")`, or use `plot()` on the fit for this package's own plots."
    )
  }
}

check_one_effect <- function(fit, generic) {
  if (compares_treatments(fit)) {
    abort(
      "unsupported", "A network has no `", generic, "()`, because its trials estimate different ",
      "effects.\nUse `plot(fit, type = \"residuals\")`, or fit one comparison with `metafit()`."
    )
  }
}

# metafor's own label would call these models ordinary random effects.
diamond_label <- function(fit) {
  if (fit$int.only && !has_normal_effects(fit)) utils::tail(pooled_estimates(fit)$label, 1)
}

# A fit from meta can have a null value other than 0. metafor wants it on the scale that is drawn.
own_null <- function(fit, options) {
  null <- fit[["null.effect"]] %||% 0
  if (isTRUE(null != 0)) transformer(options[["transf"]], options[["targs"]])(null)
}

note_undrawn <- function(fit) {
  lacking <- (fit$not.na & is.na(fit$yi.f)) | dropped_rows(fit)
  if (any(lacking)) {
    inform(
      "undrawn", "No observed effect can be drawn for ",
      name_rows(fit$ids[lacking], fit$slab[lacking], "study"), ". `plot()` shows the counts."
    )
  }
}

with_defaults <- function(options, defaults) {
  c(options, Filter(Negate(is.null), defaults[setdiff(names(defaults), names(options))]))
}

# The stand-in is an ordinary model, so it is told what only a multivariate one would understand.
draw_stand_in <- function(generic, fit, options) {
  levels <- list()
  if (!is.logical(options[["addpred"]] %||% FALSE)) {
    given <- as.list(options$addpred)
    levels <- stats::setNames(given, c("tau2", "gamma2")[seq_along(given)])
    options$addpred <- TRUE
  }
  rowsum <- identical(options[["showweights"]], "rowsum")
  twin <- stand_in(fit, levels, if (rowsum) "rowsum" else "diagonal")
  check_prediction_drawn(twin, options)
  call_metafor(generic, twin, options)
}

check_prediction_drawn <- function(twin, options) {
  fit <- twin$ours$fit
  style <- options[["predstyle"]] %||% "line"
  if (has_equal_effects(fit) || !(isTRUE(options[["addpred"]]) || style != "line")) {
    return()
  }
  if (is.null(our_predictions(twin, fit$level)[["pi.lb"]])) {
    abort(
      "argument", "This fit has no single prediction interval.\nLeave out `addpred`",
      if (has_normal_effects(fit)) ", or set it to the level of the inner factor that you want", "."
    )
  }
  shaped <- any(startsWith(c("shade", "dist"), style)) && is.null(options[["preddist"]])
  if (!has_normal_effects(fit) && (shaped || any(c("predtype", "pi.type") %in% names(options)))) {
    abort(
      "argument", "This form of the prediction interval assumes normal true effects, which this ",
      "model does not have.\nUse only `addpred = TRUE`, or `predstyle = \"bar\"`."
    )
  }
}

forest_of_treatments <- function(fit, options) {
  lacking <- intersect(c("addpred", "addfit", "mlab", "showweights"), names(options))
  if (length(lacking) > 0) {
    abort(
      "argument", "The forest plot of a network has one line for each treatment, and so no ",
      ticked(lacking[1]), ".\nLeave it out."
    )
  }
  estimates <- predict(fit, level = options[["level"]])
  defaults <- list(
    slab = coefficient_labels(fit), header = "Comparison", psize = 1, level = 100 * (1 - fit$level)
  )
  call_metafor(
    "forest", structure(estimates$pred, measure = fit$measure),
    c(unclass(estimates)[c("ci.lb", "ci.ub")], with_defaults(options, defaults))
  )
}
