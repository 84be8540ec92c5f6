# The block engine's part of the cost model in `R/cost-model.R`.

# One evaluation of the likelihood and its derivatives, in microseconds.
block_unit_costs <- list(
  pass = 1, # setting it up
  row = 1 / 125, # for each row
  row_product = 1 / 1000, # for each row and each entry of its cross-products
  matrix_row = 1 / 60, # for each row, if there are dense matrices or crossed effects
  entry = 1 / 200, # for each entry of a dense matrix
  inversion = 1 / 2e4 # the same, times its order
)

# The evaluations of a search. Variances alone are quickly found, and seldom have a second peak.
block_search <- list(
  passes = 4, passes_per_component = 1,
  if_correlated = 2, # times as many
  passes_per_scan = 12, # along the `rho` of a term in time or space
  few_rows = 12, # for each component; up to here a refit searches from several starts
  starts_if_few = 12,
  many_components = 5, # beyond these the iterations grow with their number
  simulated_starts = 3 # with correlations, the steps of a simulated search often start afresh
)

# A check is made by effect and again by cluster, and should still answer at once. So it gets a
# share of each budget, and for the search in a model of variances alone a smaller one.
block_shares <- list(usual = 1 / 5, plain_search = 1 / 10)

block_pass_cost <- function(fit) {
  costs <- block_unit_costs
  levels <- fit[["crossed.levels"]] %||% 0
  each_entry <- function(order) costs$entry + costs$inversion * order
  dense <- fit$largest.dense
  each_row <- costs$row + costs$row_product * (fit$p + 1)^2 + dense * each_entry(dense) +
    costs$matrix_row * (dense + levels > 0)
  costs$pass + fit$k * each_row + 2 * levels^2 * each_entry(levels)
}

block_cost <- function(fit) {
  search <- block_search
  count <- length(fit$theta)
  correlated <- any(grepl("^(rho|phi)", names(fit$theta)[!fit$theta.fix]))
  passes <- (search$passes + search$passes_per_component * count) *
    (if (correlated) search$if_correlated else 1) *
    (if (fit$k <= search$few_rows * count) search$starts_if_few else 1) *
    max(1, count / search$many_components)
  scans <- sum(vapply(fit$terms.random, function(term) !is.null(term[["places"]]), TRUE))
  refit <- block_pass_cost(fit) * (passes + search$passes_per_scan * scans)
  list(
    refit = refit, starts = if (correlated) search$simulated_starts else 1,
    # Simulated data sets get no robust tests, but those are most of the cost of a tipping search.
    simulated_refit = refit, share = block_shares$usual,
    shares = c(
      if (!correlated) list(outliers = block_shares$plain_search),
      if (!is.null(fit[["robust"]])) list(tipping = 1, check_tipping = 1)
    )
  )
}
