# The notes that the verbs add for a model whose true effects are not normal. Each is NULL for any
# other model.

# `name` is what the table calls the residual.
deviate_note <- function(fit, name) {
  if (has_other_tails(fit)) {
    paste(
      name, "says how far out a study lies in the fitted distribution, given as a normal deviate."
    )
  }
}

tails_table_note <- function(fit) {
  if (has_other_tails(fit)) {
    paste(
      deviate_note(fit, "z"), "It is not resid/se: resid is the observed minus the predicted",
      "effect, and se is that of normal true effects with the same central 95% range."
    )
  }
}

# What the columns of `theta` mean in a table of refits.
parameter_note <- function(fit) if (has_other_tails(fit)) distributions[[fit$dist]]$columns

# Under the table of `x`, a result of `influence()`.
tails_influence_notes <- function(x) c(deviate_note(x$fit, "rstudent"), parameter_note(x$fit))

# Under a test for outliers, which simulates from the fit.
expected_tails_note <- function(fit) {
  if (has_other_tails(fit) && !fit$is.normal) {
    paste0(
      "This model already allows for ", distributions[[fit$dist]]$feature, ", so it marks only a ",
      "study that is extreme even then. To look for outliers, use the fit with `dist = \"normal\"`."
    )
  }
}

posterior_notes <- function(fit) {
  if (has_other_tails(fit)) {
    c(
      "pred and se are a mean and a standard deviation given the data; the limits are approximate.",
      if (!is.null(fit[["weight.kept"]])) {
        "weight.kept is the study's weight, as a share of what it would have at its fitted value."
      },
      if (!is.null(fit[["outlier.prob"]])) {
        "outlier.prob is the probability that it is in the group with the larger heterogeneity."
      }
    )
  }
}
