# What a forward search costs; see `R/cost-model.R`.

# The counts of the start are those of `src/rust/core/src/verbs/forward/start.rs`.
forward_costs <- list(
  candidates_per_coefficient = 10, most_candidates = 40, fits_per_candidate = 3,
  held_share = 0.3, # of a refit, if the variance components are held
  left_out_row = 1 / 150, # in microseconds, for each coefficient and the effect
  most_replicates = 1000
)

# The microseconds of one search of a simulated data set.
forward_cost <- function(fit, units) {
  costs <- forward_costs
  steps <- length(units$ids)
  refit <- simulated_cost(fit, 0)
  joint <- unit_costs$factorization * sum(unit_sizes(units)^3)
  pass <- simulated_cost(fit, fit$k) - refit + costs$left_out_row * fit$k * (fit$p + 1)^2 + joint
  trials <- costs$fits_per_candidate *
    min(costs$most_candidates, costs$candidates_per_coefficient * fit$p)
  (steps + steps_for_full_fit * engine_cost(fit)$starts) * refit + steps * pass / 2 +
    trials * (costs$held_share * refit + pass)
}

# The default `B`, which is 0 if even the `fewest` would take minutes.
forward_replicates <- function(fit, units, fewest) {
  fewest <- max(fewest, default_counts$fewest_replicates)
  each <- forward_cost(fit, units)
  if (fewest * each > budgets$outliers_most) {
    return(0)
  }
  max(fewest, min(forward_costs$most_replicates, signif(budgets$forward / each, 1)))
}
