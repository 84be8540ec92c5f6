# The two kinds of panel that show studies as points.

# One value a study, in data order. `limits` holds a lower and an upper threshold for each.
# `ticks` has a text for each study in place of its number, and `bridge` the colour of a line across
# missing values.
index_panel <- function(
  values, units, marks, main, reference = NULL, cutoffs = NULL, limits = NULL, log = FALSE,
  ylab = "", ticks = NULL, bridge = NULL
) {
  at <- seq_along(values)
  # Zero and infinity have no place on a log scale, so they sit at its ends.
  scale <- if (log) log_scale(c(values, unlist(limits), reference)) else identity
  y <- scale(values)
  limits <- lapply(limits, scale)
  new_panel(
    at, c(y, unlist(limits), scale(c(reference, cutoffs))),
    if (is.null(ticks)) capitalize(units$noun), ylab, main, share = 0.07, log = log, xaxt = "n",
    yaxt = if (log) "n" else "s"
  )
  add_study_axis(units$ids, ticks)
  if (log) {
    add_log_axis()
  }
  add_guides(h = scale(reference))
  add_guides(h = scale(cutoffs), lty = 3)
  for (limit in limits) {
    graphics::segments(at - 0.4, limit, at + 0.4, limit, col = colours[["ink"]])
  }
  if (!is.null(bridge)) {
    graphics::lines(at[!is.na(y)], y[!is.na(y)], col = bridge, lty = 3)
  }
  if (length(at) <= 100 && length(limits) == 0) {
    graphics::lines(at, y, col = colours[["faint"]])
  }
  graphics::rug(at[is.na(values)], col = colours[["plain"]], quiet = TRUE)
  add_points(at, y, marks)
  named <- marked_first(marks, y - stats::median(y, na.rm = TRUE))
  add_labels(at, y, units$slab, named, most = if (is.null(ticks)) 5 else 0)
}

add_study_axis <- function(ids, labels) {
  at <- seq_along(ids)
  if (!is.null(labels)) {
    return(graphics::axis(1, at, labels, las = look("las", 2), gap.axis = -0.2))
  }
  ticks <- if (length(at) <= 30) at else intersect(c(1, pretty(at)), at)
  graphics::axis(1, ticks, ids[ticks])
}

log_scale <- function(values) {
  positive <- values[is.finite(values) & values > 0]
  ends <- log10(range(positive, 1)) + c(-0.3, 0.3)
  ends[1] <- max(ends[1], -8)
  function(values) pmin(pmax(log10(as.double(values)), ends[1]), ends[2])
}

scatter_panel <- function(
  data, xlab, ylab, main, cex = 1, h = NULL, v = NULL, diagonal = FALSE, rank = data$y,
  key = add_mark_key
) {
  new_panel(c(data$x, v), c(data$y, h), xlab, ylab, main, share = 0.08)
  add_guides(h, v, lty = 3)
  if (diagonal) {
    graphics::abline(0, 1, lty = 2, col = colours[["plain"]])
  }
  add_points(data$x, data$y, data$mark, cex)
  add_labels(data$x, data$y, data$study, marked_first(data$mark, rank), cex)
  key(data$mark)
  data
}
