# Tables of counts, and the models for them written out plainly, with no use of the package.

# Two-by-two tables under metafor's names, with a moderator `x`.
dose_tables <- function() {
  dose <- metainfluence::dose
  data.frame(ai = dose$xt, n1i = dose$nt, ci = dose$xc, n2i = dose$nc, x = dose$dose / 100)
}

# Study 2 has no events and study 5 only events. Studies 3, 8 and 9 have one empty cell.
sparse_tables <- function() {
  data.frame(
    ai = c(9, 0, 0, 3, 12, 5, 7, 4, 10), n1i = c(50, 20, 30, 40, 12, 60, 44, 30, 10),
    ci = c(4, 0, 2, 8, 10, 9, 2, 0, 6), n2i = c(50, 25, 31, 42, 10, 61, 40, 33, 9),
    x = c(1, 2, 3, 4, 6, 5, 8, 3, 1)
  )
}

count_arguments <- function(measure) {
  switch(
    measure,
    PLO = c(xi = "ai", ni = "n1i"), IRLN = c(xi = "ai", ti = "n1i"),
    IRR = , IRD = c(x1i = "ai", t1i = "n1i", x2i = "ci", t2i = "n2i"),
    c(ai = "ai", n1i = "n1i", ci = "ci", n2i = "n2i")
  )
}

# Calls `fitter` on the `tables`. Rates take the sizes for times, and one group is the first.
on_tables <- function(fitter, tables, measure, ...) {
  columns <- lapply(count_arguments(measure), as.name)
  named <- if (measure != "PETO") list(measure = measure)
  do.call(fitter, c(columns, named, list(data = tables, ...)))
}

fit_tables <- function(tables, measure, model = NULL, ...) {
  if (measure == "PETO") {
    return(on_tables(countfit, tables, "OR", model = "Peto", ...))
  }
  on_tables(countfit, tables, measure, model = model, ...)
}

peer_tables <- function(name, tables, measure, ...) {
  skip_if_not_installed("metafor")
  if (name == "rma.glmm") {
    for (package in c("lme4", "BiasedUrn", "numDeriv")) skip_if_not_installed(package)
  }
  fitter <- getExportedValue("metafor", name)
  suppressMessages(suppressWarnings(on_tables(fitter, tables, measure, ...)))
}

peer_pooled <- function(tables, measure, ...) {
  peer_tables(if (measure == "PETO") "rma.peto" else "rma.mh", tables, measure, ...)
}

peer_glmm <- function(tables, measure, ...) peer_tables("rma.glmm", tables, measure, ...)

# The probability of an arm's events at each logit or log rate `eta`.
arm_probability <- function(events, size, eta, measure) {
  if (measure %in% c("IRR", "IRLN")) {
    stats::dpois(events, size * exp(eta))
  } else {
    stats::dbinom(events, size, stats::plogis(eta))
  }
}

# The distribution of the first group's events given the total, with a column for each effect.
given_total <- function(study, effects, hypergeometric) {
  total <- study$ai + study$ci
  events <- 0:total
  central <- if (hypergeometric) {
    stats::dhyper(events, study$n1i, study$n2i, total, log = TRUE)
  } else {
    stats::dbinom(events, total, study$n1i / (study$n1i + study$n2i), log = TRUE)
  }
  logs <- central + outer(events, effects)
  odds <- exp(sweep(logs, 2, apply(logs, 2, max)))
  sweep(odds, 2, colSums(odds), "/")
}

# The trapezoidal rule for a standard normal variable. For smooth integrands that are wider than
# the step, its error is far below any tolerance here.
normal_grid <- function(step = 0.05) {
  at <- seq(-8, 8, by = step)
  list(at = at, weight = step * stats::dnorm(at))
}

# The marginal likelihood of one study whose mean effect is `mean`. `spread` holds tau, and for
# UM.RS also sigma and rho.
plain_study <- function(study, mean, spread, baseline, measure, model, coding = 0.5) {
  grid <- normal_grid(if (model == "UM.RS") 0.1 else 0.05)
  shift <- spread[1] * grid$at
  codes <- switch(as.character(coding), "0.5" = c(0.5, -0.5), "1" = c(1, 0), "0" = c(0, 1))
  arms <- function(control) {
    arm_probability(study$ai, study$n1i, control + mean + codes[1] * shift, measure) *
      arm_probability(study$ci, study$n2i, control + codes[2] * shift, measure)
  }
  average <- function(values) sum(grid$weight * values)
  conditional <- function(exact) average(given_total(study, mean + shift, exact)[study$ai + 1, ])
  switch(
    model,
    GLMM = average(arm_probability(study$ai, study$n1i, mean + shift, measure)),
    CM.AL = conditional(FALSE),
    CM.EL = conditional(measure == "OR"),
    UM.FS = {
      share <- (study$ai + study$ci) / (study$n1i + study$n2i)
      near <- if (measure == "OR") stats::qlogis(share) else log(share)
      likelihood <- function(control) log(average(arms(control)))
      exp(stats::optimize(likelihood, near + c(-5, 5), maximum = TRUE, tol = 1e-9)$objective)
    },
    UM.RS = {
      rho <- c(spread, 0)[3]
      controls <- baseline + spread[2] * outer(rho * grid$at, sqrt(1 - rho^2) * grid$at, `+`)
      sum(outer(grid$weight, grid$weight) * arms(controls))
    }
  )
}

plain_log_likelihood <- function(tables, means, ...) {
  study <- function(row) plain_study(as.list(tables[row, ]), means[row], ...)
  sum(log(vapply(seq_len(nrow(tables)), study, 0)))
}

# The log-likelihood of arms whose risks are beta with these logit means and correlation `rho`.
plain_beta_binomial <- function(events, size, eta, rho) {
  alpha <- stats::plogis(eta) * (1 / rho - 1)
  beta <- stats::plogis(-eta) * (1 / rho - 1)
  sum(lchoose(size, events) + lbeta(alpha + events, beta + size - events) - lbeta(alpha, beta))
}

# The value of `f` at `at`, the inverse of minus its Hessian, and the Newton step to its peak.
plain_peak <- function(f, at, step = 2e-4) {
  moves <- diag(step, length(at))
  each <- seq_along(at)
  value <- f(at)
  up <- vapply(each, function(i) f(at + moves[i, ]), 0)
  down <- vapply(each, function(i) f(at - moves[i, ]), 0)
  bend <- up + down - 2 * value
  hessian <- diag(bend, length(at))
  for (i in each) {
    for (j in seq_len(i - 1)) {
      both <- moves[i, ] + moves[j, ]
      joint <- f(at + both) + f(at - both) - 2 * value
      hessian[i, j] <- hessian[j, i] <- (joint - bend[i] - bend[j]) / 2
    }
  }
  covariance <- solve(-hessian / step^2)
  list(value = value, covariance = covariance, step = drop(covariance %*% (up - down)) / (2 * step))
}

# The normal deviate of the mid-p of a study's first count, if its effect is normal.
plain_deviate <- function(study, mean, variance, measure) {
  grid <- normal_grid()
  effects <- mean + sqrt(variance) * grid$at
  each <- if (measure %in% c("OR", "IRR")) {
    given_total(study, effects, measure == "OR")
  } else {
    outer(0:study$ai, effects, arm_probability, size = study$n1i, measure = measure)
  }
  chances <- drop(each %*% grid$weight)[0:study$ai + 1]
  stats::qnorm(sum(chances) - chances[study$ai + 1] / 2)
}

# The mixed models whose fits by metafor are slow, and so are kept in `fixtures/glmm.csv`. Each is
# a list of arguments for `on_tables()`.
recorded_glmms <- function() {
  dense <- dose_tables()[1:8, ]
  sparse <- sparse_tables()
  list(
    fixed = list(dense, "OR", model = "UM.FS", mods = ~x),
    fixed_first = list(dense, "OR", model = "UM.FS", coding = 1),
    fixed_second = list(dense, "OR", model = "UM.FS", coding = 0, nAGQ = 1),
    fixed_sparse = list(sparse, "OR", model = "UM.FS", nAGQ = 3),
    fixed_common = list(sparse, "OR", model = "UM.FS", method = "EE", drop00 = FALSE, mods = ~x),
    fixed_rates = list(dense, "IRR", model = "UM.FS"),
    random = list(dense, "OR", model = "UM.RS", mods = ~x),
    random_correlated = list(dense, "OR", model = "UM.RS", coding = 0, cor = TRUE),
    random_common = list(dense, "OR", model = "UM.RS", method = "EE"),
    random_rates = list(dense, "IRR", model = "UM.RS", coding = 1),
    approximate = list(sparse, "OR", model = "CM.AL", drop00 = FALSE),
    exact = list(dose_tables()[1:10, ], "OR", model = "CM.EL", mods = ~x),
    exact_sparse = list(sparse, "OR", model = "CM.EL"),
    exact_common = list(sparse, "OR", model = "CM.EL", method = "EE"),
    exact_rates = list(dense, "IRR", model = "CM.EL"),
    logit = list(sparse, "PLO", mods = ~x),
    logit_coarse = list(sparse, "PLO", nAGQ = 2, add = 0.25, to = "all"),
    log_rate = list(sparse, "IRLN", nAGQ = 11)
  )
}

# What the record keeps of a fit. The estimate is that of the last coefficient.
recorded_numbers <- function(fit) {
  others <- c("tau2", "sigma2", "rho", "I2", "QE.Wld", "QE.LRT", "QE.df")
  c(estimate = fit$beta[[fit$p]], se = fit$se[[fit$p]], vapply(fit[others], as.double, 0))
}
