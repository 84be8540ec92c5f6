# The verbs on fits whose true effects are not normal, against fresh fits of the subsets.

skip_on_cran()

for (dist in c("t", "mixture", "skew")) {
  data <- studies_for(dist)
  fit <- tails_fit(dist, mods = ~x)
  without <- function(rows) tails_fit(dist, mods = ~x, data = data[-rows, ])
  slope <- function(fit) as.data.frame(fit)[2, ]

  test_that(paste("the deletions of the", dist, "fit are the fits of the subsets"), {
    each <- leave1out(fit)
    diagnostics <- influence(fit)
    for (row in c(1, 4, 11)) {
      rest <- without(row)
      expect_close(each[row, ], c(slope(rest), rest$QE, rest$QEp, rest$theta), 1e-4)
      change <- coef(fit) - coef(rest)
      expect_close(diagnostics$inf$cook.d[row], change %*% solve(fit$vb, change), 1e-4)
      expect_close(diagnostics$inf$cov.r[row], det(rest$vb) / det(fit$vb), 1e-4)
    }
    pairs <- (seq_len(fit$k) + 1) %/% 2
    expect_close(leave1out(fit, cluster = pairs)[2, 1:6], slope(without(3:4)), 1e-4)
    expect_close(as.data.frame(refit_without(fit, 3:4)$fit), as.data.frame(without(3:4)))
    expect_close(leave1out(fit, transf = exp)$ci.lb, exp(each$ci.lb))
  })

  test_that(paste("the residuals of the", dist, "fit are normal deviates"), {
    gaps <- fit$yi - unname(fitted(fit))
    below <- mapply(plain_probability, gaps, fit$vi, MoreArgs = list(dist, fit$theta))
    expect_close(residuals(fit, "pearson"), qnorm(below), 1e-5)
    expect_close(list(residuals(fit), rstandard(fit)$resid), c(gaps, gaps))
    predicted <- predict(without(4), newmods = data$x[4])
    expect_close(rstudent(fit)$resid[4], data$yi[4] - predicted$pred, 1e-5)
  })

  test_that(paste("`reestimate = FALSE` holds the whole", dist, "distribution"), {
    held <- refit_without(fit, 4, reestimate = FALSE)$fit
    expect_close(held$theta, fit$theta)
    depth <- function(beta) -plain_likelihood(held, beta, fit$theta)
    peak <- optim(coef(fit), depth, method = "BFGS")
    expect_close(coef(held), peak$par, 1e-3, floor = 0.1)
    expect_close(leave1out(fit, reestimate = FALSE)[4, 1:6], slope(held), 1e-5)
  })
}

test_that("the standard error of a residual is that of a normal with the same central range", {
  close <- seq(-0.03, 0.03, length.out = 8)
  fit <- metafit(c(close, 2, -3), 0.01, dist = "mixture")
  expect_identical(fit$tau2, 0)
  reach <- qnorm(1 - 0.025 / fit$share, 0, sqrt(fit$tau2.out))
  expect_close(rstandard(fit)$se, sqrt((1 - hatvalues(fit)) * (0.01 + (reach / qnorm(0.975))^2)))

  half <- metafit(qexp(ppoints(10)), 0.001, dist = "skew")
  range <- diff(qnorm(c(0.5125, 0.9875))) * sqrt(half$tau2 / (1 - 2 / pi))
  spread <- (range / 2 / qnorm(0.975))^2
  expect_close(rstandard(half)$se, sqrt((1 - hatvalues(half)) * (0.001 + spread)), 1e-4)
})

test_that("the weights give the estimate, and size the forest plot", {
  fit <- tails_fit("t")
  expect_close(weighted.mean(fit$yi, weights(fit)), fit$beta, 1e-5)
  rows <- outcome_of(plot, fit)$value
  expect_identical(tail(rows$label, 2), c("Normal random effects", "t random effects"))
  expect_close(tail(rows$estimate, 2), c(fit$normal$beta, fit$beta))
  expect_close(rows$size[1:16], area_sizes(weights(fit), 1.5))
})

test_that("the band of a bubble plot and a check's focus are by profile likelihood", {
  fit <- tails_fit("mixture", mods = ~x)
  band <- outcome_of(plot, fit, type = "bubble")$value$curve[50, ]
  expect_close(band[-1], predict(fit, newmods = band$x)[, c("pred", "ci.lb", "ci.ub")])

  # The test against a limit of the interval has exactly the level of the interval.
  focus <- read_focus(fit, "x", fit$ci.ub[2], measure_scale(fit))
  estimate <- focal_estimates(fit, focus)
  expect_close(estimate[c("ci.lb", "ci.ub", "pval")], c(fit$ci.lb[2], fit$ci.ub[2], 0.05), 1e-4)
  data <- transform(tailed_studies(), yi = yi - fit$ci.ub[2] * x)
  pval <- function(rows) tails_fit("mixture", mods = ~x, data = data[-rows, ])$pval[2]
  units <- deletion_units(fit)
  full <- list(estimate = estimate)
  each <- focus_without_each(fit, units, focus, full, run_options())
  expect_close(each$pval[4], pval(4), 1e-4)
  expect_close(focus_without_set(fit, units, 1:2, focus, full)$pval, pval(1:2), 1e-4)
})

test_that("the tests of linearity and of a shifted mean are likelihood ratios", {
  data <- tailed_studies()
  fit <- tails_fit("t", mods = ~x)
  ratio <- function(mods) 2 * (logLik(tails_fit("t", mods = mods)) - logLik(fit))[1]
  expect_close(linearity_test(fit)$polynomial$QM, ratio(~ x + I(x^2)), 1e-5)
  expect_close(shift_test(fit, B = 20, seed = 1)$tests$LR[4], ratio(~ x + I(yi > 3)), 1e-5)
})

test_that("a tipping set changes the verdict of the profile interval", {
  fit <- tails_fit("mixture")
  threshold <- fit$ci.lb - 0.01
  tipping <- tipping_set(fit, criterion = "significance", threshold = threshold)
  expect_identical(tipping$size, 1L)
  expect_equal(tipping$alternatives, sum(leave1out(fit)$ci.lb <= threshold))
})

test_that("rows with missing values keep their places", {
  data <- tailed_studies()
  data$yi[2] <- NA
  expect_warning(fit <- tails_fit("mixture", data = data), "row 2")
  complete <- tails_fit("mixture", data = data[-2, ])
  expect_match(spoken(fit), "Study 4 \\(D 2004\\) keeps")
  with_options(list(na.action = "na.exclude"), {
    expect_close(ranef(fit)$outlier.prob, append(complete$outlier.prob, NA, 1), missing = 1)
    expect_close(leave1out(fit)$ci.lb, append(leave1out(complete)$ci.lb, NA, 1), missing = 1)
    expect_identical(outcome_of(plot, fit, type = "outliers")$value$id, c(1L, 3:16))
  })
})

test_that("a verb says why it has no answer", {
  fit <- tails_fit("t")
  expect_refusal(confint(fit, random = TRUE), "unsupported", "Only a normal model")
  expect_refusal(refit_without(fit, 1:13), "too_few", "at least 4 studies")
  few <- tails_fit("t", data = tailed_studies()[1:4, ])
  expect_warning(leave1out(few), "too few studies remain")
  expect_identical(nrow(gosh(tails_fit("t", data = tailed_studies()[1:5, ]))$res), 6L)
})
