# Draws the figures of a fit, from the numbers that `R/diagnose-figures.R` works out.

row_marks <- function(diagnostics, marks = influence_marks(diagnostics)) {
  marks[diagnostics$units$codes %||% TRUE]
}

effect_label <- function(fit, transf = NULL) capitalize(measure_scale(fit, transf %||% FALSE)$name)

interval_rows <- function(label, estimate, lower, upper, transf, mark = "plain") {
  columns <- transform_columns(
    list(estimate = estimate, ci.lb = lower, ci.ub = upper), transf, NULL
  )
  data.frame(
    label = label, estimate = columns$estimate, lower = columns$ci.lb, upper = columns$ci.ub,
    mark = mark
  )
}

plot_forest <- function(fit, marks, transf = NULL, main = NULL, key = add_mark_key) {
  limits <- wald_inference(fit$yi, sqrt(fit$vi), Inf, fit$level)
  rows <- interval_rows(used_rows(fit)$slab, fit$yi, limits$ci.lb, limits$ci.ub, transf, marks)
  rows[c("size", "diamond")] <- list(
    area_sizes(1 / (fit$vi + total_heterogeneity(fit)), 1.5), FALSE
  )
  for (pooled in pooled_fits(fit)) {
    label <- if (is_block_model(pooled)) {
      "Pooled"
    } else if (pooled$method %in% c("EE", "FE")) {
      "Common effect"
    } else {
      "Random effects"
    }
    rows <- rbind(
      rows,
      data.frame(
        interval_rows(label, pooled$beta[1], pooled$ci.lb, pooled$ci.ub, transf), size = 1,
        diamond = TRUE
      )
    )
  }
  forest_panel(
    rows, effect_label(fit, transf), main %||% "Effects", transformer(transf)(0),
    log = identical(transf, exp), key = function() key(marks)
  )
}

plot_residuals <- function(fit, diagnostics, main) {
  rows <- residual_rows(fit, deletion_units(fit))
  deleted <- residual_z(fit, TRUE)
  marks <- influence_marks(
    list(
      is.infl = row_marks(diagnostics)[match(rows$unit, fit[["trial"]] %||% rows$unit)] ==
        "influential"
    ),
    abs(deleted) > 1.96
  )
  data <- data.frame(study = rows$labels, x = residual_z(fit, FALSE), y = deleted, mark = marks)
  scatter_panel(
    data, "Standardized residual", "Deleted residual", main %||% "Residuals", h = c(-1.96, 1.96),
    diagonal = TRUE
  )
}

plot_leverage <- function(diagnostics, marks, main = NULL, key = add_mark_key) {
  measures <- diagnostics$inf
  data <- data.frame(
    study = measures$slab, x = measures$hat, y = measures$rstudent, cook.d = measures$cook.d,
    mark = marks
  )
  scatter_panel(
    data, "Hat value", "Deleted residual", main %||% "Leverage, sized by Cook's distance",
    area_sizes(data$cook.d), h = c(-1.96, 1.96), rank = data$cook.d, key = key
  )
}

plot_moderators <- function(fit, diagnostics, moderator, main) {
  values <- choose_moderators(fit, moderator, 2)
  hat <- hatvalues(fit)
  data <- data.frame(
    study = used_rows(fit)$slab, x = values[[1]], y = values[[2]], hat = unname(hat[!is.na(hat)]),
    mark = row_marks(diagnostics)
  )
  scatter_panel(
    data, names(values)[1], names(values)[2], main %||% "Moderators, sized by hat value",
    area_sizes(data$hat), rank = data$hat
  )
}

plot_hat_matrix <- function(fit, main) {
  units <- row_units(fit)
  units$all <- NULL
  hat <- projection_part(fit, "hat", "matrix", units)
  k <- fit$k
  labels <- fit_row_labels(units$slab, k)
  local_style(c(3.4, if (labels$all) labels$margin + 1 else 4.2, 2.6, 1))
  shades <- grDevices::colorRampPalette(c(
    colours[["influential"]], "white", colours[["outlying"]]
  ))(101)
  graphics::plot.default(
    NA, xlim = c(0.5, k + 0.5), ylim = c(k + 0.5, 0.5), xaxs = "i", yaxs = "i", axes = FALSE,
    xlab = "Observed effect", ylab = ""
  )
  # Beyond a thousand rows there are more cells than pixels.
  at <- unique(round(seq(1, k, length.out = min(k, 1000))))
  cells <- matrix(shades[51 + round(50 * hat[at, at] / max(abs(hat)))], length(at))
  graphics::rasterImage(cells, 0.5, k + 0.5, k + 0.5, 0.5, interpolate = FALSE)
  ticks <- if (labels$all) seq_len(k) else intersect(c(1, pretty(c(1, k))), seq_len(k))
  graphics::axis(1, ticks, units$ids[ticks])
  graphics::mtext(
    if (labels$all) labels$text else units$ids[ticks], 2, 0.3, at = ticks,
    cex = labels$cex * graphics::par("cex")
  )
  if (labels$all) {
    graphics::points(ticks, ticks, pch = 20, cex = 0.5)
  }
  graphics::box(bty = "o")
  add_title(main %||% "Hat matrix: one fitted value a row")
  steps <- seq(-1, 1, 0.5)
  add_key(brief(signif(steps * max(abs(hat)), 2)), fill = shades[51 + 50 * steps])
  hat
}

#' Plots of a fit
#'
#' Each type is one of the figures of Viechtbauer and Cheung (2010), Viechtbauer (2021) or Noma et
#' al. (2020). Studies that [influence.metafit()] flags, or whose deleted residual exceeds 1.96, are
#' marked and named.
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
#'
#' @param x A fit from [metafit()] or [netfit()].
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
  main = NULL, cluster = NULL, ...
) {
  check_no_dots(...)
  fit <- x
  units <- read_units(fit)
  by <- read_column("by", environment(), fit[["data"]])
  type <- type %||% if (is_network(fit)) "network" else "forest"
  # The refits are a promise, which the plots that mark no study never force.
  plot_fit(fit, diagnose_for_plot(fit, units), type, moderator, without, by, flagged, transf, main)
}

diagnose_for_plot <- function(fit, units) {
  without_padding(influence_of(fit, units, TRUE, fit$digits, run_options()))
}

index_types <- c(hatvalues = "hat", cook = "cook.d", covratio = "cov.r", tau2 = "tau2.del")

plot_fit <- function(
  fit, diagnostics, type, moderator = NULL, without = NULL, by = NULL, flagged = NULL,
  transf = NULL, main = NULL, ...
) {
  check_no_dots(...)
  own <- if (is_network(fit)) "network" else c("bubble", "moderators", "hat")
  check_choice(
    type, "type", c("forest", own, "residuals", "leverage", names(index_types), "diagnostics")
  )
  local_style()
  invisible(switch(
    type,
    forest = if (is_network(fit)) {
      plot_treatments(fit, transf, main)
    } else {
      plot_forest(fit, if (fit$k > 1) row_marks(diagnostics) else "plain", transf, main)
    },
    network = plot_network(fit, flagged_trials(fit, flagged, diagnostics), main),
    bubble = plot_bubbles(fit, diagnostics, moderator, without, by, main),
    moderators = plot_moderators(fit, diagnostics, moderator, main),
    hat = plot_hat_matrix(fit, main),
    residuals = plot_residuals(fit, diagnostics, main),
    leverage = plot_leverage(diagnostics, influence_marks(diagnostics), main),
    diagnostics = plot(diagnostics),
    measure_panel(
      diagnostics, index_types[[type]], main = main %||% measure_titles[[index_types[[type]]]]
    )
  ))
}

# The fit itself if it has one estimate, after the common-effect fit where that differs.
pooled_fits <- function(fit) {
  if (!fit$int.only) {
    return(list())
  }
  plain <- !is_block_model(fit) && !fit$method %in% c("EE", "FE") && all(fit$vi > 0)
  c(
    if (plain) list(metafit(fit$yi, fit$vi, method = "EE", level = 100 * (1 - fit$level))),
    list(fit)
  )
}
