# `dev/record-metafor.R` made these fits with old releases of metafor.
old_fits <- lapply(c("metafor-1.9.rds", "metafor-2.1.rds"), function(file) {
  readRDS(test_path("fixtures", file))
})

test_that("the fits of metafor 1.9 and 2.1 are adopted with their own numbers", {
  fields <- c("se", "ci.lb", "pval", "k")
  for (fits in old_fits) {
    for (res in fits[names(fits) != "robust"]) {
      fit <- expect_silent(metafit(res))
      expect_close(fit[c("beta", fields)], unclass(res)[c("b", fields)], 1e-3, floor = 0.1)
      expect_equal(fit$ids, res$ids)
    }
    expect_close(metafit(fits$nested)$sigma2, fits$nested$sigma2, 1e-4, floor = 0.1)
    expect_refusal(metafit(fits$robust), "unsupported", "`robust.rma` that lacks .*`cluster`")
  }
})

test_that("a fit that lacks any one field keeps its model, or says that it does not", {
  skip_on_cran()
  skip_if_not_installed("metafor")
  data <- transform(bcg, lab = rep_len(1:4, 13), side = gl(2, 1, 13))
  fits <- list(
    metafor::rma(yi, vi, weights = ablat, tau2 = 0.2, data = data),
    metafor::rma.mv(yi, vi, random = list(~ 1 | lab, ~ side | year), rho = 0.3, data = data),
    metafor::rma.mh(tpos, tneg, cpos, cneg, correct = FALSE, data = data)
  )
  model <- c("beta", "se", "ci.lb", "theta", "parms", "MH")
  for (res in fits) {
    whole <- unclass(metafit(res))[model]
    adopts_alike <- function(name) {
      tryCatch(
        identical(unclass(metafit(replace(res, name, NULL)))[model], whole),
        metainfluence_error_unsupported = function(error) NA,
        metainfluence_warning_adopted = function(warning) NA
      )
    }
    alike <- vapply(names(res), adopts_alike, TRUE)
    expect_identical(names(which(!alike)), character())
    expect_gt(sum(alike, na.rm = TRUE), 20)
  }
  ungrouped <- replace(fits[[2]], c("mf.s", "mf.r"), NULL)
  expect_refusal(metafit(ungrouped), "unsupported", "`rma.mv` that lacks `mf.s`")
})
