# What the verbs need of a model whose true effects are not normal.

has_other_tails <- function(fit) offers(fit, "nonnormal_effects")

# What a check means by the overall heterogeneity, if no parameter of the fit gives it; or NULL.
overall_meaning <- function(fit) if (has_other_tails(fit)) distributions[[fit$dist]][["overall"]]

# Whether the core's residuals are normal deviates of a distribution, rather than gaps.
has_deviates <- function(fit) fits_counts(fit) || has_other_tails(fit)

# What the model makes of each fitted row; an empty list for other models.
study_columns <- function(fit) Filter(length, unclass(fit)[intersect(study_fields, names(fit))])

study_figure <- function(fit, values) {
  marks <- as_marks(seq_len(fit$k) %in% downweighted_rows(fit))
  units <- row_units(fit)
  data.frame(id = units$ids, study = units$slab, value = values, mark = marks)
}

show_kept_weights <- function(fit, diagnostics, options) {
  plot_shares(
    study_figure(fit, fit$weight.kept), "Share of its weight that the study keeps",
    options$main %||% "Weight kept", normal_aside(fit)
  )
}

show_outlier_probabilities <- function(fit, diagnostics, options) {
  plot_shares(
    study_figure(fit, fit$outlier.prob), "Probability that the study is an outlier",
    options$main %||% "Outlier probabilities", normal_aside(fit)
  )
}

normal_aside <- function(fit) if (fit$is.normal) "The normal model fits best."

# A spike of true effects would flatten all else, and the studies that are drawn beside the curves
# have sampling error. So both curves are those of an observed effect with the median variance.
show_distribution <- function(fit, diagnostics, options) {
  centre <- if (fit$int.only) fit$beta[1] else 0
  gaps <- fit$yi - as.vector(fit$X %*% fit$beta)
  variance <- stats::median(fit$vi)
  shift <- mean(fit$X %*% (fit$normal$beta - fit$beta))
  normal_sd <- sqrt(fit$normal$tau2 + variance)
  ends <- padded_range(c(gaps, shift + c(-3, 3) * normal_sd))
  near <- seq(-4, 4, length.out = 100) * sqrt(variance)
  at <- sort(c(seq(ends[1], ends[2], length.out = 300), near[near > ends[1] & near < ends[2]]))
  request <- c(core_request(fit), list(at = at, variance = variance))
  curves <- data.frame(
    x = centre + at, fitted = call_core(rs_tails_density, request)$density,
    normal = stats::dnorm(at, shift, normal_sd)
  )
  xlab <- if (fit$int.only) effect_label(fit) else "Effect less its fitted value"
  plot_distribution(
    curves, study_figure(fit, centre + gaps), distributions[[fit$dist]]$label, xlab, options$main,
    normal_aside(fit)
  )
}
