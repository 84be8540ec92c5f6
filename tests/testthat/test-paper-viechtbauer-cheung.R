test_that("the BCG example is reproduced", {
  fit <- metafit(yi, vi, mods = ~ I(ablat - 33) + I(year - 1966), data = bcg, method = "DL")
  expect_printed(fit$tau2, 0.0790, 4)
  expect_printed(fit$QE, 28.33, 2)
  table <- as.data.frame(influence(fit))
  expect_printed(
    table[c(4, 7, 13), c("hat", "rstudent", "cook.d", "tau2.change")],
    c(0.82, 0.07, 0.15, -1.51, -2.65, 2.06, 9.64, 0.41, 0.59, 14.50, 43.24, 26.18), 2
  )
  expect_printed(dfbetas(fit)[4, ], c(-0.87, -2.86, -2.47), 2)
})

test_that("the writing-to-learn example is reproduced", {
  fit <- metafit(yi ~ length + meta + college, vi, data = writing, method = "DL")
  comparison <- refit_without(fit, c(7, 25))
  expect_printed(c(fit$tau2, comparison$fit$tau2), c(0.0472, 0.0144), 4)
  expect_printed(c(fit$QE, comparison$fit$QE), c(44.14, 26.07), 2)
  expect_printed(
    as.data.frame(comparison$fit)["meta", c("estimate", "ci.lb", "ci.ub")], c(0.31, 0.03, 0.59), 2
  )
  expect_match(comparison$changes, "meta becomes significant", all = FALSE)
})

test_that("the commitment example is reproduced", {
  fit <- metafit(yi, vi, data = commitment, method = "DL")
  expect_printed(fit[c("beta", "ci.lb", "ci.ub")], c(0.19, 0.15, 0.23), 2)
  expect_printed(fit$tau2, 0.017065, 6)
  expect_printed(fit$QE, 291.618, 3)
  expect_setequal(order(-cooks.distance(fit))[1:2], c(8, 56))
  without <- update(fit, subset = -c(8, 56))
  expect_printed(without[c("beta", "ci.lb")], c(0.17, 0.14), 2)
  # The paper has 0.20, from unrounded data. Its table gives 0.2054, in metafor too.
  expect_close(without$ci.ub, oracle(without$yi, without$vi, method = "DL")$ci.ub)
})

test_that("the cases where metafor is wrong come out right", {
  fit <- metafit(yi, vi, mods = ~ ablat + year, data = bcg)
  expect_printed(cooks.distance(fit)[4], 7.318049, 6)

  origin <- metafit(yi, vi, mods = ~ 0 + dose, data = dose)
  expect_printed(origin$QE, 50.53383, 5)
  expect_close(origin$QE, deviance(lm(yi ~ 0 + dose, dose, weights = 1 / vi)), 1e-12)
  expect_printed(c(origin$tau2, update(origin, method = "DL")$tau2), c(0.1163136, 0.1171572), 7)

  expect_printed(
    metafit(c(-2.55, -0.10, -0.27, -0.26), c(0.51, 0.0049, 0.011, 0.0039))$tau2, 0.006168, 6
  )
  expect_identical(
    metafit(c(-1.87, -0.17, -0.14, 0.05, -0.45), c(0.31, 0.016, 0.0074, 0.037, 0.21))$tau2, 0
  )
  expect_printed(metafit(yi * 1e-3, vi * 1e-6, data = bcg)$tau2 * 1e6, 0.31324, 5)
  expect_identical(leave1out(metafit(yi, vi, data = bcg))$slab[1:2], c("-1", "-2"))
})

test_that("metaoutliers() follows the formulas and the rules of altmeta's help", {
  for (model in c("FE", "RE")) {
    direct <- vapply(
      1:61,
      function(i) {
        y <- commitment$yi[-i]
        w <- 1 / commitment$vi[-i]
        q <- sum(w * (y - weighted.mean(y, w))^2)
        tau2 <- if (model == "RE") max(0, (q - 59) / (sum(w) - sum(w^2) / sum(w))) else 0
        w <- 1 / (1 / w + tau2)
        (commitment$yi[i] - weighted.mean(y, w)) / sqrt(commitment$vi[i] + tau2 + 1 / sum(w))
      },
      0
    )
    found <- metaoutliers(yi, vi, commitment, model)
    expect_close(found$std.res, direct, 1e-10)
    expect_identical(found$outliers, which(abs(direct) >= 3))
  }
  expect_message(found <- metaoutliers(yi, vi, commitment), "RE")
  qr <- with(commitment, sum(abs(yi - weighted.mean(yi, 1 / vi)) / sqrt(vi)))
  expect_close(found$Ir2, 1 - 2 * 61 * 60 / (pi * qr^2), 1e-12)
  expect_message(calm <- metaoutliers(c(0.1, 0.2, 0.15), c(0.1, 0.1, 0.1)), "FE")
  expect_type(calm$outliers, "character")
  expect_identical(calm$is.outlier, rep(FALSE, 3))
  expect_warning(
    gap <- metaoutliers(c(NA, commitment$yi), c(1, commitment$vi), model = "RE"), "row 1"
  )
  expect_identical(gap$outliers, 57L)
})
