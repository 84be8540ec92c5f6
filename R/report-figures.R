# The report's diagnostic plots.

figures_html <- function(x) {
  at <- reported_units(x)
  points <- list(at = at, marks = check_marks(x)[at], labels = drawn_units(x)$slab[at])
  points$named <- marked_first(points$marks, unit_residuals(x$limits)[at])
  figures <- c(
    overview_figure(x$fit, x), residual_figure(x, points), baujat_figure(x, points),
    leverage_figure(x, points), if (!is.null(x[["outliers"]])) search_figure(x$outliers)
  )
  kinds <- intersect(names(mark_words()), points$marks)
  key <- html_text(
    "span", paste(symbols[mark_symbols[kinds], "text"], mark_words()[kinds], " "), class = kinds,
    style = "color:var(--mark)"
  )
  c(if (length(kinds) > 0) html_wrap("p", key), html_wrap("div", figures, class = "figures"))
}

draw_units <- function(panel, x, y, points, named = points$named) {
  c(panel$frame, svg_points(panel$x(x), panel$y(y), points$marks, points$labels, named))
}

residual_figure <- function(x, points) {
  residual <- extreme_limits(x$limits, "residual")[points$at, ]
  if (all(is.na(residual$observed))) {
    return(NULL)
  }
  noun <- unit_word(x$influence$units)
  ends <- c(residual$lower, residual$upper)
  panel <- svg_panel(
    points$at, c(0, residual$observed, ends), paste(capitalize(noun), "in the order of the data"),
    "Deleted residual", whole_x = TRUE
  )
  across <- rep(panel$x(points$at), 2)[!is.na(ends)]
  up <- panel$y(ends[!is.na(ends)])
  svg_figure(
    c(
      svg_line(panel_box$left, panel$y(0), panel_box$right, panel$y(0), class = "guide"),
      svg_line(across - 3, up, across + 3, up, class = "frame"),
      draw_units(panel, points$at, residual$observed, points)
    ),
    paste0(
      "How far each ", noun, " lies from what the others predict",
      if (fits_counts(x$fit)) ", by the exact probability of its counts", ".",
      if (x$limits$B > 0) paste0(" Dashes are its own ", percent(1 - x$alpha), " limits.")
    )
  )
}

baujat_figure <- function(x, points) {
  data <- x$baujat[points$at, ]
  if (all(is.na(data$y))) {
    return(NULL)
  }
  axes <- baujat_labels(x$fit)
  panel <- svg_panel(c(0, data$x[!is.na(data$y)]), c(0, data$y), axes[["x"]], axes[["y"]])
  units <- x$influence$units
  svg_figure(
    draw_units(panel, data$x, data$y, points, union(points$named, which.max(data$y))),
    paste0(
      baujat_title(x$fit, units), ". ", capitalize(with_article(unit_word(units))),
      " at the top right fits badly and moves the result.",
      paste0(" ", undrawn_text(x$fit, units, x$baujat), ".", recycle0 = TRUE)
    )
  )
}

leverage_figure <- function(x, points) {
  hat <- x$influence$inf$hat[points$at]
  residual <- unit_residuals(x$limits)[points$at]
  if (all(is.na(residual))) {
    return(NULL)
  }
  panel <- svg_panel(c(0, hat), c(0, residual), "Hat value", "Deleted residual")
  svg_figure(
    draw_units(panel, hat, residual, points),
    paste(
      "Leverage: the further right, the more", with_article(unit_word(x$influence$units)),
      "can move the fit."
    )
  )
}

search_figure <- function(outliers) {
  path <- outliers$path
  steps <- c(0.5, path$step, nrow(path) + 0.5)
  panel <- svg_panel(
    steps, c(0, path$z, path$envelope), "Step", "Size of the deleted residual", whole_x = TRUE
  )
  envelope <- path$envelope[c(1, path$step, nrow(path))]
  corners <- paste0(panel$x(c(steps, rev(range(steps)))), ",", panel$y(c(envelope, 0, 0)))
  svg_figure(
    c(
      html_tag(
        "polygon", points = paste(corners, collapse = " "), fill = "#d9ecf8", stroke = "none"
      ),
      panel$frame,
      svg_points(
        panel$x(path$step), panel$y(path$z), as_marks(path$outlier), path$study,
        order(!path$outlier)
      )
    ),
    paste0(
      "The search for outliers removes the worst-fitting ", outliers$units$noun, " at each step. ",
      "Without an outlier, ", percent(1 - outliers$alpha), " of searches stay in the shaded area."
    )
  )
}

network_figure <- function(x) {
  edges <- network_edges(x$fit)
  places <- treatment_places(x$fit)
  across <- round(panel_box$width / 2 + 105 * places$x, 1)
  up <- round(panel_box$height / 2 - 105 * places$y, 1)
  flagged <- found_positions(x, c("outlying", "unusual"))
  marked <- vapply(edges$pairs, function(pairs) any(x$fit$pairs$trial[pairs] %in% flagged), TRUE)
  sides <- c("end", "middle", "start")[2 + sign(round(places$x, 1))]
  svg_figure(
    c(
      svg_line(
        across[edges$treat1], up[edges$treat1], across[edges$treat2], up[edges$treat2],
        stroke = ifelse(marked, colours[["unusual"]], "#aaa"),
        "stroke-dasharray" = ifelse(marked, "6 3", "none"),
        "stroke-width" = round(1 + 4 * edges$trials / max(edges$trials, 4), 1)
      ),
      html_tag("circle", cx = across, cy = up, r = 5),
      svg_text(shorten(names(across), 12), across + 10 * places$x, up + 4 - 14 * places$y, sides)
    ),
    "The network. Wider lines have more trials, and dashed ones hold an outlying or unusual trial."
  )
}
