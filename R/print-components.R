# The variance components of a multilevel or multivariate fit, in the layout of rma.mv.

yes_no <- function(flags) ifelse(flags, "yes", "no")

variance_cells <- function(values, symbol, digits) {
  cells <- cbind(estim = fixed(values, digits), sqrt = fixed(sqrt(values), digits))
  numbered <- paste0(symbol, ".", seq_along(values), if (symbol != "sigma^2") "  ")
  rownames(cells) <- if (length(values) == 1) format(symbol, width = 9) else numbered
  cells
}

print_components <- function(fit, digits) {
  terms <- fit$terms.random
  if (length(terms) == 0) {
    cat("Variance Components: none\n\n")
    return(invisible())
  }
  cat("Variance Components:\n\n")
  intercepts <- vapply(terms, `[[`, "", "struct") == "intercept"
  if (any(intercepts)) {
    print_intercepts(terms[intercepts], fit$sigma2, digits)
  }
  kinds <- list(c("tau", "rho"), c("gamma", "phi"))
  for (n in seq_len(sum(!intercepts))) {
    symbols <- kinds[[n]]
    print_multivariate(
      terms[!intercepts][[n]], fit[[paste0(symbols[1], 2)]], fit[[symbols[2]]], symbols, digits
    )
  }
}

print_intercepts <- function(terms, sigma2, digits) {
  known <- !vapply(terms, function(term) is.null(term[["R"]]), TRUE)
  print_cells(
    gap = 2,
    cbind(
      variance_cells(sigma2, "sigma^2", digits),
      nlvls = vapply(terms, function(term) max(term$outer), 0),
      fixed = yes_no(!is.na(fixed_components(terms))), factor = vapply(terms, `[[`, "", "name"),
      R = if (any(known)) yes_no(known)
    )
  )
  cat("\n")
}

print_multivariate <- function(term, variances, correlations, symbols, digits) {
  counts <- c(max(term$outer), term$levels)
  writeLines(c(
    paste0(c("outer", "inner"), " factor: ", format(rev(term$name)), " (nlvls = ", counts, ")"), ""
  ))
  is_fixed <- yes_no(!is.na(term$fixed))
  own <- seq_len(term$variances)
  separate <- term$struct %in% c("DIAG", "HCS", "UN")
  cells <- cbind(
    variance_cells(variances, paste0(symbols[1], "^2"), digits),
    k.lvl = if (separate) diag(levels_together(term, rows = TRUE)), fixed = is_fixed[own],
    level = if (separate) term$level.names
  )
  if (term$struct %in% c("CS", "HCS")) {
    row <- c(estim = fixed(correlations, digits), fixed = is_fixed[-own])[colnames(cells)]
    cells <- rbind(cells, matrix(ifelse(is.na(row), "", row), 1, dimnames = list(symbols[2], NULL)))
  }
  print_cells(cells, gap = 2)
  cat("\n")
  if (term$struct == "UN" && term$levels > 1) {
    print_correlations(
      term, correlations, is_fixed[-own][correlation_order(term)], symbols[2], digits
    )
  }
}

print_correlations <- function(term, correlations, is_fixed, symbol, digits) {
  names <- abbreviate(term$level.names, 4, named = FALSE)
  values <- matrix(
    "", term$levels, term$levels, dimnames = list(term$level.names, paste0(symbol, ".", names))
  )
  diag(values) <- "1"
  values[lower.tri(values)] <- fixed(correlations, digits)
  counts <- matrix(as.character(levels_together(term)), term$levels, dimnames = list(NULL, names))
  diag(counts) <- "-"
  counts[lower.tri(counts)] <- is_fixed
  print_cells(cbind(values, "", counts), gap = 2)
  cat("\n")
}

# For each pair of inner levels, the number of outer levels that hold both. With `rows`, the
# diagonal counts rows instead.
levels_together <- function(term, rows = FALSE) {
  present <- if (is.null(term[["loadings"]])) {
    outer(term$inner, seq_len(term$levels), `==`)
  } else {
    abs(term$loadings) > 1e-9
  }
  crossprod(if (rows) present else rowsum(present + 0, term$outer) > 0)
}
