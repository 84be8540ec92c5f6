# What the engines for counts cost; see `R/cost-model.R`.

# In microseconds.
count_costs <- list(
  pooled_refit = 0.3,
  pooled_row = 0.5, # a residual of a common effect, at 100 events
  mixed_row = 2, # the same over a normal effect
  node = 0.05, # one count at one node of a quadrature
  peak = 0.2, # finding one count's peak, with its derivatives in two variables
  beta_arm = 0.5,
  grid_node = 0.2, # reading a refit's height off one node of the search's grid
  passes = 3.5 # over the studies, in a refit that starts from the full fit
)

# An exact residual sums over about the root of a study's events, or of its non-events.
count_width <- function(fit) {
  0.5 + mean(sqrt(smaller_count(fit$measure, fit$counts$events1, fit$counts$size1))) / 15
}

# One evaluation of one study's likelihood, and the nodes of the grid on which peaks are sought.
likelihood_size <- function(fit) {
  arms <- if (is.null(fit$counts$events2) || startsWith(fit$model, "CM")) 1 else 2
  random <- !has_equal_effects(fit)
  if (fit$model == "BB") {
    return(list(term = arms * count_costs$beta_arm, nodes = 12^random))
  }
  dimensions <- random + (fit$model == "UM.RS")
  nodes <- fit$nAGQ^dimensions
  term <- arms * (count_costs$peak * dimensions + count_costs$node * nodes)
  list(term = term * (1 + fit[["cor"]]), nodes = 11^dimensions * 5^fit[["cor"]])
}

# A check of counts gets this share of the budgets, since each replicate is a fit by quadrature and
# the check of 20 studies should still take about a second.
count_share <- 0.2

# nolint start: object_name_linter, object_length_linter.

engine_cost.engine_pooled <- function(fit) {
  arms <- if (fit$measure %in% c("OR", "IRR")) 1 else 3
  row <- arms * count_costs$pooled_row * count_width(fit)
  list(refit = count_costs$pooled_refit, starts = 1, row = row, share = count_share)
}

engine_cost.engine_likelihood <- function(fit) {
  size <- likelihood_size(fit)
  climb <- count_costs$passes * fit$k * (size$term + unit_costs$row_product * fit$p^2)
  list(
    refit = climb + size$nodes * count_costs$grid_node * (1 + fit$k / 5), simulated_refit = climb,
    starts = 1, row = count_costs$mixed_row * count_width(fit), share = count_share
  )
}

# nolint end
