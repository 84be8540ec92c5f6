# Terms in time and space, and random slopes.

skip_on_cran()

visit_data <- function(seed = 3) {
  set.seed(seed)
  data <- expand.grid(week = c(0, 2, 6, 12), study = 1:10)
  data$vi <- runif(40, 0.01, 0.03)
  data$x <- rnorm(40)
  data$east <- data$week + runif(40)
  data$north <- runif(40, 0, 3)
  data$site <- paste0("s", data$week)
  serial <- c(replicate(10, stats::arima.sim(list(ar = 0.7), 4, sd = 0.3)))
  data$yi <- serial + rnorm(40, 0, sqrt(data$vi)) + data$x * rnorm(10, 0, 0.2)[data$study]
  data
}

visit_model <- function(random, struct, ..., data = visit_data()) {
  list(data$yi, data$vi, random = random, struct = struct, data = data, ...)
}

visit_fit <- function(...) do.call(metafit, visit_model(...))

site_distances <- as.matrix(dist(c(s6 = 4, s0 = 0, s2 = 1, s12 = 3, unused = 9)))

structure_cases <- list(
  list(~ week | study, "AR"), list(~ week | study, "HAR"), list(~ week | study, "CAR"),
  list(~ x | study, "GEN", mods = ~x), list(~ x | study, "GDIAG"),
  list(~ east + north | study, "SPEXP"), list(~ east + north | study, "SPRAT", dist = "maximum"),
  list(~ site | study, "SPGAU", dist = list(site_distances)),
  list(~ week | study, "SPLIN", rho = 7), list(~ east | study, "SPSPH", rho = 9),
  list(list(~ 0 + x | study, ~ week | study), c("GDIAG", "CAR"), method = "ML"),
  list(~ x + north | study, "GEN", tau2 = c(NA, NA, 0.01), rho = c(NA, 0, 0.2))
)

test_that("each structure equals rma.mv's, typed or adopted, and prints alike", {
  for (case in structure_cases) {
    arguments <- do.call(visit_model, case)
    fit <- do.call(metafit, arguments)
    res <- do.call(oracle_mv, arguments)
    expect_no_warning(expect_same_fit(fit, res))
    expect_identical(printed(fit, digits = 2), printed(res, digits = 2))
  }
})

test_that("fixed components give the covariance of their formula", {
  data <- visit_data()
  gap <- abs(outer(data$week, data$week, `-`))
  lag <- abs(outer(rep(1:4, 10), rep(1:4, 10), `-`))
  u <- as.matrix(dist(data[c("east", "north")], "manhattan")) / 5
  z <- cbind(1, data$x)
  sds <- rep(sqrt(1:4), 10)
  expect_covariance <- function(random, ...) {
    sigma <- diag(data$vi) + outer(data$study, data$study, `==`) * random
    expect_within(solve(weights(visit_fit(...), type = "matrix")), sigma, 1e-10)
  }
  expect_covariance(2 * (-0.4)^lag, ~ week | study, "AR", tau2 = 2, rho = -0.4)
  expect_covariance(outer(sds, sds) * 0.4^lag, ~ week | study, "HAR", tau2 = 1:4, rho = 0.4)
  expect_covariance(2 * 0.8^gap, ~ week | study, "CAR", tau2 = 2, rho = 0.8)
  expect_covariance(
    z %*% matrix(c(1, 1, 1, 4), 2) %*% t(z), ~ x | study, "GEN", tau2 = c(1, 4), rho = 0.5
  )
  spatial <- list(
    SPEXP = exp(-u), SPGAU = exp(-u^2), SPLIN = pmax(1 - u, 0), SPRAT = 1 / (1 + u^2),
    SPSPH = (1 - 1.5 * u + 0.5 * u^3) * (u < 1)
  )
  for (struct in names(spatial)) {
    expect_covariance(
      0.01 * spatial[[struct]], ~ east + north | study, struct, tau2 = 0.01, rho = 5,
      dist = "manhattan"
    )
  }
})

test_that("great-circle distances are those on the ellipsoid", {
  # Paris and Washington, from Meeus (1998), example 11.c; then one degree of the equator.
  places <- rbind(c(2.337222, 48.836389), c(-77.065556, 38.921389), c(0, 0), c(1, 0))
  distances <- great_circle_distances(places)
  expect_close(distances[cbind(c(1, 3), c(2, 4))], c(6181.63, 6378.137 * pi / 180), 2e-6)
  expect_identical(diag(distances), numeric(4))
  data <- transform(visit_data(), lon = places[, 1], lat = places[, 2])
  dimnames(distances) <- list(data$site[1:4], data$site[1:4])
  expect_close(
    visit_fit(~ lon + lat | study, "SPEXP", dist = "gcd", data = data)[c("beta", "tau2", "rho")],
    visit_fit(~ site | study, "SPEXP", dist = distances)[c("beta", "tau2", "rho")]
  )
})

test_that("deletions equal refits", {
  data <- visit_data()
  for (case in structure_cases) {
    fit <- do.call(visit_fit, case)
    deleted <- influence(fit, cluster = data$study)$inf
    for (study in c(2, 7)) {
      refit <- do.call(visit_fit, c(case, list(subset = data$study != study)))
      found <- vapply(unclass(deleted)[paste0(names(fit$theta), ".del")], `[`, 0, study)
      expect_close(found, refit$theta, 1e-5, floor = 1e-3)
      expect_close(coef(refit_without(fit, study, cluster = data$study)$fit), coef(refit), 1e-5)
    }
  }
})

test_that("an occasion keeps its place when its effects are deleted or missing", {
  data <- transform(visit_data(), visit = rep(1:4, 10))
  gaps <- transform(data, yi = replace(yi, week == 2, NA))
  spaced <- visit_fit(~ visit | study, "CAR", data = data, subset = data$week != 2)
  missing <- suppressWarnings(visit_fit(~ week | study, "AR", data = gaps))
  deleted <- influence(visit_fit(~ week | study, "AR"), cluster = data$week)$inf
  expect_close(missing$theta, spaced$theta)
  expect_close(c(deleted$tau2.del[2], deleted$rho.del[2]), spaced$theta)
  arguments <- visit_model(~ week | study, "HAR", data = gaps)
  expect_same_fit(suppressWarnings(do.call(metafit, arguments)), do.call(oracle_mv, arguments))
  res <- do.call(oracle_mv, visit_model(~ week | study, "UN", data = gaps))
  expect_close(expect_no_warning(metafit(res))$tau2, res$tau2, 1e-4)
})

test_that("neither the order of the rows nor the unit of time, space or slope matters", {
  data <- visit_data()
  other <- transform(data, week = 7 * week, x = x / 1000, east = 1e4 * east, north = 1e4 * north)
  other <- other[sample(40), ]
  cases <- c(structure_cases[1:7], lapply(c("SPLIN", "SPSPH"), function(s) list(~ east | study, s)))
  for (case in cases) {
    fits <- lapply(list(data, other), function(data) do.call(visit_fit, c(case, list(data = data))))
    numbers <- lapply(fits, function(fit) c(fit$zval, logLik(fit), total_heterogeneity(fit)))
    expect_close(numbers[[2]], numbers[[1]], 1e-5)
  }
})

test_that("times can be dates, or numbers typed as text", {
  data <- transform(visit_data(), day = as.Date("2020-01-01") + week, typed = paste0(week, ",0"))
  expected <- visit_fit(~ week | study, "CAR")$theta
  expect_close(visit_fit(~ day | study, "CAR", data = data)$theta, expected)
  expect_message(typed <- visit_fit(~ typed | study, "CAR", data = data), "comma")
  expect_close(typed$theta, expected)
})

test_that("no fixed range fits better than the estimate", {
  for (struct in spatial_structures) {
    at <- function(rho) as.double(logLik(visit_fit(~ week | study, struct, rho = rho)))
    expect_gte(at(NA), max(vapply(c(0, 1, 2.5, 4, 6, 8, 11, 20, 100), at, 0)) - 1e-8)
  }
})

test_that("the heterogeneity of random slopes is that of an average row", {
  fit <- visit_fit(~ x + north | study, "GEN", tau2 = c(0.1, 0.2, 0.3), rho = c(0.5, -0.2, 0.1))
  variances <- diag(solve(weights(fit, type = "matrix"))) - fit$vi
  expect_close(total_heterogeneity(fit), mean(variances))
  expect_null(predict(fit)$pi.lb)
  expect_match(spoken(predict(fit)), "no prediction interval, because random slopes")
})

test_that("adoption ignores a range that has died out, and a correlation that does not exist", {
  data <- transform(visit_data(), all = 1, spot = (seq_len(40) * 17) %% 41)
  res <- do.call(oracle_mv, visit_model(~ spot | all, "SPGAU", data = data))
  res$rho <- 0.01
  gaps <- function(fit, res) structure_gaps(number_gaps(fit, res), fit, res)
  expect_lt(gaps(visit_fit(~ spot | all, "SPGAU", data = data, rho = 0), res)$rho, 1e-10)
  expect_gt(gaps(visit_fit(~ spot | all, "SPGAU", data = data, rho = 2), res)$rho, 0.5)
  expect_no_warning(metafit(do.call(oracle_mv, visit_model(~ 0 + x | study, "GEN"))))
})

test_that("predict() gives each level its interval", {
  data <- visit_data()
  arguments <- visit_model(~ week | study, "HAR")
  fit <- do.call(metafit, arguments)
  expect_length(predict(fit)$pred, 1)
  expect_match(spoken(predict(fit)), "give the level of each prediction in `tau2.levels`")
  each <- predict(fit, tau2.levels = 1:4)
  expect_identical(each$tau2.level, c("0", "2", "6", "12"))
  expect_close(each$pi.ub, c(fit$beta) + qnorm(0.975) * sqrt(fit$se^2 + fit$tau2))
  expect_identical(predict(fit, tau2.levels = c("12", "2"))$pi.lb, each$pi.lb[c(4, 2)])
  expect_identical(predict(fit, tau2.levels = 3)$pi.lb, each$pi.lb[3])
  expect_refusal(predict(fit, tau2.levels = "5"), "argument", "`tau2.levels`")

  sloped <- visit_fit(~ week | study, "HAR", mods = ~x)
  expect_identical(
    predict(sloped, newdata = data.frame(x = 0:1, week = c(12, 0))),
    predict(sloped, 0:1, tau2.levels = c(4, 1))
  )
  expect_match(spoken(predict(sloped, 1)), "give the level of each prediction in `tau2.levels`")
  expect_refusal(predict(sloped, 0:1, tau2.levels = 1:3), "length", "tau2.levels")

  data <- outcomes_over_time()
  arguments <- visit_model(list(~ outcome | study, ~ time | lab), c("DIAG", "HAR"), data = data)
  expected <- predict(do.call(oracle_mv, arguments))
  both <- predict(
    do.call(metafit, arguments), tau2.levels = expected$tau2.level,
    gamma2.levels = expected$gamma2.level
  )
  expect_close(both[c("pi.lb", "pi.ub")], unclass(expected)[c("pi.lb", "pi.ub")], 1e-4)
  levels <- c("tau2.level", "gamma2.level")
  expect_identical(both[levels], lapply(unclass(expected)[levels], as.character))
})

test_that("the check and its report take each kind of term", {
  for (case in structure_cases[c(3, 4, 8)]) {
    fit <- do.call(visit_fit, c(case, list(data = visit_data()[1:28, ])))
    check <- check_studies(fit, B = 200, seed = 1)
    expect_match(in_full(check), paste("28 effects from 7 [a-z]+;.*rho =", brief(fit$rho)))
    expect_match(paste(report_of(check), collapse = ""), "</html>")
  }
})

test_that("bad structures, times, coordinates and distances are refused", {
  data <- visit_data()
  in_space <- function(...) visit_fit(~ site | study, "SPEXP", ...)
  expect_refusal(visit_fit(~ week | study, "ARMA"), "unsupported", "ARMA.*SPSPH")
  expect_refusal(visit_fit(~ x + east | study, "UN"), "argument", "one inner variable.*GEN")
  expect_refusal(visit_fit(~ site | study, "CAR"), "value", "times as numbers")
  expect_refusal(visit_fit(~ week | study, "CAR", rho = -0.1), "argument", "from 0 to 1")
  expect_refusal(visit_fit(~ amount | study, "GEN"), "column", "amount")
  expect_refusal(visit_fit(~ week | study, "AR", dist = "gcd"), "argument", "no spatial term")
  expect_refusal(metafit(yi, vi, data = data, dist = "gcd"), "argument", "no spatial term")
  expect_refusal(in_space(), "value", "numeric coordinates")
  expect_refusal(in_space(dist = "euclid"), "argument", "euclidean")
  expect_refusal(in_space(dist = list(site_distances[-1, -1])), "value", "no row for \"s6\"")
  expect_refusal(in_space(dist = replace(site_distances, 2, 7)), "value", "symmetric.*\"s6\"")
  expect_refusal(visit_fit(~ east | study, "SPEXP", dist = "gcd"), "argument", "two coordinates")
  expect_refusal(
    visit_fit(~ north + I(10 * week) | study, "SPEXP", dist = "gcd"), "value", "latitude.*row 4"
  )
  expect_message(visit_fit(~ site | study, "AR"), "order \"s0\", \"s12\", \"s2\"")
  data$x[5] <- NA
  for (struct in c("CAR", "GEN", "SPEXP")) {
    expect_refusal(visit_fit(~ x | study, struct, data = data), "missing", "`x`.*row 5")
  }
})
