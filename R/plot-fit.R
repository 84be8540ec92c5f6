# Draws the figures of a fit, from the numbers that `R/diagnose-figures.R` works out.

row_marks <- function(diagnostics, marks = influence_marks(diagnostics)) {
  marks[diagnostics$units$codes %||% TRUE]
}

effect_label <- function(fit, transf = NULL, targs = NULL) {
  capitalize(measure_scale(fit, transf %||% FALSE, targs)$name)
}

interval_rows <- function(label, estimate, lower, upper, transf, mark = "plain") {
  columns <- transform_columns(
    list(estimate = estimate, ci.lb = lower, ci.ub = upper), transf, NULL
  )
  data.frame(
    label = label, estimate = columns$estimate, lower = columns$ci.lb, upper = columns$ci.ub,
    mark = mark
  )
}

# `counts` is NULL, or has the columns that `forest_panel()` shows for a model of counts.
study_rows <- function(rows, weights, counts) {
  rows[c("size", "diamond", names(counts))] <- c(list(area_sizes(weights, 1.5), FALSE), counts)
  rows
}

# Adds rows that have no effect of their own to show, with the columns that `rows` has.
append_rows <- function(rows, added) {
  blank <- list(size = 1, diamond = TRUE, counts = "", zero = FALSE, gap = NA)
  lacking <- setdiff(names(rows), names(added))
  added[lacking] <- blank[lacking]
  rbind(rows, added)
}

# The studies that a model of counts left out take their places among the others.
with_dropped_rows <- function(rows, fit) {
  dropped <- dropped_rows(fit)
  if (!any(dropped)) {
    return(rows)
  }
  counts <- fit$counts.f[dropped, ]
  added <- data.frame(
    interval_rows(fit$slab[dropped], NA, NA, NA, NULL), diamond = FALSE,
    counts = counts_text(counts, "vs"), gap = paste0(double_zero_reasons(counts), "; left out")
  )
  rows <- append_rows(rows, added[intersect(names(added), names(rows))])
  `row.names<-`(rows[order(c(which(fit$not.na), which(dropped))), ], NULL)
}

plot_forest <- function(fit, weights, marks, pooled, transf, main) {
  effects <- drawn_effects(fit)
  limits <- wald_inference(effects, sqrt(fit$vi), Inf, fit$level)
  rows <- interval_rows(used_rows(fit)$slab, effects, limits$ci.lb, limits$ci.ub, transf, marks)
  rows <- with_dropped_rows(study_rows(rows, weights, drawn_counts(fit)), fit)
  if (!is.null(pooled)) {
    diamonds <- interval_rows(pooled$label, pooled$estimate, pooled$ci.lb, pooled$ci.ub, transf)
    rows <- append_rows(rows, diamonds)
  }
  forest_panel(
    rows, effect_label(fit, transf), main %||% "Effects",
    transformer(transf)(fit[["null.effect"]] %||% 0), log = identical(transf, exp),
    key = function() add_mark_key(marks)
  )
}

plot_residuals <- function(data, main) {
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

plot_moderators <- function(data, names, main) {
  scatter_panel(
    data, names[1], names[2], main %||% "Moderators, sized by hat value",
    area_sizes(data$hat), rank = data$hat
  )
}

plot_hat_matrix <- function(hat, units, main) {
  k <- nrow(hat)
  labels <- fit_row_labels(units$slab, k)
  local_style(c(3.4, if (labels$all) labels$margin + 1 else 4.2, 2.6, 1))
  shades <- grDevices::colorRampPalette(c(
    colours[["influential"]], "white", colours[["outlying"]]
  ))(101)
  graphics::plot.default(
    NA, xlim = c(0.5, k + 0.5), ylim = c(k + 0.5, 0.5), xaxs = "i", yaxs = "i", axes = FALSE,
    ann = FALSE
  )
  add_axis_labels("Observed effect", "")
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
