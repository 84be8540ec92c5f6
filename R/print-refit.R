# The words of a comparison of two fits, shared by its print and the report.

# The estimates as text, one row a coefficient.
comparison_cells <- function(x, decimals = NULL) {
  with <- x$shown$with
  tested <- !all(is.na(with$threshold))
  side <- function(values, name) {
    cells <- cbind(shown_interval(with, values, decimals), p_text(values$pval, 3))
    cells[is.na(with$threshold), 2] <- ""
    colnames(cells) <- c(name, "pval")
    cells[, c(TRUE, tested), drop = FALSE]
  }
  cells <- cbind(side(with, "with"), side(x$shown$without, "without"))
  rownames(cells) <- if (x$full$int.only) with$scale else shorten(with$label, 24)
  cells
}

# What each row's numbers are, and the prediction intervals of up to three effects.
comparison_notes <- function(x, decimals = NULL) {
  with <- x$shown$with
  labels <- split(shorten(with$label, 24), factor(with$scale, unique(with$scale)))
  span <- function(values) {
    limits <- lapply(values[c("pi.lb", "pi.ub")], row_number, with, decimals)
    ifelse(is.na(values$pi.lb), "none", paste(limits[[1]], "to", limits[[2]]))
  }
  # An intercept beside slopes is the effect where all moderators are zero, which few want.
  predicted <- which(!is.na(with$pi.lb) & (x$full$int.only | !x$full$int.incl))
  c(
    if (length(labels) > 1) {
      paste0(vapply(labels, enumerate, ""), ": ", names(labels), ".")
    } else if (!x$full$int.only) {
      paste0("Each estimate is ", with_article(names(labels)), ".")
    },
    if (length(predicted) <= 3) {
      paste0(
        "Prediction interval", if (!x$full$int.only) paste(" for", with$label), ": ", span(with),
        " with, and ", span(x$shown$without), " without."
      )[predicted]
    }
  )
}

comparison_changes <- function(x) {
  with <- x$shown$with
  if (all(is.na(with$threshold))) {
    c(paste0(capitalize(no_null_text(with$scale[1])), ", so it is not tested."), x$changes)
  } else if (length(x$changes) > 0) {
    x$changes
  } else if (anyNA(x$shown$without$side[!is.na(with$threshold)])) {
    "Not every test can be computed."
  } else {
    "No conclusion changes."
  }
}

refit_edge_note <- function(x) {
  sides <- c("with", "without")[lengths(list(x$full[["edge"]], x$fit[["edge"]])) > 0]
  if (length(sides) > 0) {
    text <- "A correlation lies on the edge of its valid range "
    paste0(text, enumerate(sides), " ", x$removed, ".")
  }
}

#' @rdname refit_without
#' @export
print.metafit_refit <- function(x, digits = min(x$full$digits, 3), ...) {
  check_digits(digits)
  cat("\n")
  say(
    "With and without ", x$removed, ": estimates and ", percent(1 - x$full$level), " intervals",
    if (x$covariance != "model-based") paste0(" (", x$covariance, " covariance)")
  )
  cat("\n")
  decimals <- if (!missing(digits)) digits
  print_cells(comparison_cells(x, decimals), gap = 2)
  cat("\n")
  print_notes(comparison_notes(x, decimals))
  figures <- as.data.frame(t(x$heterogeneity))
  # One study that remains has no heterogeneity.
  if (x$fit$k <= x$fit$p) {
    figures["without", -1] <- NA
  }
  figures$Qp <- p_text(figures$Qp, 3)
  print_cells(format_cells(figures, row.names(figures), digits), gap = 2)
  print_design_comparison(list(with = x$full, without = x$fit), digits)
  if (!is.null(x[["ranking"]])) {
    print_table(x$ranking[-1], x$ranking$treatment, digits)
  } else {
    cat("\n")
  }
  print_notes(c(
    count_q_note(x$full, "Q"), counted_q_note(x$full), parameter_note(x$full),
    refit_edge_note(x), comparison_changes(x)
  ))
  invisible(x)
}
