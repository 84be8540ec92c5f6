# The look that all plots share. The colours follow Okabe and Ito's, which colour-blind readers can
# tell apart; flagged points also differ in shape.

colours <- c(
  plain = "#8C8C8C", ink = "#222222", faint = "#DDDDDD", influential = "#D55E00", green = "#009E73",
  orange = "#E69F00", sky = "#56B4E9", purple = "#CC79A7", lightened = "#CC79A7",
  stats::setNames(finding_types$colour, rownames(finding_types))
)

# Each symbol as a plot's `pch`, as a character, and as an SVG path from its centre.
symbols <- data.frame(
  row.names = c("circle", "square", "diamond", "up", "down"), pch = 21:25,
  text = c("\u25cf", "\u25a0", "\u25c6", "\u25b2", "\u25bc"),
  path = c(
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0", "m-4-4h8v8h-8z", "m0-6l5 6l-5 6l-5-6z", "m0-6l5 9h-10z",
    "m0 6l5-9h-10z"
  )
)

mark_symbols <- c(
  plain = "circle", influential = "diamond", lightened = "square",
  stats::setNames(finding_types$symbol, rownames(finding_types))
)

tint <- function(colour, alpha = 0.25) grDevices::adjustcolor(colour, alpha.f = alpha)

# Sets graphical parameters until the calling function returns.
local_par <- function(..., frame = parent.frame()) {
  settings <- list(...)
  # Setting a layout resets `cex` and `mex`, so they are restored after it.
  names <- c(intersect("mfrow", names(settings)), setdiff(names(settings), "mfrow"), "cex", "mex")
  restore <- as.call(list(graphics::par, graphics::par(unique(names))))
  do.call(on.exit, list(restore, add = TRUE, after = FALSE), envir = frame)
  graphics::par(settings)
}

local_style <- function(mar = c(3.4, 4.2, 2.6, 1), frame = parent.frame()) {
  usual <- list(mar = mar, mgp = c(2.1, 0.55, 0), tcl = -0.25, las = 1, cex.axis = 0.85, bty = "l")
  do.call(local_par, c(utils::modifyList(usual, look_settings()), frame = frame))
}

# For a plot to which scripts add text afterwards: restoring other margins would move its points.
local_style_in_place <- function(frame = parent.frame()) local_style(graphics::par("mar"), frame)

# Arranges `count` panels; one panel stays in the user's own layout.
local_panels <- function(count, columns = ceiling(sqrt(count)), frame = parent.frame()) {
  if (count > 1) local_par(mfrow = c(ceiling(count / columns), columns), frame = frame)
}

padded_range <- function(values, share = 0.04) {
  values <- values[is.finite(values)]
  limits <- if (length(values) > 0) range(values) else c(0, 1)
  size <- if (all(limits == 0)) 1 else max(abs(limits), 1e-3)
  width <- if (diff(limits) > 1e-10 * max(abs(limits))) diff(limits) else size * 4
  limits + c(-1, 1) * share * width
}

# Opens a panel that holds `x` and `y`. With `log`, `y` has the logarithms of what its axis shows.
new_panel <- function(x, y, xlab, ylab, main = NULL, share = 0.05, log = FALSE, ...) {
  ylim <- look("ylim")
  if (log && !is.null(ylim)) {
    ylim <- log_ends(ylim, "ylim")
  }
  graphics::plot.default(
    NA, xlim = look("xlim", padded_range(x, share)), ylim = ylim %||% padded_range(y, share),
    xlab = "", ylab = "", ...
  )
  add_axis_labels(xlab, ylab)
  add_title(main)
  add_grid()
}

add_axis_labels <- function(xlab, ylab) {
  graphics::title(xlab = look("xlab", xlab))
  graphics::title(ylab = look("ylab", ylab), line = min(3, graphics::par("mar")[2] - 1.2))
}

add_title <- function(main) {
  graphics::title(
    look("main", main), adj = 0, line = 1.2, cex.main = look("cex.main", 1),
    font.main = look("font.main", 2)
  )
}

add_grid <- function() {
  colour <- flag_colour(look("grid", FALSE), "grid", colours[["faint"]])
  if (!is.null(colour)) graphics::grid(col = colour)
}

add_log_axis <- function(intervals = 4) {
  ticks <- grDevices::axisTicks(graphics::par("usr")[3:4], log = TRUE, nint = intervals)
  graphics::axis(2, log10(ticks), brief(ticks))
}

add_guides <- function(h = NULL, v = NULL, lty = 2) {
  graphics::abline(h = h[is.finite(h)], v = v[is.finite(v)], lty = lty, col = colours[["plain"]])
}

add_band <- function(x, lower, upper, colour = tint(colours[["sky"]])) {
  graphics::polygon(c(x, rev(x)), c(lower, rev(upper)), col = colour, border = NA)
}

# A legend in one line above the panel.
add_key <- function(legend, ...) {
  if (length(legend) > 0) {
    inches <- sum(graphics::strwidth(legend, "inches")) +
      0.55 * graphics::par("cex") * length(legend)
    cex <- min(0.8, graphics::par("pin")[1] / inches)
    graphics::legend(
      "bottomleft", legend = legend, inset = c(0, 1), xpd = NA, horiz = TRUE, bty = "n", cex = cex,
      text.width = NA, y.intersp = 0.2, x.intersp = 0.6, ...
    )
  }
}

# A remark in small print, at the foot of the panel.
add_aside <- function(text) {
  if (length(text) > 0) {
    room <- graphics::par("pin")[1] / graphics::strwidth(text, "inches")
    graphics::mtext(
      text, 1, graphics::par("mar")[1] - 1, adj = 0, cex = min(0.7, room) * graphics::par("cex"),
      col = colours[["ink"]]
    )
  }
}

# The margins of a panel that has such a remark, if there is one.
margins_for <- function(aside, mar = c(3.4, 4.2, 2.6, 1)) mar + c(length(aside) > 0, 0, 0, 0)

mark_shapes <- stats::setNames(symbols[mark_symbols, "pch"], names(mark_symbols))

# The `pch`, `col` and `bg` of points. `marks` has a name of `mark_shapes` for each.
point_style <- function(marks, pch = NULL) {
  count <- length(marks)
  col <- point_look("col", colours[marks], count)
  bg <- point_look("bg", tint(col, 0.55), count)
  flagged <- marks == "influential"
  influential_bg <- look("bg.infl", if (length(look("bg")) == 1) colours[["influential"]])
  if (!is.null(influential_bg)) {
    bg[flagged] <- influential_bg[1]
  }
  list(pch = point_look("pch", pch %||% mark_shapes[marks], count), col = col, bg = bg)
}

add_points <- function(x, y, marks = "plain", cex = 1, pch = NULL) {
  marks <- rep_len(marks, length(x))
  cex <- rep_len(cex, length(x)) * ifelse(marks == "plain" & length(x) > 100, 0.6, 1) *
    point_look("cex", 1, length(x))
  at <- order(marks != "plain", -cex)
  style <- lapply(point_style(marks, pch), `[`, at)
  graphics::points(x[at], y[at], pch = style$pch, col = style$col, bg = style$bg, cex = cex[at])
}

# The user's own symbols and colours may no longer tell the marks apart.
marks_differ <- function() {
  given <- lengths(current_look$given[c("pch", "col", "bg")])
  all(given < 2) && !all(given[1:2] > 0)
}

mark_names <- c(outlying = "deleted residual beyond 1.96", influential = "influential")

add_mark_key <- function(marks, names = mark_names) {
  shown <- intersect(names(names), marks)
  if (length(shown) > 0 && marks_differ()) {
    style <- point_style(shown)
    add_key(names[shown], pch = style$pch, col = style$col, pt.bg = style$bg)
  }
}

# Symbol sizes whose areas follow `values`.
area_sizes <- function(values, largest = 3.5) {
  values <- pmax(replace(values, !is.finite(values), 0), 0)
  pmax(0.5, largest * sqrt(values / max(values, 1e-300)))
}

as_marks <- function(flagged, mark = "outlying") ifelse(flagged %in% TRUE, mark, "plain")
