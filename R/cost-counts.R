# The cost of a refit and of a simulated data set in the engines for counts; see `R/cost-model.R`.

# nolint start: object_name_linter, object_length_linter.

engine_cost.engine_pooled <- function(fit) list(refit = 3, starts = 10)

engine_cost.engine_likelihood <- function(fit) list(refit = 3 * fit$k, starts = 1)

# nolint end
