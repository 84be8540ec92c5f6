# The look that all plots share. The colours are Okabe and Ito's, which colour-blind readers can
# tell apart; flagged points also differ in shape.

colours <- c(
  plain = "#8C8C8C", ink = "#222222", faint = "#DDDDDD", influential = "#D55E00",
  outlying = "#0072B2", green = "#009E73", orange = "#E69F00", sky = "#56B4E9", purple = "#CC79A7",
  unusual = "#009E73", decisive = "#D55E00", essential = "#CC79A7", lightened = "#CC79A7"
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
  local_par(
    mar = mar, mgp = c(2.1, 0.55, 0), tcl = -0.25, las = 1, cex.axis = 0.85, bty = "l",
    frame = frame
  )
}

# Arranges `count` panels; one panel stays in the user's own layout.
local_panels <- function(count, columns = ceiling(sqrt(count)), frame = parent.frame()) {
  if (count > 1) local_par(mfrow = c(ceiling(count / columns), columns), frame = frame)
}

padded_range <- function(values, share = 0.04) {
  values <- values[is.finite(values)]
  limits <- if (length(values) > 0) range(values) else c(0, 1)
  width <- if (diff(limits) > 1e-10 * max(abs(limits))) diff(limits) else max(abs(limits), 1e-3) * 4
  limits + c(-1, 1) * share * width
}

# Opens a panel that holds `x` and `y`.
new_panel <- function(x, y, xlab, ylab, main = NULL, share = 0.05, ...) {
  graphics::plot.default(
    NA, xlim = padded_range(x, share), ylim = padded_range(y, share), xlab = xlab, ylab = "", ...
  )
  graphics::title(ylab = ylab, line = graphics::par("mar")[2] - 1.2)
  add_title(main)
}

add_title <- function(main) graphics::title(main, adj = 0, line = 1.2, cex.main = 1, font.main = 2)

add_guides <- function(h = NULL, v = NULL, lty = 2) {
  graphics::abline(h = h[is.finite(h)], v = v[is.finite(v)], lty = lty, col = colours[["plain"]])
}

add_band <- function(x, lower, upper) {
  graphics::polygon(c(x, rev(x)), c(lower, rev(upper)), col = tint(colours[["sky"]]), border = NA)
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

mark_shapes <- c(
  plain = 21, outlying = 24, influential = 23, unusual = 25, decisive = 23, essential = 22,
  lightened = 22
)

# `marks` has a name of `mark_shapes` for each point.
add_points <- function(x, y, marks = "plain", cex = 1, pch = NULL) {
  marks <- rep_len(marks, length(x))
  cex <- rep_len(cex, length(x)) * ifelse(marks == "plain" & length(x) > 100, 0.6, 1)
  at <- order(marks != "plain", -cex)
  colour <- colours[marks[at]]
  graphics::points(
    x[at], y[at], pch = (pch %||% mark_shapes[marks])[at], col = colour, bg = tint(colour, 0.55),
    cex = cex[at]
  )
}

add_mark_key <- function(
  marks, names = c(outlying = "deleted residual beyond 1.96", influential = "influential")
) {
  shown <- intersect(names(names), marks)
  add_key(
    names[shown], pch = mark_shapes[shown], col = colours[shown], pt.bg = tint(colours[shown], 0.55)
  )
}

# Symbol sizes whose areas follow `values`.
area_sizes <- function(values, largest = 3.5) {
  values <- pmax(replace(values, !is.finite(values), 0), 0)
  pmax(0.5, largest * sqrt(values / max(values, 1e-300)))
}

# Names the points `which`, most important first. Each label takes the free place nearest its point,
# and one that finds none is left out.
add_labels <- function(x, y, labels, which, cex = 1, most = 10) {
  which <- utils::head(which[is.finite(x[which] + y[which])], most)
  px <- graphics::grconvertX(x, "user", "inches")
  py <- graphics::grconvertY(y, "user", "inches")
  usr <- graphics::par("usr")
  region <- c(
    graphics::grconvertX(usr[1:2], "user", "inches"),
    graphics::grconvertY(usr[3:4], "user", "inches")
  )
  radius <- rep_len(cex, length(x)) * 0.04 * graphics::par("cex")
  taken <- cbind(px - radius, px + radius, py - radius, py + radius)[which, , drop = FALSE]
  for (i in which) {
    text <- shorten(labels[i], max(16, min(26, round(graphics::par("pin")[1] * 7))))
    half <- c(
      graphics::strwidth(text, "inches", cex = 0.75),
      1.5 * graphics::strheight("X", "inches", cex = 0.75)
    ) /
      2
    box <- free_box(c(px[i], py[i]), half, radius[i] + 0.03, taken, region, px, py)
    if (!is.null(box)) {
      taken <- rbind(taken, box)
      across <- graphics::grconvertX(box[1:2], "inches")
      up <- graphics::grconvertY(box[3:4], "inches")
      graphics::rect(across[1], up[1], across[2], up[2], col = tint("white", 0.6), border = NA)
      graphics::text(mean(across), mean(up), text, cex = 0.75, col = colours[["ink"]], xpd = NA)
    }
  }
}

free_box <- function(point, half, gap, taken, region, px, py) {
  dx <- c(1, -1, 0, 0, 1, -1, 1, -1)
  dy <- c(0, 0, 1, -1, 1, 1, -1, -1)
  gap <- gap * ifelse(dx * dy == 0, 1, 0.75)
  cx <- pmin(pmax(point[1] + dx * (half[1] + gap), region[1] + half[1]), region[2] + 0.1 - half[1])
  cy <- point[2] + dy * (half[2] + gap)
  boxes <- cbind(cx - half[1], cx + half[1], cy - half[2], cy + half[2])
  cost <- apply(boxes, 1, function(box) {
    clash <- any(
      box[1] < taken[, 2] & box[2] > taken[, 1] & box[3] < taken[, 4] & box[4] > taken[, 3]
    )
    covered <- sum(
      px > box[1] - 0.03 & px < box[2] + 0.03 & py > box[3] - 0.03 & py < box[4] + 0.03,
      na.rm = TRUE
    )
    if (clash || covered > 3 || box[3] < region[3] || box[4] > region[4] + 0.04) Inf else covered
  })
  if (is.finite(min(cost))) boxes[which.min(cost), ]
}

# The marked points: the influential ones first, and then by `size`.
marked_first <- function(marks, size) {
  intersect(order(marks != "influential", -abs(size)), which(marks != "plain"))
}

as_marks <- function(flagged, mark = "outlying") ifelse(flagged %in% TRUE, mark, "plain")
