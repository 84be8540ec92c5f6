# From a checked model to a fit: one call into the core, and the fields named as in metafor.

drop_redundant <- function(model, quietly = FALSE) {
  weighed <- !is.null(model[["weights"]]) && model$weighted
  kept <- if (weighed) model$weights > 0 else rep(TRUE, length(model$yi))
  if (sum(kept) < ncol(model$X) && !quietly) {
    too_few_rows(sum(kept), ncol(model$X))
  }
  redundant <- find_aliasing(model$X, kept)$columns
  if (length(redundant) == ncol(model$X)) {
    abort(
      "value", "Every column of `mods` is zero in the rows that count.\nCheck `mods` and `weights`."
    )
  }
  if (length(redundant) > 0) {
    if (!quietly) {
      warn(
        "redundant", "Dropped from the model as redundant: ",
        enumerate(ticked(colnames(model$X)[redundant]), 20), "."
      )
    }
    model$X <- model$X[, -redundant, drop = FALSE]
    model$X.f <- model$X.f[, -redundant, drop = FALSE]
  }
  model
}

too_few_rows <- function(k, needed) {
  abort(
    "too_few", "The model needs at least ", count_of(needed, "study"), ", but `yi` has ", k,
    " that can be used.\nUse fewer moderators, or `method = \"EE\"` with `test = \"z\"`."
  )
}

estimates_heterogeneity <- function(model) {
  if (is_block_model(model)) {
    return(anyNA(fixed_components(model$terms.random)))
  }
  !model$tau2.fix && !model$method %in% c("EE", "FE")
}

check_estimable <- function(model) {
  k <- length(model$yi)
  p <- ncol(model$X)
  lone_study <- k == 1 && !is_block_model(model)
  needed <- p + ((estimates_heterogeneity(model) && !lone_study) || model$test != "z")
  if (k < needed) {
    too_few_rows(k, needed)
  }
  if (!is.null(model[["robust"]]) && max(model$cluster) <= p) {
    abort(
      "too_few", "Robust tests need more clusters than the ", count_of(p, "coefficient"),
      ", but `cluster` has ", max(model$cluster), ".\nUse fewer moderators, or leave out `cluster`."
    )
  }
  if (identical(model[["robust"]], "CR2")) {
    check_limit(
      max(tabulate(model$cluster)), "cluster_rows", "Rows in one cluster", "Use `robust = \"CR1\"`."
    )
  }
}

call_fit <- function(model, btt) {
  if (is_block_model(model)) {
    model$largest.dense <- call_core(rs_largest_leaf, core_request(model))$rows
    check_dense_rows(model$largest.dense)
  }
  identity <- diag(ncol(model$X))
  request <- c(core_request(model), contrast_request(identity, identity[btt, , drop = FALSE]))
  names <- colnames(model$X)
  request$explained <- names[1] == "intrcpt" && length(names) > 1
  withCallingHandlers(
    call_core(if (is_block_model(model)) rs_fit_block else rs_fit_diagonal, request),
    metainfluence_error_fit = function(error) explain_zero_variances(model, error)
  )
}

explain_zero_variances <- function(model, error) {
  zero <- take_rows(used_rows(model), model$vi == 0)
  if (length(zero$ids) > 0) {
    abort(
      "zero_variance", "`vi` is zero in ", name_rows(zero$ids, zero$slab),
      ", and this model has no ",
      "heterogeneity to add to it, so the weight is infinite.\nCorrect the variance, leave such ",
      "rows out, or use an estimator that does not weigh by 1/vi, such as \"REML\" or \"SJ\"."
    )
  }
}

estimate_fit <- function(model, btt = NULL) {
  # An earlier estimate serves as one more starting point, if it is of the same components.
  if (
    is_block_model(model) &&
      length(model[["theta"]]) != length(fixed_components(model$terms.random))
  ) {
    model[["theta"]] <- NULL
  }
  check_estimable(model)
  btt <- read_btt(btt, model$X)
  out <- call_fit(model, btt)
  inference <- out$common$inference
  names <- colnames(model$X)
  k <- length(model$yi)
  p <- length(names)
  beta <- matrix(inference$estimate, dimnames = list(names, NULL))
  fields <- c(
    list(b = beta, beta = beta, se = inference$se),
    wald_inference(inference$estimate, inference$se, inference$df, model$level),
    omnibus_test(inference, length(btt)),
    list(
      vb = matrix(inference$vb, p, dimnames = list(names, names)),
      ddf = if (model$test == "z") {
        NA_real_
      } else if (identical(model[["robust"]], "CR2")) {
        inference$df
      } else {
        inference$df[1]
      },
      QE = out$common$qe, QEp = heterogeneity_p(out$common$qe, k - p), s2w = out$common$scale,
      k = k, k.f = length(model$ids), p = p, btt = btt, m = length(btt),
      int.only = identical(names, "intrcpt"), int.incl = names[1] == "intrcpt"
    ),
    if (is_block_model(model)) block_fields(model, out) else diagonal_fields(model, out)
  )
  fields$parms <- p + sum(!fields$theta.fix)
  fields$fit.stats <- fit_statistics(out$common$log_likelihoods, model, fields$parms)
  warn_of_degeneracy(model, fields)
  new_result(c(fields, unclass(model)[setdiff(names(model), names(fields))]), "metafit")
}

warn_of_degeneracy <- function(model, fields) {
  if (any(model$vi == 0)) {
    zero <- take_rows(used_rows(model), model$vi == 0)
    warn(
      "zero_variance", "`vi` is zero in ", name_rows(zero$ids, zero$slab), ", so Q and I^2 are NA."
    )
  }
  if (any(fields$se == 0)) {
    warn(
      "degenerate",
      "The model fits every effect exactly, so this test has standard errors of zero.",
      "\nUse `test = \"z\"` without `cluster`."
    )
  }
}

diagonal_fields <- function(model, out) {
  tau2 <- out$common$theta
  exact <- length(model$yi) == ncol(model$X)
  list(
    tau2 = tau2, se.tau2 = if (exact) NA_real_ else out$tau2_se, I2 = out$i2, H2 = out$h2,
    R2 = if (!is.na(out$r2)) out$r2, vt = out$typical_variance, theta = c(tau2 = tau2),
    theta.fix = !estimates_heterogeneity(model)
  )
}

block_fields <- function(model, out) {
  terms <- model$terms.random
  theta <- stats::setNames(out$common$theta, component_names(terms))
  if (length(out$unidentified) > 0) {
    warn(
      "unidentified", "The data cannot identify ",
      enumerate(ticked(names(theta)[out$unidentified])),
      ": other values would fit equally well, and can give other results.\n",
      if (is.null(model[["pairs"]])) {
        "Simplify `random`, or fix some components."
      } else {
        "Use `struct = \"CS\"`."
      }
    )
  }
  if (identical(model[["robust"]], "CR2")) {
    check_nested(out$blocks, model)
  }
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
