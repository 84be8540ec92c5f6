# The cost model behind every default amount of work: `B` and the own limits of a check, the budget
# of a tipping search, and the subsets of GOSH.
#
# Basis. Each engine's `engine_cost()` counts the leading operations of one refit, and the constants
# here turn those counts into microseconds on one core of the machine in `docs/performance.md`. They
# are round figures, right to within a small factor, as the last table there shows. Nothing is timed
# at run time, so a default depends on the model alone, and one seed gives one result on every
# machine. For that reason a change here changes seeded results.

# In microseconds.
unit_costs <- list(
  tabled_refit = 0.4, # a diagonal refit's search for tau^2, however many rows it has
  factorization = 1 / 100, # times the cube of the order of a small matrix
  row_product = 1 / 400, # for each row of a pass, and each entry of its cross-products
  robust_term = 1, # a robust covariance, for each row and for each cluster
  simulated_row = 1 / 30, # drawing a row, or finding its residual at a step of a search
  subset_row = 1 / 20 # adding a row to the sums of a GOSH subset
)

# A simulated data set also costs its own fit and tables, which count as this many steps.
steps_for_full_fit <- 5

# A profile interval with its test costs about this many refits, since it climbs from the fit.
refits_for_profile <- 3

a_second <- 1e6

# What a default may spend.
budgets <- list(
  outliers = 4 * a_second, # on replicates beyond the fewest
  outliers_most = 60 * a_second, # on the fewest; beyond this the search waits for `B`
  own_limits = 2 * a_second, # on replicates beyond the fewest
  own_limits_most = 20 * a_second, # on the fewest
  own_limits_second = 5 * a_second, # the same for the rows of a check that leads with clusters
  tipping = 2 * a_second, # on all sets in `tipping_set()`, and on the stepwise search of a check
  check_tipping = 0.4 * a_second, # on all sets in a check
  tails = 5 * a_second, # on a check's fit with another distribution, and its intervals
  skew_test = 0.3 * a_second, # on the replicates of a check's test of skew, beyond the fewest
  skew_test_most = 5 * a_second, # on the fewest
  forward = 2 * a_second, # on replicates beyond the fewest, which are limited as for outliers
  gosh = 20 * a_second
)

# The bounds of the defaults, whatever they cost.
default_counts <- list(
  fewest_replicates = 200, # ten in a tail of 5%
  most_replicates = 2000, # a p-value near 0.05 then has a standard error of 0.005
  most_skew_replicates = 1000, # the default of `tails_test()`
  most_statistics = 2e7, # the own limits hold those of all replicates at once
  tipping_refits = 1e6,
  check_tipping_refits = 65000, # every set of up to 6 among 20 studies, or of up to 4 among 35
  largest_tipping_set = 50,
  fewest_subsets = 100, sampled_subsets = 1e6,
  all_subsets = 2^20, # those of 20 studies
  subset_bytes = 5e8
)

refit_cost <- function(fit) {
  cost <- engine_cost(fit)$refit
  if (is.null(fit[["robust"]])) {
    return(cost)
  }
  sizes <- tabulate(fit$cluster)
  cost + unit_costs$robust_term * (fit$k + length(sizes)) + unit_costs$factorization * sum(sizes^3)
}

# What a check of this fit may spend on the `work` that `budgets` names.
check_budget <- function(fit, work) {
  cost <- engine_cost(fit)
  budgets[[work]] * (cost[["shares"]][[work]] %||% cost[["share"]] %||% 1)
}

# One refit of a simulated data set, with the residuals of this many `rows`.
simulated_cost <- function(fit, rows) {
  cost <- engine_cost(fit)
  row <- cost[["row"]] %||% unit_costs$simulated_row
  (cost[["simulated_refit"]] %||% refit_cost(fit)) + row * rows
}

# The default `B` of a check.
affordable_replicates <- function(fit, units, alpha) {
  steps <- default_steps(units)
  fewest <- max(default_counts$fewest_replicates, ceiling((steps + 1) / alpha))
  each <- (engine_cost(fit)$starts * steps + steps_for_full_fit) * simulated_cost(fit, fit$k)
  if (fewest * each > budgets$outliers_most) {
    abort("costly", "it would take minutes for this model, so it runs only if `B` is given.")
  }
  affordable <- signif(check_budget(fit, "outliers") / each, 1)
  max(fewest, min(default_counts$most_replicates, affordable))
}

# How many of the search's `replicates` also give own limits, at one refit for each unit: all that
# the user `asked` for, or else what is affordable, which may be none.
own_limit_replicates <- function(fit, units, replicates, asked) {
  fewest <- default_counts$fewest_replicates
  count <- length(units$ids)
  each <- count * simulated_cost(fit, if (offers(fit, "exact_residuals")) 2 else 0)
  statistics <- 2 * count + NROW(effect_rows(fit, units)[["keys"]])
  room <- floor(default_counts$most_statistics / statistics)
  affordable <- signif(check_budget(fit, "own_limits") / each, 1)
  wanted <- if (asked) replicates else max(fewest, affordable)
  leads <- !is.null(units$codes) || is.null(outermost_clusters(fit))
  most <- if (leads) budgets$own_limits_most else check_budget(fit, "own_limits_second")
  costly <- !asked && fewest * each > most
  if (costly || room < min(fewest, replicates)) 0 else min(replicates, wanted, room)
}

# Whether a check can fit this model, which profiles its coefficients, and `count` contrasts.
affords_profiles <- function(fit, count) {
  (fit$p + count) * refits_for_profile * refit_cost(fit) <= budgets$tails
}

# The replicates of a check's test of skew, which may be none.
affordable_skew_replicates <- function(fit) {
  each <- engine_cost(fit)$starts * simulated_cost(fit, 0)
  fewest <- default_counts$fewest_replicates
  if (fewest * each > budgets$skew_test_most) {
    return(0)
  }
  clamp(signif(budgets$skew_test / each, 1), c(fewest, default_counts$most_skew_replicates))
}

affordable_refits <- function(fit, budget, most) floor(min(most, budget / refit_cost(fit)))

# The default `subsets` of GOSH, when there are `total` of them at `bytes` each.
affordable_subsets <- function(fit, total, bytes) {
  each <- refit_cost(fit) + unit_costs$subset_row * fit$k
  affordable <- min(budgets$gosh / each, default_counts$subset_bytes / bytes)
  if (total <= min(default_counts$all_subsets, affordable)) {
    return(total)
  }
  max(default_counts$fewest_subsets, signif(min(default_counts$sampled_subsets, affordable), 1))
}
