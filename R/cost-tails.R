# What the tails engine costs; see `R/cost-model.R`.

# nolint start: object_name_linter, object_length_linter.

engine_cost.engine_tails <- function(fit) list(refit = 50 * fit$k, starts = 1, row = 5, share = 0.2)

# nolint end
