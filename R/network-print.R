# The parts of a print that only a network has.

print_network_results <- function(fit, digits) {
  if (!is.na(fit$QE)) {
    print_network_q(fit, digits)
  }
  print_coefficients(fit, digits)
  print_effect_table(fit[["other.effects"]], "Treatments that follow from these:", digits)
  print_effect_table(fit[["component.effects"]], "Components:", digits)
  print_notes(reference_note(fit))
}

print_network_q <- function(fit, digits) {
  line <- function(q, df, p) chi_square_line("Q", q, df, if (df > 0) p, digits)
  tests <- line(fit$QE, fit[["QE.df"]] %||% (fit$k - fit$p), fit$QEp)
  if (has_design_q(fit)) {
    tests <- paste(
      format(c("Total:", "Within designs:", "Between designs:")),
      c(
        tests, line(fit$Q.within, fit$df.within, fit$Qp.within),
        line(fit$Q.between, fit$df.between, fit$Qp.between)
      )
    )
  }
  tested <- if (is_counted(fit)) "Inconsistency Between Designs" else "Heterogeneity"
  writeLines(c(paste0("Test for ", tested, ":"), tests, ""))
}

print_effect_table <- function(table, heading, digits) {
  if (!is.null(table)) {
    cat(heading, "\n", sep = "")
    table$pval <- p_text(table$pval, digits)
    print_table(table, row.names(table), digits)
  }
}

reference_note <- function(fit) {
  if (isTRUE(fit[["reference.first"]])) {
    pairs <- c(fit$pairs$treat1, fit$pairs$treat2)
    commonest <- names(which.max(table(pairs[pairs != fit$reference])))
    paste0(
      "The reference is ", fit$reference, " only because it comes first in the alphabet. Choose ",
      "another with `reference`, as in update(fit, reference = ", quoted(commonest), ")."
    )
  }
}

# The parts of Q of two fits, one row each.
print_design_comparison <- function(fits, digits) {
  if (all(vapply(fits, has_design_q, TRUE))) {
    table <- do.call(rbind, lapply(fits, function(fit) data.frame(unclass(fit)[design_columns])))
    table[c("Qp.within", "Qp.between")] <- lapply(table[c("Qp.within", "Qp.between")], p_text, 3)
    cat("\n")
    print_cells(format_cells(table, names(fits), digits), gap = 2)
  }
}

#' @export
print.netfit_splits <- function(x, ...) {
  if (nrow(x) > 0 || is.null(attr(x, "left.out"))) NextMethod() else say("No pair can be split.")
  left <- attr(x, "left.out")
  if (NROW(left) > 0) {
    cat("\nLeft out:\n")
  }
  for (reason in unique(left$reason)) {
    pairs <- paste(left$treat1, "vs", left$treat2)[left$reason == reason]
    say(capitalize(reason), ": ", enumerate(pairs, 20), ".", indent = 2, hang = 2)
  }
  invisible(x)
}
