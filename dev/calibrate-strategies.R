# The simulation of what to do about outliers, for docs/outliers.md: keep all studies, delete the
# flagged ones, or fit another distribution.

source(file.path("dev", "calibrate-cells.R"))
internal <- asNamespace("metainfluence")

truth <- 0.3
tau <- 0.15

# An outlier is moved by this many standard deviations of a typical study's effect.
spread <- sqrt(tau^2 + 0.04)

# Each gives the true effects of `k` studies, less `truth`.
planted <- function(sizes) {
  function(k) {
    moves <- sizes(k)
    rnorm(k, 0, tau) + spread * c(moves, numeric(k - length(moves)))
  }
}
scenarios <- list(
  "None" = planted(function(k) NULL),
  "None, wide spread" = function(k) rnorm(k, 0, 3 * tau),
  "One, mild" = planted(function(k) 3),
  "One, gross" = planted(function(k) 8),
  "A fifth, one side" = planted(function(k) rep(6, k / 5)),
  "A fifth, both sides" = planted(function(k) rep_len(c(6, -6), k / 5)),
  # No study is at fault here, and the mean of the true effects is still `truth`.
  "None, but skewed" = function(k) 3 * tau * (rexp(k) - 1)
)

# The positions that `check_studies()` flags, without the rest of its work.
flags <- function(fit, seed) {
  units <- internal$row_units(fit)
  run <- internal$run_options()
  search <- internal$search_outliers(fit, units, 0.05, 400, seed, NULL, run, with_deletions = 400)
  limits <- internal$own_limits(fit, units, search$statistics, 0.05, run)
  list(outlying = search$outliers$outliers, unusual = internal$unusual_positions(limits))
}

strategies <- c("Keep all", "Delete outlying", "Delete unusual too", "t", "Mixture", "Skew")

# A matrix with the estimate and its limits for each strategy.
one_run <- function(run, cell, effects, k) {
  set.seed(1e5 * cell + run)
  vi <- exp(runif(k, log(0.01), log(0.1)))
  yi <- truth + effects(k) + rnorm(k, 0, sqrt(vi))
  all <- metafit(yi, vi)
  flagged <- flags(all, run)
  without <- function(rows) if (length(rows) == 0) all else metafit(yi[-rows], vi[-rows])
  fits <- c(
    list(all, without(flagged$outlying), without(unlist(flagged))),
    lapply(c("t", "mixture", "skew"), function(dist) metafit(yi, vi, dist = dist))
  )
  vapply(fits, function(fit) c(fit$beta, fit$ci.lb, fit$ci.ub), numeric(3))
}

# Each measure has its `value` for each strategy, and that value's Monte Carlo standard `error`.
summarize <- function(results) {
  average <- function(values) {
    spreads <- apply(values, 1, sd, na.rm = TRUE)
    list(value = rowMeans(values, na.rm = TRUE), error = spreads / sqrt(ncol(values)))
  }
  squares <- average((results[1, , ] - truth)^2)
  list(
    Bias = average(results[1, , ] - truth),
    RMSE = list(value = sqrt(squares$value), error = squares$error / (2 * sqrt(squares$value))),
    Coverage = average(results[2, , ] <= truth & truth <= results[3, , ]),
    Width = average(results[3, , ] - results[2, , ])
  )
}

cells <- expand.grid(k = c(10, 30), scenario = names(scenarios), stringsAsFactors = FALSE)
summaries <- lapply(seq_len(nrow(cells)), function(cell) {
  results <- parallel::mclapply(
    seq_len(runs), one_run, cell, scenarios[[cells$scenario[cell]]], cells$k[cell]
  )
  results <- simplify2array(results)
  if (anyNA(results)) {
    cat("Limits that are missing in cell ", cell, ": ", sum(is.na(results)), ".\n", sep = "")
  }
  summarize(results)
})

for (measure in names(summaries[[1]])) {
  number <- if (measure == "Coverage") percent else function(x) sprintf("%.3f", round(x, 3) + 0)
  print_header(measure, "Outliers", "Studies", strategies)
  for (cell in seq_len(nrow(cells))) {
    print_row(cells$scenario[cell], cells$k[cell], number(summaries[[cell]][[measure]]$value))
  }
  errors <- unlist(lapply(summaries, function(summary) summary[[measure]]$error))
  cat("\nThe Monte Carlo standard error is at most ", number(max(errors)), ".\n", sep = "")
}
