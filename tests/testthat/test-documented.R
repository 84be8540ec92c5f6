# Arguments and fields that the help pages describe, and that no published table covers.

test_that("`degree` adds the powers up to it", {
  test <- linearity_test(metafit(yi, vi, mods = ~dose, data = dose), degree = 3)$polynomial
  cubic <- metafit(yi, vi, mods = ~ poly(dose, 3), data = dose, btt = 3:4)
  expect_close(test[c("QM", "df", "pval", "zval")], c(cubic$QM, 2, cubic$QMp, cubic$zval[4]))
})

test_that("`targs` reaches `transf`", {
  fit <- metafit(yi, vi, data = bcg)
  per <- function(y, count) count * exp(y)
  expect_close(predict(fit, transf = per, targs = 1000)$pred, 1000 * exp(fit$beta))
  expect_close(leave1out(fit, transf = per, targs = 10)$ci.ub, 10 * exp(leave1out(fit)$ci.ub))
  expect_close(quick_check(fit, transf = per, targs = 10)$estimate$estimate, 10 * exp(fit$beta))
})

test_that("`z.final` is an outlier's residual against the fit without all of them", {
  planted <- transform(dose, yi = yi + 4 * (study %in% c(2, 9, 15)))
  path <- find_outliers(metafit(yi, vi, data = planted), B = 400, seed = 1, max_outliers = 7)$path
  expect_false(path$outlier[7])
  path <- path[path$outlier, ]
  expect_true(all(c(2, 9, 15) %in% path$id))
  rest <- metafit(yi, vi, data = planted[-path$id, ])
  gaps <- planted$yi[path$id] - c(rest$beta)
  expect_close(path$z.final, abs(gaps) / sqrt(planted$vi[path$id] + rest$tau2 + rest$se^2))
})

test_that("`largest.dfbs` is the largest DFBETAS under any reference", {
  data <- four_arm_network()
  fit <- function(reference) netfit(id, treatment, events, n, data = data, reference = reference)
  sizes <- lapply(LETTERS[1:6], function(reference) abs(as.matrix(dfbetas(fit(reference)))))
  expect_close(influence(fit("A"))$largest.dfbs, apply(do.call(cbind, sizes), 1, max))
})

test_that("a network takes every name of the common-effect model", {
  for (method in c("CE", "FE")) {
    expect_identical(printed(hypertension(method = method)), printed(hypertension(method = "EE")))
  }
  expect_identical(hypertension(method = "CE")$tau2, 0)
})
