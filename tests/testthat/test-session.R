skip_on_cran()

test_that("either order of attaching serves both packages", {
  skip_if_not_installed("metafor")
  script <- c(
    "pdf(NULL); d <- metainfluence::bcg[1:6, ]",
    "show <- function(x) list(leave1out(x), blup(x), ranef(x), baujat(x),",
    "gosh(x, progbar = FALSE), influence(x))", "print(show(metafor::rma(yi, vi, data = d)))"
  )
  alone <- run_r("library(metafor)", script)
  expect_gt(length(alone), 50)
  for (packages in list(c("metafor", "metainfluence"), c("metainfluence", "metafor"))) {
    both <- run_r(
      paste0("library(", packages, ")"), script,
      "writeLines(class(show(metafit(yi, vi, data = d))[[5]]))"
    )
    expect_identical(both, c(alone, "metafit_gosh"))
  }
  expect_error(leave1out(1), "no applicable method")
})

test_that("threads work after a fork", {
  skip_on_os("windows")
  fit <- metafit(yi, vi, data = simulated_studies(5000, 1))
  expected <- cooks.distance(fit, threads = 2)
  expect_identical(
    parallel::mclapply(1:2, function(i) cooks.distance(fit, threads = 2), mc.cores = 2),
    list(expected, expected)
  )
})
