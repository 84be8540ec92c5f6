# The diagonal engine: independent rows with one tau^2. Its core is `src/rust/core/src/diagonal/`.

diagonal_fields <- function(fit, out) {
  tau2 <- out$common$theta
  exact <- length(fit$yi) == ncol(fit$X)
  list(
    tau2 = tau2, se.tau2 = if (exact) NA_real_ else out$tau2_se, I2 = out$i2, H2 = out$h2,
    R2 = if (!is.na(out$r2)) out$r2, vt = out$typical_variance, theta = c(tau2 = tau2),
    theta.fix = !estimates_heterogeneity(fit)
  )
}

# The share that moderators explain needs a model that contains the one without them.
has_r2 <- function(fit) {
  names <- colnames(fit$X)
  if (names[1] == "intrcpt") {
    return(length(names) > 1)
  }
  # A network has no moderators. The field is not set before the fit.
  fit$int.only <- FALSE
  has_moderators(fit) && spans_constant(fit$X)
}

# A fit from meta can have its Q, and so its DL estimate, about a `value` or about the estimate of a
# pooled model of its counts. Models derived from it by another method or with moderators do not.
q_centre_request <- function(fit) {
  centre <- fit[["q.centre"]]
  if (!is.null(centre) && fit$method %in% c("DL", "CE") && ncol(fit$X) == 1) {
    if (is.null(centre[["counts"]])) centre else engine_request(centre)
  }
}

# nolint start: object_name_linter, object_length_linter.

engine_request.engine_diagonal <- function(fit) {
  list(
    fixed_tau2 = if (fit$tau2.fix) fit$tau2, weights = fit[["weights"]], weighted = fit$weighted,
    first_tau2 = fit[["tau2.init"]], h2_from_q = fit[["i2.from.q"]],
    q_centre = q_centre_request(fit)
  )
}

fit_by_engine.engine_diagonal <- function(fit, question) {
  # As in metafor, a single study is fitted, with a tau^2 of 0.
  check_estimable(fit, needs_row = length(fit$yi) != 1)
  question$explained <- has_r2(fit)
  out <- call_core(rs_fit_diagonal, c(core_request(fit), question))
  list(
    common = out$common, saturated = saturated_likelihood(fit$vi),
    fields = diagonal_fields(fit, out)
  )
}

engine_words.engine_diagonal <- function(fit) {
  method <- if (fit$tau2.fix) {
    "user-specified tau^2 value"
  } else if (estimates_heterogeneity(fit)) {
    paste("tau^2 estimator:", fit$method)
  }
  list(method = method, deviance = "deviance", heterogeneity = "tau^2")
}

# A refit subtracts a row from tabled sums, and then solves for the coefficients. GENQM has no such
# sums, and takes some 300 passes over the rows.
engine_cost.engine_diagonal <- function(fit) {
  searches_rows <- fit$method == "GENQM" && !fit$tau2.fix
  search <- if (searches_rows) 300 * fit$k * (20 + fit$p^2) * unit_costs$row_product else 0
  list(refit = unit_costs$tabled_refit + search + unit_costs$factorization * fit$p^3, starts = 1)
}

estimates_heterogeneity.engine_diagonal <- function(fit) !fit$tau2.fix && !has_equal_effects(fit)

hold_components.engine_diagonal <- function(fit) {
  fit$tau2.fix <- !has_equal_effects(fit)
  fit
}

keep_engine_rows.engine_diagonal <- function(fit, keep) {
  fit["weights"] <- list(fit[["weights"]][keep])
  if (!is.null(fit[["q.centre"]][["counts"]])) {
    fit$q.centre$counts <- take_counts(fit$q.centre$counts, keep)
  }
  fit
}

total_heterogeneity.engine_diagonal <- function(fit, theta = as.list(fit$theta)) theta[[1]]

prediction_variance.engine_diagonal <- function(fit, levels, rows) {
  if (!has_equal_effects(fit)) fit$tau2
}

print_heterogeneity.engine_diagonal <- function(fit, digits) print_tau2(fit, digits)

print_results.engine_diagonal <- function(fit, digits) print_linear_results(fit, digits)

whitened_residuals.engine_diagonal <- function(fit) raw_residuals(fit, pearson = TRUE)

# nolint end
