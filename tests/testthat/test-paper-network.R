skip_on_cran()

test_that("the network's fit and deletion statistics are reproduced", {
  net <- hypertension()
  expect_printed(sqrt(net$tau2), 0.098682, 6)
  ratios <- as.data.frame(predict(net, transf = exp))[c("ARB", "DD"), 1:3]
  expect_printed(ratios, c(0.759, 0.600, 0.642, 0.487, 0.896, 0.739), 3)
  measures <- influence(net)$inf[c(26, 23, 24), ]
  expect_printed(measures$rstudent, c(2.5307, -2.2412, -2.0001), 4)
  expect_printed(measures$cov.r, c(0.06695, 0.22306, 0.07976), 5)
  expect_printed(measures$psi.r, c(0.000556, 0.029376, 0.001702), 6)
})

test_that("Tables 2, 3 and 4 are reproduced to the paper's precision", {
  net <- hypertension()
  expect_warning(residuals <- as.data.frame(rstudent(net)), "disconnected")
  expect_named(residuals, c("study", "treat1", "treat2", "resid", "se", "z"))
  trials <- c(26, 23, 24, 18, 7, 21, 9, 6, 15, 2, 14, 3, 22, 13, 5)
  table2 <- c(
    -2.531, 2.241, 2.001, 1.746, 1.499, 1.312, -1.243, -1.193, -1.119, 1.013, -0.877, -0.877, 0.855,
    0.825, -0.820
  )
  expect_close(residuals$z[match(trials, net$pairs$trial)], -table2, 0.002)
  # The paper's optimiser was loose, which shows most in powers of tau^2.
  measures <- influence(net)$inf
  table3 <- c(0.650, 0.683, 0.717, 0.852, 0.991, 1.005, 1.036, 1.107, 1.164, 1.195, 1.242, 1.353)
  expect_close(measures$cov.r[c(13, 18, 2, 20, 1, 5, 7, 9, 4, 3, 21, 22)], table3, 0.01)
  table3 <- c(0.241, 0.300, 0.334, 0.484, 0.615, 0.733, 0.826, 1.004, 1.066, 1.092, 1.219, 1.238)
  expect_close(measures$psi.r[c(13, 18, 21, 2, 20, 1, 14, 5, 7, 9, 15, 3)], table3, 0.02)

  tests <- as.data.frame(shift_test(net, B = 2400, seed = 1))
  expect_printed(tests$LR[c(26, 23, 24)], c(6.8125, 5.2833, 4.3308), 4)
  table4 <- c(3.503, 2.467, 2.247, 1.768, 1.706, 1.619, 1.524, 1.279, 1.149, 0.867, 0.845, 0.805)
  expect_close(tests$LR[c(18, 21, 7, 15, 6, 9, 14, 13, 2, 22, 1, 3)], table4, 0.01)
  expect_identical(tests$df[c(8, 11, 16, 26)], c(2, 0, 2, 1))
  published <- c(0.012, 0.023, 0.036, 0.068, 0.118)
  rows <- c(26, 23, 24, 18, 21)
  expect_within(tests$pval.boot[rows], published, 3 * sqrt(2) * tests$mcse[rows])
})

test_that("the bootstrap percentiles are the paper's within Monte Carlo error", {
  # The paper's 5th percentile of 2,400 lies between our 3.5th and 6.5th, unless three SEs off.
  limits <- lapply(c(96.5, 93.5), function(level) {
    boot_influence(hypertension(), 12000, 1, level)$ratios[c(26, 23, 24), ]
  })
  within <- function(name, published) {
    published >= round(limits[[1]][[name]], 3) & published <= limits[[2]][[name]]
  }
  expect_identical(within("cov.r.crit", c(0.133, 0.515, 0.343)), rep(TRUE, 3))
  expect_identical(within("psi.r.crit", c(0.000, 0.133, 0.031)), rep(TRUE, 3))
})

test_that("the sensitivity analysis and the node splits are reproduced", {
  net <- hypertension()
  comparison <- refit_without(net, c("Jikei Heart Study", "HYVET", "TRANSCEND"), transf = exp)
  expect_identical(comparison$fit$tau2, 0)
  after <- comparison$estimates[c(5, 1), c("estimate.without", "ci.lb.without", "ci.ub.without")]
  expect_printed(after, c(0.841, 1.235, 0.736, 1.014, 0.961, 1.504), 3)
  expect_match(comparison$changes, "ARB from 3 to 4 and CT from 4 to 3", all = FALSE)
  p_values <- function(net) {
    with(node_split(net), setNames(pval, paste(treat1, treat2)))[c("ARB CT", "DD Placebo")]
  }
  expect_printed(p_values(net), c(0.0242, 0.0455), 4)
  expect_printed(p_values(comparison$fit), c(0.3129, NA), 4)
})

test_that("deleting the only AB trial is reported, with what is still estimable", {
  net <- hypertension()
  diagnostics <- influence(net)
  expect_match(diagnostics$status[11], "disconnected.*AB")
  expect_identical(diagnostics$status[-11], rep("ok", 25))
  expect_close(diagnostics$inf$tau2.del[11], net$tau2, 1e-9)
  # AB has no estimate left. The others do not move, so their DFBETAS is a cancellation.
  expect_close(diagnostics$dfbs[11, ], c(NA, rep(0, 6)), floor = 1e-4, missing = 1)
  expect_close(refit_without(net, 11)$estimates$estimate.without, c(NA, coef(net)[-1]), missing = 1)
})
