# `confint()` of multilevel and multivariate fits.

skip_on_cran()

nested_fit <- function(..., given = correlated_effects()) {
  metafit(given$data$yi, given$V, random = ~ 1 | study / effect, data = given$data, ...)
}

paired_outcomes <- function(studies = 12, outcomes = 2, seed = 2) {
  set.seed(seed)
  data <- expand.grid(outcome = letters[seq_len(outcomes)], study = seq_len(studies))
  data$vi <- stats::runif(nrow(data), 0.02, 0.06)
  data$yi <- stats::rnorm(studies, 0, 0.3)[data$study] +
    stats::rnorm(nrow(data), 0, sqrt(0.1 + data$vi))
  data
}

# -2 log L without its constant, from the whole covariance matrix.
dense_deviance <- function(y, sigma, restricted) {
  weights <- solve(sigma)
  residuals <- y - sum(weights %*% y) / sum(weights)
  determinant(sigma)$modulus[1] + sum(residuals * weights %*% residuals) +
    restricted * log(sum(weights))
}

test_that("at a limit the profiled deviance has risen by the chi-square quantile", {
  given <- correlated_effects()
  shared <- outer(given$data$study, given$data$study, `==`)
  for (method in c("REML", "ML")) {
    deviance <- function(between, within) {
      sigma <- given$V + between * shared + diag(within, 30)
      dense_deviance(given$data$yi, sigma, method == "REML")
    }
    fit <- nested_fit(method = method)
    limits <- confint(fit, sigma2 = 2, level = 90)$random
    profiled <- function(within) optimize(deviance, c(0, 2), within, tol = 1e-10)$objective
    rise <- vapply(limits[1, ], profiled, 0)[-1] - deviance(fit$sigma2[1], fit$sigma2[2])
    expect_close(rise, rep(qchisq(0.9, 1), 2), 1e-5)
    expect_close(limits[2, ], sqrt(limits[1, ]))
  }
})

test_that("the intervals are metafor's", {
  data <- paired_outcomes()
  arguments <- list(data$yi, data$vi, random = ~ outcome | study, struct = "UN", data = data)
  fit <- do.call(metafit, arguments)
  res <- do.call(oracle_mv, c(arguments, list(controls = list(list()))))
  exact <- list(tol = 1e-8)
  expect_close(confint(fit, tau2 = 2)$random, confint(res, tau2 = 2, control = exact)$random, 1e-4)
  expect_close(confint(fit, rho = 1)$random, confint(res, rho = 1, control = exact)$random, 1e-4)
})

test_that("several components are laid out and printed as in metafor", {
  skip_if_not_installed("metafor", "5.0")
  data <- paired_outcomes()
  arguments <- list(data$yi, data$vi, random = ~ outcome | study, data = data, method = "ML")
  theirs <- confint(do.call(metafor::rma.mv, arguments), control = list(tol = 1e-8))
  ours <- confint(do.call(metafit, arguments), fixed = FALSE)
  expect_close(ours[[2]]$random, theirs[[2]]$random, 1e-4)
  expect_identical(dimnames(as.data.frame(ours)), dimnames(as.data.frame(theirs)))
  expect_identical(printed(ours, digits = 3), printed(theirs, digits = 3))
})

test_that("the coefficients stay in the result, and the arguments choose its parts", {
  fit <- nested_fit()
  all <- confint(fit)
  expect_close(all$fixed, c(fit$beta, fit$ci.lb, fit$ci.ub))
  components <- c("sigma^2.1", "sigma.1", "sigma^2.2", "sigma.2")
  expect_identical(rownames(all), c("intrcpt", components))
  expect_identical(rownames(confint(fit, fixed = FALSE)), components)
  expect_identical(rownames(confint(fit, random = TRUE)), components)
  expect_identical(confint(fit, fixed = TRUE, random = TRUE), all)
  for (only in list(confint(fit, fixed = TRUE), confint(fit, 1), confint(fit, random = FALSE))) {
    expect_identical(rownames(only), "intrcpt")
  }
  expect_identical(confint(fit, sigma2 = 2)$random, all[[2]]$random)
  expect_identical(rownames(confint(fit, sigma2 = 1, fixed = TRUE)), c("intrcpt", components[1:2]))
  expect_identical(confint(fit, threads = 1), all)
})

test_that("the intervals follow the units, and not the order of the rows", {
  given <- correlated_effects()
  order <- c(30:11, 1:10)
  moved <- list(data = given$data[order, ], V = given$V[order, order] / 1e8)
  moved$data$yi <- moved$data$yi / 1e4
  expect_close(
    confint(nested_fit(given = moved))$random * c(1e8, 1e4), confint(nested_fit())$random, 1e-5
  )
})

test_that("a limit at a boundary is plain, and one that is not found is explained", {
  data <- paired_outcomes(2, 4)
  found <- confint(metafit(yi, vi, random = ~ 1 | study / outcome, data = data), level = 99.999)
  expect_identical(unname(found$random[1, "ci.lb"]), 0)
  expect_identical(c(found$lb.sign[1], found$ub.sign), c("", ">", ""))
  expect_match(spoken(found), ">[0-9]+[.]0000 .*upper limit of sigma\\^2.1 was not found")

  # With the other two correlations at 0.9, the third is valid only from 2 * 0.9^2 - 1 on.
  fit <- metafit(
    yi, vi + 1, random = ~ outcome | study, struct = "UN", data = paired_outcomes(5, 3),
    tau2 = 0.1, rho = c(0.9, 0.9, NA)
  )
  edge <- confint(fit, rho = 3)
  expect_close(edge$random[, -1], c(0.62, 1), 2e-3)
  expect_match(spoken(edge), "<0.62.*could not be fitted beyond it")
})

test_that("an unstructured network has intervals, unless they are too slow for a default", {
  data <- paired_outcomes(12, 2)
  arms <- data.frame(data[c("study", "outcome")], mean = data$yi, sd = sqrt(10 * data$vi), n = 10)
  net <- netfit(study, outcome, mean = mean, sd = sd, n = n, data = arms, struct = "UN")
  pairs <- metafit(
    diff(data$yi)[c(TRUE, FALSE)], rowsum(data$vi, data$study)[, 1], random = ~ 1 | seq_len(12)
  )
  expect_close(confint(net)$random, confint(pairs)$random, 1e-5)
  copies <- do.call(rbind, lapply(0:7, function(i) transform(antihypertensive, id = id + 100 * i)))
  large <- confint(suppressWarnings(netfit(id, treatment, events, n, data = copies, struct = "UN")))
  expect_null(large$random)
  expect_match(spoken(large), "28 variance components could take minutes.*`tau2 = 1`")
})

test_that("a component that has no interval is refused", {
  fit <- nested_fit(sigma2 = c(0.1, NA))
  expect_identical(rownames(confint(fit)$random), c("sigma^2.2", "sigma.2"))
  expect_refusal(confint(fit, sigma2 = 1), "argument", "`sigma2.1` is fixed")
  expect_refusal(confint(fit, sigma2 = 0.5), "argument", "from 1 to 2")
  expect_refusal(confint(fit, rho = 1), "argument", "has no `rho`.\nUse `sigma2`")
  expect_refusal(confint(fit, sigma2 = 2, random = FALSE), "argument", "asks for none")
  expect_refusal(confint(metafit(yi, vi, data = bcg), tau2 = 1), "argument", "this fit is neither")
  expect_refusal(confint(nested_fit(sigma2 = 0.1), random = TRUE), "unsupported", "no variance")
})
