# The estimators of metafor 5, and weights beside a variance of zero.

skip_on_cran()

test_that("an iterated estimator and an alias give the estimate that they stand for", {
  data <- simulated_studies(9, 3)
  same <- c(DLIT = "PM", SJIT = "PM", MP = "PM", VC = "HE", CO = "HE", CE = "EE")
  for (method in names(same)) {
    fits <- lapply(c(method, same[[method]]), function(m) metafit(yi, vi, data = data, method = m))
    expect_identical(fits[[1]]$method, method)
    expect_identical(as.data.frame(leave1out(fits[[1]])), as.data.frame(leave1out(fits[[2]])))
  }
  counts <- function(m) countfit(tpos, tneg, cpos, cneg, data = bcg, measure = "OR", method = m)
  expect_identical(counts("CE")$beta, counts("EE")$beta)
  # One more step of Sidik and Jonkman's leaves the estimate where it is.
  limit <- metafit(yi, vi, data = data, method = "SJIT")$tau2
  step <- metafit(yi, vi, data = data, method = "SJ", control = list(tau2.init = limit))
  expect_close(step$tau2, limit, 1e-10)
})

test_that("the estimators of metafor 5 equal its own, with their deletions and prints", {
  skip_if_not_installed("metafor", "4.8")
  data <- simulated_studies(9, 3)
  # metafor 4.8 refuses these two names.
  aliases <- if (packageVersion("metafor") >= "5.0") c("VC", "CO")
  for (method in c("DLIT", "SJIT", "MP", aliases, "CE", "GENQM")) {
    weights <- if (method == "GENQM") list(weights = data$w)
    for (mods in list(NULL, list(mods = data$x))) {
      res <- do.call(oracle, c(list(data$yi, data$vi, method = method), weights, mods))
      fit <- expect_silent(metafit(res))
      # metafor finds the distribution of GENQM's Q to about six digits.
      tolerance <- if (method == "GENQM") 1e-4 else 1e-6
      expect_close(fit[c("beta", "se", "I2")], res[c("beta", "se", "I2")], tolerance)
      expect_close(rstudent(fit), rstudent(res), tolerance)
      expect_identical(printed(fit, digits = 3), printed(res, digits = 3))
    }
  }
})

test_that("GENQM makes Q its own median", {
  below_q <- function(data, tau2) {
    x <- cbind(1, data$x)
    p <- diag(data$w) - (data$w * x) %*% solve(crossprod(x, data$w * x), t(data$w * x))
    lambda <- eigen(p * tcrossprod(sqrt(data$vi + tau2)), symmetric = TRUE)$values
    q <- drop(data$yi %*% p %*% data$yi)
    imhof <- function(u) {
      sin(sum(atan(lambda * u)) / 2 - q * u / 2) / u / prod(1 + (lambda * u)^2)^0.25
    }
    0.5 - integrate(Vectorize(imhof), 0, Inf, rel.tol = 1e-9, subdivisions = 1e4)$value / pi
  }
  genqm <- function(data) metafit(yi, vi, weights = w, mods = ~x, data = data, method = "GENQM")
  for (k in c(12, 40, 150)) {
    data <- transform(simulated_studies(k, k, tau2 = 0.5), w = w^3)
    fit <- genqm(data)
    expect_close(below_q(data, fit$tau2), 0.5, 1e-7)
    expect_close(leave1out(fit)$tau2[2], genqm(data[-2, ])$tau2, 1e-8)
    expect_close(genqm(transform(data, yi = yi * 1e5, vi = vi * 1e10))$tau2, fit$tau2 * 1e10, 1e-8)
  }
  expect_identical(genqm(transform(data, yi = yi / 100))$tau2, 0)
  # Q of two studies is a multiple of one chi-square.
  two <- metafit(c(0, 3), c(0.1, 0.3), weights = c(1, 50), method = "GENQM")
  expect_close(two$tau2, (9 / qchisq(0.5, 1) - 0.4) / 2, 1e-9)
  expect_refusal(metafit(yi, vi, data = dose, method = "GENQM"), "argument", "needs `weights`")
})

test_that("SJ starts from `tau2.init` in every refit", {
  skip_if_not_installed("metafor")
  data <- simulated_studies(9, 3)
  options <- list(data$yi, data$vi, mods = data$x, method = "SJ", control = list(tau2.init = 0.4))
  res <- do.call(metafor::rma, options)
  for (fit in list(expect_silent(metafit(res)), expect_silent(do.call(metafit, options)))) {
    expect_close(fit[c("tau2", "se.tau2", "R2")], res[c("tau2", "se.tau2", "R2")])
    expect_close(influence(fit)$inf, influence(res)$inf)
  }
})

test_that("weights let a model without heterogeneity have a variance of zero", {
  data <- simulated_studies(9, 3)
  data$vi[c(2, 5)] <- 0
  expect_warning(fit <- metafit(yi, vi, weights = w, data = data, method = "EE"), "rows 2 and 5")
  plain <- function(d) c(weighted.mean(d$yi, d$w), sqrt(sum(d$w^2 * d$vi)) / sum(d$w))
  expect_close(fit[c("beta", "se")], plain(data), 1e-10)
  left <- leave1out(fit)
  expect_close(rbind(left$estimate, left$se), sapply(1:9, function(i) plain(data[-i, ])), 1e-10)
  expect_s3_class(quick_check(fit), "metafit_check")
  expect_refusal(suppressWarnings(update(fit, test = "knha")), "zero_variance", "rows 2 and 5")

  res <- oracle(data$yi, data$vi, weights = data$w, method = "EE")
  adopted <- suppressWarnings(metafit(res))
  expect_null(adopted[["differences"]])
  expect_close(rstudent(adopted), suppressWarnings(rstudent(res)))
  expect_close(cooks.distance(adopted), suppressWarnings(cooks.distance(res)))
})

test_that("a model without an intercept has an R^2 if it contains the plain model", {
  data <- transform(bcg, era = factor(year > 1960))
  r2 <- function(mods) metafit(yi, vi, mods = mods, data = data)[["R2"]]
  expect_close(r2(~ 0 + era + ablat), r2(~ era + ablat), 1e-8)
  expect_null(r2(~ 0 + ablat))
})
