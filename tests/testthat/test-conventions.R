latitude <- metafit(yi, vi, mods = ~ ablat + year, data = bcg)

test_that("formula() gives the moderators", {
  expect_identical(deparse(formula(latitude)), "~ablat + year")
  expect_identical(deparse(formula(update(latitude, mods = NULL))), "~1")
  two_sided <- metafit(yi ~ 0 + ablat, vi, data = bcg)
  expect_identical(deparse(formula(two_sided)), "~0 + ablat")
  expect_identical(deparse(formula(two_sided, type = "yi")), "yi ~ 0 + ablat")
  expect_refusal(formula(latitude, type = "yi"), "argument", "no formula in `yi`")
  expect_refusal(formula(metafit(yi, vi, mods = ablat, data = bcg)), "argument", "no formula")
  expect_refusal(formula(hypertension()), "argument", "network takes no moderators")
})

test_that("AIC() corrects for small samples", {
  expect_close(AIC(latitude), -2 * logLik(latitude) + 8)
  expect_close(AIC(latitude, k = 3), -2 * logLik(latitude) + 12)
  expect_close(AIC(latitude, correct = TRUE), AIC(latitude) + 2 * 4 * 5 / (10 - 4 - 1))
  fits <- lapply(c(~ablat, ~ ablat + year), function(x) update(latitude, x, method = "ML"))
  table <- AIC(fits[[1]], fits[[2]], correct = TRUE)
  expect_identical(dimnames(table), list(c("fits[[1]]", "fits[[2]]"), c("df", "AICc")))
  expect_close(table$AICc, AIC(fits[[1]], fits[[2]])$AIC + c(24 / 9, 40 / 8))
  expect_warning(AIC(latitude, fits[[1]]), "numbers of observations")
  expect_refusal(AIC(latitude, corect = TRUE), "argument", "Did you mean `correct`")
  skip_if_not_installed("metafor")
  theirs <- metafor::rma(yi, vi, mods = ~ ablat + year, data = bcg)
  expect_close(AIC(latitude, correct = TRUE), AIC(theirs, correct = TRUE))
})

test_that("every kind has augment(), and the arguments that car and mice pass", {
  for (call in kind_calls) {
    fit <- suppressWarnings(eval(call, kind_data()))
    expect_identical(vcov(fit, complete = FALSE), vcov(fit))
    expect_identical(expect_silent(tidy(fit, effects = "fixed", parametric = TRUE)), tidy(fit))
    rows <- augment(fit)
    expect_close(rows$.fitted, fitted(fit))
    # The residuals of a network of counts are those of its linearized model.
    if (!is_counted(fit)) expect_equal(rows$.resid, unname(residuals(fit)), tolerance = 1e-8)
    expect_true(all(rows$.lower < rows$.fitted & rows$.fitted < rows$.upper))
  }
  expect_warning(tidy(latitude, effects = "ran_vals"), "ranef")
})

test_that("augment() keeps the data beside the fitted rows", {
  fit <- update(latitude, subset = -2, slab = paste(author, year))
  rows <- augment(fit)
  expect_equal(rows[names(bcg)], bcg[-2, ], ignore_attr = TRUE)
  expect_identical(rows$.rownames, paste(bcg$author, bcg$year)[-2])
  columns <- c(".fitted", ".se.fit", ".lower", ".upper")
  expect_close(rows[columns], as.data.frame(predict(fit))[1:4])
  expect_close(augment(fit, newdata = bcg[3:4, ])[columns], rows[2:3, columns])
  expect_identical(augment(fit, data = data.frame(row = 1:13))$row, c(1L, 3:13))
  expect_refusal(augment(fit, data = bcg[1:3, ]), "length", "`data` has 3")
})

test_that("car tests hypotheses and functions of the coefficients", {
  skip_if_not_installed("car")
  expect_close(car::linearHypothesis(latitude, c("ablat = 0", "year = 0"))$Chisq[2], latitude$QM)
  expect_close(car::deltaMethod(latitude, "2 * ablat")$SE, 2 * latitude$se[2])
  network <- hypertension()
  expect_close(car::linearHypothesis(network, "DD = 0")$Chisq[2], coef(summary(network))["DD", 3]^2)
})

test_that("mice pools fits by Rubin's rules, without a warning", {
  skip_if_not_installed("mice")
  gaps <- transform(bcg[c("yi", "vi", "ablat", "year")], ablat = replace(ablat, c(2, 5), NA))
  imputed <- mice::mice(gaps, m = 3, seed = 1, printFlag = FALSE)
  pooled <- expect_silent(mice::pool(with(imputed, metafit(yi, vi, mods = ~ablat))))$pooled
  fits <- lapply(1:3, function(i) metafit(yi, vi, mods = ~ablat, data = mice::complete(imputed, i)))
  estimates <- sapply(fits, coef)
  within <- rowMeans(sapply(fits, `[[`, "se")^2)
  expect_close(pooled$estimate, rowMeans(estimates))
  expect_close(pooled$t, within + 4 / 3 * apply(estimates, 1, stats::var))
  expect_close(pooled$dfcom, c(11, 11))
})

test_that("the row sums of the weights give the estimate", {
  effects <- kind_data()$effects
  fit <- metafit(yi, vi, random = ~ 1 | lab / id, data = effects)
  same_lab <- outer(effects$lab, effects$lab, `==`)
  sums <- rowSums(solve(diag(effects$vi + fit$sigma2[2]) + fit$sigma2[1] * same_lab))
  shares <- weights(fit, type = "rowsum")
  expect_close(shares, 100 * sums / sum(sums))
  expect_close(sum(shares * effects$yi) / 100, coef(fit))
  expect_close(weights(fit, "rowsum", cluster = lab), rowsum(shares, effects$lab))
  ordinary <- update(fit, random = NULL)
  expect_identical(weights(ordinary, type = "rowsum"), weights(ordinary))
  expect_refusal(weights(latitude, type = "rowsum"), "unsupported", "moderators")
  expect_refusal(weights(hypertension(), type = "rowsum"), "unsupported", "network")
})

test_that("a verb without its fit, or with a bad flag or line type, says so", {
  for (verb in list(check_studies, tipping_set, refit_without, node_split, rank_treatments)) {
    expect_refusal(verb(), "argument", "is missing")
  }
  expect_refusal(shift_test(latitude, reestimate = NA), "argument", "`reestimate`")
  on_null_device(expect_refusal(qqnorm(latitude, lty = "wavy"), "argument", "`lty`"))
})
