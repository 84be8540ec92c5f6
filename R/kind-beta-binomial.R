# The beta-binomial model, for one group or for two. Its heterogeneity is the correlation rho within
# a group, so `total_heterogeneity()` gives that; `effect.var` has the variances of the effects.

kinds$beta_binomial <- new_kind(
  "beta_binomial", layout = "rows", engine = "likelihood", row_noun = "study", peer = NULL,
  offers = c("blups", "exact_residuals", "signed_residuals", "beta_risks")
)

# Where the logit of a new study's risk is likely to lie. Each limit joins the distance to the
# beta's own quantile with the `margin` of the estimate, as the root of their squares. With normal
# effects that is the usual interval.
beta_prediction_limits <- function(fit, estimate, margin, tail) {
  if (group_count(fit$measure) == 2 || has_equal_effects(fit)) {
    return(NULL)
  }
  # The upper quantile is the lower one of the complement, which keeps its digits near 1.
  reach <- function(logit) {
    shapes <- lapply(list(logit, -logit), function(x) stats::plogis(x) * fit$precision)
    # Beyond this precision the beta is a point, and `qbeta()` is no longer accurate.
    spread <- fit$precision < 1e14
    quantile <- if (spread) stats::qlogis(stats::qbeta(tail, shapes[[1]], shapes[[2]])) else logit
    sqrt(pmax(logit - quantile, 0)^2 + margin^2)
  }
  list(pi.lb = estimate - reach(estimate), pi.ub = estimate + reach(-estimate))
}

beta_prediction_note <- function(fit) {
  if (offers(fit, "beta_risks") && group_count(fit$measure) == 2 && !has_equal_effects(fit)) {
    paste(
      "There is no prediction interval: the beta-binomial model treats a study's two groups as",
      "independent, so it does not say how the odds ratio varies. A model such as \"UM.FS\" does."
    )
  }
}

# nolint start: object_name_linter, object_length_linter.

model_words.kind_beta_binomial <- function(fit) {
  family <- if (has_equal_effects(fit)) "Binomial" else "Beta-Binomial"
  groups <- if (group_count(fit$measure) == 2) " with Independent Groups"
  likelihood_words(fit, paste(tolower(family), "model"), paste0(family, " Model", groups))
}

model_groupings.kind_beta_binomial <- function(fit) list()

pooled_estimates.kind_beta_binomial <- function(fit) likelihood_estimate(fit)

# The logit of a beta is skewed, so no variance gives its interval.
prediction_variance.kind_beta_binomial <- function(fit, levels, rows) NULL

print_heterogeneity.kind_beta_binomial <- function(fit, digits) print_beta_spread(fit, digits)

# nolint end
