# A result without some rows is that of the other rows, whichever verb gives it.

test_that("every verb lands on the higher of two peaks", {
  d <- data.frame(
    o = c(3, 1, 2, 3, 1, 2, 1, 2, 3, 1, 2, 1, 3, 3, 1, 2, 3, 1, 2, 3),
    s = c(1, 2, 2, 2, 3, 3, 4, 4, 4, 5, 5, 6, 6, 7, 9, 9, 9, 10, 10, 10),
    vi = c(70, 108, 67, 95, 79, 113, 118, 53, 123, 34, 108, 90, 136, 88, 68, 37, 86, 108, 40, 54),
    yi = c(154, -23, -13, 56, 23, 27, 35, 46, 43, 38, 18, 80, 80, 73, 52, 37, 101, -25, 14, 88)
  )
  d <- transform(d, vi = vi / 1000, yi = yi / 100)
  fit <- metafit(yi, vi, random = ~ o | s, struct = "HCS", data = d)
  fresh <- metafit(yi, vi, random = ~ o | s, struct = "HCS", data = d[-1, ])
  others <- c(leave1out(fit, cluster = s)$estimate[1], coef(refit_without(fit, 1, cluster = s)$fit))
  expect_close(unname(others), rep(c(fresh$beta), 2), 1e-6)
  at_rho <- function(rho) {
    rest <- d[-1, ]
    logLik(oracle_mv(rest$yi, rest$vi, random = ~ o | s, struct = "HCS", data = rest, rho = rho))
  }
  expect_gte(logLik(fresh), max(vapply(c(-0.5, 0, 0.5, 1), at_rho, 0)) - 1e-7)
})

test_that("small multivariate deletions equal fresh fits, in any order of the rows", {
  skip_on_cran()
  for (seed in 1:15) {
    set.seed(seed)
    d <- data.frame(s = rep(1:7, each = 3), o = 1:3, vi = runif(21, 0.02, 0.12))
    d <- transform(d, yi = rnorm(7, 0, 0.2)[s] + rnorm(21, 0.3, sqrt(vi + 0.04)))[sample(21, 17), ]
    struct <- c("CS", "HCS", "UN", "HAR", "HCS")[seed %% 5 + 1]
    fit <- metafit(yi, vi, random = ~ o | s, struct = struct, data = d)
    rest <- d[rev(which(d$s != min(d$s))), ]
    fresh <- metafit(yi, vi, random = ~ o | s, struct = struct, data = rest)
    each <- leave1out(fit, cluster = s)
    expect_close(c(each$estimate[1], each$se[1]), c(fresh$beta, fresh$se), 1e-4)
    expect_close(refit_without(fit, min(d$s), cluster = s)$fit$se, fresh$se, 1e-4)
  }
})

test_that("one cluster that remains does not inherit the variance between clusters", {
  d <- transform(dose, lab = rep(1:2, each = 10), yi = yi + rep(c(0, 2), each = 10))
  fit <- metafit(yi, vi, random = ~ 1 | lab / study, data = d)
  each <- leave1out(fit, cluster = lab)
  rest <- metafit(yi, vi, data = d[11:20, ])
  expect_close(
    c(each$estimate[1], each$se[1], each$sigma2.2[1]), c(rest$beta, rest$se, rest$tau2), 1e-5
  )
  expect_identical(each$sigma2.1, c(0, 0))
  expect_match(spoken(each), "the data cannot identify the variance components")
  expect_warning(refit <- refit_without(fit, 1, cluster = lab), "cannot identify")
  expect_close(refit$fit$se, rest$se, 1e-5)
})

test_that("a correlation that has no variance to act on is zero in every verb", {
  d <- data.frame(s = rep(1:5, each = 2), o = 1:2, vi = 0.05)
  d$yi <- c(20, 22, 1, 2, 0, 1, 2, 1, 0, 1)
  fit <- metafit(yi / 10, vi, random = ~ o | s, data = d)
  expect_gt(fit$rho, 0.9)
  each <- leave1out(fit, cluster = s)
  expect_identical(c(each$tau2[1], each$rho[1]), c(0, 0))
  expect_identical(refit_without(fit, 1, cluster = s)$fit$rho, 0)
})

test_that("an outcome that only the deleted study has gets no variance", {
  d <- transform(dose, lab = rep(1:10, each = 2), outcome = c("c", "c", rep(c("a", "b"), 9)))
  fit <- metafit(yi, vi, random = ~ outcome | lab, struct = "DIAG", data = d)
  fresh <- metafit(yi, vi, random = ~ outcome | lab, struct = "DIAG", data = d[-(1:2), ])
  each <- leave1out(fit, cluster = lab)
  expect_close(c(each$tau2.1[1], each$tau2.2[1], each$se[1]), c(fresh$tau2, fresh$se), 1e-5)
  expect_identical(which(is.na(each$tau2.3)), 1L)
  expect_match(spoken(each), "Without lab 1, a level of `random` has no effects left")
  measures <- influence(fit, cluster = lab)
  expect_identical(which(is.na(measures$inf$tau2.3.del)), 1L)
  expect_match(spoken(measures), "Without cluster 1, a level of `random` has no effects left")
  expect_true(is.finite(measures$inf$psi.r[1]))
  refit <- expect_silent(refit_without(fit, 1, cluster = lab))
  expect_identical(refit$heterogeneity["tau2.3", "without"], NA_real_)
  expect_close(AIC(refit$fit), AIC(fresh))
})

test_that("the others lose their continuity correction with the only study that has a zero", {
  d <- transform(bcg, tpos = replace(tpos, 1, 0))
  pooled <- function(d) countfit(tpos, tneg, cpos, cneg, data = d, model = "MH", to = "if0all")
  fields <- c("yi", "vi", "beta", "QE")
  expect_close(unclass(refit_without(pooled(d), 1)$fit)[fields], unclass(pooled(d[-1, ]))[fields])
})

rare_events <- list(xi = c(0, 3, 5, 12, 8, 20), size = c(8, 2500, 3100, 9000, 4200, 15000))

freeman_tukey_fit <- function(measure, rows = 1:6) {
  skip_if_not_installed("metafor")
  counts <- stats::setNames(rare_events, c("xi", if (measure == "PFT") "ni" else "ti"))
  d <- do.call(metafor::escalc, c(measure, lapply(counts, `[`, rows)))
  metafit(d, method = "DL")
}

# metafor's back-transformation of a fit's estimate and limits.
transformed_back <- function(fit, rows) {
  size <- rare_events$size[rows]
  values <- c(fit$beta, fit$ci.lb, fit$ci.ub)
  if (fit$measure == "PFT") {
    metafor::transf.ipft.hm(values, list(ni = size))
  } else {
    metafor::transf.iirft(values, 1 / mean(1 / size))
  }
}

test_that("a Freeman-Tukey value is transformed back with the sizes of the studies in it", {
  columns <- c("estimate", "ci.lb", "ci.ub")
  for (measure in c("PFT", "IRFT")) {
    fit <- freeman_tukey_fit(measure)
    want <- function(gone) transformed_back(freeman_tukey_fit(measure, -gone), -gone)
    check <- check_studies(fit, B = 100, seed = 1)
    expect_match(spoken(check), "turns the pooled .* into 0, because the studies differ")
    expect_no_match(spoken(freeman_tukey_fit(measure, -1)), "Caution")
    expect_close(unname(sapply(check$leave.one.out[columns], `[`, 1)), want(1))
    expect_close(unname(unlist(refit_without(fit, 1:2)$shown$without[columns])), want(1:2))
    pairs <- check_studies(fit, B = 100, seed = 1, cluster = rep(1:3, each = 2))
    expect_close(unname(sapply(pairs$leave.one.out[columns], `[`, 1)), want(1:2))
  }
})

test_that("so it is where `transf` was given the sizes of all studies", {
  fit <- freeman_tukey_fit("PFT")
  want <- transformed_back(freeman_tukey_fit("PFT", -1), -1)
  sizes <- list(ni = rare_events$size)
  each <- leave1out(fit, transf = metafor::transf.ipft.hm, targs = sizes)
  expect_close(c(each$estimate[1], each$ci.lb[1], each$ci.ub[1]), want)
  expect_match(spoken(each), "sizes of the studies that remain")
  refit <- refit_without(fit, 1, transf = metafor::transf.ipft.hm, targs = sizes)
  expect_close(refit$estimates$estimate.without, want[1])
  per_1000 <- function(y) 1000 * metafor::transf.ipft.hm(y, sizes)
  expect_close(leave1out(fit, transf = per_1000)$estimate[1], 1000 * want[1])
  # Any other size is the user's own choice.
  chosen <- leave1out(fit, transf = metafor::transf.ipft, targs = 5000)
  expect_close(chosen$estimate, metafor::transf.ipft(leave1out(fit)$estimate, rep(5000, 6)))
})

test_that("a threshold is the same proportion or rate in every deletion", {
  for (measure in c("PFT", "IRFT")) {
    check_of <- function(rows) {
      check_studies(freeman_tukey_fit(measure, rows), threshold = 0.0005, B = 100, seed = 1)
    }
    check <- check_of(1:6)
    rows <- do.call(rbind, lapply(1:6, function(gone) check_of(-gone)$estimate))
    expect_close(check$leave.one.out$pval[, 1], rows$pval)
    changed <- which(rows$side != check$estimate$side)
    expect_gt(length(changed), 0)
    expect_identical(check$conclusions$decisive[[1]], changed)
    expect_true(check$tipping$studies %in% changed)
  }
})
