# From a checked model to a fit: one call into the core, and the fields named as in metafor.

drop_redundant <- function(model, quietly = FALSE) {
  weighed <- !is.null(model[["weights"]]) && model$weighted
  kept <- if (weighed) model$weights > 0 else rep(TRUE, length(model$yi))
  if (sum(kept) < ncol(model$X) && !quietly) {
    too_few_rows(model, sum(kept), ncol(model$X))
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

too_few_rows <- function(model, k, needed) {
  dropped <- length(model[["dropped"]])
  abort(
    "too_few", "The model needs at least ",
    count_of(needed, if (has_terms(model)) "effect" else "study"), ", but only ", k, " can be used",
    if (dropped > 0) c(", besides ", count_of(dropped, "double-zero study")), ".\n",
    smaller_model_advice(model, k)
  )
}

# The changes that let `k` rows suffice, in the arguments of the function that made the model.
smaller_model_advice <- function(model, k) {
  p <- ncol(model$X)
  simpler <- if (k < p) {
    NULL
  } else if (is_from_meta(model)) {
    if (p == 1) "the common-effect model, as in `metafit(x, effects = \"common\")`"
  } else {
    settings <- c(
      if (estimates_heterogeneity(model)) setting("method", "EE"),
      if (model$test != "z") setting("test", "z")
    )
    paste0(paste(settings, collapse = " with "), if (has_terms(model)) " without `random`")
  }
  ways <- c(if (p > 1) "fewer moderators", simpler)
  if (length(ways) == 0) "Add studies." else c("Use ", paste(ways, collapse = ", or "), ".")
}

# An estimate of heterogeneity takes one row more than the coefficients, if it `needs_row`.
check_estimable <- function(model, needs_row) {
  k <- length(model$yi)
  p <- ncol(model$X)
  needed <- p + ((estimates_heterogeneity(model) && needs_row) || model$test != "z")
  if (k < needed) {
    too_few_rows(model, k, needed)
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

# The rows whose weight is infinite. A model of counts does not weigh by `vi`.
zero_variance_rows <- function(model) {
  take_rows(used_rows(model), !has_counts(model) & model$vi == 0)
}

explain_zero_variances <- function(model) {
  zero <- zero_variance_rows(model)
  if (length(zero$ids) > 0) {
    abort(
      "zero_variance", "`vi` is zero in ", name_rows(zero$ids, zero$slab),
      ", and this model has no ",
      "heterogeneity to add to it, so the weight is infinite.\nCorrect the variance, leave such ",
      "rows out, or use an estimator that does not weigh by 1/vi, such as \"REML\" or \"SJ\"."
    )
  }
}

call_fit <- function(model, btt) {
  identity <- diag(ncol(model$X))
  question <- contrast_request(
    identity, identity[btt, , drop = FALSE], model$level, tested_nulls(model)
  )
  withCallingHandlers(
    fit_by_engine(model, question),
    metainfluence_error_fit = function(error) {
      explain_zero_variances(model)
      explain_singular_v(model, error[["status"]])
      explain_fixed_correlations(model, error[["status"]])
    }
  )
}

estimate_fit <- function(model, btt = NULL) {
  btt <- read_btt(btt, model$X)
  check_test_fits(model)
  out <- call_fit(model, btt)
  inference <- out$common$inference
  names <- colnames(model$X)
  k <- length(model$yi)
  p <- length(names)
  beta <- matrix(inference$estimate, dimnames = list(names, NULL))
  fields <- c(
    list(b = beta, beta = beta, se = inference$se),
    contrast_tests(inference, model$level, tested_nulls(model)),
    omnibus_test(inference, length(btt)),
    list(
      vb = matrix(inference$vb, p, dimnames = list(names, names)),
      ddf = reported_df(model, inference$df),
      QE = out$common$qe, QEp = heterogeneity_p(out$common$qe, k - p), s2w = inference$factor,
      k = k, k.f = length(model$ids), p = p, btt = btt, m = length(btt),
      int.only = identical(names, "intrcpt"), int.incl = names[1] == "intrcpt"
    )
  )
  if (fields$int.only && tested_nulls(model) != 0) {
    fields[c("QM", "QMp")] <- list(fields$zval^2, fields$pval)
  }
  fields[names(out$fields)] <- out$fields
  fields$parms <- fields[["parms"]] %||% (p + sum(!fields$theta.fix))
  fields$fit.stats <- fit_statistics(
    out$common$log_likelihoods, out$saturated, (out[["observations"]] %||% k) - c(0, p),
    fields$parms
  )
  # How an adopted fit differs from its source says nothing of a fit derived from it.
  fit <- c(fields, unclass(model)[setdiff(names(model), c(names(fields), "differences"))])
  warn_of_degeneracy(fit)
  new_result(fit, "metafit")
}

warn_of_degeneracy <- function(fit) {
  if (length(fit[["unidentified"]]) > 0) {
    warn(
      "unidentified", "The data cannot identify ", enumerate(ticked(fit$unidentified)),
      ": other values would fit equally well, and can give other results.\n",
      model_words(fit)$simplify
    )
  }
  zero <- zero_variance_rows(fit)
  if (length(zero$ids) > 0) {
    warn(
      "zero_variance", "`vi` is zero in ", name_rows(zero$ids, zero$slab), ", so Q and I^2 are NA."
    )
  }
  singular <- singular_v_note(fit)
  if (!is.null(singular)) {
    warn("singular", singular)
  }
  if (any(fit$se == 0)) {
    warn(
      "degenerate",
      "The model fits every effect exactly, so this test has standard errors of zero.",
      if (!has_counts(fit)) "\nUse `test = \"z\"` without `cluster`."
    )
  }
}

# The method has no heterogeneity at all, as opposed to one that is fixed or estimated at zero.
has_equal_effects <- function(fit) fit$method %in% c("EE", "CE", "FE")

# I^2 and H^2 exist only where one tau^2 stands against independent sampling variances.
has_i2 <- function(fit) !is.null(fit[["I2"]])
