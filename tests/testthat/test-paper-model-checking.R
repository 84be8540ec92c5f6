chapter_fits <- function() {
  list(
    common = metafit(dose$yi, dose$vi, method = "EE"),
    regression = metafit(dose$yi, dose$vi, mods = ~dose, data = dose, method = "FE"),
    random = metafit(dose$yi, dose$vi, method = "DL"),
    mixed = metafit(dose$yi, dose$vi, mods = ~dose, data = dose, method = "DL")
  )
}

test_that("Table 11.2 and the figures in the text are reproduced", {
  fits <- chapter_fits()
  field <- function(name) unlist(lapply(fits, `[[`, name))
  expect_printed(field("beta"), c(0.529, -0.423, 0.008, 0.587, -0.304, 0.007), 3)
  expect_printed(field("se"), c(0.0586, 0.1333, 0.0010, 0.1451, 0.2061, 0.0015), 4)
  expect_printed(field("zval"), c(9.03, -3.18, 7.96, 4.04, -1.48, 4.76), 2)
  expect_printed(field("tau2"), c(0, 0, 0.317, 0.090), 3)
  expect_printed(c(field("QE")[1:2], fits$random$I2), c(103.81, 40.44, 81.70), 2)
  expect_printed(fits$mixed$R2, 72, 0)
  expect_printed(influence(fits$mixed)$inf$tau2.del[6], 0.032, 3)
  summaries <- lapply(fits, function(fit) summary(influence(fit)))
  expect_printed(lapply(summaries, `[[`, "count"), c(4, 3, 1, 2), 0)
  expect_printed(lapply(summaries[-1], `[[`, "probability"), c(0.08, 0.64, 0.26), 2)
})

test_that("the tests of linearity are reproduced", {
  test <- linearity_test(chapter_fits()$mixed, dose)
  expect_printed(c(test$QM, test$df, test$pval, test$polynomial$zval), c(3.57, 7, 0.83, -1.26), 2)
  unrepeated <- linearity_test(metafit(yi, vi, mods = ~x, data = simulated_studies(12, 1)))
  expect_match(unrepeated$status, "no repeated values")
  expect_close(
    unrepeated$polynomial$zval,
    oracle(yi ~ x + I(x^2), quote(vi), data = simulated_studies(12, 1))$zval[3]
  )
  expect_refusal(linearity_test(chapter_fits()$random), "model", "numeric moderator")
})

test_that("GOSH fits all subsets and finds study 6", {
  skip_on_cran()
  fits <- chapter_fits()
  common <- gosh(fits$common)
  expect_identical(dim(common$incl), c(1048575L, 20L))
  expect_identical(summary(common)$id[1], 6L)
  with_six <- common$incl[, 6]
  expect_close(summary(common)$with[1], mean(common$res[[summary(common)$statistic[1]]][with_six]))
  mixed <- gosh(fits$mixed)
  expect_identical(sum(mixed$fit), 1048353L)
  expect_close(mixed$inestimable, 1048555 - 1048353, 0)
})

test_that("the sampling distribution of the log odds ratio is reproduced", {
  check <- sampling_check("OR", 40, 40, 0.2, 0.1)
  expect_printed(
    check[c("mean", "var.true", "var.estimated", "cor.variance")],
    c(0.81264, 0.47189, 0.48160, 0.56641), 5
  )
  expect_printed(check[c("theta", "var.assumed")], c(0.811, 0.434), 3)
  expect_lt(abs(check$cor.random), 0.002)
})

test_that("the other measures agree with their known moments", {
  difference <- sampling_check("RD", 30, 20, 0.4, 0.1)
  expect_close(difference[c("mean", "var.true")], c(0.3, 0.24 / 30 + 0.09 / 20), 1e-10)
  # The bias is zero, as the difference of two numbers of 0.3.
  expect_close(difference$bias, 0, 1e-10, floor = 1e-3)
  arm <- function(n, p) sum(dbinom(0:n, n, p) * log((0:n + 0.5) / (n + 1)))
  expect_close(sampling_check("RR", 30, 20, 0.4, 0.1)$mean, arm(30, 0.4) - arm(20, 0.1), 1e-10)

  # Four Monte Carlo standard errors of the mean and of the variance of 200,000 normal draws.
  margins <- function(variance) 4 * c(sqrt(variance), sqrt(2) * variance) / sqrt(2e5)
  smd <- sampling_check("SMD", 10, 12, effect = 0.8, seed = 1)
  correction <- gamma(10) / gamma(9.5) / sqrt(10)
  variance <- correction^2 * 20 / 18 * (1 / 10 + 1 / 12 + 0.64) - 0.64
  expect_within(smd[c("bias", "var.true")], c(0, variance), margins(variance))
  correlation <- sampling_check("COR", 11, effect = 0, seed = 1)
  expect_within(correlation[c("bias", "var.true")], c(0, 1 / 10), margins(1 / 10))
  fisher <- sampling_check("ZCOR", 50, effect = 0.6, seed = 1)
  expect_within(fisher[c("bias", "var.true")], c(0.6 / 98, 1 / 47), margins(1 / 47))
  expect_refusal(sampling_check("OR", 40, 40, 1.2, 0.1), "argument", "`p1`")
  expect_refusal(sampling_check("SMD", 40, p1 = 0.2), "argument", "`effect`")
})
