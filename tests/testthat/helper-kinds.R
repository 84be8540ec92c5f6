# Small data for every kind of model. In each table, `id` numbers the units that a verb deletes.

kind_data <- function() {
  studies <- transform(
    tailed_studies()[1:12, ],
    id = 1:12, lab = rep(1:6, each = 2), outcome = c("a", "b"), species = c("p", "q", "r")
  )
  shared <- c(0.9, -0.6, 0.1, 1.4, -1, 0.4)[studies$lab] + c(0.5, 0, -0.4)
  effects <- transform(studies, yi = shared + c(2, -3, 1, 4, -2, -1, 3, 0, -4, 1, 2, -3) / 10)
  designs <- strsplit(c("AB", "AB", "AB", "AC", "AC", "AC", "BC", "BC", "ABC", "ABC"), "")
  arms <- data.frame(
    id = rep(1:10, lengths(designs)), treatment = unlist(designs), n = 200,
    events = c(
      30, 20, 41, 18, 25, 33, 28, 40, 35, 31, 22, 52, 19, 36, 30, 29, 33, 15, 45, 27, 30, 26
    )
  )
  trials <- transform(rare_trials(), id = 1:10, x = studies$x[1:10], w = studies$w[1:10])
  list(studies = studies, effects = effects, arms = arms, trials = trials)
}

# The call of one fit of each kind, and of the variants that take other paths through the verbs.
kind_calls <- alist(
  ordinary = metafit(yi, vi, data = studies, slab = study),
  equal = metafit(yi, vi, data = studies, slab = study, method = "EE"),
  robust = metafit(yi, vi, data = studies, slab = study, cluster = lab),
  multilevel = metafit(yi, vi, random = ~ 1 | lab / id, data = effects),
  multivariate = metafit(yi, vi, random = ~ outcome | lab, struct = "HCS", data = effects),
  crossed = metafit(yi, vi, random = list(~ 1 | lab, ~ 1 | species), data = effects),
  network = netfit(id, treatment, events, n, data = arms),
  unstructured_network = netfit(id, treatment, events, n, data = arms, struct = "UN"),
  counted_network = netfit(id, treatment, events, n, data = arms, method = "MH"),
  pooled = countfit(ai, n1i = n1i, ci = ci, n2i = n2i, data = trials, slab = trial, model = "MH"),
  glmm = countfit(ai, n1i = n1i, ci = ci, n2i = n2i, data = trials, slab = trial),
  beta_binomial = countfit(ai, n1i = n1i, ci = ci, n2i = n2i, data = trials, model = "BB"),
  t = metafit(yi, vi, data = studies, slab = study, dist = "t"),
  mixture = metafit(yi, vi, data = studies, slab = study, dist = "mixture"),
  skew = metafit(yi, vi, data = studies, slab = study, dist = "skew")
)

networks <- c("network", "unstructured_network", "counted_network")
with_random <- c("multilevel", "multivariate", "crossed")
of_counts <- c("pooled", "glmm", "beta_binomial")
with_tails <- c("t", "mixture", "skew")

all_but <- function(...) setdiff(names(kind_calls), c(...))
