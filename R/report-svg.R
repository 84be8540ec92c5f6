# Axes and panels in SVG. `inst/report.css` gives their colours.

# An axis over `domain`: its `ticks`, and a function that gives each value's `share` of its length.
# A value beyond the axis stops at its end.
svg_axis <- function(domain, log = FALSE) {
  place <- if (log) function(x) log10(pmax(x, 1e-300)) else identity
  ends <- padded_range(place(domain[is.finite(domain) & (!log | domain > 0)]))
  ticks <- if (log) grDevices::axisTicks(ends, TRUE, nint = 4) else pretty(ends, 4)
  ticks <- ticks[place(ticks) >= ends[1] & place(ticks) <= ends[2]]
  # More would run together on a phone.
  ticks <- ticks[(seq_along(ticks) - match(1, ticks, 1)) %% ceiling(length(ticks) / 7) == 0]
  list(ticks = ticks, share = function(x) clamp((place(x) - ends[1]) / diff(ends), c(0, 1)))
}

svg_line <- function(x1, y1, x2, y2, ...) {
  if (min(lengths(list(x1, y1, x2, y2))) > 0) {
    html_tag("line", x1 = x1, y1 = y1, x2 = x2, y2 = y2, ...)
  }
}

svg_text <- function(text, x, y, anchor = "middle", ...) {
  html_text("text", text, x = x, y = y, "text-anchor" = anchor, ...)
}

panel_box <- list(width = 380, height = 280, left = 52, right = 370, top = 14, bottom = 236)

# A panel that holds `x` and `y`: its `frame`, and functions `x` and `y` that give places in it.
svg_panel <- function(x, y, xlab, ylab, whole_x = FALSE) {
  box <- panel_box
  across <- svg_axis(x)
  up <- svg_axis(y)
  at_x <- function(x) round(box$left + across$share(x) * (box$right - box$left), 1)
  at_y <- function(y) round(box$bottom - up$share(y) * (box$bottom - box$top), 1)
  ticks <- across$ticks[!whole_x | (across$ticks %% 1 == 0 & across$ticks > 0)]
  frame <- c(
    html_tag(
      "path", d = paste0("M", box$left, " ", box$top, "V", box$bottom, "H", box$right),
      class = "frame"
    ),
    svg_line(at_x(ticks), box$bottom, at_x(ticks), box$bottom + 4, class = "frame"),
    svg_line(box$left - 4, at_y(up$ticks), box$left, at_y(up$ticks), class = "frame"),
    svg_text(brief(ticks), at_x(ticks), box$bottom + 17),
    svg_text(brief(up$ticks), box$left - 7, at_y(up$ticks) + 4, "end"),
    svg_text(xlab, (box$left + box$right) / 2, box$height - 7),
    svg_text(ylab, -(box$top + box$bottom) / 2, 11, transform = "rotate(-90)")
  )
  list(frame = frame, x = at_x, y = at_y)
}

# Draws the points, and names the first few of `named` that have room.
svg_points <- function(x, y, marks, labels, named = which(marks != "plain")) {
  at <- intersect(order(marks != "plain"), which(is.finite(x + y)))
  shape <- function(mark) {
    own <- at[marks[at] == mark]
    path <- paste0("M", x[own], " ", y[own], symbols[mark_symbols[[mark]], "path"], collapse = "")
    html_tag("path", d = path, class = mark, style = "fill:var(--mark);stroke:none;opacity:.8")
  }
  text <- shorten(labels, 22)
  width <- 6.5 * nchar(text, "width")
  left <- ifelse(x + 8 + width < panel_box$width, x + 8, x - 8 - width)
  fits <- function(kept, i) {
    clash <- abs(y[kept] - y[i]) < 13 & left[kept] < left[i] + width[i] + 16 &
      left[i] < left[kept] + width[kept] + 16
    c(kept, if (!any(clash)) i)
  }
  kept <- Reduce(fits, utils::head(intersect(named, at), 8), integer(0))
  right <- left[kept] > x[kept]
  c(
    vapply(unique(marks[at]), shape, ""),
    svg_text(text[kept], x[kept] + ifelse(right, 8, -8), y[kept] + 4, ifelse(right, "start", "end"))
  )
}

svg_figure <- function(content, caption) {
  picture <- html_wrap(
    "svg", content, viewBox = paste(0, 0, panel_box$width, panel_box$height), role = "img",
    "aria-label" = caption
  )
  html_wrap("figure", c(picture, html_text("figcaption", caption)))
}
