skip_on_cran()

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

# Twelve trials with a clear effect, and one without any event.
clean_counts <- function() {
  set.seed(1)
  n <- c(round(runif(12, 150, 600)), 20)
  data.frame(
    a = c(rbinom(12, n, 0.04), 0), n1 = n, c = c(rbinom(12, n + 7, 0.12), 0), n2 = n + 7
  )
}

check_of_counts <- function(data, ...) {
  fit <- suppressMessages(suppressWarnings(
    countfit(ai = data$a, n1i = data$n1, ci = data$c, n2i = data$n2, ...)
  ))
  check_studies(fit, B = 200, seed = 1)
}

test_that("slips in counts are pointed out, and clean counts get no hint", {
  clean <- clean_counts()
  swapped <- clean
  swapped[4, ] <- clean[4, c("c", "n2", "a", "n1")]
  inverted <- clean
  inverted[4, c("a", "c")] <- clean[4, c("n1", "n2")] - clean[4, c("a", "c")]
  models <- list(
    list(measure = "OR", model = "MH", to = "none"), list(measure = "RD", model = "MH"),
    list(measure = "OR", model = "Peto"), list(measure = "OR", model = "UM.FS")
  )
  for (model in models) {
    hinted <- function(data) {
      hints <- do.call(check_of_counts, c(list(data), model))$hints
      paste(hints$id, hints$kind)
    }
    expect_identical(hinted(clean), character(0))
    expect_identical(hinted(swapped), "4 sign")
    expect_identical(hinted(inverted), "4 swapped outcome")
    expect_identical(hinted(clean[c(1:13, 2), ]), "14 duplicate")
  }
})

test_that("small tables that agree by chance are neither duplicates nor too alike", {
  alike <- data.frame(
    a = c(1, 1, 0, 1, 2, 1, 0, 1), n1 = 50, c = c(1, 2, 1, 1, 2, 0, 0, 3), n2 = 50
  )
  check <- check_of_counts(alike, measure = "OR", model = "UM.FS")
  expect_identical(nrow(check$hints), 0L)
  expect_identical(check$skew, character(0))
  expect_no_match(spoken(check), "missing values|normal approximation")
})

test_that("rows that mirror one another get a hint, and chance alone gives none", {
  data <- simulated_studies(12, 3)
  kinds <- function(rows, signs) {
    hints <- quick_check(metafit(signs * data$yi[rows], data$vi[rows]))$hints
    as.list(hints[hints$kind == "mirror", c("id", "kind")])
  }
  expect_identical(kinds(rep(1:12, each = 2), c(1, -1)), list(id = NA_integer_, kind = "mirror"))
  expect_identical(kinds(c(1:12, 4), rep(c(1, -1), c(12, 1))), list(id = 13L, kind = "mirror"))
  # Rounded correlations from samples of one size have such pairs by chance.
  rounded <- quick_check(metafit(round(qnorm(ppoints(20), 0, 0.1), 2), rep(1 / 97, 20)))
  expect_identical(nrow(rounded$hints), 0L)
})

test_that("a tiny SD is no slip in a group of three, but it is in a group of thirty", {
  hinted <- function(n) {
    vi <- replace(0.01 * exp(0.3 * sin(1:20)), 7, 0.0003)
    fit <- metafit(0.3 + 0.1 * cos(1:20), vi, ni = rep(2 * n, 20), measure = "ROM")
    quick_check(fit)$hints$id
  }
  expect_identical(hinted(3), integer(0))
  expect_identical(hinted(30), 7L)
})
