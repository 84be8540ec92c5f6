skip_on_cran()

# The text of the warning that adopting `res` gives, or NULL.
adoption_warning <- function(res) {
  tryCatch(
    {
      metafit(res)
      NULL
    },
    metainfluence_warning_adopted = conditionMessage
  )
}

expect_difference <- function(res, pattern) expect_match(adoption_warning(res) %||% "", pattern)

# Our own fit in metafor's clothes, so that these tests need no metafor.
as_source <- function(fit) structure(unclass(fit), class = c("rma.uni", "rma"))

bcg_in <- function(unit) transform(bcg, yi = yi * unit, vi = vi * unit^2)

# With metafor's default convergence, as users have it.
default_mv <- function(...) {
  skip_if_not_installed("metafor")
  do.call(metafor::rma.mv, list(...))
}

schools <- function(...) {
  data <- metadat_table("dat.konstantopoulos2011")
  default_mv(data$yi, data$vi, random = ~ 1 | district / school, data = data, ...)
}

periodontal <- function(...) {
  data <- metadat_table("dat.berkey1998")
  default_mv(
    data$yi, berkey_blocks(data), mods = ~ 0 + outcome, random = ~ outcome | trial, struct = "UN",
    data = data, ...
  )
}

test_that("each number is compared, whatever the unit", {
  fields <- setdiff(names(number_names), c(fit_statistic_names, component_kinds[-1]))
  for (unit in c(1e-6, 1, 1e6)) {
    res <- as_source(metafit(yi, vi, mods = ~ ablat + year, data = bcg_in(unit), test = "knha"))
    res$digits <- 20
    expect_null(adoption_warning(res))
    for (field in fields) {
      changed <- res
      changed[[field]] <- res[[field]] * if (field == "QEp") 1.01 else 1.005
      if (field == "R2") changed$R2 <- res$R2 + 1
      expect_warning(fit <- metafit(changed), class = "metainfluence_warning_adopted")
      expect_identical(fit$differences$field, field)
      expect_close(fit$differences$metafor / fit$differences$refit, 1.005, 0.02)
    }
    for (field in fit_statistic_names) {
      changed <- res
      changed$fit.stats[field, "REML"] <- res$fit.stats[field, "REML"] + 0.01
      expect_difference(changed, paste(number_names[[field]], "\\(REML\\) is"))
    }
  }
})

test_that("the warning names the coefficient that differs, with both values", {
  res <- as_source(metafit(yi, vi, mods = ~ ablat + year, data = bcg))
  res$pval[3] <- 0.04
  res$I2 <- 50
  expect_difference(
    res, "the p-value of `year` is 0.897 here and 0.04 in metafor. It also differs in I\\^2\\."
  )
  expect_warning(check_studies(res, B = 100, seed = 1), "p-value of `year`")
  expect_match(difference_note(suppressWarnings(metafit(res))), "p-value of `year`")
  expect_null(difference_note(metafit(yi, vi, data = bcg)))
})

test_that("a number that only one side has is a difference", {
  res <- as_source(metafit(yi, vi, mods = ~ablat, data = bcg))
  expect_difference(replace(res, "QE", NA), "QE is 30.7 here and not given in metafor")
  expect_difference(replace(res, "R2", list(NULL)), "R\\^2 is 75.6 here and not given")
  expect_difference(replace(res, "ddf", 5), "degrees of freedom .* is not given here and 5 in")
})

test_that("variance components and correlations are compared", {
  res <- periodontal()
  expect_null(adoption_warning(res))
  expect_difference(replace(res, "rho", 0.62), "rho is 0.609 here and 0.62 in")
  expect_difference(replace(res, "tau2", list(res$tau2 * c(1, 1.01))), "tau\\^2.2 is 0.0117 here")
  res <- schools()
  expect_difference(replace(res, "sigma2", list(res$sigma2 * 1.01)), "sigma\\^2.1 is 0.0651 here")
})

test_that("options of every metafor version that the refit lacks are reported", {
  expect_difference(schools(control = list(REMLf = FALSE)), "log-likelihood \\(REML\\) is -7.96")
  regression <- function(...) metafor::rma(yi, vi, mods = ~ ablat + year, data = bcg, ...)
  expect_difference(regression(i2def = "2"), "I\\^2 is 72 here and 83.9 in metafor.*H\\^2")
  for (definition in as.character(2:6)) {
    expect_difference(regression(r2def = definition), "R\\^2 is 64.6 here")
  }
  expect_difference(
    metafor::robust(regression(test = "knha"), rep_len(1:6, 13)), "standard errors"
  )
  skip_if_not_installed("clubSandwich")
  res <- schools()
  for (test in c("z", "naive-t")) {
    expect_difference(
      metafor::robust(res, res$data$district, clubSandwich = TRUE, conf_test = test),
      "lower confidence limit is -0.00383 here"
    )
  }
})

test_that("options of metafor 5 that the refit lacks are reported", {
  skip_if_not_installed("metafor", "5.0")
  expect_difference(
    schools(vccon = list(sigma2 = c(1, 1))), "p-value is 0.0289 here and 0.0106 in.*sigma\\^2"
  )
  expect_difference(periodontal(vccon = list(tau2 = c(1, 1))), "tau\\^2.*rho")
  slope <- function(...) schools(mods = ~ I(year - 1990), ...)
  expect_difference(slope(beta = c(NA, 0)), "estimate of `I\\(year - 1990\\)` .* and 0 in metafor")
  expect_difference(slope(lambda1 = 10), "estimate of `I\\(year - 1990\\)` is 0.00531 here")
  expect_difference(slope(lambda2 = 1000), "limit of `I\\(year - 1990\\)` is 0.0238 here")
})

test_that("ordinary fits raise no alarm", {
  skip_if_not_installed("metafor")
  older <- c("EE", "FE", "DL", "HE", "HS", "HSk", "SJ", "ML", "REML", "EB", "PM", "PMM")
  for (method in older) {
    for (mods in c(~1, ~ ablat + year, ~ 0 + factor(ablat > 30))) {
      expect_null(adoption_warning(metafor::rma(yi, vi, mods = mods, data = bcg, method = method)))
    }
  }
  for (unit in c(1e-3, 1e3)) {
    expect_null(adoption_warning(metafor::rma(yi, vi, data = bcg_in(unit))))
  }
  expect_null(adoption_warning(metafor::rma(yi, vi, mods = ~ablat, data = bcg, skipr2 = TRUE)))
  zero <- oracle(bcg$yi, replace(bcg$vi, 1, 0), method = "ML")
  expect_null(suppressWarnings(adoption_warning(zero), "metainfluence_warning_zero_variance"))
  expect_null(adoption_warning(schools(control = list(optimizer = "Nelder-Mead"))))
  expect_null(adoption_warning(schools(sparse = TRUE, test = "t")))
})

test_that("an early stop is forgiven only while it is slight and changes no conclusion", {
  # What metafor would report, had it stopped at this multiple of the estimate.
  stopped <- function(times, ...) {
    fit <- metafit(yi, vi, data = bcg, ...)
    early <- metafit(yi, vi, data = bcg, tau2 = fit$tau2 * times, ...)
    early[c("tau2.fix", "parms")] <- fit[c("tau2.fix", "parms")]
    criteria <- c("AIC", "BIC", "AICc")
    rise <- unlist(early$fit.stats["ll", ] - fit$fit.stats["ll", ])
    early$fit.stats[criteria, ] <- fit$fit.stats[criteria, ] - rep(2 * rise, each = 3)
    as_source(early)
  }
  expect_null(adoption_warning(stopped(1.02)))
  expect_difference(stopped(1.05), "tau\\^2")
  expect_difference(stopped(1.002, method = "DL"), "tau\\^2")
  expect_difference(stopped(1.02, level = 100 * (1 - 7.5e-5)), "the p-value is")
  expect_difference(replace(stopped(1.02), "I2", 92), "I\\^2 is 92.2 here and 92 in metafor. The")
})

test_that("an infinite variance in a row that metafor left out does not block the fit", {
  res <- oracle(yi = c(1, NA, 2, 4), vi = c(1, Inf, 1, 1))
  expect_close(metafit(res)[c("beta", "se", "k")], unclass(res)[c("beta", "se", "k")])
})
