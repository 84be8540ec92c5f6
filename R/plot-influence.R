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
#' @param ... [Graphical arguments][metainfluence-graphics], such as `pch`, `bg`, `bg.infl` and
#'   `las`. With `type`, also those of [plot.metafit()].
#' @param slab.style Integer: the horizontal axis shows each study's number (1), its label (2) or an
#'   abbreviation of its label (3).
#' @param col.na Colour of a dotted line that joins the points on both sides of an NA.
#' @param dfbsnew Logical: whether to open a new device for the DFBETAS, if other panels are drawn.
#' @param layout Two integers: the rows and columns of panels on a page.
#' @return The data that were drawn, invisibly.
#' @examples
#' diagnostics <- influence(metafit(yi, vi, mods = ~ length + meta + college, data = writing))
#' plot(diagnostics)
#' plot(diagnostics, plotinf = 1:4)
#' plot(diagnostics, plotinf = FALSE, plotdfbs = TRUE)
#' @export
plot.metafit_influence <- function(
  x, plotinf = TRUE, plotdfbs = FALSE, logcov = TRUE, type = NULL, ...,
  slab.style = 1, col.na = NULL, # nolint: object_name_linter.
  dfbsnew = FALSE, layout = NULL
) {
  x <- without_padding(x)
  if (!is.null(type)) {
    check_panel_options(names(match.call()))
    return(show_figure(x$fit, x, type, ...))
  }
  local_look(list(...))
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
  check_flag(dfbsnew, "dfbsnew")
  page <- read_page(x$units$slab, slab.style, col.na, layout)
  draw_pages(measures, page, function(name, ...) measure_panel(x, name, logcov, ...))
  if (dfbsnew && length(measures) > 0 && length(coefficients) > 0) {
    grDevices::dev.new()
  }
  draw_pages(coefficients, page, function(name, ...) {
    at <- match(name, colnames(x$fit$X))
    index_panel(
      x$dfbs[[at]], x$units, influence_marks(x),
      paste("DFBETAS:", shorten(coefficient_labels(x$fit)[at])), 0, c(-1, 1), ...
    )
  })
  invisible(as.data.frame(x))
}

check_panel_options <- function(given) {
  given <- intersect(given, c("slab.style", "col.na", "dfbsnew", "layout"))
  if (length(given) > 0) {
    abort("argument", ticked(given[1]), " is for the usual panels.\nLeave out either it or `type`.")
  }
}

read_page <- function(labels, style, bridge, layout) {
  if (!is.null(layout) && !(is.numeric(layout) && length(layout) == 2 && all(layout %in% 1:20))) {
    bad_argument("layout", "the numbers of rows and of columns, such as `c(4, 2)`", layout)
  }
  ticks <- switch(
    check_count(style, "slab.style", most = 3), NULL, as.character(labels),
    unname(suppressWarnings(abbreviate(labels, 8)))
  )
  if (!is.null(bridge)) {
    check_colours(bridge, "col.na")
  }
  list(ticks = ticks, bridge = bridge, layout = layout)
}

draw_pages <- function(panels, page, draw) {
  count <- min(8, length(panels))
  if (is.null(page$layout)) {
    local_panels(count, columns = if (count > 3) 2 else 1)
  } else {
    local_par(mfrow = page$layout)
  }
  foot <- if (count > 4 && !has_look("xlab")) 1.8 else 3.2
  ticks <- page$ticks
  if (!is.null(ticks)) {
    # Upright labels may take a third of the panel.
    ticks <- shorten(ticks, max(8, floor(graphics::par("fin")[2] / 3 / graphics::par("csi") * 3)))
    foot <- 1 + max(graphics::strwidth(ticks, "inches", cex = 0.85)) / graphics::par("csi")
  }
  local_style(c(foot, if (has_look("ylab")) 4.2 else 3.6, 2.6, 1))
  for (panel in panels) {
    draw(panel, ticks = ticks, bridge = page$bridge)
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

measure_panel <- function(x, name, logcov = TRUE, main = measure_titles[[name]], ...) {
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
  log <- name == "cov.r" && logcov
  index_panel(values, x$units, marks, main, reference, cutoffs, log = log, ...)
  if (name == "tau2.del" && has_equal_effects(x$fit)) {
    graphics::legend("top", legend = "The model assumes none; see Q instead", bty = "n", cex = 0.85)
  }
  if (all(graphics::par("mfg")[1:2] == 1)) {
    add_mark_key(marks)
  }
  data.frame(id = x$ids, study = x$units$slab, value = values, mark = marks)
}
