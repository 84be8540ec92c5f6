# A fit in the layout of metafor's rma.uni, rma.mv and robust.rma.

#' @rdname metafit-methods
#' @export
print.metafit <- function(x, digits = x$digits, ...) {
  fit <- x
  check_digits(digits)
  writeLines(c("", model_title(fit), model_words(fit)[["subtitle"]], ""))
  if (inherits(fit, "summary.metafit") && !all(is.na(fit$fit.stats))) {
    print_fit_statistics(fit, digits)
  }
  print_heterogeneity(fit, digits)
  print_results(fit, digits)
  print_notes(c(test_notes[names(test_notes) == fit$test], fit_cautions(fit)))
  invisible(x)
}

# The tests that metafor lacks, and whose columns would else pass for those of a plain t test.
test_notes <- c(
  adhoc.ci = "The test is Knapp and Hartung's or the z test, whichever has the wider interval.",
  adhoc.iqwig6 = "The test is Knapp and Hartung's, with IQWiG's guard against a narrow interval.",
  kr = "The standard error and the degrees of freedom are those of Kenward and Roger."
)

print_linear_results <- function(fit, digits) {
  if (!is.na(fit$QE)) {
    plain <- !has_moderators(fit)
    test <- chi_square_line(if (plain) "Q" else "QE", fit$QE, fit$k - fit$p, fit$QEp, digits)
    writeLines(c(paste0("Test for ", if (!plain) "Residual ", "Heterogeneity:"), test, ""))
  }
  if (!is.null(fit[["robust"]])) {
    print_clusters(fit)
  }
  if (fit$p > 1 && has_moderators(fit)) {
    print_omnibus(fit, digits)
  }
  print_coefficients(fit, digits)
}

# What was a warning when the fit was made, for those who only see its print or its report, which
# of its source's models it is, and the notes of its kind.
fit_cautions <- function(fit) {
  warned <- paste("Caution:", c(difference_note(fit), total_note(fit)), recycle0 = TRUE)
  c(
    warned, few_df_note(fit), invalid_correlation_note(fit), edge_note(fit), singular_v_note(fit),
    collapsed_estimate_note(fit), fit[["source.note"]], null_note(fit),
    model_words(fit)[["notes"]]
  )
}

few_df_note <- function(fit) {
  if (fit$test == "kr" && isTRUE(fit$ddf < 1)) {
    paste(
      "Caution: The Kenward-Roger test has less than one degree of freedom here, so its interval",
      "says little. The Knapp-Hartung test suits few studies of unequal size better."
    )
  }
}

null_note <- function(fit) {
  if (any(tested_nulls(fit) != 0)) {
    scale <- measure_scale(fit)
    values <- plain_text(signif(c(fit$null.effect, scale$to(fit$null.effect)), 4))
    paste0(
      "As `null.effect` asks, the test compares the estimate with ", values[1],
      if (values[1] != values[2]) paste0(", at which the ", scale$name, " is ", values[2]), "."
    )
  }
}

model_phrase <- function(fit) {
  paste0(model_words(fit)$phrase, if (estimates_heterogeneity(fit)) paste0(" (", fit$method, ")"))
}

model_title <- function(fit) {
  words <- model_words(fit)
  paste0(words$name, " (", paste(c(words$size, engine_words(fit)$method), collapse = "; "), ")")
}

print_fit_statistics <- function(fit, digits) {
  values <- fixed(fit$fit.stats[[1 + (fit$method == "REML")]], digits)
  names <- c("logLik", engine_words(fit)$deviance, "AIC", "BIC", "AICc")
  width <- max(nchar(c(names, values)))
  for (line in list(names, values)) {
    cat(paste0(formatC(line, width = width), "  "), " \n", sep = "")
  }
  cat("\n")
}

variance_text <- function(value, digits) if (value == 0) "0" else fixed(value, digits)

print_tau2 <- function(fit, digits) {
  plain <- !has_moderators(fit)
  kind <- if (plain) c("total", "total") else c("residual", "unaccounted")
  se <- if (!is.na(fit$se.tau2)) paste0(" (SE = ", fixed(fit$se.tau2, digits), ")")
  origin <- if (isTRUE(fit[["tau2.fix"]])) "specified" else "estimated"
  labels <- c(
    paste0("tau^2 (", origin, " amount of ", kind[1], " heterogeneity):"),
    paste0("tau (square root of ", origin, " tau^2 value):"),
    paste0("I^2 (", kind[1], " heterogeneity / ", kind[2], " variability):"),
    paste0("H^2 (", kind[2], " variability / sampling variability):"),
    "R^2 (amount of heterogeneity accounted for):"
  )
  values <- c(
    paste0(variance_text(fit$tau2, digits), se), variance_text(sqrt(fit$tau2), digits),
    paste0(fixed(fit$I2, 2), "%"), fixed(fit$H2, 2), paste0(fixed(fit[["R2"]] %||% NA, 2), "%")
  )
  shown <- c(rep(!has_equal_effects(fit), 2), rep(!is.na(fit$I2), 2), !is.null(fit[["R2"]]))
  writeLines(c(paste(format(labels), values)[shown], ""))
}

print_clusters <- function(fit) {
  sizes <- tabulate(fit$cluster)
  per_cluster <- if (min(sizes) == max(sizes)) {
    sizes[1]
  } else {
    paste0(
      min(sizes), "-", max(sizes), " (mean: ", fixed(mean(sizes), 2), ", median: ",
      stats::median(sizes), ")"
    )
  }
  labels <- c("Number of estimates:", "Number of clusters:", "Estimates per cluster:")
  print_labelled(labels, c(fit$k, length(sizes), per_cluster))
}

footnote_mark <- function(x) if (!is.null(x[["robust"]])) "\u00b9" else ""

print_omnibus <- function(x, digits) {
  statistic <- if (is.na(x$QMdf[2])) {
    paste0("QM(df = ", x$m, ")")
  } else {
    paste0("F(df1 = ", x$m, ", df2 = ", plain_text(round(x$QMdf[2], 2)), ")")
  }
  cat(
    "Test of Moderators (", plural("coefficient", x$m), " ", index_ranges(x$btt), "):",
    footnote_mark(x),
    "\n", statistic, " = ", fixed(x$QM, digits), ", p-val ", p_text(x$QMp, digits, TRUE),
    "\n\n", sep = ""
  )
}

#' @export
print.metafit_anova <- function(x, digits = x$digits, ...) {
  cat("\n")
  print_omnibus(x, digits)
  invisible(x)
}

print_coefficients <- function(fit, digits) {
  table <- as.data.frame.metafit(fit)
  cells <- format_cells(table, rownames(fit$beta), digits)
  cells[, "pval"] <- p_text(fit$pval, digits)
  if (fit$test != "z") {
    cells[, "df"] <- plain_text(round(table$df, 2))
  }
  if (!is.null(fit[["robust"]])) {
    cells[, -1] <- paste0(cells[, -1], " ")
    colnames(cells)[-1] <- paste0(colnames(cells)[-1], footnote_mark(fit))
  }
  stars <- c("***", "**", "*", ".", " ")[
    1 + findInterval(fit$pval, c(0.001, 0.01, 0.05, 0.1), left.open = TRUE)
  ]
  cat(model_words(fit)$heading, "\n\n", sep = "")
  print_cells(cbind(cells, ifelse(is.na(stars), " ", stars)), gap = 2, labelled = !fit$int.only)
  legend <- paste(
    plain_text(c(0, 0.001, 0.01, 0.05, 0.1)), sQuote(c("***", "**", "*", ".", " ")), collapse = " "
  )
  cat("\n---\nSignif. codes:  ", legend, " 1\n\n", sep = "")
  if (!is.null(fit[["robust"]])) {
    cat(
      "1) results based on cluster-robust inference (var-cov estimator: ", fit$robust,
      ",\n   approx ",
      if (fit$int.only) "t-test and confidence interval" else "t/F-tests and confidence intervals",
      ", df: ", if (fit$robust == "CR2") "Satterthwaite approx" else "residual method", ")\n\n",
      sep = ""
    )
  }
}
