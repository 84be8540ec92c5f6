# `plot()` of a fit is a verb like the others: it asks the core for the numbers of one figure, and
# hands them to `R/plot-*.R`, which only draws.

#' Plots of a fit
#'
#' `plot()` draws one of the figures of Viechtbauer and Cheung (2010), Viechtbauer (2021) and Noma
#' et al. (2020). It marks and names the studies that get an asterisk from [influence.metafit()],
#' and those whose deleted residual is beyond 1.96. To find them it first computes `influence(x)`.
#' For a large model you can do that once yourself, and then call `plot()` on that result with the
#' same `type`.
#'
#' A network has no `"bubble"`, `"moderators"` or `"hat"` plot, and only a network has the type
#' `"network"`. An argument that the chosen type does not use, such as `transf` outside a forest
#' plot, gets a warning.
#'
#' For a fit from [countfit()], the forest plot gives each study's counts, and sizes its square by
#' the weight that it has in the model. A hollow square marks a study with a zero count, whose
#' effect and interval are only a rough guide. A study that has no effect keeps its row, with the
#' reason in place of its interval.
#'
#' A fit with [another distribution][metainfluence-distributions] has up to three more types. Its
#' forest and bubble plots also size each study by its weight in the model.
#'
#' | `type` | What it shows |
#' |---|---|
#' | `"forest"` | Each effect and the pooled estimates; for a network, each treatment |
#' | `"bubble"` | The effects against a moderator, with the regression line and its band |
#' | `"residuals"` | Standardized against deleted residuals |
#' | `"leverage"` | Hat values against deleted residuals, sized by Cook's distance |
#' | `"moderators"` | Two moderators against each other, sized by hat value |
#' | `"hat"` | The hat matrix as a heat map |
#' | `"hatvalues"`, `"cook"`, `"covratio"` | That measure, by study |
#' | `"tau2"` | The leave-one-out \eqn{\tau^2} |
#' | `"diagnostics"` | The eight panels of [plot.metafit_influence()] |
#' | `"network"` | The treatments, joined by lines as wide as their number of trials |
#' | `"distribution"` | With `dist`: the fitted distribution, the normal one and the studies |
#' | `"weights"` | With `dist = "t"` or `"mixture"`: the share of its weight that each study keeps |
#' | `"outliers"` | With `dist = "mixture"`: each study's probability of being an outlier |
#'
#' @param x A fit from [metafit()], [countfit()] or [netfit()].
#' @param type String: see the table. The default is `"forest"`, or `"network"` for a network.
#' @param moderator Strings: the moderator for each bubble plot, or the two for `"moderators"`.
#'   Other moderators are held at their means.
#' @param without Vector of labels or row numbers: adds the regression line without these studies.
#' @param by Vector, or a column of the fit's data, whose groups get symbols of their own in a
#'   bubble plot.
#' @param flagged The trials whose edges a network plot marks: labels or numbers, or a result of
#'   [find_outliers()] or [boot_influence()]. By default those with a deleted residual beyond 1.96.
#' @param transf Function that a forest plot applies to the effects, such as `exp`.
#' @param main String: the title.
#' @param ... [Graphical arguments][metainfluence-graphics], such as `xlab`, `xlim` and `pch`.
#' @param qqplot Logical: whether to add a [normal quantile plot][qqnorm.metafit].
#' @inheritParams influence.metafit
#' @return The data that were drawn, invisibly.
#' @examples
#' fit <- metafit(yi, vi, mods = ~dose, data = dose, method = "DL")
#' plot(update(fit, mods = NULL), transf = exp)
#' plot(fit, type = "bubble", without = 6)
#' plot(fit, type = "leverage")
#' plot(fit, type = "hat")
#' @export
plot.metafit <- function(
  x, type = NULL, moderator = NULL, without = NULL, by = NULL, flagged = NULL, transf = NULL,
  main = NULL, cluster = NULL, ..., qqplot = FALSE
) {
  check_whole_names(sys.call(), names(formals()), parent.frame())
  local_look(list(...))
  local_panels(1 + check_flag(qqplot, "qqplot"))
  units <- read_units(x)
  by <- read_column("by", environment(), x[["data"]])
  # The refits are a promise, which the figures that mark no study never force.
  data <- show_figure(
    x, without_padding(influence_of(x, units, TRUE, x$digits, run_options())), type, moderator,
    without, by, flagged, transf, main
  )
  if (qqplot) {
    qqnorm.metafit(x)
  }
  invisible(data)
}

show_figure <- function(
  fit, diagnostics, type, moderator = NULL, without = NULL, by = NULL, flagged = NULL,
  transf = NULL, main = NULL, ...
) {
  local_look(list(...))
  figures <- c(own_figures(fit), shared_figures())
  type <- check_figure_type(type %||% names(figures)[1], names(figures), fit)
  options <- list(
    moderator = moderator, without = without, by = by, flagged = flagged, transf = transf,
    main = main
  )
  warn_of_idle_options(options, type)
  local_style()
  invisible(figures[[type]](fit, diagnostics, options))
}

# Each figure is a function of the fit, its `influence()` and the user's options.
shared_figures <- function() {
  measures <- c(hatvalues = "hat", cook = "cook.d", covratio = "cov.r", tau2 = "tau2.del")
  c(
    list(residuals = show_residuals, leverage = show_leverage), lapply(measures, measure_figure),
    list(diagnostics = show_diagnostics)
  )
}

show_diagnostics <- function(fit, diagnostics, options) plot(diagnostics, main = options$main)

measure_figure <- function(name) {
  function(fit, diagnostics, options) {
    measure_panel(diagnostics, name, main = options$main %||% measure_titles[[name]])
  }
}

show_leverage <- function(fit, diagnostics, options) {
  plot_leverage(diagnostics, influence_marks(diagnostics), options$main)
}

show_residuals <- function(fit, diagnostics, options) {
  units <- deletion_units(fit)
  rows <- effect_rows(fit, units)
  deleted <- residual_z(fit, TRUE)
  fitted_row <- match(rows$unit, units$codes %||% rows$unit)
  influential <- row_marks(diagnostics)[fitted_row] == "influential"
  data <- data.frame(
    study = rows$labels, x = residual_z(fit, FALSE), y = deleted,
    mark = influence_marks(list(is.infl = influential), abs(deleted) > 1.96)
  )
  plot_residuals(data, options$main)
}

show_forest <- function(fit, diagnostics, options) {
  marks <- if (fit$k > 1) row_marks(diagnostics) else "plain"
  pooled <- if (!has_moderators(fit)) pooled_estimates(fit)
  plot_forest(fit, drawn_weights(fit), marks, pooled, options$transf, options$main)
}

# The fit's own estimate, as a row of `pooled_estimates()`.
own_estimate <- function(fit, label) {
  data.frame(label = label, estimate = fit$beta[1], fit[c("ci.lb", "ci.ub")])
}

# Estimates with their limits at the rows of `contrasts`.
estimate_intervals <- function(fit, contrasts) {
  out <- estimate_contrasts(fit, contrasts, alpha = fit$level)
  data.frame(estimate = out$estimate, contrast_limits(out, fit$level))
}

# The studies as points along a moderator with these `values`. A model that is not normal brings
# its own weights.
moderator_points <- function(fit, values) {
  points <- data.frame(
    study = used_rows(fit)$slab, x = values, yi = drawn_effects(fit), vi = fit$vi
  )
  if (has_deviates(fit)) {
    points$weight <- drawn_weights(fit)
  }
  points
}

show_bubbles <- function(fit, diagnostics, options) {
  check_takes_moderators(fit)
  chosen <- choose_moderators(fit, options$moderator, 1:4)
  units <- diagnostics$units
  positions <- if (!is.null(options$without)) match_units(options$without, units, "without")
  reduced <- if (!is.null(positions)) fit_without(fit, units, positions)
  groups <- if (!is.null(options$by)) read_cluster(fit, options$by)
  panel <- function(values, name) {
    points <- data.frame(moderator_points(fit, values), mark = row_marks(diagnostics))
    list(points = points, curve = regression_curve(fit, name, range(values), reduced))
  }
  panels <- Map(panel, chosen, names(chosen))
  removed <- if (!is.null(positions)) name_units(units, positions)
  main <- options$main %||% if (has_other_tails(fit)) "Effects, sized by their weight in the model"
  plot_bubbles(panels, groups, removed, effect_label(fit), main)
  if (length(panels) == 1) panels[[1]] else panels
}

# The fitted line along the moderator `name`, and that of the fit `reduced` if there is one.
regression_curve <- function(fit, name, ends, reduced) {
  grid <- seq(ends[1], ends[2], length.out = 50)
  rows <- moderator_profile(fit, name, grid)
  line <- estimate_intervals(fit, rows)
  curve <- data.frame(x = grid, fitted = line$estimate, line[c("ci.lb", "ci.ub")])
  if (!is.null(reduced)) {
    curve$without <- drop(rows %*% reduced$fit$beta[reduced$at])
  }
  curve
}

show_moderators <- function(fit, diagnostics, options) {
  check_takes_moderators(fit)
  values <- choose_moderators(fit, options$moderator, 2)
  hat <- hatvalues(fit)
  data <- data.frame(
    study = used_rows(fit)$slab, x = values[[1]], y = values[[2]], hat = unname(hat[!is.na(hat)]),
    mark = row_marks(diagnostics)
  )
  plot_moderators(data, names(values), options$main)
}

show_hat <- function(fit, diagnostics, options) {
  units <- row_units(fit)
  units$all <- NULL
  hat <- projection_part(fit, "hat", "matrix", units)
  plot_hat_matrix(hat, units, options$main)
}

show_network <- function(fit, diagnostics, options) {
  plot_network(fit, flagged_trials(fit, options$flagged, diagnostics), options$main)
}

show_treatments <- function(fit, diagnostics, options) {
  plot_treatments(fit, options$transf, options$main)
}
