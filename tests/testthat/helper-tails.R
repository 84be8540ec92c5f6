# Data with heavy tails, and the likelihoods of the three distributions in plain R.

# Sixteen studies, of which the fourth and the eleventh lie far out.
tailed_studies <- function() {
  data <- simulated_studies(16, 3, tau2 = 0.08)
  data$yi[c(4, 11)] <- c(3.1, -1.6)
  data$study <- paste(LETTERS[1:16], 2001:2016)
  data
}

# Thirty studies whose true effects have a long upper tail.
skewed_studies <- function() {
  data <- simulated_studies(30, 3, tau2 = 0.2)
  data$yi <- data$yi + abs(stats::rnorm(30, 0, 1.5))
  data$study <- paste("Trial", 1:30)
  data
}

studies_for <- function(dist) if (dist == "skew") skewed_studies() else tailed_studies()

tails_fit <- function(dist, ..., data = studies_for(dist)) {
  metafit(data$yi, data$vi, data = data, slab = data$study, dist = dist, ...)
}

# How many standard deviations the mean of a skew-normal lies above its location.
skew_ratio <- function(skewness) sign(skewness) * (2 * abs(skewness) / (4 - pi))^(1 / 3)

# The density of a random effect.
effect_density <- function(dist, theta) {
  theta <- unname(theta)
  sd <- sqrt(theta[1])
  if (dist == "t") {
    return(function(u) stats::dt(u / sd, theta[2]) / sd)
  }
  if (dist == "mixture") {
    return(function(u) {
      (1 - theta[3]) * stats::dnorm(u, 0, sd) + theta[3] * stats::dnorm(u, 0, sqrt(theta[2]))
    })
  }
  ratio <- skew_ratio(theta[2])
  scale <- sd * sqrt(1 + ratio^2)
  delta <- ratio / sqrt(1 + ratio^2) * sqrt(pi / 2)
  function(u) {
    z <- (u + sd * ratio) / scale
    2 * stats::dnorm(z) * stats::pnorm(z * delta / sqrt(1 - delta^2)) / scale
  }
}

# The integral of `f` over a random effect, split where the integrand may have a peak or an edge.
over_effects <- function(f, dist, theta, peak) {
  density <- effect_density(dist, theta)
  location <- if (dist == "skew") -sqrt(theta[1]) * skew_ratio(theta[2]) else 0
  ends <- c(-Inf, sort(c(location + c(-0.01, 0.01) * sqrt(theta[1]), peak)), Inf)
  part <- function(from, to) {
    stats::integrate(function(u) f(u) * density(u), from, to, rel.tol = 1e-10)$value
  }
  sum(mapply(part, ends[-5], ends[-1]))
}

plain_density <- function(gap, vi, dist, theta) {
  if (dist == "mixture") {
    return(sum(c(1 - theta[3], theta[3]) * stats::dnorm(gap, 0, sqrt(vi + theta[1:2]))))
  }
  over_effects(function(u) stats::dnorm(gap, u, sqrt(vi)), dist, theta, gap)
}

plain_probability <- function(gap, vi, dist, theta) {
  over_effects(function(u) stats::pnorm(gap, u, sqrt(vi)), dist, theta, gap)
}

plain_likelihood <- function(fit, beta, theta) {
  gaps <- fit$yi - drop(fit$X %*% beta)
  sum(log(mapply(plain_density, gaps, fit$vi, MoreArgs = list(dist = fit$dist, theta = theta))))
}

# The peak that `optim()` climbs to from beside the fit's. Coefficients that are not NA in `held`
# stay at those values.
plain_tails_peak <- function(fit, held = rep(NA, fit$p)) {
  free <- is.na(held)
  bounded <- names(fit$theta) %in% c("share", "skewness")
  range <- if (fit$dist == "skew") c(-0.99527, 0.99527) else 0:1
  natural <- function(x) ifelse(bounded, x, exp(x))
  start <- ifelse(bounded, fit$theta, log(abs(fit$theta)))
  own <- seq_along(start)
  deviance <- function(x) -2 * plain_likelihood(fit, replace(held, free, x[-own]), natural(x[own]))
  peak <- stats::optim(
    c(start + 0.1, (coef(fit) + fit$se / 4)[free]), deviance, method = "L-BFGS-B",
    lower = c(ifelse(bounded, range[1], start - 5), (coef(fit) - 5 * fit$se)[free]),
    upper = c(ifelse(bounded, range[2], start + 5), (coef(fit) + 5 * fit$se)[free]),
    control = list(factr = 1e3, ndeps = rep(1e-5, length(own) + sum(free)))
  )
  list(ll = -peak$value / 2, beta = peak$par[-own], theta = natural(peak$par[own]))
}

# The likelihood ratio of the coefficients `held`.
plain_ratio <- function(fit, held) {
  2 * (as.double(logLik(fit)) - plain_tails_peak(fit, held)$ll)
}
