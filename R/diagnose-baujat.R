#' Baujat plot
#'
#' The Baujat plot shows how badly each study fits, and how much it moves the fit. A study at the
#' top right does both, and deserves a look. This is the form of Viechtbauer (2021), section 11.5.4,
#' which also holds for random effects and moderators.
#'
#' The horizontal axis is the squared Pearson residual, \eqn{(y_i - \hat\mu_i)^2 / (v_i +
#' \hat\tau^2)}. In an equal-effects model, this is the study's contribution to Q. The vertical axis
#' is \eqn{(\hat\mu_i - \hat\mu_{i(-i)})^2 / \mathrm{Var}[\hat\mu_{i(-i)}]}. This is the squared
#' change in the study's fitted value when it is left out, divided by the variance of the new fitted
#' value.
#'
#' For a cluster or a trial with residuals \eqn{e} and covariance matrix \eqn{\Sigma}, the
#' horizontal axis is \eqn{e'\Sigma^{-1}e}. The vertical axis is the mean over its effects.
#'
#' For the Mantel–Haenszel and Peto methods, the horizontal axis is the study's contribution to Q,
#' and a study with no observed effect has no point. For the other models of [countfit()], it is the
#' square of the exact residual that the [glossary][metainfluence-glossary] describes.
#'
#' @inheritParams influence.metafit
#' @param x A fit from [metafit()], [countfit()] or [netfit()]; other classes go on to metafor.
#' @param labels Integer: the most studies to name, beginning with the most extreme.
#' @param main String: the title. By default it names the model and the unit that is left out.
#' @param symbol As in metafor, `"ids"` or `"slab"` to draw each study as its number or its label,
#'   or the number of a plotting symbol. No study is then named, unless you give `labels`.
#' @param ... [Graphical arguments][metainfluence-graphics], such as `xlab`, `xlim` and `grid`. For
#'   other classes they are passed on.
#' @return Invisibly, a data frame with `x`, `y`, `ids` and `slab`.
#' @examples
#' baujat(metafit(yi, vi, mods = ~dose, data = dose, method = "DL"))
#' @export
baujat <- function(x, ...) UseMethod("baujat")

#' @rdname baujat
#' @export
#' @rawNamespace S3method(metafor::baujat, metafit)
baujat.metafit <- function(
  x, cluster = NULL, reestimate = TRUE, labels = 12, main = NULL, progbar = NULL,
  threads = NULL, cl = NULL, ..., symbol = NULL, parallel = "no", ncpus = NULL
) {
  local_look(c(list(...), if (is_symbol_number(symbol)) list(pch = symbol)))
  if (!is.null(symbol) && missing(labels)) {
    labels <- 0
  }
  units <- read_units(x)
  check_count(labels, "labels", least = 0)
  run <- run_options(progbar, threads, cl, parallel, ncpus)
  out <- delete_units(x, units, reestimate, run, detailed = TRUE)
  warn_of_failures(out$status, x, units)
  unplaced <- intersect(oversized_units(units), which(is.na(out$baujat_x)))
  warn_of_oversize(units, "point for", unplaced)
  data <- data.frame(
    x = out$baujat_x, y = out$baujat_y, ids = units$ids, slab = units$slab, row.names = units$slab
  )
  marks <- influence_marks(list(is.infl = out$rules > 0), abs(out$rstudent) > 1.96)
  plot_baujat(
    data, marks, labels, main %||% baujat_title(x, units), baujat_labels(x),
    undrawn_text(x, units, data), if (is.character(symbol)) data[[symbol]]
  )
  invisible(structure(data, format.version = format_version))
}

is_symbol_number <- function(symbol) {
  if (!is.null(symbol) && !is.numeric(symbol) && !isTRUE(symbol %in% c("ids", "slab"))) {
    bad_argument("symbol", "\"ids\", \"slab\" or the number of a symbol, such as 19", symbol)
  }
  is.numeric(symbol)
}
