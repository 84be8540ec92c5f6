# The simulation of the forward search behind vignettes/methods.Rmd.

source("dev/calibrate-cells.R")

runs <- ceiling(0.2 * runs)

studies <- function(k, tau2 = 0.1) {
  vi <- runif(k, 0.01, 0.1)
  data.frame(yi = rnorm(k, 0, sqrt(vi + tau2)), vi, x = rnorm(k))
}

# Each model puts its first `planted` units 5 standard deviations above the mean.
ordinary <- function(k, tau2 = 0.1, ...) {
  function(planted) {
    data <- studies(k, tau2)
    data$yi[seq_len(planted)] <- 5 * sqrt(data$vi[seq_len(planted)] + tau2)
    metafit(data$yi, data$vi, data = data, ...)
  }
}

three_level <- function(planted) {
  data <- cbind(studies(30, 0.05), study = 1:10, effect = 1:30)
  data$yi <- data$yi + rnorm(10, 0, sqrt(0.05))
  data$yi[seq_len(planted)] <- 5 * sqrt(data$vi[seq_len(planted)] + 0.1)
  metafit(data$yi, data$vi, random = ~ 1 | study / effect, data = data)
}

counts <- function(planted) {
  n <- round(runif(20, 100, 400))
  effect <- c(rep(5 * sqrt(0.1 + 0.15), planted), rnorm(20 - planted, 0, sqrt(0.1)))
  base <- rnorm(20, -2.5, 0.3)
  countfit(
    ai = rbinom(20, n, plogis(base + effect)), n1i = n, ci = rbinom(20, n, plogis(base)), n2i = n
  )
}

# Any trial but the only one of its treatment may be planted.
network <- function(planted) {
  arms <- metainfluence::antihypertensive
  arms$id <- match(arms$id, c(sample(setdiff(1:26, 11)), 11))
  arms <- arms[order(arms$id), ]
  v <- 1 / (arms$events + 0.5)
  y <- rnorm(nrow(arms), 0, sqrt(v + 0.005))
  first <- match(seq_len(planted), arms$id)
  y[first] <- y[first + 1] + 5 * sqrt(v[first] + v[first + 1] + 0.01)
  netfit(arms$id, arms$treatment, mean = y, sd = sqrt(v * arms$n), n = arms$n)
}

# Whether the first `planted` units enter last, and whether the path leaves its envelope.
outcome <- function(fit, planted) {
  found <- forward_search(fit, B = 99)
  c(all(utils::tail(found$order, planted) <= planted), length(found$beyond) > 0)
}

models <- list(
  "5 studies" = ordinary(5), "10 studies" = ordinary(10), "20 studies" = ordinary(20),
  "50 studies" = ordinary(50), "20 studies, \u03c4\u00b2 = 0" = ordinary(20, 0),
  "20 studies, a moderator" = ordinary(20, mods = ~x),
  "20 studies, odds ratios by a mixed model" = counts,
  "Three levels, 10 studies of 3 effects" = three_level,
  "The design of the antihypertensive network" = network
)
print_header(
  "Outliers in the forward search", "Model", "Clean: beyond", "One: last", "One: beyond",
  "Two: last", "Two: beyond"
)
for (name in names(models)) {
  cells <- lapply(0:2, function(planted) {
    shares(function() outcome(models[[name]](planted), planted))
  })
  print_row(name, percent(unlist(cells)[-1]))
}

# Precise outliers that agree with each other, among 20 studies.
masked <- function(planted, x = NULL, ...) {
  data <- studies(20, 0.02)
  data[seq_len(planted), c("yi", "vi")] <- list(rnorm(planted, 2, 0.05), 0.002)
  data$x[seq_along(x)] <- x
  fit <- metafit(data$yi, data$vi, data = data, ...)
  c(outcome(fit, planted), any(abs(rstudent(fit)$z[seq_len(planted)]) > 3))
}

settings <- list(
  "Six" = function() masked(6), "Eight" = function() masked(8),
  "Four, at 5 SD of a moderator" = function() masked(4, rnorm(4, 5, 0.2), mods = ~x)
)
print_header(
  "Outliers that mask each other", "Precise outliers", "Last", "Beyond",
  "Any deleted residual beyond 3"
)
for (name in names(settings)) {
  print_row(name, percent(shares(settings[[name]])))
}
