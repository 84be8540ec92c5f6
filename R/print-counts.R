# Fits of counts, in the layouts of metafor's rma.mh, rma.peto and rma.glmm.

print_pooled_heterogeneity <- function(fit) {
  if (!is.na(fit$I2)) {
    print_labelled(
      c(
        "I^2 (total heterogeneity / total variability):",
        "H^2 (total variability / sampling variability):"
      ),
      c(paste0(fixed(fit$I2, 2), "%"), fixed(fit$H2, 2))
    )
  }
}

print_pooled_results <- function(fit, digits) {
  if (!is.na(fit$QE)) {
    test <- chi_square_line("Q", fit$QE, fit$QE.df, fit$QEp, digits)
    writeLines(c("Test for Heterogeneity: ", test, ""))
  }
  table <- as.data.frame.metafit(fit)
  cells <- format_cells(table, "", digits)
  cells[, "pval"] <- p_text(fit$pval, digits)
  show <- function(cells, scale) {
    cat("Model Results", if (!is.null(scale)) c(" (", scale, " scale)"), ":\n\n", sep = "")
    print_cells(cells, gap = 2, labelled = FALSE)
    cat("\n")
  }
  ratio <- measure_of(fit)$link == "log"
  show(cells, if (ratio) "log")
  if (ratio) {
    show(format_cells(exp(table[c("estimate", "ci.lb", "ci.ub")]), "", digits), fit$measure)
  }
  print_table_tests(fit, digits)
}

print_table_tests <- function(fit, digits) {
  of_rates <- fit$measure == "IRR"
  if (of_rates && !is.na(fit$MH)) {
    p <- p_text(fit$MHp, digits, TRUE)
    statistic <- fixed(fit$MH, digits)
    cat("Mantel-Haenszel Test: MH = ", statistic, ", df = 1, p-val ", p, "\n\n", sep = "")
  }
  statistics <- c(fit$MH, fit$TA)
  shown <- !is.na(statistics) & !of_rates
  if (any(shown)) {
    # Here alone metafor keeps the zero of "< 0.0001".
    p <- sub("< .", "< 0.", p_text(c(fit$MHp, fit$TAp), digits, TRUE), fixed = TRUE)
    lines <- paste(
      c("Cochran-Mantel-Haenszel Test:    CMH =", "Tarone's Test for Heterogeneity: X^2 ="),
      paste0(format(fixed(statistics, digits), justify = "right"), ", df ="),
      format(paste0(c(1, fit$k.pos - 1), ",")), "p-val", p
    )
    writeLines(c(lines[shown], ""))
  }
}

print_glmm_heterogeneity <- function(fit, digits) {
  if (!has_equal_effects(fit)) {
    # metafor gives a standard error for this model alone.
    exact <- fit$model == "CM.EL" && fit$measure == "OR"
    print_tau2(if (exact) fit else replace(fit, "se.tau2", NA_real_), digits)
  }
  if (!is.na(fit$sigma2)) {
    print_labelled(
      c(
        "sigma^2 (estimated amount of study level variability):",
        "sigma (square root of estimated sigma^2 value):"
      ),
      c(variance_text(fit$sigma2, digits), variance_text(sqrt(fit$sigma2), digits))
    )
  }
}

print_beta_spread <- function(fit, digits) {
  if (!has_equal_effects(fit)) {
    # With rare events rho is far below 0.0001, and still matters.
    rho <- if (fit$rho < 10^(1 - digits)) brief(fit$rho) else fixed(fit$rho, digits)
    print_labelled(
      c(
        "rho (estimated correlation of outcomes within a group):",
        "alpha + beta (precision of the beta distribution):"
      ),
      c(rho, fixed(fit$precision, digits))
    )
  }
}

print_likelihood_results <- function(fit, digits) {
  statistics <- c(fit$QE.Wld, fit$QE.LRT)
  if (fit$QE.df > 0 && !all(is.na(statistics))) {
    tests <- chi_square_line(
      c("Wld", "LRT"), statistics, fit$QE.df, c(fit$QEp.Wld, fit$QEp.LRT), digits
    )
    heading <- paste0("Tests for ", if (has_moderators(fit)) "Residual ", "Heterogeneity:")
    writeLines(c(heading, tests, ""))
  }
  if (fit$p > 1) {
    print_omnibus(fit, digits)
  }
  print_coefficients(fit, digits)
  print_notes(c(
    if (fit[["cor"]]) {
      paste0(
        "The estimated correlation between a study's baseline and its effect is rho = ",
        fixed(fit$rho, digits), "."
      )
    },
    wald_note(fit)
  ))
}

# A zero cell makes a study's own estimate infinite, and its weight in the Wald test zero.
wald_note <- function(fit) {
  if (isTRUE(fit$QEp.LRT < fit$level && fit$QEp.Wld >= fit$level) && any(has_zero_count(fit))) {
    paste(
      "Only the likelihood-ratio test (LRT) finds heterogeneity. The Wald test (Wld) can miss it,",
      "because it learns little from a study with a zero cell."
    )
  }
}

double_zero_note <- function(fit) {
  at <- which(fit$ids %in% fit$dropped)
  if (length(at) == 0) {
    return(NULL)
  }
  none <- fit$counts.f$events1[at] == 0
  paste0(
    capitalize(name_rows(fit$ids[at], fit$slab[at], "study")),
    if (length(at) == 1) " is" else " are", " left out, because ",
    paste(c("nobody", "everybody")[c(any(none), !all(none)) | anyNA(none)], collapse = " or "),
    " in ", if (length(at) == 1) "it" else "them",
    " had the event.", if (!is_from_meta(fit)) " To keep such studies, use `drop00 = FALSE`."
  )
}

# A shift of this many standard errors changes a p-value of 0.05 by about a tenth.
notable_quadrature_shift <- 0.05

quadrature_note <- function(fit) {
  if (!isTRUE(fit$quadrature.shift > notable_quadrature_shift)) {
    return(NULL)
  }
  more <- min(100, if (fit$model == "UM.RS") max(7, 3 * fit$nAGQ) else max(25, 4 * fit$nAGQ))
  paste0(
    "Caution: With `nAGQ = ", fit$nAGQ, "` the likelihood is only approximate. A more exact one ",
    "moves ", if (fit$p == 1) "the estimate" else "a coefficient", " by ",
    fixed(fit$quadrature.shift, 2), " standard errors.",
    if (more > fit$nAGQ) paste0(" Fit again with `nAGQ = ", more, "`.")
  )
}

# Given a study's total, "CM.AL" takes its events for binomial, so it estimates a ratio of risks.
common_events_note <- function(fit) {
  if (fit$model == "CM.AL" && !has_rare_events(fit$counts)) {
    paste(
      "Caution: The model \"CM.AL\" needs rare events, and these are not rare. It then gives an",
      "odds ratio that is too near 1. Fit again with `model = \"CM.EL\"`."
    )
  }
}
