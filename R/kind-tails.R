# Ordinary models whose true effects are not normal: they follow a t distribution, a mixture of two
# normal distributions with one mean, or a skew-normal. A kind has the name of its `dist`.

new_tails_kind <- function(name) {
  new_kind(
    name, layout = "rows", engine = "tails", row_noun = "study", peer = "rma.uni",
    offers = c(
      "blups", "signed_residuals", "profile_tests", "other_distributions", "nonnormal_effects"
    )
  )
}

kinds$t <- new_tails_kind("t")
kinds$mixture <- new_tails_kind("mixture")
kinds$skew <- new_tails_kind("skew")

# For each distribution: its `name` in a title, its `phrase` in a sentence and its `label` in a
# figure, the `feature` that the normal lacks, the word for its `heterogeneity`, what that is
# `overall` if it is no parameter, what each entry of `theta` means, and the note on their `columns`
# in a table.
distributions <- list(
  t = list(
    name = "t (heavy tails)", phrase = "t-distributed true effects", label = "t random effects",
    feature = "heavy tails", heterogeneity = "the overall heterogeneity",
    overall = "the variance of a normal distribution with the same central 95% range",
    parameters = c(
      tau2 = "tau^2 (squared scale of the true effects):",
      df = "df (degrees of freedom; fewer mean heavier tails):"
    ),
    columns = paste(
      "tau2 is the squared scale of the t distribution, not its variance, and can be tiny. Where",
      "df is Inf, the normal model fits best."
    )
  ),
  mixture = list(
    name = "Mixture of Two Normals (heavy tails)", phrase = "a mixture of normal true effects",
    label = "Mixture random effects", feature = "heavy tails",
    heterogeneity = "the overall heterogeneity", overall = "the variance of both groups together",
    parameters = c(
      tau2 = "tau^2 (heterogeneity of the ordinary studies):",
      tau2.out = "tau^2.out (heterogeneity of the outliers):",
      share = "share (estimated proportion of outliers):"
    ),
    columns = paste(
      "tau2 is the heterogeneity of the ordinary studies, and tau2.out that of the outliers. Where",
      "their share is 0, the normal model fits best."
    )
  ),
  skew = list(
    name = "Skew-Normal", phrase = "skew-normal true effects", label = "Skewed random effects",
    feature = "skewness", heterogeneity = "tau^2",
    parameters = c(
      tau2 = "tau^2 (variance of the true effects):",
      skewness = "skewness (above 0 if the longer tail is the upper one):"
    ),
    columns = "A skewness of 0.995 in size is the most that this model allows."
  )
)

parameter_names <- function(dist) names(distributions[[dist]]$parameters)

has_no_mean <- function(fit) isTRUE(fit$theta["df"] <= 1)

# The skewness of a half-normal, which no skew-normal passes.
half_normal_skewness <- (4 - pi) / 2 * (2 / (pi - 2))^1.5

tails_words <- function(fit, limit_note) {
  name <- ordinary_name(fit)
  distribution <- distributions[[fit$dist]]
  list(
    name = name, phrase = paste(tolower(name), "with", distribution$phrase),
    size = paste("k =", fit$k), heading = "Model Results:",
    subtitle = paste("Distribution of True Effects:", distribution$name),
    simplify = "Use fewer moderators, or `dist = \"normal\"`.",
    notes = c(if (fit$is.normal) normal_note(fit) else limit_note, second_peak_note(fit))
  )
}

tails_figures <- function(fit, ...) {
  c(own_figures.layout_rows(fit), list(distribution = show_distribution, ...))
}

# nolint start: object_name_linter, object_length_linter.

model_words.kind_t <- function(fit) tails_words(fit, if (has_no_mean(fit)) no_mean_note(fit))

model_words.kind_mixture <- function(fit) tails_words(fit, if (fit$share > 0.5) majority_note(fit))

model_words.kind_skew <- function(fit) {
  tails_words(fit, if (abs(fit$skewness) > half_normal_skewness - 1e-4) half_normal_note(fit))
}

# A t distribution may have no variance, and its scale alone says little. So this is the variance of
# the normal distribution that has the same central 95% range.
total_heterogeneity.kind_t <- function(fit, theta = as.list(fit$theta)) {
  ifelse(theta[[1]] == 0, 0, theta[[1]] * (stats::qt(0.975, theta[[2]]) / stats::qnorm(0.975))^2)
}

total_heterogeneity.kind_mixture <- function(fit, theta = as.list(fit$theta)) {
  (1 - theta[[3]]) * theta[[1]] + theta[[3]] * theta[[2]]
}

total_heterogeneity.kind_skew <- function(fit, theta = as.list(fit$theta)) theta[[1]]

own_figures.kind_t <- function(fit) tails_figures(fit, weights = show_kept_weights)

own_figures.kind_mixture <- function(fit) {
  tails_figures(fit, weights = show_kept_weights, outliers = show_outlier_probabilities)
}

own_figures.kind_skew <- function(fit) tails_figures(fit)

# nolint end
