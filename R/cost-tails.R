# What the tails engine costs; see `R/cost-model.R`.

# In microseconds. A search's two parts grow with the coefficients, since each brings more starts.
tails_costs <- list(
  search = 300, # however few the studies are
  search_row = 25,
  # For each row of a refit that starts from the peaks of all rows, as those of simulated data do.
  climb_row = c(t = 4, mixture = 2, skew = 8),
  residual = c(t = 5, mixture = 1, skew = 2),
  share = 0.2 # of the budgets, so that the check of 20 studies takes about a second
)

# nolint start: object_name_linter, object_length_linter.

# A simulated data set's own search counts as a second start.
engine_cost.engine_tails <- function(fit) {
  list(
    refit = (tails_costs$search + tails_costs$search_row * fit$k) * fit$p,
    simulated_refit = tails_costs$climb_row[[fit$dist]] * fit$k * sqrt(fit$p), starts = 2,
    row = tails_costs$residual[[fit$dist]], share = tails_costs$share
  )
}

# nolint end
