test_that("a Mantel-Haenszel fit prints in metafor's layout", {
  fit <- countfit(tpos, tneg, cpos, cneg, data = bcg, model = "MH")
  expect_identical(
    printed(fit),
    c(
      "", "Equal-Effects Model (k = 13)", "",
      "I^2 (total heterogeneity / total variability):  92.68%",
      "H^2 (total variability / sampling variability): 13.66", "", "Test for Heterogeneity: ",
      "Q(df = 12) = 163.9426, p-val < .0001", "", "Model Results (log scale):", "",
      "estimate      se      zval    pval    ci.lb    ci.ub ",
      " -0.4734  0.0410  -11.5444  <.0001  -0.5538  -0.3930 ", "", "Model Results (OR scale):", "",
      "estimate   ci.lb   ci.ub ", "  0.6229  0.5748  0.6750 ", "",
      "Cochran-Mantel-Haenszel Test:    CMH = 135.6889, df = 1,  p-val < 0.0001",
      "Tarone's Test for Heterogeneity: X^2 = 171.7567, df = 12, p-val < 0.0001", ""
    )
  )
})

test_that("the other pooled fits print as metafor's do", {
  skip_if_not_installed("metafor")
  d <- rare_trials()
  # metafor 3 indents its tables differently.
  lines <- function(x) trimws(printed(x))
  expect_same_print <- function(peer, model, ...) {
    res <- suppressWarnings(peer(...))
    expect_identical(lines(countfit(..., model = model)), lines(res))
    expect_identical(lines(summary(countfit(..., model = model))), lines(summary(res)))
  }
  expect_same_print(metafor::rma.peto, "Peto", ai = d$ai, n1i = d$n1i, ci = d$ci, n2i = d$n2i)
  for (measure in c("RR", "RD")) {
    expect_same_print(
      metafor::rma.mh, "MH", ai = d$ai, n1i = d$n1i, ci = d$ci, n2i = d$n2i, measure = measure
    )
  }
  for (measure in c("IRR", "IRD")) {
    expect_same_print(
      metafor::rma.mh, "MH", x1i = d$ai, t1i = d$n1i, x2i = d$ci, t2i = d$n2i, measure = measure
    )
  }
})

test_that("a GLMM prints in metafor's layout", {
  fit <- countfit(tpos, tneg, cpos, cneg, data = bcg[1:7, ], model = "CM.AL")
  expect_identical(
    printed(fit)[1:18],
    c(
      "", "Random-Effects Model (k = 7; tau^2 estimator: ML)",
      "Model Type: Conditional Model with Approximate Likelihood", "",
      "tau^2 (estimated amount of total heterogeneity): 0.1794",
      "tau (square root of estimated tau^2 value):      0.4236",
      "I^2 (total heterogeneity / total variability):   77.13%",
      "H^2 (total variability / sampling variability):  4.37", "", "Tests for Heterogeneity:",
      "Wld(df = 6) = 29.9973, p-val < .0001", "LRT(df = 6) = 30.7829, p-val < .0001", "",
      "Model Results:", "", "estimate      se     zval    pval    ci.lb    ci.ub      ",
      " -1.0628  0.2096  -5.0711  <.0001  -1.4735  -0.6520  *** ", ""
    )
  )
  common <- spoken(rare_fit(model = "UM.RS", method = "EE", mods = ~dose, test = "t"))
  expect_match(common, "Study Effects sigma\\^2 .* Tests for Residual .* F\\(df1 = 1, df2 = 7")
  expect_match(spoken(rare_fit(model = "UM.RS", cor = TRUE)), "baseline and its effect is rho = ")
  expect_false(grepl("Heterogeneity", spoken(countfit(xi = 5, ni = 50, method = "EE"))))
})

test_that("a beta-binomial fit prints rho and alpha + beta", {
  # glmmTMB gives these values.
  fit <- countfit(xi = xc, ni = nc, data = dose, model = "BB")
  expect_close(fit[c("precision", "rho")], c(6.55324, 1 / 7.55324), 1e-5)
  expect_match(
    spoken(fit), "rho estimator: ML\\) Model Type: Beta-Binomial Model rho .*0.1324 alpha .* 6.553"
  )
  expect_identical(unlist(glance(fit)[c("tau.squared", "rho")]), c(tau.squared = NA, rho = fit$rho))
})

test_that("the print names the double-zero studies that are left out", {
  expect_match(spoken(rare_fit(slab = trial)), "Study 8 \\(H 2008\\) is left out, because nobody")
  full <- transform(rare_trials(), ai = replace(ai, 1, 60), ci = replace(ci, 1, 62))
  expect_match(spoken(rare_fit(data = full)), "Studies 1 and 8 are .* nobody or everybody")
  expect_match(spoken(rare_fit(data = full[-8, ])), "because everybody in it had the event")
  keeping <- list(rare_fit(drop00 = FALSE), rare_fit(model = "MH"), rare_fit(model = "BB"))
  for (fit in keeping) {
    expect_identical(fit$k, 10L)
    expect_false(grepl("left out", spoken(fit)))
  }
  expect_identical(rare_fit(model = "MH", drop00 = c(TRUE, TRUE))$dropped, 8L)
  expect_identical(rare_fit(model = "BB", drop00 = TRUE)$dropped, 8L)
})

test_that("the print says when the quadrature is too coarse, and its remedy works", {
  fit <- function(...) countfit(xi = c(0, 0, 0, 0, 0, 1, 1, 0, 4, 7), ni = 15, ...)
  expect_match(spoken(fit(nAGQ = 1)), "Caution: With `nAGQ = 1` .* Fit again with `nAGQ = 25`")
  expect_false(grepl("Caution", spoken(fit(nAGQ = 25))))
})

test_that("the approximate conditional model says when the events are too common for it", {
  common <- function(...) fit_tables(dose_tables(), ...)
  caution <- "Caution: The model \"CM.AL\" needs rare events.*`model = \"CM.EL\"`"
  expect_match(spoken(common("OR", "CM.AL")), caution)
  check <- check_studies(common("OR", "CM.AL"), B = 100, seed = 1)
  expect_match(spoken(check), "[*] The model \"CM.AL\" needs rare events")
  expect_match(in_full(check), caution)
  for (fit in list(rare_fit(model = "CM.AL"), common("OR", "CM.EL"), common("IRR", "CM.AL"))) {
    expect_false(grepl("Caution", spoken(fit)))
  }
})

test_that("the print says why the Wald test misses heterogeneity in zero cells", {
  fit <- countfit(xi = c(0, 0, 0, 12, 13), ni = 50)
  expect_true(fit$QEp.Wld > 0.9 && fit$QEp.LRT < 1e-4)
  expect_match(spoken(fit), "Only the likelihood-ratio test .* zero cell")
  for (events in list(c(0, 1, 2, 1), c(1, 2, 20, 25))) {
    expect_false(grepl("zero cell", spoken(countfit(xi = events, ni = 50))))
  }
})

test_that("the generics of a common-effect fit agree with glm()", {
  d <- rare_trials()
  fit <- countfit(xi = ci, ni = n2i, mods = ~dose, data = d, method = "EE", level = 90)
  peer <- glm(cbind(ci, n2i - ci) ~ dose, binomial, d, control = list(epsilon = 1e-14))
  expect_close(list(coef(fit), vcov(fit)), list(coef(peer), vcov(peer)))
  expect_close(fitted(fit), predict(peer))
  expect_close(confint(fit)$fixed[, -1], confint.default(peer, level = 0.9))
  expect_close(c(logLik(fit), AIC(fit), BIC(fit)), c(logLik(peer), AIC(peer), BIC(peer)))
  expect_close(fit$fit.stats[c("dev", "BIC"), "ML"], c(deviance(peer), BIC(peer)))
  expect_identical(nobs(fit), 10L)
  expect_close(tidy(fit)[2:5], coef(summary(peer)))
  expect_close(glance(fit)[c("cochran.qe", "df.residual")], c(deviance(peer), df.residual(peer)))
  expect_close(anova(fit)$QM, coef(summary(peer))[2, 3]^2)
  new <- data.frame(dose = c(0, 7))
  expect_close(predict(fit, newdata = new)[c("pred", "se")], predict(peer, new, se.fit = TRUE)[1:2])
  expect_refusal(confint(rare_fit(), random = TRUE), "unsupported", "normal model")
})

test_that("AIC and BIC count each group and each baseline of a model with fixed study effects", {
  d <- rare_trials()[-8, ]
  arms <- data.frame(x = c(d$ai, d$ci), n = c(d$n1i, d$n2i), trial = d$trial)
  arms$first <- rep(1:0, each = 9)
  peer <- glm(cbind(x, n - x) ~ trial + first, binomial, arms)
  fit <- rare_fit(method = "EE")
  expect_close(c(AIC(fit), BIC(fit), glance(fit)$BIC), c(AIC(peer), BIC(peer), BIC(peer)))
  pooled <- rare_fit(model = "MH")
  expect_close(BIC(pooled), glance(pooled)$BIC)
})

test_that("a prediction interval follows the model's distribution of true effects", {
  fit <- rare_fit()
  expect_close(predict(fit)$pi.ub, fit$beta + qnorm(0.975) * sqrt(fit$se^2 + fit$tau2))
  expect_null(predict(rare_fit(model = "MH"))$pi.ub)
  # The interval is compared with draws from the beta, whose mean is itself uncertain.
  beta <- countfit(xi = xc, ni = nc, data = dose, model = "BB")
  set.seed(1)
  mean <- plogis(rnorm(1e5, beta$beta, beta$se))
  risks <- rbeta(1e5, mean * beta$precision, (1 - mean) * beta$precision)
  limits <- predict(beta, transf = plogis)
  expect_within(c(mean(risks < limits$pi.lb), mean(risks > limits$pi.ub)), c(0.025, 0.025), 0.004)
  alike <- predict(countfit(xi = c(5, 5, 6), ni = 50, model = "BB"))
  expect_close(alike[c("pi.lb", "pi.ub")], alike[c("ci.lb", "ci.ub")])
  expect_match(spoken(predict(rare_fit(model = "BB"))), "There is no prediction interval")
})

test_that("update() changes the model, the moderators and the rows", {
  d <- rare_trials()
  fit <- countfit(ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = d)
  expect_identical(update(fit, ~ . + dose)$beta, rare_fit(mods = ~dose)$beta)
  pooled <- update(fit, model = "MH", subset = 1:5)
  expect_identical(pooled$MH, rare_fit(model = "MH", subset = 1:5)$MH)
  finer <- update(fit, nAGQ = 15, coding = 1)
  expect_identical(update(finer, method = "EE")$beta, rare_fit(method = "EE")$beta)
  expect_identical(update(finer, model = "CM.EL")$nAGQ, 15)
  expect_warning(update(fit, model = "BB", nAGQ = 15), "`nAGQ` is only")
})

test_that("update() of an adopted fit runs metafor's call through countfit()", {
  skip_if_not_installed("metafor")
  d <- rare_trials()[-8, ]
  res <- metafor::rma.mh(ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = d, correct = FALSE)
  fit <- metafit(res)
  fields <- c("beta", "MH")
  expect_close(update(fit, subset = 1:5)[fields], update(res, subset = 1:5)[fields])
  expect_identical(update(fit, model = "UM.FS")$beta, rare_fit()$beta)
  rate <- metafor::rma.glmm(measure = "IRLN", xi = ci, ti = n2i, data = d, method = "EE", nAGQ = 3)
  expect_close(update(metafit(rate), ~ . + dose)$beta, update(rate, mods = ~dose)$beta)
})

test_that("a model of fewer rows, or of more moderators, equals a fresh fit", {
  fields <- c("beta", "se", "QE", "theta", "counts", "counts.f", "yi", "ni", "ids", "dropped", "k")
  for (model in c("MH", "Peto", "UM.FS", "UM.RS", "BB")) {
    fit <- rare_fit(model = model)
    reduced <- estimate_fit(keep_rows(fit, !used_rows(fit)$ids %in% c(2, 9)))
    expect_identical(reduced[fields], rare_fit(model = model, subset = -c(2, 9))[fields])
  }
  fit <- rare_fit()
  wider <- fit_with_columns(fit, cbind(dose = rare_trials()$dose[-8]))
  expect_identical(wider[c(fields, "QM")], rare_fit(mods = ~dose)[c(fields, "QM")])
})

test_that("held components stay as they are", {
  for (model in c("UM.FS", "UM.RS", "BB")) {
    fit <- rare_fit(model = model)
    same <- estimate_fit(hold_components(fit))
    expect_close(same[c("beta", "parms")], c(fit$beta, fit$parms - length(fit$theta)))
    held <- estimate_fit(keep_rows(hold_components(fit), seq_len(fit$k) != 5))
    expect_close(held$theta, fit$theta, 1e-12)
    expect_match(spoken(held), "user-specified")
  }
})

test_that("a fit comes back from a file as it was", {
  file <- tempfile(fileext = ".rds")
  on.exit(unlink(file))
  fits <- every_count_fit()
  saveRDS(fits, file)
  expect_identical(lapply(readRDS(file), printed), lapply(fits, printed))
  expect_identical(lapply(readRDS(file), predict), lapply(fits, predict))
})
