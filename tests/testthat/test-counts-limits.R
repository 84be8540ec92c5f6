test_that("a study whose table is its likeliest is not unusual", {
  # The first three studies have one event each, which is nearly sure to be in the larger group.
  tables <- data.frame(
    ai = c(0, 0, 0, 9, 14, 6, 11, 8), n1i = c(10, 12, 9, 300, 400, 250, 350, 280),
    ci = c(1, 1, 1, 12, 13, 10, 16, 9), n2i = c(900, 800, 950, 300, 400, 250, 350, 280)
  )
  for (model in c("MH", "CM.EL", "BB")) {
    fit <- countfit(ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = tables, model = model)
    limits <- split(check_studies(fit, B = 200, seed = 1)$limits$table, ~statistic)
    expect_close(limits$residual$lower[1:3], rep(qnorm(0.05), 3))
    expect_true(all(limits$residual$upper >= qnorm(0.95) - 1e-9))
    expect_true(all(limits$cov.r$lower <= 1))
  }
})
