# The tails engine: independent rows whose true effects are not normal, fitted by maximum
# likelihood. Its three kinds are in `R/kind-tails.R`, and what they share is here.

tails_fields <- function(fit, out) {
  theta <- stats::setNames(out$common$theta, parameter_names(fit$dist))
  known <- function(values) if (!all(is.na(values))) values
  c(
    as.list(theta),
    list(
      theta = theta, theta.fix = rep(!estimates_heterogeneity(fit), length(theta)),
      is.normal = out$is_normal == 1,
      normal = list(ll = out$normal_likelihood, tau2 = out$normal_tau2, beta = out$normal_estimate),
      shape = known(out$shape), other.peak = out$other_peak, weight.kept = known(out$weight_kept),
      outlier.prob = known(out$outlier_probability)
    )
  )
}

# The fields with one value for each fitted row.
study_fields <- c("weight.kept", "outlier.prob")

# The fewest rows that a fit needs. Estimating a distribution takes more rows than parameters.
fewest_rows <- function(fit) {
  estimated <- has_other_tails(fit) && estimates_heterogeneity(fit)
  ncol(fit$X) + if (estimated) length(parameter_names(fit$dist)) + 1 else 0
}

check_tails_rows <- function(fit) {
  k <- length(fit$yi)
  p <- ncol(fit$X)
  extra <- length(parameter_names(fit$dist))
  if (k < fewest_rows(fit)) {
    abort(
      "too_few", "`dist = ", quoted(fit$dist), "` needs at least ", fewest_rows(fit),
      " studies, for ", count_of(p, "coefficient"), " and ", extra, " parameters of the ",
      "distribution, but there ", if (k == 1) "is " else "are ", k, ".\nUse ",
      if (p > 1) "fewer moderators, or ", "`dist = \"normal\"`."
    )
  }
  zero <- zero_variance_rows(fit)
  if (length(zero$ids) > 0) {
    abort(
      "zero_variance", "`dist = ", quoted(fit$dist), "` needs positive variances, but `vi` is ",
      "zero in ", name_rows(zero$ids, zero$slab), ".\nCorrect the variance, or leave such rows out."
    )
  }
}

# The usual remedies speak of options that these models do not have.
explain_tails_failure <- function(fit, error) {
  abort(
    "fit", "The model with `dist = ", quoted(fit$dist), "` cannot be fitted: ",
    status_text(error$status), ".\nCheck the effects and variances, or use another `dist`."
  )
}

# The quantiles of a random effect plus a normal error with these `variances`, which may be NA.
effect_quantiles <- function(fit, probability, variances) {
  known <- which(is.finite(variances))
  question <- list(variances = variances[known], probabilities = rep(probability, length(known)))
  out <- call_core(rs_tails_quantiles, c(core_request(fit), question))
  replace(NA * variances, known, out$quantile)
}

# The variance of the normal distribution with the same central 95% range as the true effects.
matching_variance <- function(fit) {
  width <- effect_quantiles(fit, 0.975, 0) - effect_quantiles(fit, 0.025, 0)
  (width / (2 * stats::qnorm(0.975)))^2
}

# The quantiles allow for the error of the estimate by its `se`. A profile interval can reach
# further than that, and the prediction interval then reaches as far.
tails_prediction_limits <- function(fit, inference, alpha) {
  limit <- function(tail) inference$estimate + effect_quantiles(fit, tail, inference$se^2)
  list(
    pi.lb = pmin(limit(alpha / 2), inference$lower),
    pi.ub = pmax(limit(1 - alpha / 2), inference$upper)
  )
}

# nolint start: object_name_linter, object_length_linter.

model_groupings.engine_tails <- function(fit) list()

pooled_estimates.engine_tails <- function(fit) {
  model <- c(pooling_model(fit$yi, fit$vi, "ML"), fit["level"])
  rbind(
    data.frame(label = "Normal random effects", estimate_intervals(model, diag(1))),
    own_estimate(fit, distributions[[fit$dist]]$label)
  )
}

engine_request.engine_tails <- function(fit) {
  list(dist = fit$dist, fixed_theta = unname(fit[["fixed.theta"]]))
}

fit_by_engine.engine_tails <- function(fit, question) {
  check_tails_rows(fit)
  out <- withCallingHandlers(
    call_core(rs_fit_tails, c(core_request(fit), question)),
    metainfluence_error_fit = function(error) explain_tails_failure(fit, error)
  )
  list(
    common = out$common, saturated = saturated_likelihood(fit$vi), fields = tails_fields(fit, out)
  )
}

engine_words.engine_tails <- function(fit) {
  list(
    method = if (estimates_heterogeneity(fit)) "tau^2 estimator: ML" else "distribution held fixed",
    deviance = "deviance", heterogeneity = distributions[[fit$dist]]$heterogeneity
  )
}

estimates_heterogeneity.engine_tails <- function(fit) is.null(fit[["fixed.theta"]])

hold_components.engine_tails <- function(fit) {
  fit$fixed.theta <- fit$theta
  fit
}

keep_engine_rows.engine_tails <- function(fit, keep) {
  fit[study_fields] <- lapply(fit[study_fields], `[`, keep)
  fit
}

# No variance gives the interval of these distributions; `tails_prediction_limits()` does.
prediction_variance.engine_tails <- function(fit, levels, rows) NULL

print_heterogeneity.engine_tails <- function(fit, digits) print_distribution(fit, digits)

print_results.engine_tails <- function(fit, digits) print_tails_results(fit, digits)

whitened_residuals.engine_tails <- function(fit) raw_residuals(fit, pearson = TRUE)

# nolint end
