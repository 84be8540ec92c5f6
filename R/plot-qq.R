# Draws the numbers of `qqnorm()`.

# `rows` puts the sorted `data` back in the order of the studies, for which the user's colours and
# symbols are given. `band` is the envelope's colour, or NULL if there is none.
plot_quantiles <- function(data, rows, type, band, main, naming, lty) {
  slope <- if (type == "ranef") stats::sd(data$y) else 1
  ylab <- c(
    rstandard = "Standardized residual", rstudent = "Deleted residual",
    ranef = "Predicted random effect"
  )[[type]]
  envelope <- !is.null(band)
  local_style_in_place()
  new_panel(data$x, c(data$y, data$lower, data$upper), "Normal quantile", ylab, main)
  if (envelope) {
    add_band(data$x, data$lower, data$upper, band)
  }
  if (envelope && length(lty) > 1) {
    graphics::matlines(data$x, data[c("lower", "upper")], lty = lty[2], col = colours[["plain"]])
  }
  graphics::abline(0, slope, col = colours[["plain"]], lty = lty[1])
  marks <- as_marks(
    if (envelope) data$y < data$lower | data$y > data$upper else abs(data$y) > 1.96 * slope
  )
  add_points(data$x[rows], data$y[rows], marks[rows])
  name_quantiles(data, marks, data$y > slope * data$x, naming)
  add_mark_key(
    marks, c(outlying = if (envelope) "outside the envelope" else "beyond 1.96 standard deviations")
  )
}

# `above` says which points lie above the line.
name_quantiles <- function(data, marks, above, naming) {
  if (is.null(naming$label)) {
    return(add_labels(data$x, data$y, data$study, marked_first(marks, data$y), most = 6))
  }
  at <- if (identical(naming$label, "out")) {
    which(marks != "plain")
  } else {
    utils::head(order(-abs(data$y)), min(naming$label, nrow(data)))
  }
  at <- at[in_panel(data$x[at], data$y[at])]
  sides <- switch(
    plain_text(naming$pos), "13" = ifelse(above, 3, 1), "24" = ifelse(above, 2, 4),
    rep(naming$pos, nrow(data))
  )
  if (length(at) > 0) {
    graphics::text(
      data$x[at], data$y[at], data$study[at], pos = sides[at], offset = naming$offset, cex = 0.75,
      col = colours[["ink"]], xpd = NA
    )
  }
}
