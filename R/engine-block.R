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
      unidentified = names(theta)[out$unidentified]
    )
  )
}

# nolint start: object_name_linter, object_length_linter.

fit_by_engine.engine_block <- function(fit, question) {
  check_estimable(fit, needs_row = TRUE)
  # An earlier estimate serves as one more starting point, if it is of the same components.
  if (length(fit[["theta"]]) != length(fixed_components(fit$terms.random))) {
    fit[["theta"]] <- NULL
  }
  fit$largest.dense <- call_core(rs_largest_leaf, core_request(fit))$rows
  check_dense_rows(fit$largest.dense)
  out <- call_core(rs_fit_block, c(core_request(fit), question))
  if (identical(fit[["robust"]], "CR2")) {
    check_nested(out$blocks, fit)
  }
  list(
    common = out$common, saturated = saturated_likelihood(fit$vi, fit$V.blocks),
    fields = block_fields(fit, out)
  )
}

estimates_heterogeneity.engine_block <- function(fit) anyNA(fixed_components(fit$terms.random))

# nolint end
