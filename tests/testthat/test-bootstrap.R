skip_on_cran()

test_that("one seed gives one result at any number of threads or nodes", {
  given <- correlated_effects()
  fits <- list(
    metafit(yi, vi, mods = ~dose, data = dose),
    metafit(yi, given$V, random = ~ 1 | study / effect, data = given$data)
  )
  cluster <- parallel::makePSOCKcluster(2)
  on.exit(parallel::stopCluster(cluster))
  parallel::clusterCall(cluster, eval, call(".libPaths", .libPaths()))
  for (fit in c(fits, list(hypertension()))) {
    results <- function(...) {
      suppressWarnings(list(
        boot_influence(fit, 60, 1, ...), boot_influence(fit, 20, 1, null = "deleted", ...),
        shift_test(fit, B = 60, seed = 1, ...), find_outliers(fit, B = 200, seed = 1, ...),
        gosh(fit, 300, seed = 1, ...), influence(fit, ...), leave1out(fit, ...)
      ))
    }
    expected <- results(threads = 1)
    expect_identical(results(threads = 2), expected)
    expect_identical(results(cl = cluster), expected)
  }
})

test_that("set.seed() reproduces a call, and a seed leaves R's stream alone", {
  fit <- metafit(yi, vi, data = dose)
  draw <- function(seed) {
    set.seed(seed)
    boot_influence(fit, 50)$residuals
  }
  expect_identical(draw(1), draw(1))
  expect_false(identical(draw(1), draw(2)))
  before <- .Random.seed
  check_studies(fit, seed = 3)
  expect_identical(.Random.seed, before)
})

test_that("without heterogeneity the bootstrap gives the exact distributions", {
  fit <- metafit(yi, vi, mods = ~dose, data = dose, method = "FE")
  for (null in c("full", "deleted")) {
    residuals <- boot_influence(fit, 10000, 1, null = null)$residuals
    # Four standard errors of a 2.5th percentile of 10,000.
    expect_within(c(-residuals$lower, residuals$upper), rep(qnorm(0.975), 40), 0.107)
    expect_within(residuals$pval, 2 * pnorm(-abs(residuals$z)), 4 * residuals$mcse)
  }
  tests <- as.data.frame(shift_test(fit, B = 10000, seed = 1))
  expect_close(tests$LR, rstudent(fit)$z^2, 1e-9)
  expect_within(tests$pval.boot, tests$pval, 4 * tests$mcse)
})

test_that("an outlier's threshold from the fit without it equals a plain bootstrap", {
  data <- transform(simulated_studies(8, 1, 0), yi = yi + c(3, rep(0, 7)))
  thresholds <- boot_influence(
    metafit(yi, vi, data = data, method = "DL"), 20000, 1, null = "deleted"
  )
  truth <- metafit(yi, vi, data = data[-1, ], method = "DL")
  set.seed(1)
  y <- matrix(rnorm(8e5, 0, sqrt(data$vi + truth$tau2)), 8)
  w <- 1 / data$vi[-1]
  q <- colSums(w * y[-1, ]^2) - colSums(w * y[-1, ])^2 / sum(w)
  tau2 <- pmax(0, (q - 6) / (sum(w) - sum(w^2) / sum(w)))
  w <- 1 / outer(data$vi[-1], tau2, `+`)
  z <- (y[1, ] - colSums(w * y[-1, ]) / colSums(w)) / sqrt(data$vi[1] + tau2 + 1 / colSums(w))
  # Four standard errors of a share of 2.5%, from 20,000 and 100,000 draws.
  expect_within(mean(z > thresholds$residuals$upper[1]), 0.025, 0.0048)
})

test_that("the shift statistics equal direct maximizations", {
  fit <- metafit(yi, vi, mods = ~dose, data = dose)
  means <- as.data.frame(shift_test(fit, B = 1))
  variances <- as.data.frame(shift_test(fit, "variance", B = 1))
  null <- logLik(update(fit, method = "ML"))
  for (i in c(2, 6, 9, 14)) {
    shifted <- oracle(dose$yi, dose$vi, mods = cbind(dose$dose, 1:20 == i), method = "ML")
    expect_close(means$LR[i], 2 * (logLik(shifted) - null))
    profile <- function(extra) {
      as.double(logLik(metafit(yi, vi + extra * (1:20 == i), mods = ~dose, data = dose)))
    }
    best <- optimize(profile, c(0, 5), maximum = TRUE, tol = 1e-9)
    # optimize() never tries the end of its interval, where the maximum of study 2 lies.
    extra <- if (best$objective > profile(0)) best$maximum else 0
    expect_identical(extra == 0, i == 2)
    expect_close(variances[i, c("LR", "omega2")], c(2 * (profile(extra) - profile(0)), extra), 1e-5)
  }
  given <- correlated_effects()
  multilevel <- metafit(
    yi, given$V, random = ~ 1 | study / effect, data = given$data, method = "ML"
  )
  shifted <- oracle_mv(
    given$data$yi, given$V, mods = diag(30)[, 4:6], random = ~ 1 | study / effect,
    data = given$data, method = "ML"
  )
  tests <- as.data.frame(shift_test(multilevel, B = 1, cluster = study))
  expect_close(tests[3, c("LR", "df")], c(2 * (logLik(shifted) - logLik(multilevel)), 3), 1e-5)
  expect_refusal(shift_test(multilevel, "variance"), "unsupported", "ordinary")
})

test_that("the bootstrap tests hold their level", {
  rejections <- function(fit) {
    thresholds <- boot_influence(fit, 199)
    p_values <- list(
      thresholds$residuals$pval, thresholds$ratios$cov.r.pval,
      shift_test(fit, B = 199)$tests$pval.boot
    )
    if (!inherits(fit, "netfit")) {
      p_values[[4]] <- shift_test(fit, "variance", B = 199)$tests$pval.boot
    }
    vapply(p_values, function(p) mean(p <= 0.05), 0)
  }
  ordinary <- rowMeans(sapply(1:150, function(seed) {
    rejections(metafit(yi, vi, data = simulated_studies(15, seed)))
  }))
  data <- four_arm_network()
  network <- rowMeans(replicate(150, {
    data$mean <- rnorm(nrow(data), 0, sqrt(data$sd^2 / data$n + 0.1))
    rejections(netfit(id, treatment, mean = mean, sd = sd, n = n, data = data))
  }))
  # About three standard errors of a share of 5% among 2,000 tests.
  expect_within(c(ordinary, network), rep(0.05, 7), 0.015)
})

test_that("the envelope holds the order statistics of a normal sample", {
  fit <- metafit(yi, vi, data = simulated_studies(200, 1, 0), method = "EE")
  drawn <- on_null_device(qqnorm(fit, "rstudent", reps = 4000, seed = 1))
  expect_identical(drawn$y, sort(rstudent(fit)$z))
  expect_close(drawn$upper[200], qnorm(0.975^(1 / 200)), 0.03)
  effects <- on_null_device(qqnorm(metafit(yi, vi, data = dose), "ranef", seed = 1))
  expect_close(effects$y, sort(ranef(metafit(yi, vi, data = dose))$pred))
  expect_identical(effects$lower < effects$upper, rep(TRUE, 20))
})
