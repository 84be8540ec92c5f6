# `dev/record-meta-options.R` made these objects, and each again without its fourth study.
recorded <- readRDS(test_path("fixtures", "meta-options.rds"))
objects <- recorded$objects

adopt <- function(object, ...) suppressMessages(metafit(object, ...))

printed_numbers <- function(x) {
  unclass(x)[paste0(c("TE", "seTE", "lower", "pval"), if (x$random) ".random" else ".common")]
}

test_that("weights act as in meta beside a small-sample test, clusters or IVhet", {
  for (name in c("HK", "adhoc", "KR", "nested", "IVhet", "SSW")) {
    fit <- expect_silent(adopt(objects[[name]]))
    expect_close(fit[c("beta", "se", "ci.lb", "pval")], printed_numbers(objects[[name]]), 1e-4)
    deleted <- as.data.frame(leave1out(fit))[4, c("estimate", "se", "ci.lb", "pval")]
    expect_close(deleted, printed_numbers(recorded$without[[name]]), 1e-4)
  }
  expect_match(adopt(objects$nested)$source.note, "`weights` are not used")
  expect_match(adopt(objects$HK)$source.note, "no small-sample correction")
  lacking <- objects$HK
  lacking$weights.random[2] <- NA
  expect_refusal(adopt(lacking), "unsupported", "`weights` is missing for study 2")
})

test_that("I^2 is meta's, or the difference is said with its cause", {
  x <- objects$I2
  expect_close(expect_silent(adopt(x))$I2, 100 * x$I2, 1e-5)
  expect_close(expect_silent(adopt(x, subgroup = TRUE))$I2, 100 * x$I2.w[["TRUE"]])
  expect_warning(adopt(x, effects = "common"), "I\\^2 is 92.1 here and 92.2 in meta.*method.I2")
})

test_that("a standard error that meta could not compute is named as a difference", {
  expect_warning(fit <- adopt(objects$no_se), "standard error is [0-9.]+ here and not given")
  expect_close(fit$beta, objects$no_se$TE.common)
})

test_that("a difference that the print does not show gets no caution", {
  moved <- function(field, by) replace(objects$IVhet, field, objects$IVhet[[field]] + by)
  for (unseen in list(moved("TE.common", 4e-5), moved("I2", 4e-5))) {
    expect_null(expect_silent(adopt(unseen))[["differences"]])
  }
  expect_warning(adopt(moved("TE.common", 2e-4)), "the estimate is")
  tiny <- moved("TE.common", 0.05)
  scaled <- grep("^(TE|seTE|lower|upper)($|[.]common$)", names(tiny))
  tiny[scaled] <- lapply(unclass(tiny)[scaled], `*`, 1e-6)
  expect_warning(adopt(tiny), "the estimate is")
})

test_that("a regression by a GLMM is adopted, although meta removes its call", {
  res <- peer_glmm(sparse_tables(), "PLO", method = "EE")
  regression <- structure(replace(unclass(res), "call", NULL), class = c("metareg", class(res)))
  expect_close(coef(expect_silent(metafit(regression))), coef(res), 1e-4)
})
