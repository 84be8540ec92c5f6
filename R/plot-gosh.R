#' GOSH plot
#'
#' This plots the estimate of each subset against its heterogeneity, with a histogram of each along
#' the margins. If the model has moderators, it plots each pair of the coefficients and the
#' heterogeneity.
#'
#' The subsets are counted in small cells, and a darker cell holds more of them. That keeps the plot
#' of a million subsets quick and its file small. With more than 5,000 subsets, each axis may leave
#' out up to about 0.1% of them at its ends.
#'
#' @param x A result of [gosh()].
#' @param out A label or row number: colours the subsets that hold this study. `TRUE` takes the
#'   study that `summary()` ranks first.
#' @param het String: the column of `x$res` that measures heterogeneity.
#' @param coef Integer or character vector: up to five coefficients to draw.
#' @param bins Integer: the number of bins on each axis.
#' @param ... Must be empty.
#' @return Invisibly, for each statistic its bins' `breaks`, and their `counts` without and with
#'   `out`.
#' @examples
#' subsets <- gosh(metafit(yi, vi, data = dose, method = "EE"), subsets = 1e5, seed = 1)
#' plot(subsets, out = 6)
#' @export
plot.metafit_gosh <- function(x, out = NULL, het = NULL, coef = NULL, bins = 150, ...) {
  check_no_dots(...)
  check_count(bins, "bins", least = 10, most = 1000)
  coefficients <- gosh_coefficients(x)
  coefficients <- coefficients[match_positions(
    coef %||% seq_len(min(x$p, 5)), "coef", coefficients
  )]
  het <- check_choice(
    het %||% gosh_heterogeneity(x), "het", setdiff(names(x$res), gosh_coefficients(x))
  )
  if (isTRUE(out)) {
    out <- summary(x)$id[1]
  }
  if (length(out) > 1) {
    bad_argument("out", "one study", out)
  }
  study <- if (!is.null(out)) match_units(out, x$units, "out")
  half <- if (is.null(study)) 0L else x$incl[, study]
  axes <- lapply(x$res[c(het, utils::head(coefficients, 5))], bin_values, half, bins)
  shades <- if (is.null(study)) colours[["ink"]] else colours[c("outlying", "influential")]

  local_par(mfrow = c(1, 1), oma = c(3.4, 4.2, 2.6, 1))
  local_style(rep(0.3, 4))
  if (length(axes) == 2) {
    gosh_scatter(axes, half, shades)
  } else {
    gosh_pairs(axes, half, shades)
  }
  graphics::mtext("GOSH plot", 3, 1.2, outer = TRUE, adj = 0, font = 2)
  if (!is.null(study)) {
    legend <- c(paste("with", name_units(x$units, study)), "without it")
    graphics::mtext(legend, 3, 0.1, outer = TRUE, adj = c(0, 1), col = rev(shades), cex = 0.85)
  }
  invisible(lapply(axes, `[`, c("breaks", "counts")))
}

# Each value's bin, counted from 0 and NA outside the axis, and the counts of each half.
bin_values <- function(values, half, bins) {
  sample <- values[round(seq(1, length(values), length.out = min(length(values), 1e5)))]
  tail <- if (length(values) > 5000) 5e-4 else 0
  limits <- padded_range(
    stats::quantile(sample, c(tail, 1 - tail), na.rm = TRUE, names = FALSE), 0.02
  )
  if (length(values) < 2000) {
    bins <- min(bins, 40)
  }
  bin <- floor((values - limits[1]) * (bins / diff(limits)))
  bin[bin < 0 | bin >= bins] <- NA
  bin <- as.integer(bin)
  counts <- matrix(
    tabulate(1L + bin + as.integer(bins) * half, 2 * bins), bins,
    dimnames = list(NULL, c("without", "with"))
  )
  list(bin = bin, breaks = seq(limits[1], limits[2], length.out = bins + 1), counts = counts)
}

empty_panel <- function(xlim, ylim) {
  graphics::plot.default(
    NA, xlim = range(xlim), ylim = range(ylim), xaxs = "i", yaxs = "i", axes = FALSE, ann = FALSE
  )
}

cloud_panel <- function(across, up, half, shades) {
  bins <- nrow(across$counts)
  cells <- matrix(tabulate(bins - up$bin + bins * (across$bin + bins * half), 2 * bins^2), bins^2)
  total <- rowSums(cells)
  strength <- ifelse(
    total > 0, 0.15 + 0.85 * sqrt(pmin(1, total / stats::quantile(total[total > 0], 0.99))), 0
  )
  mixed <- (cells / pmax(total, 1)) %*% t(grDevices::col2rgb(rep_len(shades, 2))) / 255
  empty_panel(across$breaks, up$breaks)
  image <- matrix(grDevices::rgb(pmin(pmax(1 - strength * (1 - mixed), 0), 1)), bins)
  graphics::rasterImage(
    image, min(across$breaks), min(up$breaks), max(across$breaks), max(up$breaks),
    interpolate = FALSE
  )
  graphics::box(bty = "o", col = colours[["plain"]])
}

margin_panel <- function(axis, shades, sideways = FALSE) {
  # A spike, such as the subsets with no heterogeneity, is cut so that the rest stays visible.
  heights <- sort(axis$counts, decreasing = TRUE)
  top <- c(0, 1.05 * max(1, min(heights[1], 2 * heights[3])))
  if (sideways) {
    empty_panel(top, axis$breaks)
  } else {
    empty_panel(axis$breaks, top)
  }
  for (half in seq_along(shades)) {
    outline <- list(rep(axis$breaks, each = 2), c(0, rep(axis$counts[, half], each = 2), 0))
    if (sideways) {
      outline <- rev(outline)
    }
    graphics::polygon(
      outline[[1]], outline[[2]], col = tint(shades[half], 0.35), border = shades[half]
    )
  }
}

outer_axis <- function(side, name) {
  graphics::axis(side)
  graphics::mtext(shorten(name, 20), side, if (side == 1) 2.1 else 3.1, las = 0, cex = 0.9)
}

gosh_scatter <- function(axes, half, shades) {
  graphics::layout(rbind(c(2, 0), c(1, 3)), widths = c(4, 1), heights = c(1, 4))
  cloud_panel(axes[[2]], axes[[1]], half, shades)
  outer_axis(1, names(axes)[2])
  outer_axis(2, names(axes)[1])
  margin_panel(axes[[2]], shades)
  margin_panel(axes[[1]], shades, sideways = TRUE)
}

gosh_pairs <- function(axes, half, shades) {
  count <- length(axes)
  cells <- which(lower.tri(diag(count), diag = TRUE), arr.ind = TRUE)
  graphics::layout(replace(diag(0, count), cells, seq_len(nrow(cells))))
  draw <- function(row, column) {
    if (column == row) {
      margin_panel(axes[[row]], shades)
    } else {
      cloud_panel(axes[[column]], axes[[row]], half, shades)
    }
    if (row == count) {
      outer_axis(1, names(axes)[column])
    }
    if (column == 1 && row > 1) outer_axis(2, names(axes)[row])
  }
  Map(draw, cells[, 1], cells[, 2])
}
