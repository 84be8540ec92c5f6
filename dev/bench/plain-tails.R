# The likelihoods of t, mixed and skew-normal true effects in plain R, fitted by `optim()` from one
# start. They stand in for a peer in the benchmark.

# Each has a `start` and the `density` of the residuals, in parameters without bounds.
plain_models <- list(
  t = list(start = c(-2, 1), density = function(gap, vi, at) {
    # A sum over the log of the effect's precision, which has a gamma distribution.
    w <- exp(seq(-25, 5, by = 0.25))
    mass <- stats::dgamma(w, exp(at[2]) / 2, exp(at[2]) / 2) * w
    drop(stats::dnorm(gap, 0, sqrt(outer(vi, exp(2 * at[1]) / w, "+"))) %*% mass) / 4
  }),
  mixture = list(start = c(0.1, 1, -2), density = function(gap, vi, at) {
    stats::plogis(-at[3]) * stats::dnorm(gap, 0, sqrt(vi + at[1]^2)) +
      stats::plogis(at[3]) * stats::dnorm(gap, 0, sqrt(vi + at[2]^2))
  }),
  skew = list(start = c(0.2, 0.5), density = function(gap, vi, at) {
    total <- sqrt(vi + sum(at^2))
    z <- (gap + at[2] * sqrt(2 / pi)) / total
    2 * stats::dnorm(z) * stats::pnorm(z * at[2] / sqrt(vi + at[1]^2)) / total
  })
)

# The log-likelihood at the peak.
plain_fit <- function(data, dist) {
  model <- plain_models[[dist]]
  deviance <- function(at) -2 * sum(log(model$density(data$yi - at[1], data$vi, at[-1])))
  -stats::optim(c(stats::median(data$yi), model$start), deviance, method = "BFGS")$value / 2
}
