# Seeded data for the benchmark.

regression_data <- function(k) {
  set.seed(k)
  data <- data.frame(vi = stats::runif(k, 0.01, 0.1), x1 = stats::rnorm(k), x2 = stats::rnorm(k))
  data$yi <- 0.3 + 0.2 * data$x1 - 0.1 * data$x2 + stats::rnorm(k, 0, sqrt(data$vi + 0.1))
  data
}

# For each `copies`, 2,600 effects in 115 studies of 1 to 130 effects, correlated 0.6 within a
# study.
nested_data <- function(copies = 1) {
  set.seed(1)
  sizes <- pmin(130, round(stats::qlnorm(stats::ppoints(115), 2.64, 1.07)))
  study <- rep(seq_len(115 * copies), rep(sample(sizes), copies))
  vi <- stats::runif(length(study), 0.01, 0.1)
  blocks <- lapply(split(sqrt(vi), study), function(sd) {
    outer(sd, sd) * (0.6 + diag(0.4, length(sd)))
  })
  errors <- unlist(lapply(blocks, function(v) stats::rnorm(nrow(v)) %*% chol(v)))
  yi <- 0.3 + stats::rnorm(max(study), 0, 0.3)[study] + stats::rnorm(length(study), 0, 0.2) + errors
  list(data = data.frame(yi, study, effect = seq_along(study)), blocks = unname(blocks))
}

# Studies of `size` effects each.
three_level_data <- function(studies = 100, size = 3) {
  set.seed(4)
  k <- studies * size
  data <- data.frame(
    study = rep(seq_len(studies), size), effect = seq_len(k), vi = stats::runif(k, 0.01, 0.1)
  )
  data$yi <- stats::rnorm(studies, 0.3, 0.2)[data$study] + stats::rnorm(k, 0, sqrt(data$vi + 0.04))
  data
}

# `k` effects from k / 5 studies, each of any of k / 4 related species.
phylogenetic_data <- function(k) {
  set.seed(2)
  count <- k / 4
  tree <- stats::hclust(stats::dist(matrix(stats::rnorm(2 * count), count)))
  related <- 1 - as.matrix(stats::cophenetic(tree)) / max(tree$height)
  data <- data.frame(
    study = rep(seq_len(k / 5), 5), effect = seq_len(k), species = sample(count, k, TRUE),
    vi = stats::runif(k, 0.01, 0.1)
  )
  data$lineage <- data$species
  of_species <- stats::rnorm(count, 0, 0.2) + drop(stats::rnorm(count, 0, 0.3) %*% chol(related))
  data$yi <- stats::rnorm(k / 5, 0.3, 0.3)[data$study] + of_species[data$species] +
    stats::rnorm(k, 0, sqrt(data$vi + 0.04))
  list(data = data, related = related)
}

# Calls `fitter`, which is `metafit()` or `rma.mv()`.
fit_phylogeny <- function(fitter, given) {
  fitter(
    given$data$yi, given$data$vi, data = given$data, R = list(lineage = given$related),
    random = list(~ 1 | study, ~ 1 | effect, ~ 1 | species, ~ 1 | lineage)
  )
}

# 50,000 effects, each from any of 5,000 studies and of 1,000 species.
crossed_data <- function(k = 5e4) {
  set.seed(5)
  data <- data.frame(
    study = sample(5000, k, TRUE), species = sample(1000, k, TRUE), effect = seq_len(k),
    vi = stats::runif(k, 0.01, 0.1)
  )
  data$yi <- stats::rnorm(5000, 0.3, 0.3)[data$study] + stats::rnorm(1000, 0, 0.2)[data$species] +
    stats::rnorm(k, 0, sqrt(data$vi + 0.02))
  data
}

fit_crossed <- function(data) {
  metafit(data$yi, data$vi, random = list(~ 1 | study, ~ 1 | species, ~ 1 | effect), data = data)
}

# 1,000 trials of two to four of 50 treatments.
network_data <- function() {
  set.seed(3)
  arms <- sample(2:4, 1000, TRUE, c(0.8, 0.15, 0.05))
  data <- data.frame(
    id = rep(1:1000, arms), treatment = unlist(lapply(arms, sample, x = 50)), n = 300
  )
  odds <- stats::rnorm(50, -1, 0.3)[data$treatment] + stats::rnorm(nrow(data), 0, 0.15)
  data$events <- stats::rbinom(nrow(data), data$n, stats::plogis(odds))
  data
}

binary_network <- function(data) netfit(data$id, data$treatment, data$events, data$n)

# Trials with 50 to 500 people a group, control risks near 15%, and heterogeneous odds ratios.
count_data <- function(k) {
  set.seed(k)
  n <- round(stats::runif(k, 50, 500))
  logit <- stats::rnorm(k, -1.7, 0.5)
  data.frame(
    nt = n, nc = n, xt = stats::rbinom(k, n, stats::plogis(logit + stats::rnorm(k, -0.4, 0.4))),
    xc = stats::rbinom(k, n, stats::plogis(logit))
  )
}

# Calls `fitter`, which is `countfit()` or `rma.glmm()`. "PLO" takes the control groups alone.
fit_tables <- function(fitter, data, model, ...) {
  if (model == "PLO") {
    return(fitter(measure = "PLO", xi = data$xc, ni = data$nc, ...))
  }
  suppressWarnings(fitter(
    measure = "OR", ai = data$xt, n1i = data$nt, ci = data$xc, n2i = data$nc, model = model, ...
  ))
}

# One study in twenty, and at least one, lies far out. Without `outliers` there is no heterogeneity,
# which is the slowest case, since every climb must approach the normal model.
tailed_data <- function(k, outliers = TRUE) {
  set.seed(k)
  vi <- stats::runif(k, 0.01, 0.15)
  effects <- outliers * (stats::rnorm(k, 0, 0.15) + 2 * (seq_len(k) %% 20 == 1))
  data.frame(yi = 0.2 + effects + stats::rnorm(k, 0, sqrt(vi)), vi)
}
