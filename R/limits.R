#' Limits on size
#'
#' A request that goes beyond one of these limits is refused at once. The error has the class
#' `metainfluence_error_limit`, and says how large the request is and what you can do instead. The
#' chi-square of a cluster is the one exception: a cluster that is too large gets NA and a warning,
#' and the other clusters get their values.
#'
#' | What | Limit |
#' |---|---|
#' | Memory for one call | 4 GB, or `options(metainfluence.memory = bytes)` |
#' | Coefficients | 500 |
#' | Rows joined by `V`, or within an outer level of `~ inner \| outer` | 4,000 |
#' | Crossed levels | 4,000 |
#' | Inner levels with `struct = "UN"`, `"HCS"`, `"HAR"` or `"DIAG"` | 20 |
#' | Rows in one cluster, for its chi-square or for CR2 | 2,000 |
#' | Bootstrap replicates or simulated draws | 10,000,000 |
#' | Participants in an arm, for [sampling_check()] of counts | 100,000 |
#' | Events or participants in a group, for [countfit()] | 1,000,000,000 |
#' | Effects and moderators | at most 1e30 in size |
#' | Variances and weights | 0, or between 1e-60 and 1e60 |
#'
#' Rows are *joined* when the model needs one full covariance matrix for them. Random intercepts
#' join no rows, so only memory limits the rows of such a model. Nested ones, such as
#' `~ 1 | study/effect`, may also have any number of levels. The *crossed levels* are those of the
#' other intercepts, such as the species of studies that share species. The grouping with the most
#' levels does not count unless it has an `R`, and species with and without a phylogeny count once.
#'
#' A call is also refused if your system cannot give it the memory that it needs.
#'
#' @examples
#' fit <- metafit(yi, vi, data = commitment)
#' try(gosh(fit, subsets = Inf))
#' @name metainfluence-limits
NULL

limits <- list(
  memory = 4e9, coefficients = 500, dense_rows = 4000, inner_levels = 20, cluster_rows = 2000,
  replicates = 1e7, arm_size = 1e5, magnitude = 1e30, count = 1e9
)

check_limit <- function(size, limit, what, alternative) {
  if (size > limits[[limit]]) {
    abort(
      "limit", what, ": ", big_number(size), ", but the limit is ", big_number(limits[[limit]]),
      ".\n", alternative
    )
  }
}

check_dense_rows <- function(rows) {
  check_limit(
    rows, "dense_rows", "Rows joined into one covariance matrix by `V` and `random`",
    "Use random intercepts and positive variances, which join no rows, or split the data."
  )
}

# They need one matrix of their own, which has the same limit as that of joined rows.
check_crossed_levels <- function(levels) {
  check_limit(
    levels, "dense_rows", "Levels of the crossed random effects",
    "Merge rare levels, or leave one of the crossed terms out of `random`."
  )
}

check_memory <- function(bytes, what, alternative) {
  allowed <- memory_option()
  if (bytes > allowed || (bytes > 1e6 && !can_allocate(bytes))) {
    size <- function(bytes) paste(big_number(signif(bytes / 1e9, 3)), "GB")
    abort(
      "limit", what, " would take ", size(bytes), " of memory, but ",
      if (bytes > allowed) c("the limit is ", size(allowed)) else "the system cannot give that",
      ".\n", alternative
    )
  }
}

# What the core holds while it works on a model: copies of [X y], result columns, tabled sums for
# each thread, dense blocks, and the matrices of the crossed levels.
working_memory <- function(k, p, dense_rows = 0, patterns = 0, crossed_levels = 0) {
  8 * k * (8 * p + 40) + 4096 * (p + 1)^2 + 8 * dense_rows * (k * (patterns + 2) + 8 * dense_rows) +
    8 * 12 * crossed_levels^2
}

# The tables that the deletions of a block model share, which the core keeps to 60 million numbers.
table_memory <- function(k, p) 8 * min(6e7, 200 * k * (p + 2))
