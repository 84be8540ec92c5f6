#' Plot the influence diagnostics
#'
#' This draws one panel for each measure, with the studies along the horizontal axis, and names the
#' flagged studies. A dashed line shows the value of the full fit, or the value that every study
#' would have if all had the same weight. A dotted line shows a cut-off. A tick on the axis marks a
#' study whose value is NA.
#'
#' @param x A result of [influence.metafit()].
#' @param plotinf Logical, or a vector that chooses among the panels by number or name:
#'   `"rstudent"`, `"dffits"`, `"cook.d"`, `"cov.r"`, `"tau2.del"`, `"QE.del"`, `"hat"` and
#'   `"weight"`. With several variance components, the fifth shows their sum.
#' @param plotdfbs Logical, or a vector of coefficients by number or name: the DFBETAS panels to
#'   draw.
#' @param logcov Logical: whether COVRATIO has a log scale.
#' @param type String: in place of these panels, a type of [plot.metafit()].
#' @param ... With `type`, further arguments of [plot.metafit()].
#' @return The data that were drawn, invisibly.
#' @examples
#' diagnostics <- influence(metafit(yi, vi, mods = ~ length + meta + college, data = writing))
#' plot(diagnostics)
#' plot(diagnostics, plotinf = 1:4)
#' plot(diagnostics, plotinf = FALSE, plotdfbs = TRUE)
#' @export
plot.metafit_influence <- function(
  x, plotinf = TRUE, plotdfbs = FALSE, logcov = TRUE, type = NULL, ...
) {
  x <- without_padding(x)
  if (!is.null(type)) {
    return(show_figure(x$fit, x, type, ...))
  }
  check_no_dots(...)
  choose <- function(value, name, names) {
    if (is.logical(value) && length(value) == 1) {
      names[value]
    } else {
      names[match_positions(value, name, names)]
    }
  }
  measures <- choose(plotinf, "plotinf", names(measure_titles))
  coefficients <- choose(plotdfbs, "plotdfbs", colnames(x$fit$X))
  if (length(c(measures, coefficients)) == 0) {
    abort("argument", "`plotinf` and `plotdfbs` leave nothing to draw.")
  }
  check_flag(logcov, "logcov")
  draw_pages(measures, function(name) measure_panel(x, name, logcov))
  draw_pages(coefficients, function(name) {
    index_panel(
      x$dfbs[[match(name, colnames(x$fit$X))]], x$units, influence_marks(x),
      paste("DFBETAS:", shorten(name)), 0, c(-1, 1)
    )
  })
  invisible(as.data.frame(x))
}

draw_pages <- function(panels, draw) {
  count <- min(8, length(panels))
  local_panels(count, columns = if (count > 3) 2 else 1)
  local_style(c(if (count > 4) 1.8 else 3.2, 3.6, 2.6, 1))
  for (panel in panels) {
    draw(panel)
  }
}

influence_marks <- function(x, outlying = abs(x$inf$rstudent) > 1.96) {
  ifelse(x$is.infl %in% TRUE, "influential", ifelse(outlying %in% TRUE, "outlying", "plain"))
}

measure_titles <- c(
  rstudent = "Deleted residual", dffits = "DFFITS", cook.d = "Cook's distance",
  cov.r = "Covariance ratio", tau2.del = "Heterogeneity without it", QE.del = "Q without it",
  hat = "Hat value", weight = "Weight (%)"
)

measure_panel <- function(x, name, logcov = TRUE, main = measure_titles[[name]]) {
  count <- length(x$ids)
  before <- total_heterogeneity(x$fit)
  values <- if (name == "tau2.del") {
    rep_len(
      total_heterogeneity(
        x$fit, unclass(x$inf)[paste0(names(x$fit$theta), ".del", recycle0 = TRUE)]
      ),
      count
    )
  } else {
    x$inf[[name]]
  }
  reference <- switch(
    name,
    cov.r = 1,
    tau2.del = before,
    QE.del = x$QE,
    hat = x$p / count,
    weight = 100 / count,
    0
  )
  cutoffs <- switch(
    name,
    rstudent = c(-1.96, 1.96),
    dffits = c(-1, 1) * x$cutoffs[[name]],
    unname(x$cutoffs[name])
  )
  # A cut-off far above every value would squeeze them into a line.
  cutoffs <- cutoffs[which(abs(cutoffs) < 3 * max(abs(values), 0, na.rm = TRUE))]
  marks <- influence_marks(x)
  index_panel(values, x$units, marks, main, reference, cutoffs, log = name == "cov.r" && logcov)
  if (name == "tau2.del" && has_equal_effects(x$fit)) {
    graphics::legend("top", legend = "The model assumes none; see Q instead", bty = "n", cex = 0.85)
  }
  if (all(graphics::par("mfg")[1:2] == 1)) {
    add_mark_key(marks)
  }
  data.frame(id = x$ids, study = x$units$slab, value = values, mark = marks)
}
