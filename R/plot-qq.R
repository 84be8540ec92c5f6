# Draws the numbers of `qqnorm()`.

plot_quantiles <- function(data, type, envelope, main) {
  slope <- if (type == "ranef") stats::sd(data$y) else 1
  ylab <- c(
    rstandard = "Standardized residual", rstudent = "Deleted residual",
    ranef = "Predicted random effect"
  )[[type]]
  local_style()
  new_panel(data$x, c(data$y, data$lower, data$upper), "Normal quantile", ylab, main)
  if (envelope) {
    add_band(data$x, data$lower, data$upper)
  }
  graphics::abline(0, slope, col = colours[["plain"]])
  marks <- as_marks(
    if (envelope) data$y < data$lower | data$y > data$upper else abs(data$y) > 1.96 * slope
  )
  add_points(data$x, data$y, marks)
  add_labels(data$x, data$y, data$study, marked_first(marks, data$y), most = 6)
  add_mark_key(
    marks, c(outlying = if (envelope) "outside the envelope" else "beyond 1.96 standard deviations")
  )
}
