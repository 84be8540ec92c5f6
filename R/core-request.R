# The list that describes a model to the core. `src/rust/src/specification.rs` reads it.

core_request <- function(fit, units = NULL) {
  fit <- unclass(fit)
  p <- ncol(fit$X)
  check_memory(
    working_memory(length(fit$yi), p, max(0, fit[["largest.dense"]]), length(fit[["theta"]])),
    c("A model of ", count_of(length(fit$yi), "row"), " and ", count_of(p, "coefficient")),
    "Use fewer rows or moderators."
  )
  request <- list(
    engine = kind_of(fit)$engine, x = fit$X, y = fit$yi, v = fit$vi, theta = fit[["theta"]],
    method = fit$method, test = if (is.null(fit[["robust"]])) fit$test else fit$robust,
    robust_clusters = fit[["cluster"]], groups = units$codes
  )
  c(request, layout_request(fit, units), engine_request(fit))
}

# Estimates, standard errors and df of `contrasts`, and the joint test of `tested`. Both have one
# combination of the coefficients a row.
contrast_request <- function(contrasts, tested = NULL) {
  flat <- function(rows) if (is.null(rows)) numeric(0) else as.double(t(rows))
  list(contrasts = flat(contrasts), tested = flat(tested))
}

estimate_contrasts <- function(fit, contrasts, tested = NULL) {
  call_core(rs_inference, c(core_request(fit), contrast_request(contrasts, tested)))
}

# The first item of the connected part of each of `count` items, when each `a` is joined to its `b`.
connected_parts <- function(a, b, count) {
  call_core(rs_connected_parts, list(a = as.integer(a), b = as.integer(b), count = count))$part
}

find_aliasing <- function(x, kept = rep(1, nrow(x))) {
  check_memory(24 * length(x), "The model matrix", "Use fewer rows or moderators.")
  call_core(rs_redundant_columns, list(x = x, kept = as.double(kept)))
}

is_block_model <- function(fit) !is.null(fit[["terms.random"]])

is_network <- function(fit) inherits(fit, "netfit")

# The rough cost of one refit in microseconds. It sets default budgets, which depend on the model
# alone so that results do not depend on the machine.
refit_cost <- function(fit) {
  cost <- 0.4 + fit$p^3 / 100
  if (is_block_model(fit)) {
    pass <- fit$k * ((fit$p + 2)^2 / 400 + fit$largest.dense^2 / 2e4 + (fit$largest.dense > 0) / 4)
    count <- length(fit$theta)
    # Few rows call for several starts, and many components for many more iterations.
    cost <- (5 + pass) * (8 + 2 * count) * (if (fit$k <= 12 * count) 8 else 1) * max(1, count / 5)^2
  }
  if (!is.null(fit[["robust"]])) {
    cost <- cost + sum(1 + tabulate(fit$cluster)^3 / 100) + fit$k
  }
  cost
}
