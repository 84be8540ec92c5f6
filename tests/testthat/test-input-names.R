test_that("an argument of other functions is not taken for the start of a longer name", {
  fit <- metafit(yi, vi, data = bcg)
  nodes <- rep(1:4, length.out = 13)
  verbs <- list(
    tipping_set, hatvalues, weights, rstandard, plot, function(...) refit_without(studies = 1, ...)
  )
  for (verb in verbs) {
    expect_refusal(verb(fit, cl = nodes), "argument", "no argument `cl`")
    expect_refusal(lapply(list(fit), verb, cl = nodes), "argument", "no argument `cl`")
  }
  expect_refusal(tipping_set(fit, cl = nodes), "argument", "`threads`")
  expect_refusal(gosh(fit, subset = 10), "argument", "no argument `subset`")
  expect_refusal(predict(fit, tau2 = 1), "argument", "no argument `tau2`")
  expect_refusal(predict(fit, add = TRUE), "argument", "no argument `add`")
  expect_identical(hatvalues(fit, clust = nodes), hatvalues(fit, cluster = nodes))
})

test_that("every function refuses an argument that it lacks", {
  expect_refusal(metaoutliers(yi, vi, data = bcg, seed = 1), "argument", "no argument `seed`")
  expect_refusal(sampling_check("SMD", 20, cl = 2), "argument", "no argument `cl`")
})
