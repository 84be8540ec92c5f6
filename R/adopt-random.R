# The random terms, known covariances and weights of an `rma.mv()` fit.

adopt_random <- function(model, res, held) {
  rows <- used_rows(model)
  local_rows <- list(ids = seq_along(rows$ids), slab = rows$slab)
  model$V.blocks <- covariance_blocks(covariance_entries(res$V), local_rows)
  if (!is.null(res[["W"]])) {
    model <- with_weight_matrix(model, res$W, local_rows, length(rows$ids))
  }
  terms <- c(
    list(), if (res$withS) lapply(seq_along(res$mf.s), adopt_intercept, res),
    lapply(which(c(res$withG, res$withH)), adopt_inner_term, res)
  )
  kinds <- stats::setNames(nm = names(component_layout(terms)))
  fixed <- lapply(kinds, function(kind) ifelse(held | res$vc.fix[[kind]], res[[kind]], NA))
  model$method.label <- if (length(terms) == 0 && has_equal_effects(model)) res$method
  with_terms(model, fix_components(terms, fixed))
}

adopt_intercept <- function(at, res) {
  outer <- droplevels(res$mf.s[[at]])
  known <- if (isTRUE(res$Rfix[at])) adopt_correlation(res$R[[at]], levels(outer))
  new_term("intercept", res$s.names[[at]], outer, correlation = known)
}

# metafor has scaled the matrix already. It also takes one that is no covariance matrix, of which
# only the errors of rounded entries are forgiven here.
adopt_correlation <- function(known, levels) {
  known <- as.matrix(known)[levels, levels, drop = FALSE]
  if (!is_semidefinite(known, 1e-3 * max(known))) {
    abort("value", "`R` of this fit must be positive semi-definite.\nCheck how it was built.")
  }
  unname(known + t(known)) / 2
}

# The first or second `~ inner | outer` term. Its frame has the inner side, and last the outer.
adopt_inner_term <- function(at, res) {
  field <- function(pattern) res[[sprintf(pattern, c("g", "h")[at])]]
  struct <- res$struct[at]
  if (!struct %in% structures) {
    refuse_structure("`struct = ", quoted(struct), "`")
  }
  frame <- field("mf.%s")
  outer <- droplevels(frame[[ncol(frame)]])
  name <- unname(field("%s.names"))
  if (has_inner_variables(struct)) {
    name <- c(deparse1(res$formulas[[at]][[2]][[2]]), name[length(name)])
    return(adopt_inner_variables(struct, name, outer, frame[-ncol(frame)], res[["dist"]][[at]]))
  }
  # A level whose effects are all missing keeps its components, and its place in time.
  inner <- factor(frame$inner, field("%s.levels.f")[[1]])
  if (struct == "CAR") {
    # metafor's levels have the decimal mark of the session that made the fit.
    placed_term(struct, name, outer, inner, as.double(chartr(",", ".", levels(inner))))
  } else {
    new_term(struct, name, outer, inner)
  }
}

adopt_inner_variables <- function(struct, name, outer, variables, distance) {
  if (struct %in% slope_structures) {
    slope_term(struct, name, outer, as.matrix(variables))
  } else if (length(dim(distance)) == 2) {
    spatial_term(struct, name, outer, as_grouping(variables[[1]], ticked(name[1])), distance)
  } else if (is_text(distance) && distance %in% distance_names) {
    spatial_term(struct, name, outer, as.matrix(variables), distance)
  } else {
    refuse_structure("its own kind of distance in `dist`")
  }
}

refuse_structure <- function(...) {
  abort(
    "unsupported", "metainfluence cannot diagnose a fit of class `rma.mv` with ", ...,
    ".\nRefit it as ?`metainfluence-structures` describes. Any distances can be given as a ",
    "matrix, and any known correlations as `R`."
  )
}

# The `gaps` between a refit and its source, as the structures of its terms need them measured.
structure_gaps <- function(gaps, fit, res) {
  # metafor counts a correlation even in a matrix of one level, which has none.
  lone <- Filter(function(term) is_unstructured(term$struct) && term$levels == 1, inner_terms(fit))
  if (length(lone) > 0 && isTRUE(res$parms - fit$parms == length(lone))) {
    gaps[c("parms", "AIC", "BIC", "AICc")] <- 0
  }
  with_decay_gaps(gaps, fit, res)
}

# The `gaps` between two fits, with that of a `rho` of time or space measured by the correlations
# that it gives. Its own size depends on the unit, and means nothing once those have died out.
with_decay_gaps <- function(gaps, fit, res) {
  terms <- Filter(function(term) !is.null(term[["places"]]), inner_terms(fit))
  for (variance in names(terms)) {
    term <- terms[[variance]]
    symbol <- c(tau2 = "rho", gamma2 = "phi")[[variance]]
    distances <- unique(c(0, if (term$struct == "CAR") stats::dist(term$places) else term$places))
    correlations <- lapply(c(fit[[symbol]], res[[symbol]]), function(rho) {
      request <- list(struct = term$struct, rho = rho, distances = distances)
      call_core(rs_decayed, request)$correlations
    })
    scale <- correlation_scale(max(fit[[variance]], res[[variance]]), 1, stats::median(fit$vi))
    gaps[[symbol]] <- max(abs(correlations[[1]] - correlations[[2]]) / scale, 0, na.rm = TRUE)
  }
  gaps
}
