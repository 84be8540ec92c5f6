# How the variance components of the terms are ordered and named.

# metafor lists correlations down the columns of the lower triangle, the core along its rows. This
# gives the core's position of each of metafor's.
correlation_order <- function(term) {
  if (!is_unstructured(term$struct)) {
    return(seq_len(length(term$fixed) - term$variances))
  }
  positions <- matrix(0L, term$levels, term$levels)
  positions[upper.tri(positions)] <- seq_len(choose(term$levels, 2))
  t(positions)[lower.tri(positions)]
}

# Where each of metafor's five vectors of components lies among those of all terms.
component_layout <- function(terms) {
  starts <- cumsum(c(0, lengths(lapply(terms, `[[`, "fixed"))))
  intercepts <- vapply(terms, `[[`, "", "struct") == "intercept"
  layout <- list(sigma2 = starts[which(intercepts)] + 1)
  names <- list(c("tau2", "rho"), c("gamma2", "phi"))
  for (n in seq_len(sum(!intercepts))) {
    at <- which(!intercepts)[n]
    term <- terms[[at]]
    layout[[names[[n]][1]]] <- starts[at] + seq_len(term$variances)
    layout[[names[[n]][2]]] <- starts[at] + term$variances + correlation_order(term)
  }
  Filter(length, layout)
}

component_names <- function(terms) {
  layout <- component_layout(terms)
  names <- character(0)
  for (kind in names(layout)) {
    at <- layout[[kind]]
    names[at] <- if (length(at) == 1) kind else paste0(kind, ".", seq_along(at))
  }
  names
}

fixed_components <- function(terms) as.double(unlist(lapply(terms, `[[`, "fixed")))

# The position among the terms of the owner of each component.
component_owners <- function(terms) rep(seq_along(terms), lengths(lapply(terms, `[[`, "fixed")))

set_fixed <- function(terms, fixed) {
  owners <- component_owners(terms)
  for (at in seq_along(terms)) {
    terms[[at]]$fixed <- fixed[owners == at]
  }
  terms
}

# The variance that a term adds to an average row. `theta` is a list with a vector for each of the
# term's components. Inner levels count equally, whatever their numbers of rows.
average_variance <- function(term, theta) {
  variances <- theta[seq_len(term$variances)]
  if (!term$struct %in% slope_structures) {
    return(Reduce(`+`, lapply(variances, `*`, 1 / term$variances)))
  }
  moments <- crossprod(term$loadings) / nrow(term$loadings)
  pairs <- which(upper.tri(moments) & term$struct == "GEN", arr.ind = TRUE)
  shared <- function(rho, a, b) 2 * moments[a, b] * rho * sqrt(variances[[a]] * variances[[b]])
  correlations <- theta[-seq_len(term$variances)]
  parts <- c(Map(`*`, variances, diag(moments)), Map(shared, correlations, pairs[, 1], pairs[, 2]))
  Reduce(`+`, parts)
}

# The inner levels that have a variance of their own, but no rows.
empty_levels <- function(term) {
  if (has_level_variances(term$struct) && is.null(term[["loadings"]])) {
    setdiff(seq_len(term$levels), term$inner)
  }
}

# As in metafor, their variances are fixed at zero.
fix_empty_levels <- function(term) {
  empty <- empty_levels(term)
  term$fixed[empty[is.na(term$fixed[empty])]] <- 0
  term
}

# The fit's components, with NA for those of such levels.
informed_components <- function(fit) {
  is_empty <- function(term) {
    empty <- seq_len(term$variances) %in% empty_levels(term)
    pairs <- if (is_unstructured(term$struct)) outer(empty, empty, `|`)[upper.tri(diag(empty))]
    c(empty, pairs %||% logical(length(term$fixed) - term$variances))
  }
  replace(fit$theta, unlist(lapply(fit[["terms.random"]], is_empty)), NA)
}
