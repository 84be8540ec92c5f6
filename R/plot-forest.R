# The forest panel: one interval a row, with labels on the left and figures on the right.

# The width and size at which row labels fit, and the left margin in lines that they need.
fit_row_labels <- function(labels, rows, margin_lines = 6) {
  line <- graphics::par("csi")
  cex <- min(0.85, (graphics::par("fin")[2] / line - margin_lines) / rows * 1.05)
  room <- 0.34 * graphics::par("fin")[1]
  widest <- function(text) max(graphics::strwidth(text, "inches", cex = max(cex, 0.6)), 0)
  for (width in c(40, 30, 22, 16, 12)) {
    text <- shorten(labels, width)
    if (widest(text[order(-nchar(text, "width"))[seq_len(min(20, length(text)))]]) <= room) break
  }
  list(
    text = text, cex = max(cex, 0.6), all = cex >= 0.55, margin = min(room, widest(text)) / line + 1
  )
}

# `rows` has `label`, `estimate`, `lower`, `upper` and `mark`, from the top down, and may have
# `size`, `colour`, and `diamond` for pooled estimates. A row of counts also has these as `counts`,
# and is hollow if one is `zero`. `gap` is written where a row has no estimate. `band` shades a
# range behind the rows.
forest_panel <- function(
  rows, xlab, main, null = 0, band = NULL, log = FALSE, key = function() NULL
) {
  diamond <- rows[["diamond"]] %||% rep(FALSE, nrow(rows))
  heights <- ifelse(
    diamond, max(1.2, nrow(rows) * 0.9 * graphics::par("csi") / (0.6 * graphics::par("fin")[2])), 1
  )
  y <- -cumsum(heights) + heights / 2 - diamond * heights / 2
  labels <- fit_row_labels(rows$label, -min(y) + 1)
  figures <- interval_text(
    rows$estimate, rows$lower, rows$upper, common_decimals(rows$lower, rows$upper)
  )
  figures[gap_rows(rows)] <- ""
  columns <- if (labels$all) fitting_columns(rows[["counts"]], figures)
  widest <- function(text) max(graphics::strwidth(text, "inches", cex = labels$cex))
  ends <- cumsum(vapply(columns, widest, 0) / graphics::par("csi") + 0.5)
  aside <- forest_aside(rows, labels$all)
  local_style(margins_for(aside, c(3.4, labels$margin, 2.6, max(ends, 0.5) + 0.5)))
  values <- c(rows$lower, rows$upper, rows$estimate)
  # The null value is shown unless it would squeeze the intervals together.
  near <- padded_range(values, 1.5)
  values <- c(values, null[which(null > near[1] & null < near[2])])
  log <- log && all(c(values, look("xlim")) > 0, na.rm = TRUE)
  graphics::plot.default(
    NA, xlim = look("xlim", if (log) range(values, finite = TRUE) else padded_range(values, 0)),
    ylim = c(min(y - heights * 0.7), 0.2 + nrow(rows) / 50), xlab = look("xlab", xlab), ylab = "",
    yaxt = "n", yaxs = "i", bty = look("bty", "n"), log = if (log) "x" else "",
    xaxt = if (log) "n" else "s"
  )
  if (log) {
    ticks <- grDevices::axisTicks(graphics::par("usr")[1:2], log = TRUE, nint = 4)
    graphics::axis(1, ticks, brief(ticks))
  }
  add_title(main)
  if (!is.null(band)) {
    graphics::rect(band[2], min(y) - 1, band[3], 1, col = tint(colours[["sky"]], 0.2), border = NA)
    graphics::abline(v = band[1], col = colours[["sky"]])
  }
  add_guides(v = null, lty = 3)
  draw_intervals(rows, y, diamond, heights)
  shown <- if (labels$all) {
    seq_along(y)
  } else {
    spaced_rows(
      y, c(which(diamond), which(rows$mark != "plain"), which(rows[["named"]] %||% FALSE)),
      labels$cex
    )
  }
  margin_text <- function(text, side, line) {
    colour <- colours[ifelse(rows$mark == "plain", "ink", rows$mark)]
    graphics::mtext(
      text[shown], side, line, at = y[shown], adj = 1, cex = labels$cex * graphics::par("cex"),
      col = colour[shown]
    )
  }
  if (length(shown) > 0) {
    margin_text(labels$text, 2, 0.3)
  }
  Map(margin_text, columns, 4, ends)
  write_gaps(rows, y, shown, labels$cex)
  add_aside(aside)
  if (!has_look(c("col", "bg", "pch"))) {
    key()
  }
  invisible(rows)
}

# The columns of text for which the figure has room on its right.
fitting_columns <- function(counts, figures) {
  width <- graphics::par("fin")[1]
  c(if (width > 6.5 && !is.null(counts)) list(counts), if (width > 5.5) list(figures))
}

gap_rows <- function(rows) which(is.na(rows$estimate) & !is.na(rows[["gap"]] %||% NA))

# A row that has no room for words gets a cross.
write_gaps <- function(rows, y, shown, cex) {
  at <- gap_rows(rows)
  if (length(at) > 0) {
    graphics::text(
      graphics::grconvertX(0.02, "npc"), y[at], ifelse(at %in% shown, rows$gap[at], "x"), adj = 0,
      cex = cex, font = 3, col = colours[["ink"]], xpd = NA
    )
  }
}

forest_aside <- function(rows, all_labelled) {
  gaps <- unique(rows[["gap"]][gap_rows(rows)])
  parts <- c(
    if (any(rows[["zero"]] & !is.na(rows$estimate))) "Hollow: a zero cell, so only a rough guide.",
    if (length(gaps) > 0 && !all_labelled) paste0("x: ", enumerate(gaps, 3, "or"), ".")
  )
  if (length(parts) > 0) paste(parts, collapse = " ")
}

# Enough decimals for the typical limit, and for the width of an interval such as 1.004 to 1.010.
common_decimals <- function(lower, upper) {
  typical <- function(values) stats::median(abs(values[is.finite(values) & values != 0]))
  places <- c(
    2 - round(log10(typical(c(lower, upper))) + 0.2), 1 - round(log10(typical(upper - lower)))
  )
  function(x) fixed(x, min(8, max(0, places, na.rm = TRUE)))
}

draw_intervals <- function(rows, y, diamond, heights) {
  restyle <- function(name, usual) {
    replace(usual, !diamond, point_look(name, usual[!diamond], sum(!diamond)))
  }
  colour <- restyle("col", rows[["colour"]] %||% colours[rows$mark])
  at <- intersect(order(rows$mark != "plain"), which(!diamond))
  graphics::segments(
    rows$lower[at], y[at], rows$upper[at], y[at], col = colour[at],
    lwd = if (length(at) > 100) 0.6 else 1.3
  )
  sizes <- rep_len(rows[["size"]] %||% 1, nrow(rows)) * restyle("cex", rep(1, nrow(rows))) *
    ifelse(rows$mark == "plain", min(1, 6 / sqrt(nrow(rows))), if (nrow(rows) > 100) 0.7 else 1)
  shapes <- restyle("pch", ifelse(rows$mark == "plain", 22, mark_shapes[rows$mark]))
  fill <- replace(restyle("bg", colour), which(rows[["zero"]] %||% FALSE), "white")
  graphics::points(
    rows$estimate[at], y[at], pch = shapes[at], col = colour[at], bg = fill[at], cex = sizes[at]
  )
  for (i in which(diamond)) {
    graphics::polygon(
      c(rows$lower[i], rows$estimate[i], rows$upper[i], rows$estimate[i]),
      y[i] + c(0, 0.3, 0, -0.3) * heights[i], col = colours[["ink"]], border = NA
    )
  }
}

# As many of the rows `wanted` as have room for a label.
spaced_rows <- function(y, wanted, cex) {
  room <- 1.2 * graphics::strheight("X", cex = cex)
  Reduce(
    function(kept, row) c(kept, if (all(abs(y[kept] - y[row]) > room)) row),
    utils::head(wanted, 200), integer(0)
  )
}
