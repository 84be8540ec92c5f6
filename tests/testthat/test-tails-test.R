# The likelihood ratio of the mixture against the normal model, in plain R from several starts.
plain_mixture_ratio <- function(yi, vi) {
  deviance <- function(x) {
    density <- function(sd) dnorm(yi, x[1], sqrt(vi + sd^2))
    -2 * sum(log(cos(x[4])^2 * density(x[2]) + sin(x[4])^2 * density(x[3])))
  }
  control <- list(reltol = 1e-12)
  lowest <- function(f, start) optim(start, f, method = "BFGS", control = control)$value
  normal <- lowest(function(x) deviance(c(x, x[2], 0)), c(mean(yi), sd(yi)))
  starts <- list(c(median(yi), 0.05, 2 * sd(yi), 0.4), c(median(yi), 0.01, sd(yi), 1))
  max(0, normal - min(vapply(starts, lowest, 0, f = deviance)))
}

test_that("the ratio is that of plain likelihoods, whatever the fit's estimator", {
  skip_on_cran()
  data <- tailed_studies()
  fit <- metafit(yi, vi, data = data, method = "DL", test = "knha")
  expect_close(tails_test(fit, B = 1, seed = 1)$LR, plain_mixture_ratio(data$yi, data$vi))
  for (dist in c("t", "skew")) {
    data <- studies_for(dist)
    test <- tails_test(metafit(yi, vi, mods = ~x, data = data, method = "EE"), dist, 1, 1)
    normal <- oracle(data$yi, data$vi, mods = ~x, data = data, method = "ML")
    gain <- plain_tails_peak(test$fit)$ll - as.double(logLik(normal))
    expect_close(test$LR, 2 * gain, 1e-5)
    expect_close(test$normal.estimate$estimate, normal$beta[2])
    expect_close(test$estimate$ci.lb, metafit(yi, vi, mods = ~x, data = data, dist = dist)$ci.lb[2])
  }
})

test_that("the simulated ratios are those of a plain bootstrap", {
  skip_on_cran()
  data <- tailed_studies()
  test <- tails_test(metafit(yi, vi, data = data), B = 2000, seed = 1)
  expect_identical(test$pval, (1 + sum(test$simulated >= test$LR)) / 2001)
  normal <- metafit(yi, vi, data = data, method = "REML")
  set.seed(1)
  plain <- replicate(300, {
    plain_mixture_ratio(rnorm(16, normal$beta[1], sqrt(normal$tau2 + data$vi)), data$vi)
  })
  for (ratio in c(0.5, 2, 4)) {
    share <- mean(test$simulated > ratio)
    expect_within(mean(plain > ratio), share, 3 * sqrt(share * (1 - share) * (1 / 300 + 1 / 2000)))
  }
})

test_that("one seed gives one test on any number of threads or nodes", {
  fit <- metafit(yi, vi, data = tailed_studies())
  test <- function(...) tails_test(fit, "t", B = 41, ...)
  set.seed(1)
  before <- .Random.seed
  one <- test(seed = 5, threads = 1)
  expect_identical(.Random.seed, before)
  expect_identical(test(seed = 5, threads = 2), one)
  expect_false(identical(test(seed = 6)$simulated, one$simulated))
  drawn_seed <- test()
  expect_identical(test(seed = drawn_seed$seed), drawn_seed)
  skip_on_cran()
  cl <- parallel::makeCluster(2)
  on.exit(parallel::stopCluster(cl))
  expect_identical(test(seed = 5, cl = cl), one)
})

test_that("a fit's own distribution is the default, and a metafor fit is taken", {
  data <- tailed_studies()
  row <- function(fit, ...) as.data.frame(tails_test(fit, ..., B = 50, seed = 1))
  normal <- metafit(yi, vi, data = data)
  expect_identical(row(normal)$dist, "mixture")
  expect_identical(row(tails_fit("t")), row(normal, "t"))
  expect_identical(row(tails_fit("t"), "mixture"), row(normal))
  expect_identical(row(oracle(data$yi, data$vi, data = data)), row(normal))
})

test_that("the print says what was compared, and what the result means", {
  fit <- metafit(yi, vi, data = tailed_studies(), measure = "OR")
  test <- tails_test(fit, B = 200, seed = 1)
  both <- c(update(fit, method = "ML")$beta, update(fit, dist = "mixture")$beta)
  ratios <- shown_number(exp(both))
  expect_match(spoken(test), "mixture model against the normal model.*is evidence of heavy tails")
  expect_match(spoken(test), paste0("normal model: ", ratios[1], ".*mixture model: ", ratios[2]))
  even <- tails_test(metafit(seq(-1, 1, length.out = 8), rep(0.05, 8)), "t", B = 50, seed = 1)
  expect_identical(c(even$LR, even$pval), c(0, 1))
  expect_match(spoken(even), "best t model is the normal one.*only 8 studies, a large p-value says")
  expect_identical(on_null_device(plot(even)), as.data.frame(even))
  expect_match(spoken(tails_test(fit, B = 10, seed = 1)), "cannot be below 0.05")
})

test_that("other models and bad arguments are refused", {
  fit <- metafit(yi, vi, data = bcg)
  multilevel <- metafit(yi, vi, random = ~ 1 | study, data = correlated_effects()$data)
  for (other in list(multilevel, hypertension(), rare_fit(model = "MH"))) {
    expect_refusal(tails_test(other), "unsupported", "one independent effect")
  }
  expect_refusal(tails_test(update(fit, weights = rep(1, 13))), "unsupported", "weights")
  expect_refusal(tails_test(update(fit, cluster = author)), "unsupported", "cluster")
  expect_refusal(tails_test(update(fit, subset = 1:4)), "too_few", "at least 5 studies")
  expect_refusal(tails_test(fit, "normal"), "argument", "dist")
  expect_refusal(tails_test(fit, B = 0), "argument", "`B`")
})
