# The block engine: known covariances and random terms. Its core is `src/rust/core/src/block/`.

block_fields <- function(fit, out) {
  terms <- fit$terms.random
  theta <- stats::setNames(out$common$theta, component_names(terms))
  components <- list(sigma2 = 0, tau2 = 0, rho = 0, gamma2 = 0, phi = 0)
  layout <- component_layout(terms)
  components[names(layout)] <- lapply(layout, function(at) unname(theta[at]))
  c(
    components,
    list(
      theta = theta, theta.fix = !is.na(fixed_components(terms)),
      blocks = match(out$blocks, unique(out$blocks)), largest.dense = out$largest_dense,
      unidentified = names(theta)[out$unidentified], crossed.levels = out$crossed_levels,
      edge = names(theta)[out$edge]
    )
  )
}

check_nested <- function(first_of_block, model) {
  split <- which(model$cluster != model$cluster[first_of_block])
  if (length(split) > 0) {
    rows <- take_rows(used_rows(model), c(first_of_block[split[1]], split[1]))
    abort(
      "value", "CR2 needs independent clusters, but the model correlates ",
      name_rows(rows$ids, rows$slab),
      ", which `cluster` parts.\nCluster at the highest level of `random`."
    )
  }
}

keep_term_rows <- function(term, keep) {
  # The core goes through the levels by their numbers, so these follow a new order of the rows.
  left <- if (is.logical(keep)) sort(unique(term$outer[keep])) else unique(term$outer[keep])
  term$outer <- match(term$outer[keep], left)
  term$outer.names <- term[["outer.names"]][left]
  if (length(term$inner) > 0) {
    term$inner <- term$inner[keep]
  }
  if (!is.null(term[["loadings"]])) {
    term$loadings <- term$loadings[keep, , drop = FALSE]
  }
  if (!is.null(term[["R"]])) {
    term$R <- term$R[left, left, drop = FALSE]
  }
  fix_empty_levels(term)
}

keep_block_rows <- function(blocks, keep) {
  position <- match(seq_along(keep), seq_along(keep)[keep])
  shrink <- function(block) {
    kept <- order(position[block$rows], na.last = NA)
    list(rows = position[block$rows[kept]], V = block$V[kept, kept, drop = FALSE])
  }
  Filter(function(block) length(block$rows) > 1, lapply(blocks, shrink))
}

# nolint start: object_name_linter, object_length_linter.

engine_request.engine_block <- function(fit) {
  list(
    terms = fit$terms.random, blocks = fit$V.blocks, most_dense_rows = limits$dense_rows,
    weights = fit[["weights"]], weight_blocks = fit[["W.blocks"]] %||% list()
  )
}

fit_by_engine.engine_block <- function(fit, question) {
  check_estimable(fit, needs_row = TRUE)
  check_fixed_correlations(fit)
  # An earlier estimate serves as one more starting point, if it is of the same components.
  if (length(fit[["theta"]]) != length(fixed_components(fit$terms.random))) {
    fit[["theta"]] <- NULL
  }
  orders <- call_core(rs_matrix_orders, core_request(fit))
  check_dense_rows(orders$rows)
  check_crossed_levels(orders$levels)
  fit[c("largest.dense", "crossed.levels")] <- orders[c("rows", "levels")]
  out <- call_core(rs_fit_block, c(core_request(fit), question))
  if (identical(fit[["robust"]], "CR2")) {
    check_nested(out$blocks, fit)
  }
  list(
    common = out$common, fields = block_fields(fit, out),
    saturated = if (is.na(out$common$qe)) NA else saturated_likelihood(fit$vi, fit$V.blocks)
  )
}

engine_words.engine_block <- function(fit) {
  list(
    method = paste("method:", fit[["method.label"]] %||% fit$method), deviance = "Deviance",
    heterogeneity = "the heterogeneity"
  )
}

engine_cost.engine_block <- function(fit) block_cost(fit)

estimates_heterogeneity.engine_block <- function(fit) anyNA(fixed_components(fit$terms.random))

hold_components.engine_block <- function(fit) {
  fit$terms.random <- set_fixed(fit$terms.random, unname(fit$theta))
  fit
}

keep_engine_rows.engine_block <- function(fit, keep) {
  fit$V.blocks <- keep_block_rows(fit$V.blocks, keep)
  if (!is.null(fit[["weights"]])) {
    fit$weights <- fit$weights[keep]
    fit$W.blocks <- keep_block_rows(fit[["W.blocks"]], keep)
  }
  fit$terms.random <- lapply(fit$terms.random, keep_term_rows, keep)
  fit
}

total_heterogeneity.engine_block <- function(fit, theta = as.list(fit$theta)) {
  by_term <- split(unname(as.list(theta)), component_owners(fit$terms.random))
  Reduce(`+`, Map(average_variance, fit$terms.random, by_term), 0)
}

prediction_variance.engine_block <- function(fit, levels, rows) {
  terms <- inner_terms(fit)
  parts <- Map(level_variance, terms, names(terms), list(fit), list(levels), list(rows))
  if (length(fit$theta) > 0 && all(lengths(parts) > 0)) Reduce(`+`, parts, sum(fit$sigma2))
}

print_heterogeneity.engine_block <- function(fit, digits) print_components(fit, digits)

print_results.engine_block <- function(fit, digits) print_linear_results(fit, digits)

whitened_residuals.engine_block <- function(fit) {
  check_limit(
    max(tabulate(fit$blocks)), "dense_rows", "Correlated rows", "Use `type = \"pearson\"`."
  )
  call_core(rs_whitened, core_request(fit, list(codes = fit$blocks)))$residual
}

# nolint end
