# Where a multivariate model is valid, and what is said at the edge of that. The search keeps to it
# in `src/rust/core/src/block/domain.rs`.

# The outer level with the most inner ones: its `name` and their `count`. A correlation that they
# share can go no lower than `lowest`. NULL for a term whose levels share none.
fullest_level <- function(term) {
  if (term$struct %in% c("CS", "HCS")) {
    counts <- tabulate(term$outer[is_first_of_cell(term)])
    at <- which.max(counts)
    name <- (term[["outer.names"]] %||% seq_along(counts))[at]
    list(name = name, count = counts[at], lowest = -1 / max(1, counts[at] - 1))
  }
}

lowest_correlation_text <- function(term, level) {
  paste0(
    "the ", level$count, " levels of ", ticked(term$name[1]), " in ", ticked(term$name[2]), " ",
    quoted(level$name), " cannot share a correlation below ", brief(level$lowest)
  )
}

# Says which of `values`, one for each component, is too low for its term. NULL if none is.
too_low_text <- function(fit, values) {
  terms <- fit[["terms.random"]]
  last <- cumsum(lengths(lapply(terms, `[[`, "fixed")))
  for (at in which(values[last] < 0)) {
    level <- fullest_level(terms[[at]])
    if (isTRUE(values[last[at]] < level$lowest - 1e-8)) {
      return(paste0(
        ticked(component_names(terms)[last[at]]), " is ", brief(values[[last[at]]]), ", but ",
        lowest_correlation_text(terms[[at]], level), "."
      ))
    }
  }
}

# With such a correlation, the search for the variances could end at a singular covariance matrix.
check_fixed_correlations <- function(model) {
  problem <- too_low_text(model, fixed_components(model$terms.random))
  if (!is.null(problem) && estimates_heterogeneity(model)) {
    abort("value", problem, "\nFix it at that value or above, or let it be estimated.")
  }
}

# A fit has such a correlation if all its components were given, or an earlier release stored it.
invalid_correlation_note <- function(fit) {
  problem <- if (has_terms(fit)) too_low_text(fit, fit$theta)
  if (!is.null(problem)) {
    paste(
      "Caution:", problem, "The standard errors may be far too small.",
      if (estimates_heterogeneity(fit)) "Fit the model again with update()."
    )
  }
}

edge_note <- function(fit) {
  at <- match(fit[["edge"]], names(fit$theta))
  if (length(at) == 0) {
    return(NULL)
  }
  by_term <- split(at, component_owners(fit$terms.random)[at])
  sentences <- Map(edge_sentence, fit$terms.random[as.integer(names(by_term))], by_term, list(fit))
  paste(c(sentences, "That is common where the data say little about it."), collapse = " ")
}

edge_sentence <- function(term, at, fit) {
  symbol <- sub("[.].*", "", names(fit$theta)[at[1]])
  if (length(at) > 1 || is_unstructured(term$struct) && term$levels > 2) {
    return(paste("The matrix of", symbol, "lies on the edge of the valid ones: it is singular."))
  }
  level <- fullest_level(term)
  paste0(
    "The estimate of ", symbol, ", ", brief(fit$theta[[at]]),
    ", lies on the edge of its valid range",
    if (fit$theta[[at]] < 0 && isTRUE(level$count > 2)) {
      paste0(": ", lowest_correlation_text(term, level))
    } else if (term$struct %in% spatial_structures) {
      paste0(": beyond it, ", term$struct, " gives these distances no covariance matrix")
    },
    "."
  )
}

# A sentence on the deletions that `flags` marks among those of `units`, or NULL if it marks none.
deletions_sentence <- function(flags, units, before, after) {
  at <- which(flags == 1)
  if (length(at) > 0) {
    paste0(before, if (length(at) > 1) "any one of ", name_units(units, at), after)
  }
}

# What the core's leave-one-out says of the components of each deletion.
deletion_component_notes <- function(out, units) {
  c(
    deletions_sentence(
      out$edge, units, "A correlation lies on the edge of its valid range without ", "."
    ),
    deletions_sentence(
      out$unidentified, units, "Without ",
      ", the data cannot identify the variance components. Other values would fit equally well."
    ),
    lost_level_note(out$theta, out$status == 0, units)
  )
}

# `components` has a vector for each, with one value a deletion. Only those that are `fitted` count.
lost_level_note <- function(components, fitted, units) {
  deletions_sentence(
    fitted & Reduce(`|`, lapply(components, is.na), FALSE), units, "Without ",
    ", a level of `random` has no effects left, so its components are NA."
  )
}

# The search fails if the correlations that are fixed leave it no valid matrix.
explain_fixed_correlations <- function(model, status) {
  at_risk <- function(term) {
    given <- sum(!is.na(term$fixed[-seq_len(term$variances)]))
    if (term$struct %in% spatial_structures) given > 0 else given > 1
  }
  if (isTRUE(status == unconverged_status) && any(vapply(inner_terms(model), at_risk, TRUE))) {
    abort(
      "fit", "No valid covariance matrix was found that has the given `rho` or `phi`.",
      "\nGive other values, or let them be estimated."
    )
  }
}
