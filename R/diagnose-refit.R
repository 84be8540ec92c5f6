#' The fit with and without a set of studies
#'
#' `refit_without()` fits the model without the studies that you name, and sets that fit beside the
#' fit of all studies. It says whether a coefficient changes its significance or its sign, whether
#' the test for heterogeneity changes its verdict, and whether the treatments of a network change
#' their ranks. This is a sensitivity analysis, so report both fits.
#'
#' The print and the plot use [the scale that people report][metainfluence-scales]. For example,
#' they show log odds ratios as odds ratios. A proportion, mean or rate has no natural null value,
#' so it is not tested.
#'
#' For a fit from [countfit()], the remaining studies may have no events in one group. There is then
#' no second fit, and an error says why.
#'
#' @inheritParams boot_influence
#' @inheritParams leave1out
#' @param studies Vector: the labels of the studies to leave out, or their row numbers in the data.
#'   A label that stands on several rows leaves out all of them.
#'   With `cluster`, give values of the cluster. For a network, give the trials' labels or their
#'   values of `study`. If those values are text, you can also give the trials' numbers.
#' @param better String: for a network's ranking, whether `"lower"` or `"higher"` effects are
#'   better. By default it is what the fit says, or else `"lower"`.
#' @param transf Function that takes the place of the measure's own back-transformation, such as
#'   `exp`; or `FALSE` for the scale of the model.
#' @param x A result of `refit_without()`.
#' @param ... For `plot()`, [graphical arguments][metainfluence-graphics]. `refit_without()`
#'   takes no further argument, and the other methods ignore any.
#' @param main String: the title.
#' @return A list with these fields:
#'   * `fit` is the fit without the studies, and `full` is the original fit.
#'   * `estimates` is a data frame with the coefficients of both. It is on the scale of the model
#'     unless you give `transf`. A coefficient that the remaining studies cannot estimate is NA.
#'   * `heterogeneity` compares the heterogeneity of the two fits, and `ranking` compares the ranks
#'     of a network's treatments.
#'   * `changes` has one sentence for each conclusion that changes.
#'   * `shown` has the numbers that are printed. Its data frames `with` and `without` are laid out
#'     like the `estimate` of [check_studies()].
#' @examples
#' fit <- metafit(yi, vi, mods = ~ length + meta + college, data = writing, method = "DL")
#' comparison <- refit_without(fit, c(7, 25))
#' comparison
#' plot(comparison)
#' @export
refit_without <- function(
  fit, studies, cluster = NULL, reestimate = TRUE, transf = NULL, targs = NULL, better = NULL, ...
) {
  check_no_dots(...)
  fit <- as_metafit(fit)
  units <- read_units(fit)
  if (missing(studies)) {
    abort("argument", "`studies` is missing.\nGive labels or row numbers.")
  }
  check_not_dropped(fit, units, studies, "studies")
  positions <- match_units(studies, units, "studies")
  compare_without(
    fit, units, positions, check_flag(reestimate, "reestimate"), transf, targs,
    better %||% usual_direction(fit)
  )
}

# The reduced fit, and for each of the full fit's coefficients its position there, or NA.
fit_without <- function(fit, units, positions) {
  keep <- !in_units(units, positions)
  if (!any(keep)) {
    abort("too_few", "Without every ", units$noun, " nothing is left to fit.\nKeep some.")
  }
  reduced <- withCallingHandlers(
    fit_without_units(fit, units, positions),
    metainfluence_error_fit = function(error) name_the_removed(fit, units, positions, error)
  )
  estimable <- seq_len(fit$p) %in% find_aliasing(fit$X, keep)$estimable
  # A network that has lost its reference has other coefficients of the same names.
  estimable <- estimable & identical(fit[["reference"]], reduced[["reference"]])
  list(fit = reduced, at = ifelse(estimable, match(colnames(fit$X), colnames(reduced$X)), NA))
}

# Counts can lack a fit for a cause that the error names, but it must say whose removal led there.
name_the_removed <- function(fit, units, positions, error) {
  if (fits_counts(fit)) {
    reason <- sub("\n.*", "", conditionMessage(error))
    abort(
      "fit", "Without ", name_units(units, positions), ", ", uncapitalize(reason),
      "\nReport that in place of a second fit, or leave out fewer studies."
    )
  }
}

# A network is ranked only if `better` is given, here or in its fit. `scale` is that of the print.
compare_without <- function(
  fit, units, positions, reestimate = TRUE, transf = NULL, targs = NULL, better = NULL,
  scale = measure_scale(fit, transf, targs)
) {
  reduced <- fit_without(if (reestimate) fit else hold_components(fit), units, positions)
  columns <- c("estimate", "se", "ci.lb", "ci.ub", "pval")
  with <- as.data.frame.metafit(fit)[columns]
  without <- as.data.frame.metafit(reduced$fit)[reduced$at, columns]
  stored <- list(
    transform_columns(as.list(with), transf, targs),
    transform_deletions(as.list(without), fit, transf, targs, units, positions)
  )
  names(stored[[2]]) <- paste0(names(stored[[2]]), ".without")
  shown <- shown_comparison(fit, reduced$fit, reduced$at, scale)
  better <- better %||% fit[["better"]]
  ranking <- if (!is.null(better)) compare_rankings(fit, reduced$fit, better)
  new_result(
    class = "metafit_refit",
    list(
      fit = reduced$fit, full = fit, studies = units$ids[positions], labels = units$slab[positions],
      estimates = data.frame(coef = colnames(fit$X), stored[[1]], stored[[2]]),
      heterogeneity = compared_heterogeneity(fit, reduced$fit), ranking = ranking,
      changes = c(
        coefficient_changes(fit, shown$with, shown$without), heterogeneity_change(fit, reduced$fit),
        ranking_change(ranking)
      ),
      removed = if (length(positions) > 0) {
        name_units(units, positions, 50, 60)
      } else {
        paste("no", units$noun)
      },
      null = transformer(transf, targs)(0), covariance = fit[["robust"]] %||% "model-based",
      shown = shown
    )
  )
}

shown_comparison <- function(fit, reduced, at, scale) {
  scales <- coefficient_scales(fit, scale)
  own <- lapply(scales, with_size, harmonic_mean(freeman_tukey_sizes(reduced)))
  keys <- list(coef = colnames(fit$X), label = coefficient_labels(fit))
  list(
    with = list2DF(c(keys, shown_coefficients(fit, scales))),
    without = list2DF(c(keys, shown_coefficients(reduced, own, at)))
  )
}

heterogeneity_figures <- function(fit) {
  varies <- !(fits_counts(fit) && has_equal_effects(fit))
  c(
    k = length(deletion_units(fit)$ids), if (varies) informed_components(fit),
    if (measures_i2(fit)) c(tau = if (varies) sqrt(fit$tau2), I2 = fit$I2), Q = fit$QE, Qp = fit$QEp
  )
}

# An unstructured network that has lost a treatment has other components, which do not compare.
compared_heterogeneity <- function(fit, reduced) {
  if (length(reduced$theta) != length(fit$theta)) {
    reduced$theta <- NA * fit$theta
  }
  data.frame(with = heterogeneity_figures(fit), without = heterogeneity_figures(reduced))
}

p_change <- function(before, after) {
  paste0(" (p from ", p_text(before, 3), " to ", p_text(after, 3), ")")
}

# A change of sign counts as a conclusion only where one of the two estimates is significant.
coefficient_changes <- function(fit, with, without) {
  before <- with$side != 0
  after <- without$side != 0
  flipped <- (with$estimate > with$threshold) != (without$estimate > with$threshold)
  flipped <- (flipped & (before | after)) %in% TRUE
  text <- paste0(
    ifelse(after, "becomes significant", "is no longer significant"),
    p_change(with$pval, without$pval)
  )
  text[!(before != after) %in% TRUE] <- NA
  turn <- ifelse(with$threshold == 0, "changes sign", "changes direction")
  text[flipped] <- paste0(turn, ifelse(is.na(text), "", paste(" and", text)))[flipped]
  text[is.na(without$estimate)] <- "cannot be estimated"
  labels <- if (fit$int.only) "The estimate" else with$label
  paste0(labels, " ", text, ".")[!is.na(text)]
}

heterogeneity_change <- function(fit, reduced) {
  if (reduced$k > reduced$p && isTRUE((fit$QEp < fit$level) != (reduced$QEp < fit$level))) {
    paste0(
      "The test for heterogeneity ",
      if (reduced$QEp < fit$level) "now finds some" else "no longer finds any",
      p_change(fit$QEp, reduced$QEp), "."
    )
  }
}

#' @rdname refit_without
#' @export
as.data.frame.metafit_refit <- function(x, ...) x$estimates
