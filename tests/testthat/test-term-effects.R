# `ranef()` and `blup()` of multilevel and multivariate fits.

skip_on_cran()

effects_by_visit <- function(given = correlated_effects()) {
  given$data$visit <- c("a", "bb", "c")[1 + (given$data$effect %% 3)]
  given$data$part <- sequence(tabulate(given$data$study))
  given
}

species_correlations <- function() {
  `dimnames<-`(0.6^abs(outer(1:8, 1:8, `-`)), list(letters[1:8], letters[1:8]))
}

# The components are fixed, so that the comparison owes nothing to an optimiser.
term_cases <- function() {
  list(
    list(random = ~ 1 | study / part, sigma2 = c(0.1, 0.05)),
    list(random = ~ 1 | study / part, sigma2 = c(0.1, 0.05), test = "t", level = 90),
    list(
      random = list(~ 1 | study, ~ 1 | species), R = list(species = species_correlations()),
      sigma2 = c(0.1, 0.2)
    ),
    list(random = ~ visit | study, struct = "UN", tau2 = 1:3 / 10, rho = c(0.5, -0.2, 0.1)),
    list(
      random = list(~ 1 | species, ~ visit | study, ~ part | study), struct = c("HCS", "CS"),
      sigma2 = 0.03, tau2 = 1:3 / 10, rho = 0.4, gamma2 = 0.1, phi = -0.1
    )
  )
}

fit_case <- function(case, fitter = metafit, given = effects_by_visit()) {
  do.call(fitter, c(list(given$data$yi, given$V, mods = ~x, data = given$data), case))
}

test_that("ranef() gives metafor's tables, with its names and labels", {
  skip_if_not_installed("metafor")
  for (case in term_cases()) {
    res <- fit_case(case, metafor::rma.mv)
    for (fit in list(fit_case(case), metafit(res))) {
      expect_close(ranef(fit), ranef(res), 1e-8)
      expect_identical(lapply(ranef(fit), dimnames), lapply(ranef(res), dimnames))
      expect_close(ranef(fit, level = 80, transf = exp), ranef(res, level = 80, transf = exp), 1e-8)
    }
  }
})

test_that("robust tests give the limits of ranef() the df of the term's levels", {
  fit <- fit_case(c(term_cases()[[1]], list(cluster = effects_by_visit()$data$study)))
  expect_message(studies <- ranef(fit)$study, "model-based covariance")
  expect_close((studies$pi.ub - studies$intrcpt) / studies$se, rep(qt(0.975, 10 - 2), 10))
})

test_that("predictions solve the mixed-model equations", {
  given <- effects_by_visit()
  data <- given$data
  fit <- fit_case(term_cases()[[3]])
  design <- cbind(1, data$x, outer(data$study, 1:10, `==`), outer(data$species, letters[1:8], `==`))
  precision <- diag(rep(c(0, 1 / 0.1, 0), c(2, 10, 8)))
  precision[13:20, 13:20] <- solve(0.2 * species_correlations())
  errors <- solve(crossprod(design, solve(given$V, design)) + precision)
  solution <- drop(errors %*% crossprod(design, solve(given$V, data$yi)))
  expect_identical(lapply(ranef(fit), rownames), list(study = paste(1:10), species = letters[1:8]))
  effects <- do.call(rbind, ranef(fit))
  expect_close(effects[c("intrcpt", "se")], c(solution[-1:-2], sqrt(diag(errors))[-1:-2]), 1e-8)
  expect_close(blup(fit)$pred, design %*% solution, 1e-8)
  expect_close(blup(fit)$se, sqrt(diag(design %*% errors %*% t(design))), 1e-8)
})

test_that("a row's prediction is its fitted value plus its random effects", {
  data <- effects_by_visit()$data
  fit <- fit_case(term_cases()[[5]])
  effects <- ranef(fit)
  carried <- effects[[1]][data$species, 1] +
    effects[[2]][sprintf("%2s | %d", data$visit, data$study), 1] +
    effects[[3]][paste(data$part, "|", data$study), 1]
  expect_close(blup(fit)$pred, fitted(fit) + carried, 1e-8)
})

test_that("one intercept a row is the ordinary model, and none leaves the fitted values", {
  ordinary <- metafit(yi, vi, mods = ~ablat, data = bcg, test = "t")
  fit <- metafit(yi, vi, mods = ~ablat, random = ~ 1 | trial, data = bcg, test = "t")
  expect_close(blup(fit), blup(ordinary), 1e-5)
  expect_close(ranef(fit)$trial, ranef(ordinary), 1e-5)
  none <- fit_case(list())
  expect_message(expect_length(ranef(none), 0), "no random effects")
  expect_close(blup(none)[, 1:2], predict(none)[, 1:2], 1e-8)
})

test_that("predictions keep their labels when rows are shuffled or left out", {
  data <- effects_by_visit()$data
  data$yi[4] <- NA
  predict_from <- function(data) {
    ranef(suppressWarnings(metafit(yi, vi, random = ~ 1 | study / visit, data = data)))
  }
  effects <- predict_from(data)
  expect_identical(rownames(effects[["study/visit"]])[1:4], c("1/bb", "2/a", "2/c", "3/a"))
  expect_equal(predict_from(data[c(30:16, 1:3, 5:15), ]), effects, tolerance = 1e-5)
})

test_that("what has no such predictions says why", {
  fit <- fit_case(term_cases()[[1]])
  expect_refusal(qqnorm(fit, "ranef"), "unsupported", "one random effect for each study")
  expect_refusal(rstandard(fit, type = "conditional"), "unsupported", "for each study")
  expect_refusal(ranef(hypertension()), "unsupported", "this is a random-effects network")
  invalid <- fit_case(list(random = ~ part | study, tau2 = 0.04, rho = -1))
  expect_true(anyNA(blup(invalid)$se))
  expect_match(spoken(blup(invalid)), "more negative than random effects")
})
