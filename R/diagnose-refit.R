#' The fit with and without a set of studies
#'
#' Refits the model without some studies, clusters or trials, sets the two fits side by side, and
#' says which conclusions change: a coefficient's significance or sign, the test for heterogeneity,
#' or a network's ranking. This is a sensitivity analysis; report both fits.
#'
#' @inheritParams boot_influence
#' @inheritParams leave1out
#' @param studies Vector of labels, or of row numbers in the data. With `cluster`, values of the
#'   cluster. For a network, labels or values of `study`; or trial numbers if `study` is text.
#' @param better String: for a network's ranking, whether `"lower"` or `"higher"` effects are
#'   better.
#' @param x A result of `refit_without()`.
#' @param ... Ignored.
#' @param main String: the title.
#' @return A list with the reduced model `fit` and the original `full`; the data frames `estimates`,
#'   `heterogeneity` and for a network `ranking`; and `changes`, one sentence for each conclusion
#'   that changes. A coefficient that the remaining studies cannot estimate is NA.
#' @examples
#' fit <- metafit(yi, vi, mods = ~ length + meta + college, data = writing, method = "DL")
#' comparison <- refit_without(fit, c(7, 25))
#' comparison
#' plot(comparison)
#' @export
refit_without <- function(
  fit, studies, cluster = NULL, reestimate = TRUE, transf = NULL, targs = NULL, better = "lower"
) {
  fit <- as_metafit(fit)
  units <- read_units(fit)
  if (missing(studies)) {
    abort("argument", "`studies` is missing.\nGive labels or row numbers.")
  }
  positions <- match_units(studies, units, "studies")
  compare_without(
    fit, units, positions, check_flag(reestimate, "reestimate"), transf, targs, better
  )
}

# The reduced fit, and for each of the full fit's coefficients its position there, or NA.
fit_without <- function(fit, units, positions) {
  keep <- !in_units(units, positions)
  if (!any(keep)) {
    abort("too_few", "Without every ", units$noun, " nothing is left to fit.\nKeep some.")
  }
  if (is_network(fit)) {
    reduced <- network_without(fit, positions)
  } else {
    model <- keep_rows(fit, keep)
    model$call$subset <- model$ids
    reduced <- drop_redundant(model, quietly = TRUE)
    btt <- match(colnames(fit$X)[fit$btt], colnames(reduced$X))
    reduced <- estimate_fit(reduced, if (!anyNA(btt)) btt)
  }
  estimable <- seq_len(fit$p) %in% find_aliasing(fit$X, keep)$estimable
  list(fit = reduced, at = ifelse(estimable, match(colnames(fit$X), colnames(reduced$X)), NA))
}

compare_without <- function(
  fit, units, positions, reestimate = TRUE, transf = NULL, targs = NULL, better = "lower"
) {
  reduced <- fit_without(if (reestimate) fit else hold_components(fit), units, positions)
  columns <- c("estimate", "se", "ci.lb", "ci.ub", "pval")
  with <- as.data.frame.metafit(fit)[columns]
  without <- as.data.frame.metafit(reduced$fit)[reduced$at, columns]
  shown <- lapply(list(with, without), function(side) {
    transform_columns(as.list(side), transf, targs)
  })
  names(shown[[2]]) <- paste0(names(shown[[2]]), ".without")
  ranking <- if (is_network(fit)) compare_rankings(fit, reduced$fit, better)
  new_result(
    class = "metafit_refit",
    list(
      fit = reduced$fit, full = fit, studies = units$ids[positions], labels = units$slab[positions],
      estimates = data.frame(coef = colnames(fit$X), shown[[1]], shown[[2]]),
      heterogeneity = data.frame(
        with = heterogeneity_figures(fit), without = heterogeneity_figures(reduced$fit)
      ),
      ranking = ranking,
      changes = c(
        coefficient_changes(fit, with, without), heterogeneity_change(fit, reduced$fit),
        ranking_change(ranking)
      ),
      removed = if (length(positions) > 0) {
        name_units(units, positions, 50, 60)
      } else {
        paste("no", units$noun)
      },
      null = transformer(transf, targs)(0), covariance = fit[["robust"]] %||% "model-based"
    )
  )
}

heterogeneity_figures <- function(fit) {
  c(
    k = if (is_network(fit)) length(fit$trials$ids) else fit$k, fit$theta,
    if (!is_block_model(fit)) c(tau = sqrt(fit$tau2), I2 = fit$I2), Q = fit$QE, Qp = fit$QEp
  )
}

coefficient_labels <- function(fit) {
  if (is_network(fit)) {
    paste(colnames(fit$X), "vs", fit$reference)
  } else if (fit$int.only) {
    "estimate"
  } else {
    colnames(fit$X)
  }
}

significance_change <- function(before, after, alpha) {
  paste0(
    ifelse(after < alpha, "becomes significant", "is no longer significant"), " (p from ",
    p_text(before, 3), " to ", p_text(after, 3), ")"
  )
}

# A change of sign counts as a conclusion only where one of the two estimates is significant.
coefficient_changes <- function(fit, with, without) {
  before <- with$pval < fit$level
  after <- without$pval < fit$level
  flipped <- with$estimate * without$estimate < 0 & (before | after)
  text <- ifelse(before != after, significance_change(with$pval, without$pval, fit$level), NA)
  text <- ifelse(
    flipped, paste0("changes sign", ifelse(is.na(text), "", paste(" and", text))), text
  )
  text[is.na(without$estimate)] <- "cannot be estimated"
  labels <- if (fit$int.only) "The estimate" else coefficient_labels(fit)
  paste0(labels, " ", text, ".")[!is.na(text)]
}

heterogeneity_change <- function(fit, reduced) {
  if (isTRUE((fit$QEp < fit$level) != (reduced$QEp < fit$level))) {
    paste0("The test for heterogeneity ", significance_change(fit$QEp, reduced$QEp, fit$level), ".")
  }
}

# The estimates of a comparison as text, one row a coefficient.
comparison_cells <- function(x, number) {
  side <- function(suffix) {
    column <- function(name) x$estimates[[paste0(name, suffix)]]
    cbind(
      interval_text(column("estimate"), column("ci.lb"), column("ci.ub"), number),
      p_text(column("pval"), 3)
    )
  }
  cells <- cbind(side(""), side(".without"))
  dimnames(cells) <- list(
    shorten(coefficient_labels(x$full), 24), c("with", "pval", "without", "pval")
  )
  cells
}

#' @rdname refit_without
#' @export
print.metafit_refit <- function(x, digits = min(x$full$digits, 3), ...) {
  x <- current_format(x)
  cat("\n")
  say(
    "With and without ", x$removed, ": estimates and ", 100 * (1 - x$full$level), "% intervals",
    if (x$covariance != "model-based") paste0(" (", x$covariance, " covariance)")
  )
  cat("\n")
  print_cells(comparison_cells(x, function(values) fixed(values, digits)), gap = 2)
  cat("\n")
  figures <- as.data.frame(t(x$heterogeneity))
  figures$Qp <- p_text(figures$Qp, 3)
  print_cells(format_cells(figures, row.names(figures), digits), gap = 2)
  if (!is.null(x[["ranking"]])) {
    print_table(x$ranking[-1], x$ranking$treatment, digits)
  } else {
    cat("\n")
  }
  print_notes(if (length(x$changes) > 0) x$changes else "No conclusion changes.")
  invisible(x)
}

#' @rdname refit_without
#' @export
as.data.frame.metafit_refit <- function(x, ...) x$estimates
