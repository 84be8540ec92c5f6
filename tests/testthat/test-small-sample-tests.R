# The variants of the Knapp-Hartung test, Kenward-Roger, and the rules for degrees of freedom.

skip_on_cran()

variants <- c("knha", "adhoc", "adhoc.ci", "adhoc.iqwig6", "kr")

# The standard error and df of the pooled mean, by the definition of each test.
plain_test <- function(data, test, tau2) {
  w <- 1 / (data$vi + tau2)
  df <- length(w) - 1
  factor <- sum(w * (data$yi - weighted.mean(data$yi, w))^2) / df
  hk <- c(sqrt(factor / sum(w)), df)
  truncated <- c(sqrt(max(factor, 1) / sum(w)), df)
  narrower_than <- function(se) hk[1] * qt(0.975, df) < se * qnorm(0.975)
  u <- 1 / data$vi
  q <- sum(u * (data$yi - weighted.mean(data$yi, u))^2)
  dl <- max(0, (q - df) / (sum(u) - sum(u^2) / sum(u)))
  s <- c(sum(w), sum(w^2), sum(w^3))
  information <- s[2] / 2 - s[3] / s[1] + (s[2] / s[1])^2 / 2
  kr <- 1 / s[1] + 2 * (s[3] / s[1] - (s[2] / s[1])^2) / (s[1] * information)
  switch(
    test,
    knha = hk, adhoc = truncated,
    adhoc.ci = if (narrower_than(sqrt(1 / s[1]))) c(sqrt(1 / s[1]), Inf) else hk,
    adhoc.iqwig6 = if (narrower_than(sqrt(1 / sum(1 / (data$vi + dl))))) truncated else hk,
    kr = c(sqrt(kr), 2 * information / (kr * s[2])^2)
  )
}

# Between them, these make each variant take both of its branches.
agreeing_and_not <- function() {
  lapply(1:6, function(seed) {
    data <- simulated_studies(4 + seed %% 3, seed, tau2 = 0.02)
    replace(data, "yi", data$yi * c(0.3, 0.7, 1.5)[1 + seed %% 3])
  })
}

test_that("each small-sample test follows its definition, in the fit and in every deletion", {
  taken <- NULL
  for (data in agreeing_and_not()) {
    for (test in variants) {
      fit <- metafit(yi, vi, data = data, test = test)
      expect_close(c(fit$se, fit$ddf), plain_test(data, test, fit$tau2), 1e-9)
      left <- leave1out(fit)
      plain <- sapply(seq_len(fit$k), function(i) plain_test(data[-i, ], test, left$tau2[i]))
      expect_close(left$se, plain[1, ], 1e-9)
      expect_close(left$pval, 2 * pt(-abs(left$estimate / plain[1, ]), plain[2, ]), 1e-8)
      same <- abs(fit$se / plain_test(data, "knha", fit$tau2)[1] - 1) < 1e-9
      taken <- c(taken, paste(test, same))
    }
  }
  expect_length(unique(taken), 8)
})

test_that("the small-sample tests equal meta's, with its deletions", {
  testthat::skip_if_not_installed("meta", "8.0")
  of_meta <- function(name) getExportedValue("meta", name)
  theirs <- list(
    knha = c("HK", ""), adhoc = c("HK", "se"), adhoc.ci = c("HK", "ci"),
    adhoc.iqwig6 = c("HK", "IQWiG6"), kr = c("KR", "")
  )
  for (data in agreeing_and_not()[1:3]) {
    for (test in variants) {
      m <- of_meta("metagen")(
        data$yi, sqrt(data$vi), method.random.ci = theirs[[test]][1],
        adhoc.hakn.ci = theirs[[test]][2], control = tight, method.tau.ci = ""
      )
      fit <- metafit(yi, vi, data = data, test = test)
      fields <- c("se", "pval", "ci.lb")
      expect_close(fit[fields], m[c("seTE.random", "pval.random", "lower.random")])
      left <- of_meta("metainf")(m, pooled = "random")
      expect_close(unclass(leave1out(fit))[fields], left[c("seTE", "pval", "lower")])
    }
  }
})

test_that("the ad hoc test equals metafor's, with its diagnostics", {
  for (data in agreeing_and_not()[2:3]) {
    res <- oracle(data$yi, data$vi, mods = data$x, test = "adhoc")
    fit <- expect_silent(metafit(res))
    expect_close(fit[c("se", "pval", "QM", "QMp")], res[c("se", "pval", "QM", "QMp")])
    expect_close(rstudent(fit), rstudent(res))
    expect_close(cooks.distance(fit), cooks.distance(res))
  }
  expect_identical(metafit(yi, vi, data = dose, test = "hksj")$test, "knha")
})

test_that("the tests do not depend on the unit, and every verb takes them", {
  data <- simulated_studies(8, 4)
  for (test in variants[-1]) {
    fit <- metafit(yi, vi, data = data, test = test)
    expect_close(metafit(yi * 1e6, vi * 1e12, data = data, test = test)$pval, fit$pval, 1e-8)
    expect_s3_class(quick_check(fit), "metafit_check")
    expect_close(predict(fit)$ci.lb, fit$ci.lb, 1e-10)
  }
})

test_that("a test of one mean is refused for other models", {
  expect_refusal(metafit(yi ~ dose, vi, data = dose, test = "kr"), "unsupported", "moderators")
  expect_refusal(metafit(yi, vi, data = dose, method = "EE", test = "kr"), "unsupported", "\"EE\"")
  expect_refusal(
    metafit(yi, vi, weights = nt, data = dose, test = "adhoc.iqwig6"), "unsupported", "\"adhoc\""
  )
})

nested_studies <- function() {
  data <- simulated_studies(18, 5)
  data$lab <- rep(1:7, c(1, 2, 2, 3, 3, 3, 4))
  data$yi <- data$yi + sin(data$lab) / 2
  cbind(data, id = 1:18, size = data$lab %% 3)
}

test_that("the containment rule counts the groups that a fit keeps", {
  data <- nested_studies()
  fit <- metafit(yi, vi, mods = ~ size + x, random = ~ 1 | lab / id, data = data, dfs = "contain")
  expect_identical(fit$test, "t")
  expect_identical(fit$ddf, c(7, 7, 18) - 3)
  expect_identical(c(fit$QMdf[2], anova(fit, btt = 3)$QMdf[2]), c(4, 15))
  # The first laboratory has one row.
  left <- leave1out(fit, coef = "size")
  expect_close(left$pval, 2 * pt(-abs(left$tval), c(3, rep(4, 17))), 1e-10)

  skip_if_not_installed("metafor")
  # metafor 3.8 takes no vector of df.
  for (dfs in c(list("contain"), if (packageVersion("metafor") >= "4.8") list(c(3, 9, 5)))) {
    res <- oracle_mv(
      data$yi, data$vi, mods = ~ size + x, random = ~ 1 | lab / id, data = data, dfs = dfs
    )
    adopted <- expect_silent(metafit(res))
    expect_close(adopted[c("ddf", "pval", "QMp")], res[c("ddf", "pval", "QMp")], 1e-4)
    expect_close(predict(adopted, c(1, 2))$ci.lb, predict(res, c(1, 2))$ci.lb, 1e-4)
  }
  expect_s3_class(quick_check(fit), "metafit_check")
})

test_that("degrees of freedom given as numbers stay fixed, and bad ones are refused", {
  fit <- metafit(yi, vi, data = dose, dfs = 4)
  expect_close(fit$ci.ub - fit$beta[1], qt(0.975, 4) * fit$se, 1e-10)
  left <- leave1out(fit)
  expect_close(left$pval, 2 * pt(-abs(left$tval), 4), 1e-10)
  each <- metafit(yi, vi, mods = ~ ablat + year, data = bcg, dfs = c(3, 9, 5))
  expect_close(each$pval, 2 * pt(-abs(each$zval), c(3, 9, 5)), 1e-10)
  expect_identical(each$QMdf, c(2, 5))
  expect_refusal(metafit(yi, vi, data = dose, dfs = 1:2), "argument", "2 values.*1 coefficient")
  expect_refusal(metafit(yi, vi, data = dose, dfs = NA_real_), "argument", "at least 1")
  expect_refusal(metafit(yi, vi, data = dose, dfs = "contained"), "argument", "Did you mean")
  expect_refusal(metafit(yi, vi, data = dose, dfs = 4, test = "kr"), "argument", "its own")
  expect_refusal(metafit(yi, vi, data = dose, dfs = 4, cluster = study), "argument", "`cluster`")
  expect_refusal(metafit(yi, vi, data = dose, dfs = 4, dist = "t"), "argument", "`dist`")
})

test_that("a multilevel fit takes the Knapp-Hartung factor of the rows that it keeps", {
  data <- nested_studies()
  fit_with <- function(test, rows = data) {
    metafit(yi, vi, mods = ~x, random = ~ 1 | lab, data = rows, test = test, dfs = "contain")
  }
  plain <- fit_with("t")
  residuals <- data$yi - fitted(plain)
  covariance <- diag(data$vi) + plain$sigma2 * outer(data$lab, data$lab, "==")
  factor <- sum(residuals * solve(covariance, residuals)) / 16
  expect_close(fit_with("knha")$se, plain$se * sqrt(factor), 1e-8)
  expect_close(fit_with("adhoc")$se, plain$se * sqrt(max(factor, 1)), 1e-8)
  for (test in c("knha", "adhoc")) {
    left <- leave1out(fit_with(test), coef = 1)
    refit <- fit_with(test, data[-1, ])
    expect_close(c(left$se[1], left$pval[1]), c(refit$se[1], refit$pval[1]), 1e-5)
  }
})

test_that("the print names a test that metafor lacks", {
  expect_match(spoken(metafit(yi, vi, data = dose, test = "kr")), "Kenward and Roger")
  expect_match(spoken(metafit(yi, vi, data = bcg[1:4, ], test = "kr")), "less than one degree")
})
