# The list that describes a model to the core. `src/rust/src/engine.rs` reads it.

core_request <- function(fit, units = NULL) {
  fit <- unclass(fit)
  p <- ncol(fit$X)
  check_memory(
    working_memory(
      length(fit$yi), p, max(0, fit[["largest.dense"]]), length(fit[["theta"]]),
      max(0, fit[["crossed.levels"]])
    ) + if (is.null(fit[["largest.dense"]])) 0 else table_memory(length(fit$yi), p),
    c("A model of ", count_of(length(fit$yi), "row"), " and ", count_of(p, "coefficient")),
    "Use fewer rows or moderators."
  )
  request <- list(
    engine = kind_of(fit)$engine, x = fit$X, y = fit$yi, v = fit$vi, theta = fit[["theta"]],
    method = fit$method, test = core_test(fit), robust_clusters = fit[["cluster"]],
    test_alpha = fit[["level"]], groups = units$codes
  )
  c(request, df_request(fit), layout_request(fit, units), engine_request(fit))
}

core_test <- function(fit) {
  if (offers(fit, "profile_tests")) "profile" else fit[["robust"]] %||% fit$test
}

# Estimates, standard errors and df of `contrasts`, and the joint test of `tested`. Both have one
# combination of the coefficients a row. Limits and tests by profile likelihood cost refits, so the
# core gives them only for a tail probability `alpha`, and for `nulls`, one value a contrast.
contrast_request <- function(contrasts, tested = NULL, alpha = NULL, nulls = NULL) {
  flat <- function(rows) if (is.null(rows)) numeric(0) else as.double(t(rows))
  nulls <- if (!all(is.na(nulls))) as.double(replace(nulls, is.na(nulls), 0))
  list(contrasts = flat(contrasts), tested = flat(tested), alpha = alpha, nulls = nulls)
}

estimate_contrasts <- function(fit, contrasts, tested = NULL, alpha = NULL, nulls = NULL) {
  call_core(rs_inference, c(core_request(fit), contrast_request(contrasts, tested, alpha, nulls)))
}

# The first item of the connected part of each of `count` items, when each `a` is joined to its `b`.
connected_parts <- function(a, b, count) {
  call_core(rs_connected_parts, list(a = as.integer(a), b = as.integer(b), count = count))$part
}

find_aliasing <- function(x, kept = rep(1, nrow(x))) {
  check_memory(24 * length(x), "The model matrix", "Use fewer rows or moderators.")
  call_core(rs_redundant_columns, list(x = x, kept = as.double(kept)))
}

# Whether some combination of the columns is 1 in every row.
spans_constant <- function(x) length(find_aliasing(cbind(x, 1))$columns) > 0
