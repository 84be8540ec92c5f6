# Draws the figures of a fit whose true effects are not normal, and of the test for that.

weighed_down_key <- function(marks) add_mark_key(marks, c(outlying = "weighed down"))

# One `value` from 0 to 1 for each `study`, in the order of the data.
plot_shares <- function(data, xlab, main, aside) {
  y <- -seq_len(nrow(data))
  labels <- fit_row_labels(data$study, nrow(data))
  local_style(margins_for(aside, c(3.4, labels$margin, 2.6, 1)))
  graphics::plot.default(
    NA, xlim = look("xlim", range(0, 1, data$value)), ylim = range(y) + c(-0.5, 0.5),
    xlab = look("xlab", xlab), ylab = "", yaxt = "n", bty = look("bty", "n")
  )
  add_title(main)
  add_guides(v = 0.5, lty = 3)
  marked <- data$mark != "plain"
  graphics::segments(0, y, data$value, y, col = colours[ifelse(marked, "outlying", "faint")])
  add_points(data$value, y, data$mark)
  shown <- if (labels$all) seq_along(y) else spaced_rows(y, which(marked), labels$cex)
  if (length(shown) > 0) {
    graphics::mtext(
      labels$text[shown], 2, 0.3, at = y[shown], adj = 1, cex = labels$cex * graphics::par("cex"),
      col = colours[ifelse(marked, "outlying", "ink")][shown]
    )
  }
  weighed_down_key(data$mark)
  add_aside(aside)
  data
}

# `curves` has the densities `fitted` and `normal` at `x`, and `points` the studies' `value`.
plot_distribution <- function(curves, points, label, xlab, main, aside) {
  aside <- paste(c(aside, "The curves include a typical study's sampling error."), collapse = " ")
  local_style(margins_for(aside))
  top <- max(curves$fitted, curves$normal)
  new_panel(curves$x, c(-0.06, 1) * top, xlab, "Density", main %||% "Distribution of the effects")
  add_band(curves$x, 0 * curves$x, curves$fitted)
  graphics::lines(curves$x, curves$fitted, lwd = 2, col = colours[["ink"]])
  graphics::lines(curves$x, curves$normal, lwd = 2, lty = 2, col = colours[["orange"]])
  y <- rep(-0.04 * top, nrow(points))
  add_points(points$value, y, points$mark)
  gaps <- points$value - stats::median(points$value)
  named <- union(marked_first(points$mark, gaps), which.max(abs(gaps)))
  add_labels(points$value, y, points$study, named, most = 5)
  add_key(c(label, "Normal random effects"), lty = 1:2, lwd = 2, col = colours[c("ink", "orange")])
  add_aside(aside)
  list(curves = curves, points = points)
}

# Most simulated ratios are at or near 0, so a histogram would hide the tail that matters. The curve
# shows the p-value that each ratio would get.
#' @rdname tails_test
#' @export
plot.metafit_tails_test <- function(x, main = NULL, ...) {
  local_look(list(...))
  local_style()
  words <- alternative_words(x$dist)
  ratios <- c(0, sort(x$simulated))
  shares <- rev(seq_along(ratios)) / length(ratios)
  new_panel(
    c(ratios, x$LR, 1), log10(shares), paste0("Likelihood ratio, ", words$model, " against normal"),
    "Share of data sets with a ratio as large", main %||% paste("Test for", words$has), log = TRUE,
    yaxt = "n"
  )
  add_log_axis(6)
  add_guides(h = log10(x$fit$level), lty = 3)
  graphics::lines(
    c(ratios, max(ratios, x$LR)), log10(c(shares, min(shares))), type = "s", lwd = 2,
    col = colours[["plain"]]
  )
  add_points(x$LR, log10(x$pval), "influential", cex = 1.6)
  add_key(
    c("simulated normal data", paste0("your data", p_clause(x$pval))),
    lty = c(1, 0), lwd = c(2, 1), pch = c(NA, 23),
    col = colours[c("plain", "influential")], pt.bg = tint(colours[["influential"]], 0.55)
  )
  invisible(as.data.frame(x))
}
