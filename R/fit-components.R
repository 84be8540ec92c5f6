# How the variance components of the terms are ordered and named.

# metafor lists correlations down the columns of the lower triangle, the core along its rows. This
# gives the core's position of each of metafor's.
correlation_order <- function(term) {
  if (term$struct != "UN") {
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

set_fixed <- function(terms, fixed) {
  owners <- rep(seq_along(terms), lengths(lapply(terms, `[[`, "fixed")))
  for (at in seq_along(terms)) {
    terms[[at]]$fixed <- fixed[owners == at]
  }
  terms
}
