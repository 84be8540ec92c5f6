# What one seed gives for several kinds of model. `dev/record-seeds.R` stores it with the version.

seeded_fits <- function() {
  studies <- transform(metainfluence::dose, lab = rep(1:10, each = 2), outcome = c("a", "b"))
  trials <- metainfluence::bcg
  list(
    ordinary = metafit(studies$yi, studies$vi),
    multilevel = metafit(studies$yi, studies$vi, random = ~ 1 | lab / study, data = studies),
    multivariate = metafit(
      studies$yi, studies$vi, random = ~ outcome | lab, struct = "UN", data = studies
    ),
    network = hypertension(),
    counts = countfit(ai = trials$tpos, bi = trials$tneg, ci = trials$cpos, di = trials$cneg)
  )
}

# Simulated limits move with every draw and every refit, which a p-value from so few need not.
seeded_results <- function() {
  of_fit <- function(fit) {
    list(
      bootstrap = boot_influence(fit, B = 40, seed = 1)$residuals$upper[1:3],
      search = find_outliers(fit, B = 60, seed = 1, max_outliers = 2)$path$envelope,
      check = check_studies(fit, B = 200, seed = 1)$outliers$path$envelope
    )
  }
  unlist(lapply(seeded_fits(), of_fit))
}
