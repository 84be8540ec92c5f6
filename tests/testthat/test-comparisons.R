# The helpers that every other test relies on must themselves be able to fail.

test_that("each entry is held to its own size", {
  expect_success(expect_close(c(1e-12, 5e9) * (1 + 9e-7), c(1e-12, 5e9)))
  expect_failure(expect_close(c(1.02e-12, 5e9), c(1e-12, 5e9), 1e-4), "1 of 2 entries. Entry 1")
  expect_failure(expect_close(c(rep(1, 999), 1 + 2e-6), rep(1, 1000)), "Entry 1000")
  expect_failure(expect_close(-1e-9, 1e-9), "is off")
  expect_success(expect_close(0, 0))
  expect_failure(expect_close(1e-300, 0), "is off")
})

test_that("a floor serves only the entries below it", {
  expect_success(expect_close(c(9e-11, 1), c(0, 1), floor = 1e-4))
  expect_failure(expect_close(c(2e-10, 1), c(0, 1), floor = 1e-4), "Entry 1")
  expect_failure(expect_close(c(0, 1e-3 + 2e-9), c(0, 1e-3), floor = 1e-4), "Entry 2")
  expect_failure(expect_close(c(1e-11, 1e-11), c(0, 0), floor = c(1e-4, 0)), "Entry 2")
  expect_error(expect_close(1:4, 1:4, floor = 1:2))
})

test_that("an infinite value equals only itself", {
  expect_success(expect_close(c(Inf, -Inf), c(Inf, -Inf)))
  expect_failure(expect_close(c(1, 5), c(1, Inf)), "Entry 2")
  expect_failure(expect_close(c(1, Inf), c(1, 5)), "Entry 2")
  expect_failure(expect_close(-Inf, Inf), "is off")
})

test_that("nothing goes uncompared in silence", {
  expect_failure(expect_close(c(1, 1), 1), "2 numbers, not 1")
  expect_failure(expect_close(c(1, NaN), c(1, 2)), "entry 2 is NA")
  expect_failure(expect_close(NA_real_, NA_real_, missing = 1), "no number")
  expect_failure(expect_close(list(label = "a"), list(label = "a")), "no number")
  expect_success(expect_close(c(1, NA), c(1, NA), missing = 1))
  expect_failure(expect_close(c(1, NA, NA), c(1, NA, NA), missing = 1), "2 entries, not 1")
  fields <- list(beta = 1)
  expect_error(expect_close(fields$se, fields$se), "NULL or empty")
  expect_error(expect_close(fields[c("beta", "se")], fields[c("beta", "se")]), "NULL or empty")
  expect_error(expect_close(numeric(0), numeric(0)), "NULL or empty")
})

test_that("the numbers inside lists and tables are compared", {
  nested <- function(value) list(a = 1, table = data.frame(label = "x", b = value))
  expect_success(expect_close(nested(2), nested(2)))
  expect_failure(expect_close(nested(2), nested(3)), "Entry 2")
  residuals <- rstudent(metafit(yi, vi, data = bcg))
  expect_identical(numbers_of(residuals), c(residuals$resid, residuals$se, residuals$z))
})

test_that("margins and published figures hold for each entry", {
  expect_success(expect_within(c(0.1, 10.5), c(0, 10), c(0.2, 1)))
  expect_failure(expect_within(c(0.3, 10), c(0, 10), c(0.2, 1)), "Entry 1")
  expect_failure(expect_within(1.1, 1, NA), "is off")
  expect_error(expect_within(1, 1, NULL))
  expect_success(expect_printed(c(0.12344, NA), c(0.1234, NA), 4))
  expect_failure(expect_printed(c(0.12346, 1e12), c(0.1234, 1e12), 4), "Entry 1")
})

test_that("a missing oracle is an error off CRAN, and a skip on it", {
  before <- Sys.getenv("NOT_CRAN")
  on.exit(Sys.setenv(NOT_CRAN = before))
  outcome <- function(not_cran) {
    Sys.setenv(NOT_CRAN = not_cran)
    class(tryCatch(skip_if_not_installed("no.such.oracle"), condition = identity))[1]
  }
  expect_identical(c(outcome("true"), outcome("false")), c("simpleError", "skip"))

  absent <- Sys.getenv("METAINFLUENCE_ABSENT_PACKAGES")
  on.exit(Sys.setenv(METAINFLUENCE_ABSENT_PACKAGES = absent), add = TRUE)
  Sys.setenv(METAINFLUENCE_ABSENT_PACKAGES = "another no.such.oracle")
  expect_identical(outcome("true"), "skip")
})
