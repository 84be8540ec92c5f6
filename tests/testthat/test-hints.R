test_that("likely data errors are pointed out", {
  set.seed(1)
  vi <- runif(20, 0.01, 0.03)
  clean <- data.frame(yi = rnorm(20, 0.6, sqrt(vi + 0.005)), vi)
  hints <- function(data) {
    check_studies(metafit(yi, vi, data = data), seed = 1)$hints[c("id", "kind")]
  }
  expect_hint <- function(data, id, kind) {
    expect_identical(as.list(hints(data)), list(id = as.integer(id), kind = kind))
  }
  expect_identical(nrow(hints(clean)), 0L)
  expect_hint(transform(clean, yi = replace(yi, 5, -yi[5])), 5, "sign")
  expect_hint(transform(clean, vi = replace(vi, 5, sqrt(vi[5]))), 5, "standard error as variance")
  expect_hint(transform(clean, vi = replace(vi, 5, vi[5] / 50)), 5, "variance too small")
  expect_hint(
    transform(clean, yi = replace(yi, 5, 6), vi = replace(vi, 5, 0.11 * 0.5)), 5,
    "standard error as SD"
  )
  expect_hint(clean[c(1:20, 7), ], 21, "duplicate")
  expect_hint(transform(clean, vi = sqrt(vi)), NA, "standard error as variance")
})

test_that("a very large trial is not taken for a slip", {
  skip_if_not_installed("metafor")
  trials <- metafor::escalc(
    "OR", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = metadat_table("dat.egger2001")
  )
  expect_identical(nrow(quick_check(metafit(trials))$hints), 0L)
  expect_identical(nrow(quick_check(metafit(c(trials$yi), trials$vi))$hints), 0L)
})

test_that("sample sizes show a slip that the variances alone do not", {
  set.seed(1)
  sizes <- round(exp(seq(log(12), log(3000), length.out = 15)))
  effects <- rnorm(15, 0.3, sqrt(1 / (sizes - 3)))
  slipped <- replace(1 / (sizes - 3), 12, 1 / sqrt(sizes[12] - 3))
  hints <- function(...) quick_check(metafit(effects, measure = "ZCOR", ...))$hints
  expect_identical(nrow(hints(vi = 1 / (sizes - 3), ni = sizes)), 0L)
  expect_identical(nrow(hints(vi = slipped)), 0L)
  expect_identical(
    as.list(hints(vi = slipped, ni = sizes)[c("id", "kind")]),
    list(id = 12L, kind = "standard error as variance")
  )
})

test_that("a column of standard errors given as `vi` is pointed out by its name", {
  data <- transform(bcg, se = sqrt(vi))
  expect_match(quick_check(metafit(yi, se, data = data))$hints$hint, "`vi` is the column `se`")
  expect_identical(nrow(quick_check(metafit(yi, sei = se, data = data))$hints), 0L)
})
