# Multivariate fits keep to valid covariance matrices, and say when they lie on the edge of those.

four_studies <- data.frame(
  s = c(1, 1, 1, 2, 2, 3, 3, 3, 4, 4, 4), o = c(1, 2, 3, 2, 3, 1, 2, 3, 1, 2, 3),
  vi = c(3, 3, 5, 5, 15, 1, 5, 5, 6, 8, 8) / 100,
  yi = c(24, 31, 1, 64, -9, 23, -10, 47, -29, -7, 26) / 100
)

# The restricted log-likelihood of one mean without its constant, the mean and its standard error.
plain_reml <- function(d, random) {
  w <- solve(diag(d$vi) + random * outer(d$s, d$s, `==`))
  mean <- sum(w %*% d$yi) / sum(w)
  squares <- drop((d$yi - mean) %*% w %*% (d$yi - mean))
  c(ll = (determinant(w)$modulus - log(sum(w)) - squares) / 2, mean = mean, se = sum(w)^-0.5)
}

shared <- function(d, tau2, rho) tau2 * ifelse(outer(d$o, d$o, `==`), 1, rho)

test_that("a shared correlation stops at its lowest valid value, which is the best valid fit", {
  d <- four_studies
  fit <- metafit(yi, vi, random = ~ o | s, data = d)
  on_edge <- function(tau2) plain_reml(d, shared(d, tau2, -0.5))[["ll"]]
  best <- optimize(on_edge, c(0, 1), maximum = TRUE, tol = 1e-10)
  expect_close(c(fit$tau2, fit$rho), c(best$maximum, -0.5), 1e-5)
  expect_close(c(fit$beta, fit$se), unname(plain_reml(d, shared(d, best$maximum, -0.5))[-1]), 1e-5)
  grid <- expand.grid(tau2 = seq(0, 0.2, 0.02), rho = seq(-0.5, 1, 0.1))
  heights <- Map(function(tau2, rho) plain_reml(d, shared(d, tau2, rho))[[1]], grid$tau2, grid$rho)
  expect_lte(max(unlist(heights)), best$objective)

  expect_identical(fit$edge, "rho")
  expect_match(spoken(fit), "rho, -0.5, lies on the edge.*3 levels of `o` in `s` \"1\" cannot")
  expect_match(spoken(check_studies(fit, B = 60, seed = 1)), "rho, -0.5, lies on the edge")
  expect_match(spoken(refit_without(fit, 4)), "on the edge of its valid range with effect 4")
  expect_identical(confint(fit, rho = 1)$random[, "ci.lb"], -0.5)
})

test_that("a fit inside its range says nothing of an edge", {
  d <- transform(four_studies, yi = yi + c(0.3, 0, -0.4, 0.1)[s] + c(0.3, -0.3, 0.1)[o])
  fit <- metafit(yi, vi, random = ~ o | s, data = d)
  expect_true(fit$rho > -0.49 && fit$rho < 0.99)
  expect_length(fit$edge, 0)
  expect_no_match(spoken(fit), "edge")
})

test_that("the lowest correlation of a deletion is that of the rows that remain", {
  d <- data.frame(
    s = c(1, 1, 1, rep(2:6, each = 2)), o = c(1:3, rep(1:2, 5)), vi = 0.02,
    yi = c(0.3, 0, 0.2, 0.8, -0.5, -0.4, 0.7, 0.6, -0.3, -0.6, 0.9, 0.1, 0.2)
  )
  fit <- metafit(yi, vi, random = ~ o | s, data = d)
  each <- leave1out(fit, cluster = s)
  expect_close(each$rho, c(-1, rep(-0.5, 5)))
  expect_close(each$se[1], metafit(yi, vi, random = ~ o | s, data = d[-(1:3), ])$se, 1e-6)
  expect_match(spoken(each), "on the edge of its valid range without any one of")
  # That correlation is impossible for the three effects of the deleted study.
  expect_true(all(influence(fit, cluster = s)$status == "ok"))
  expect_false(anyNA(rstudent(fit, cluster = s)$cluster$X2))
})

test_that("a correlation that is fixed too low is refused, or cautioned if nothing is estimated", {
  expect_error(
    metafit(yi, vi, random = ~ o | s, data = four_studies, rho = -0.9),
    "`rho` is -0.9, but the 3 levels .* below -0.5", class = "metainfluence_error_value"
  )
  held <- metafit(yi, vi, random = ~ o | s, data = four_studies, rho = -0.9, tau2 = 0.01)
  expect_match(spoken(held), "Caution: `rho` is -0.9.*may be far too small")
})

test_that("a spatial range stays where the distances have a covariance matrix", {
  set.seed(1)
  sites <- data.frame(x = runif(7), y = runif(7))
  d <- data.frame(sites, s = rep(1:4, each = 7), vi = 0.02)
  d$yi <- rnorm(4, 0, 0.5)[d$s] + rnorm(4)[d$s] * d$x + rnorm(28, 0, 0.1)
  spatial <- function(...) {
    metafit(yi, vi, random = ~ x + y | s, struct = "SPGAU", dist = "manhattan", data = d, ...)
  }
  least <- function(rho) min(eigen(exp(-(as.matrix(dist(sites, "manhattan")) / rho)^2))$values)
  fit <- spatial()
  expect_gt(least(fit$rho), -1e-8)
  expect_lt(least(fit$rho * 1.001), -1e-8)
  expect_match(spoken(fit), "edge of its valid range: beyond it, SPGAU")
  expect_error(spatial(rho = 2 * fit$rho), "No valid covariance", class = "metainfluence_error_fit")
})

test_that("distances along a river keep the published fit, which is all but valid", {
  skip_if_not_installed("metadat")
  maire <- metadat::dat.maire2019
  d <- transform(maire$dat, const = 1)
  arguments <- list(
    d$s1, d$vars1, random = ~ site_station | const, struct = "SPGAU", dist = list(maire$dmat),
    data = d
  )
  fit <- do.call(metafit, arguments)
  res <- do.call(oracle_mv, c(arguments, list(controls = lapply(tight_mv, c, rho.init = 10))))
  expect_lt(min(eigen(exp(-(maire$dmat / fit$rho)^2))$values), -1e-3)
  expect_close(c(fit$beta, fit$se, fit$rho), c(res$beta, res$se, res$rho), 1e-4)
  expect_length(fit$edge, 0)
  expect_no_match(spoken(leave1out(fit)), "edge")
})

test_that("an unstructured matrix with several fixed correlations can end on its edge", {
  set.seed(2)
  d <- data.frame(s = rep(1:8, each = 3), o = 1:3, vi = 0.02)
  d$yi <- rnorm(8, 0, 0.5)[d$s] + rnorm(24, 0, 0.1)
  fit <- metafit(yi, vi, random = ~ o | s, struct = "UN", rho = c(0.8, 0, NA), data = d)
  # With the other two at 0.8 and 0, the third is valid from -0.6 to 0.6.
  expect_close(fit$rho[3], 0.6, 1e-7)
  held <- metafit(yi, vi, random = ~ o | s, struct = "UN", rho = c(0.8, 0, 0.6), data = d)
  expect_close(c(fit$tau2, fit$se), c(held$tau2, held$se), 1e-5)
  expect_match(spoken(fit), "matrix of rho lies on the edge")
})

three_contrasts <- function() {
  d <- data.frame(study = rep(1:6, each = 3), row = 1:18)
  d$yi <- round(sin(1:18 * 2.3) + c(0, 1, -1, 0.5, 0, 1)[d$study], 2)
  v <- diag(0.04, 18)
  v[4:6, 4:6] <- 0.02 * matrix(c(2, 1, -1, 1, 2, 1, -1, 1, 2), 3)
  list(data = d, V = v)
}

test_that("a singular block of V is named wherever it leaves an NA or no fit", {
  x <- three_contrasts()
  named <- "`V` is singular in its block of rows 4, 5 and 6"
  expect_warning(
    fit <- metafit(yi, V = x$V, random = ~ 1 | study / row, data = x$data), named,
    class = "metainfluence_warning_singular"
  )
  for (result in list(fit, leave1out(fit), influence(fit), check_studies(fit, B = 100, seed = 1))) {
    expect_match(spoken(result), named)
  }
  expect_identical(which(!is.na(leave1out(fit)$Q)), 4:6)
  expect_error(metafit(yi, V = x$V, data = x$data), named, class = "metainfluence_error_fit")

  skip_if_not_installed("metafor")
  res <- suppressWarnings(metafor::rma.mv(yi, x$V, random = ~ 1 | study / row, data = x$data))
  expect_warning(adopted <- metafit(res), named)
  expect_null(adopted$differences)
  expect_close(adopted$se, res$se, 1e-5)
})

test_that("a search does not end where a singular V leaves a standard error of zero", {
  x <- three_contrasts()
  d <- transform(x$data, yi = replace(yi, 5, yi[4] + yi[6]) / 10)
  for (method in c("REML", "ML")) {
    expect_error(
      metafit(yi, V = x$V, random = ~ 1 | row, data = d, method = method), "`V` is singular",
      class = "metainfluence_error_fit"
    )
    expect_error(
      metafit(yi, c(0, rep(0.04, 17)), random = ~ 1 | study / row, data = d, method = method),
      class = "metainfluence_error_zero_variance"
    )
  }
})
