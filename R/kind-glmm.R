# Generalized linear mixed models of counts, as `metafor::rma.glmm()` fits them.

kinds$glmm <- new_kind(
  "glmm", layout = "rows", engine = "likelihood", row_noun = "study", peer = "rma.glmm",
  offers = c("blups", "exact_residuals", "signed_residuals")
)

glmm_types <- c(
  UM.FS = "Unconditional Model with Fixed Study Effects",
  UM.RS = "Unconditional Model with Random Study Effects",
  CM.AL = "Conditional Model with Approximate Likelihood",
  CM.EL = "Conditional Model with Exact Likelihood"
)

# The words of a model with a likelihood. `family` names it in a sentence, and `type` in its print.
likelihood_words <- function(fit, family, type) {
  effects <- if (has_equal_effects(fit)) {
    if (fit$int.only) "common-effect" else "fixed-effects"
  } else {
    if (fit$int.only) "random-effects" else "mixed-effects"
  }
  list(
    name = ordinary_name(fit), phrase = paste(effects, family), size = paste("k =", fit$k),
    subtitle = if (!is.null(type)) paste("Model Type:", type), heading = "Model Results:",
    simplify = "Use fewer moderators.",
    notes = c(double_zero_note(fit), common_events_note(fit), quadrature_note(fit))
  )
}

likelihood_estimate <- function(fit) {
  own_estimate(fit, if (has_equal_effects(fit)) "Common effect" else "Random effects")
}

# nolint start: object_name_linter, object_length_linter.

model_words.kind_glmm <- function(fit) {
  family <- if (counts_over_time(fit$measure)) "Poisson model" else "logistic model"
  if (fit$model == "GLMM") {
    return(likelihood_words(fit, family, NULL))
  }
  likelihood_words(fit, paste(family, fit$model), glmm_types[[fit$model]])
}

model_groupings.kind_glmm <- function(fit) list()

pooled_estimates.kind_glmm <- function(fit) likelihood_estimate(fit)

prediction_variance.kind_glmm <- function(fit, levels, rows) if (!has_equal_effects(fit)) fit$tau2

print_heterogeneity.kind_glmm <- function(fit, digits) print_glmm_heterogeneity(fit, digits)

# nolint end
