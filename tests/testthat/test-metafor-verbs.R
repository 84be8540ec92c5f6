# metafor's own analyses, called on our fits.

skip_if_not_installed("metafor")

test_that("an ordinary fit gives what metafor's own fit gives", {
  data <- transform(bcg, lab = rep_len(1:5, 13))
  both <- function(call) lapply(list(metafit, metafor::rma), function(fit) eval(call))
  same <- function(fits, verb) expect_close(verb(fits[[1]]), verb(fits[[2]]))
  plain <- both(quote(fit(yi, vi, data = data, method = "DL", subset = year > 1948)))
  same(plain, function(x) metafor::trimfill(x, side = "right")[c("beta", "se", "k")])
  same(plain, function(x) metafor::robust(x, cluster = lab)[c("beta", "se", "ci.lb")])
  same(plain, function(x) metafor::hc(x)[c("beta", "ci.lb")])
  same(plain, function(x) on_null_device(metafor::radial(x))[c("x", "y")])
  weighted <- both(quote(fit(yi, vi, data = data, weights = ablat, tau2 = 0.2, test = "knha")))
  same(weighted, function(x) unclass(metafor::cumul(x, order = year))[c("estimate", "ci.lb")])
  slopes <- both(quote(fit(yi, vi, mods = ~ ablat + year, data = data, method = "DL")))
  expect_identical(printed(metafor::vif(slopes[[1]])), printed(metafor::vif(slopes[[2]])))
  same(slopes, function(x) {
    set.seed(1)
    metafor::permutest(x, iter = 10, progbar = FALSE)$pval
  })
})

test_that("any other fit is told what to do", {
  nested <- metafit(yi, vi, random = ~ 1 | ablat / trial, data = bcg)
  expect_error(metafor::robust(nested, cluster = ablat), "Give `cluster` to `metafit")
  expect_error(metafor::trimfill(nested), "Fit the model with metafor")
})
