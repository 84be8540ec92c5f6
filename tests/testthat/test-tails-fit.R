# Fits whose true effects are not normal, against their likelihoods in plain R.

skip_on_cran()

for (dist in c("t", "mixture", "skew")) {
  test_that(paste("the", dist, "fit is the peak of its likelihood"), {
    fit <- tails_fit(dist, mods = ~x)
    expect_false(fit$is.normal)
    expect_close(logLik(fit), plain_likelihood(fit, fit$beta, fit$theta), 1e-7)
    peak <- plain_tails_peak(fit)
    expect_close(logLik(fit), peak$ll, 1e-7)
    expect_close(c(coef(fit), fit$theta), c(peak$beta, peak$theta), 1e-3)
    expect_close(unclass(fit)[names(fit$theta)], fit$theta)
    expect_close(AIC(fit), 2 * (2 + length(fit$theta) - peak$ll))
    normal <- tails_fit("normal", mods = ~x, method = "ML", data = studies_for(dist))
    expect_close(fit$normal, c(logLik(normal), normal$tau2, normal$beta))
    expect_close(fit$QE, normal$QE)
  })

  test_that(paste("the", dist, "fit has the limits and tests of a direct profile"), {
    fit <- tails_fit(dist, mods = ~x)
    expect_close(plain_ratio(fit, c(NA, fit$ci.lb[2])), qchisq(0.95, 1), 1e-4)
    narrow <- confint(fit, level = 80)$fixed
    expect_close(plain_ratio(fit, c(narrow[1, "ci.ub"], NA)), qchisq(0.8, 1), 1e-4)
    expect_close(tidy(fit, conf.level = 0.8)[c("conf.low", "conf.high")], narrow[, -1])
    ratio <- 2 * (logLik(fit) - logLik(tails_fit(dist)))[1]
    expect_close(c(fit$QM, anova(fit)$QM, fit$zval[2]^2), rep(ratio, 3), 1e-5)
    expect_close(c(fit$QMp, fit$pval[2]), rep(pchisq(ratio, 1, lower.tail = FALSE), 2), 1e-5)
  })

  test_that(paste("the", dist, "fit predicts from its own distribution"), {
    fit <- tails_fit(dist, mods = ~x)
    predicted <- predict(fit, newmods = c(1, NA, 1))
    moved <- tails_fit(dist, mods = ~ I(x - 1))
    expected <- c(moved$beta[1], moved$se[1], moved$ci.lb[1], moved$ci.ub[1])
    expect_close(predicted[, 1:4], outer(c(1, NA, 1), expected), 1e-5, missing = 4)
    gaps <- c(predicted$pi.lb[1], predicted$pi.ub[1]) - predicted$pred[1]
    tails <- vapply(gaps, plain_probability, 0, predicted$se[1]^2, dist, fit$theta)
    expect_close(tails, c(0.025, 0.975), 1e-5)

    gap <- fit$yi[4] - fitted(fit)[[4]]
    moment <- function(power) {
      over_effects(function(u) u^power * dnorm(gap, u, sqrt(fit$vi[4])), dist, fit$theta, gap)
    }
    mean <- moment(1) / moment(0)
    expect_close(ranef(fit)$pred[4], mean, 1e-5)
    expect_close(blup(fit)$pred[4], fitted(fit)[[4]] + mean, 1e-5)
  })

  test_that(paste("the", dist, "fit depends neither on the order of the rows nor on the unit"), {
    data <- studies_for(dist)
    fit <- tails_fit(dist, mods = ~x)
    changed <- transform(data, yi = yi * 1e-3, vi = vi * 1e-6)[rev(seq_len(nrow(data))), ]
    other <- tails_fit(dist, mods = ~x, data = changed)
    fields <- c("beta", "se", "ci.lb", "ci.ub")
    expect_close(1e3 * numbers_of(unclass(other)[fields]), unclass(fit)[fields], 1e-5)
    expect_close(other$pval, fit$pval, 1e-5)
    squared <- startsWith(names(fit$theta), "tau2")
    expect_close(other$theta * 1e6^squared, fit$theta, 1e-5)
  })
}

test_that("each study's weight and probability of being an outlier follow from Bayes's rule", {
  fit <- tails_fit("mixture")
  joint <- function(gaps) {
    cbind(
      (1 - fit$share) * dnorm(gaps, 0, sqrt(fit$vi + fit$tau2)),
      fit$share * dnorm(gaps, 0, sqrt(fit$vi + fit$tau2.out))
    )
  }
  posterior <- function(gaps) proportions(joint(gaps), 1)
  weight <- function(gaps) rowSums(posterior(gaps) / outer(fit$vi, fit$theta[1:2], `+`))
  gaps <- fit$yi - fit$beta[1]
  expected <- list(weight(gaps) / weight(0), posterior(gaps)[, 2])
  expect_close(ranef(fit)[, c("weight.kept", "outlier.prob")], expected)
  expect_close(outcome_of(plot, fit, type = "weights")$value$value, expected[[1]])
  drawn <- outcome_of(plot, fit, type = "outliers")$value
  expect_close(drawn$value, expected[[2]])
  expect_identical(drawn$study[drawn$mark != "plain"], c("D 2004", "K 2011"))
  expect_match(spoken(fit), "Study 4 \\(D 2004\\) keeps \\d+% .* outlier is over 99%. Study 11 ")

  heavy <- tails_fit("t")
  expect_identical(order(blup(heavy)$weight.kept)[1:2], c(4L, 11L))
})

test_that("the figure of the distribution has the fitted density and the normal one", {
  fit <- tails_fit("skew")
  curves <- outcome_of(plot, fit, type = "distribution")$value$curves[c(50, 150, 250), ]
  variance <- median(fit$vi)
  expect_close(
    curves$fitted, vapply(curves$x - fit$beta[1], plain_density, 0, variance, "skew", fit$theta)
  )
  expect_close(curves$normal, dnorm(curves$x, fit$normal$beta, sqrt(fit$normal$tau2 + variance)))
})

test_that("where the normal model fits best, the fit is that model and says so", {
  data <- data.frame(yi = seq(-1, 1.4, length.out = 9), vi = 0.05, study = 1:9)
  normal <- metafit(yi, vi, data = data, method = "ML")
  for (dist in c("t", "mixture")) {
    fit <- tails_fit(dist, data = data)
    expect_close(c(fit$beta, fit$se, fit$tau2), c(normal$beta, normal$se, normal$tau2))
    expect_close(logLik(fit), logLik(normal))
    expect_close(predict(fit)$pi.ub, predict(normal)$pi.ub)
    expect_match(spoken(summary(fit)), "The normal model fits best")
    expect_false(grepl("weighed down|tails_test", spoken(fit)))
  }
  expect_identical(tails_fit("t", data = data)$df, Inf)
})

test_that("the print explains the parameters, and says where one is at a limit", {
  expect_match(
    spoken(tails_fit("t")),
    "t \\(heavy tails\\).*fewer mean heavier tails.*profile likelihood.*against -.*tails_test\\(\\)"
  )
  said <- function(dist, yi) spoken(metafit(yi, 0.001, dist = dist))
  close <- seq(-0.03, 0.03, length.out = 5)
  expect_match(said("t", c(close, -2, 0.4, 9)), "no mean. The estimate is their centre")
  expect_match(said("mixture", c(close, -3:-1, 1:4)), "holds half of the studies or more")
  expect_match(said("skew", qexp(ppoints(10))), "sharp lower limit")
  expect_match(said("mixture", c(close, 2.01 + close)), "second peak")
})

test_that("a fit that exists takes another `dist`", {
  data <- tailed_studies()
  fresh <- metafit(yi, vi, mods = ~x, data = data, dist = "t")
  ordinary <- metafit(yi, vi, mods = ~x, data = data, method = "DL", test = "knha")
  mixture <- update(fresh, dist = "mixture")
  routes <- list(
    metafit(ordinary, dist = "t"), update(ordinary, dist = "t"), metafit(mixture, dist = "t"),
    update(metafit(ordinary, dist = "t"))
  )
  for (fit in routes) {
    expect_identical(printed(fit), printed(fresh))
    expect_setequal(names(fit), names(fresh))
  }
  expect_identical(metafit(fresh), fresh)
  expect_identical(printed(update(fresh, dist = "normal")), printed(update(fresh, dist = NULL)))
  expect_identical(
    printed(metafit(fresh, dist = "normal")), printed(update(ordinary, method = "ML", test = "z"))
  )
  expect_identical(glance(mixture)[c("dist", "share")], data.frame(mixture[c("dist", "share")]))

  file <- tempfile()
  on.exit(unlink(file))
  saveRDS(mixture, file)
  expect_identical(printed(leave1out(readRDS(file))), printed(leave1out(mixture)))
})

test_that("a metafor fit takes a `dist`, and keeps it when it is updated", {
  skip_if_not_installed("metafor")
  data <- tailed_studies()
  res <- metafor::rma(yi, vi, data = data, method = "DL", control = list(maxiter = 50))
  fit <- metafit(res, dist = "t")
  expect_close(as.data.frame(fit), as.data.frame(tails_fit("t")))
  expect_close(as.data.frame(update(metafit(res), dist = "t")), as.data.frame(fit))
  expect_close(as.data.frame(update(fit, ~x)), as.data.frame(tails_fit("t", mods = ~x)))
  expect_refusal(update(fit, method = "DL"), "unsupported", "fitted by ML")
})

test_that("what these models cannot do is refused, with the remedy", {
  data <- tailed_studies()
  refused <- function(pattern, ...) {
    expect_refusal(metafit(data$yi, data$vi, dist = "t", ...), "unsupported", pattern)
  }
  refused("fitted by ML, but `method` is \"REML\"", method = "REML")
  refused("fitted by ML, but `method` is \"EE\"", method = "EE")
  refused("`test` is \"knha\"", test = "knha")
  refused("Leave `tau2` out", tau2 = 0.1)
  refused("Leave `weights`", weights = data$w)
  refused("`weighted`", weighted = FALSE)
  refused("Leave `cluster` out", cluster = rep(1:8, 2))
  refused("`random`", random = ~ 1 | study, data = data)
  expect_identical(tails_fit("t", method = "ML", test = "z")$beta, tails_fit("t")$beta)
  expect_refusal(tails_fit("mixtur"), "argument", "Did you mean \"mixture\"")
  expect_refusal(tails_fit("t", data = data[1:3, ]), "too_few", "at least 4 studies.*there are 3")
  expect_refusal(tails_fit("mixture", mods = ~x, data = data[1:5, ]), "too_few", "at least 6")
  data$vi[2] <- 0
  expect_refusal(tails_fit("skew", data = data), "zero_variance", "row 2 \\(B 2002\\)")
  for (fit in list(hypertension(), rare_fit())) {
    expect_refusal(metafit(fit, dist = "t"), "unsupported", "one independent effect size")
  }
  expect_refusal(metafit(tails_fit("t"), dist = "t", level = 90), "argument", "no other argument")
})

test_that("a limit is found beyond the end of a ridge, and a missing one has a warning", {
  set.seed(400884)
  vi <- exp(runif(30, log(0.01), log(0.1)))
  yi <- 0.3 + rnorm(30, 0, 0.45) + rnorm(30, 0, sqrt(vi))
  fit <- metafit(yi, vi, dist = "skew")
  expect_close(metafit(yi - fit$ci.ub, vi, dist = "skew")$pval, 0.05, 1e-5)
  lost <- list(estimate = 1, se = 1, df = Inf, lower = 0, upper = NA)
  expect_warning(contrast_limits(lost, 0.05), "confidence limit is NA")
})

test_that("where the wider group is the majority, only a loss of weight marks a study", {
  skip_if_not_installed("metadat")
  data <- metadat::dat.molloy2014
  fit <- metafit(atanh(data$ri), 1 / (data$ni - 3), dist = "mixture")
  expect_gt(sum(fit$outlier.prob > 0.5), sum(fit$weight.kept < 0.5))
  expect_false(grepl("More likely an outlier", spoken(fit)))
  minority <- metafit(yi, vi, data = metadat::dat.raudenbush1985, dist = "mixture")
  expect_identical(which(minority$outlier.prob > 0.5), c(4L, 10L))
  expect_match(spoken(minority), "Study 10 keeps 36%.*More likely an outlier than not.*: study 4")
})

test_that("of two equal peaks, the coding of a factor does not choose one", {
  for (far in c(1.5, 1.9, -2.3)) {
    yi <- c(0.1, 0.2, 0.15, 0.05, 0.12, 0.3, 0, 0.2, far)
    data <- data.frame(yi, vi = 0.02, group = rep(c("a", "b"), c(7, 2)))
    for (dist in c("t", "mixture")) {
      coded <- function(mods) metafit(yi, vi, mods = mods, data = data, dist = dist)
      fit <- coded(~group)
      expect_close(fitted(coded(~ 0 + group)), fitted(fit))
      expect_close(fitted(coded(~ I(group == "a"))), fitted(fit))
      expect_match(spoken(fit), "second peak of the same height.*do not settle which studies")
    }
  }
})
