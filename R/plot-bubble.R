# Effects against a moderator, with fitted curves.

plot_bubbles <- function(fit, diagnostics, moderator, without, by, main) {
  chosen <- choose_moderators(fit, moderator, 1:4)
  units <- diagnostics$units
  positions <- if (!is.null(without)) match_units(without, units, "without")
  reduced <- if (!is.null(without)) fit_without(fit, units, positions)
  groups <- if (!is.null(by)) read_cluster(fit, by)
  if (nlevels(groups) > 6) {
    abort(
      "argument", "`by` has ", nlevels(groups), " groups, but there are 6 symbols.\nMerge some."
    )
  }
  local_panels(length(chosen))
  local_style()
  draw <- function(values, name) {
    grid <- seq(min(values), max(values), length.out = 50)
    rows <- moderator_profile(fit, name, grid)
    line <- estimate_contrasts(fit, rows)
    curve <- data.frame(
      x = grid, fitted = line$estimate,
      wald_inference(line$estimate, line$se, line$df, fit$level)[c("ci.lb", "ci.ub")]
    )
    if (!is.null(reduced)) {
      curve$without <- drop(rows %*% reduced$fit$beta[reduced$at])
    }
    points <- data.frame(
      study = used_rows(fit)$slab, x = values, yi = fit$yi, vi = fit$vi,
      mark = row_marks(diagnostics)
    )
    new_panel(
      values, c(fit$yi, unlist(curve[-1])), name, effect_label(fit),
      main %||% "Effects, sized by precision"
    )
    graphics::polygon(
      c(grid, rev(grid)), c(curve$ci.lb, rev(curve$ci.ub)), col = tint(colours[["sky"]]),
      border = NA
    )
    graphics::lines(grid, curve$fitted, lwd = 2, col = colours[["ink"]])
    if (!is.null(reduced)) {
      graphics::lines(grid, curve$without, lwd = 2, lty = 3, col = colours[["ink"]])
    }
    add_bubbles(points, groups)
    bubble_key(
      points$mark, groups,
      if (!is.null(reduced)) paste("without", shorten(name_units(units, positions)))
    )
    list(points = points, curve = curve)
  }
  drawn <- Map(draw, chosen, names(chosen))
  if (length(drawn) == 1) drawn[[1]] else drawn
}

group_shapes <- c(1, 0, 16, 15, 2, 17)

add_bubbles <- function(points, groups = NULL) {
  sizes <- area_sizes(1 / pmax(points$vi, min(points$vi[points$vi > 0], Inf)), 2.8)
  add_points(points$x, points$yi, points$mark, sizes, if (!is.null(groups)) group_shapes[groups])
  add_labels(
    points$x, points$yi, points$study, marked_first(points$mark, points$yi - mean(points$yi)), sizes
  )
}

bubble_key <- function(marks, groups, without) {
  if (is.null(groups) && is.null(without)) {
    return(add_mark_key(marks))
  }
  count <- nlevels(groups)
  add_key(
    c(shorten(levels(groups), 16), without), pch = c(group_shapes[seq_len(count)], NA),
    lty = c(rep(0, count), 3), lwd = c(rep(1, count), 2), col = colours[["ink"]]
  )
}

#' @rdname linearity_test
#' @export
plot.metafit_linearity <- function(x, ...) {
  check_no_dots(...)
  points <- x$points
  points$mark <- ifelse((abs(points$z) > 1.96) %in% TRUE, "outlying", "plain")
  local_panels(2)
  local_style()
  key <- function(marks) add_mark_key(marks, c(outlying = "beyond 1.96"))
  scatter_panel(
    data.frame(points, y = points$z), x$moderator, "Standardized residual", "Residuals",
    h = c(-1.96, 0, 1.96), key = key
  )
  curves <- Filter(Negate(is.null), x$curves)
  new_panel(
    points$x, c(points$yi, unlist(lapply(curves, `[[`, "fitted"))), x$moderator, "Effect size",
    "Fitted curves"
  )
  styles <- c(linear = 1, polynomial = 2, saturated = 3)[names(curves)]
  shades <- colours[c("ink", "green", "orange")][styles]
  for (i in seq_along(curves)) {
    graphics::lines(curves[[i]]$x, curves[[i]]$fitted, lty = styles[i], col = shades[i], lwd = 2)
  }
  add_bubbles(points)
  add_key(names(curves), lty = styles, col = shades, lwd = 2)
  invisible(c(list(points = points), curves))
}
