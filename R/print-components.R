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
      terms[!intercepts][[n]], fit[[paste0(symbols[1], "2")]], fit[[symbols[2]]], symbols, digits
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

print_term_heading <- function(term) {
  lists_variables <- has_inner_variables(term$struct)
  labels <- c("outer factor:", if (lists_variables) "inner term:" else "inner factor:")
  names <- c(term$name[2], paste0(if (lists_variables) "~", term$name[1]))
  inner <- if (term$struct %in% slope_structures) sum(!duplicated(term$loadings)) else term$levels
  counts <- paste0("(nlvls = ", c(max(term$outer), inner), ")")
  writeLines(c(paste(format(labels), format(names), counts), ""))
}

print_slopes <- function(term, variances, correlations, symbol, digits) {
  is_fixed <- yes_no(!is.na(term$fixed))
  own <- seq_len(term$variances)
  cells <- cbind(variance_cells(variances, "", digits), fixed = is_fixed[own])
  rownames(cells) <- term$level.names
  if (term$struct == "GEN") {
    pairs <- matrix("-", term$levels, term$levels)
    pairs[lower.tri(pairs)] <- fixed(correlations, digits)[seq_len(choose(term$levels, 2))]
    pairs <- t(pairs)
    pairs[lower.tri(pairs)] <- is_fixed[-own][correlation_order(term)]
    colnames(pairs) <- abbreviate(term$level.names, 4, named = FALSE)
    heading <- matrix("", term$levels, dimnames = list(NULL, paste0(symbol, ":")))
    cells <- cbind(cells, heading, pairs)
  }
  print_cells(cells, gap = 2)
  cat("\n")
}

print_multivariate <- function(term, variances, correlations, symbols, digits) {
  print_term_heading(term)
  if (term$struct %in% slope_structures) {
    return(print_slopes(term, variances, correlations, symbols[2], digits))
  }
  is_fixed <- yes_no(!is.na(term$fixed))
  own <- seq_len(term$variances)
  separate <- has_level_variances(term$struct)
  is_network <- !is.null(term[["loadings"]])
  cells <- cbind(
    variance_cells(variances, paste0(symbols[1], "^2"), digits),
    k.lvl = if (separate) diag(levels_together(term, rows = is_network)), fixed = is_fixed[own],
    level = if (separate) term$level.names
  )
  if (term$struct != "UN" && length(term$fixed) > term$variances) {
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
