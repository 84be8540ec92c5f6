skip_on_cran()

methods <- c("EE", "DL", "HE", "HS", "HSk", "SJ", "ML", "REML", "PM", "PMM")

hard_data <- function(kind, seed) {
  data <- simulated_studies(12, seed, tau2 = 0.1 * seed %% 2)
  data$study <- rep(1:4, each = 3)
  data$effect <- 1:12
  data$z <- stats::rnorm(12)
  switch(
    kind,
    wide = transform(data, vi = 10^-sample(seq(0, 12, length.out = 12))),
    dominant = transform(data, vi = replace(data$vi, 5, 1e-12)),
    identical = transform(data, yi = 0.3),
    one_apart = transform(data, yi = 0.3 + (1:12 == 2)),
    gross = transform(data, yi = replace(data$yi, 3, 1e5)),
    collinear = transform(data, x = 1990 + 1:12, z = (1990 + 1:12)^2),
    minimal = data[c(1, 2, 4, 7), ]
  )
}

hard_kinds <- c("wide", "dominant", "identical", "one_apart", "gross", "collinear", "minimal")

# The deletion of each row against a fit made from scratch without it.
expect_shortcut_is_refit <- function(fit, refit, tolerance) {
  table <- as.data.frame(influence(fit))
  testthat::expect_identical(unique(table$status), "ok")
  # These two are ratios to the full fit's heterogeneity, which may be zero.
  measures <- as.matrix(Filter(is.numeric, table[setdiff(names(table), c("tau2.change", "psi.r"))]))
  testthat::expect_identical(unique(c(is.finite(measures))), TRUE)
  j <- min(2, fit$p)
  deleted <- suppressWarnings(leave1out(fit, coef = j))
  direct <- lapply(seq_len(nrow(table)), function(i) suppressWarnings(refit(i)))
  field <- function(name, at = 1) vapply(direct, function(fit) fit[[name]][at], 0)
  # The change in the estimate is a cancellation, on the scale of its standard error.
  change <- (fit$beta[j] - field("beta", j)) / field("se", j)
  expect_within(deleted$estimate, field("beta", j), tolerance * field("se", j))
  expect_close((fit$beta[j] - deleted$estimate) / field("se", j), change, tolerance, floor = 0.01)
  expect_close(deleted$se, field("se", j), tolerance)
  # QE is a chi-square, and is zero but for rounding where the effects fit exactly.
  expect_close(table$QE.del, field("QE"), tolerance, floor = 1e-6)
}

test_that("on hard numbers the ordinary model's shortcut equals the refit", {
  # Four studies less one leave nothing from which to estimate tau^2 beside three coefficients.
  cases <- expand.grid(kind = hard_kinds, seed = seq_along(methods), stringsAsFactors = FALSE)
  unfitted <- cases$kind == "minimal" & methods[cases$seed] != "EE"
  expect_identical(c(sum(!unfitted), sum(unfitted)), c(61L, 9L))
  for (case in seq_len(nrow(cases))) {
    kind <- cases$kind[case]
    seed <- cases$seed[case]
    data <- hard_data(kind, seed)
    mods <- if (seed %% 3 == 0 && !kind %in% c("collinear", "minimal")) ~1 else ~ x + z
    fit_of <- function(rows) {
      metafit(yi, vi, mods = mods, data = data[rows, ], method = methods[seed])
    }
    if (unfitted[case]) {
      table <- as.data.frame(influence(fit_of(TRUE)))
      expect_identical(table$status, rep("too few studies remain", 4))
      expect_identical(table$cook.d, rep(NA_real_, 4))
      expect_false(any(is.nan(numbers_of(table))))
    } else {
      expect_shortcut_is_refit(fit_of(TRUE), function(i) fit_of(-i), 1e-6)
    }
  }
})

test_that("on hard numbers the multilevel model's shortcut equals the refit", {
  for (kind in setdiff(hard_kinds, "minimal")) {
    for (seed in 1:4) {
      data <- hard_data(kind, seed)
      v <- sqrt(outer(data$vi, data$vi)) *
        (diag(0.5, 12) + 0.5 * outer(data$study, data$study, `==`))
      if (seed > 2) {
        v <- diag(data$vi)
      }
      mods <- if (kind == "collinear") ~ x + z else ~1
      fit_of <- function(rows) {
        metafit(yi, v[rows, rows], mods = mods, random = ~ 1 | study / effect, data = data[rows, ])
      }
      expect_shortcut_is_refit(fit_of(TRUE), function(i) fit_of(-i), 1e-4)
    }
  }
})

test_that("on hard numbers the network's shortcut equals the refit", {
  data <- four_arm_network()
  for (spread in list(10^-(data$id / 2), ifelse(data$id == 4, 1e-6, 1), 1)) {
    for (means in list(data$mean, match(data$treatment, LETTERS))) {
      hard <- transform(data, sd = sd * spread, mean = means)
      fit_of <- function(trials) {
        netfit(
          id, treatment, mean = mean, sd = sd, n = n, data = hard[hard$id %in% (1:12)[trials], ]
        )
      }
      expect_shortcut_is_refit(fit_of(TRUE), function(i) fit_of(-i), 1e-6)
    }
  }
})

test_that("a dominant study keeps its digits", {
  data <- hard_data("dominant", 2)
  fit <- metafit(yi, vi, data = data, method = "EE")
  w <- 1 / data$vi[-5]
  z <- (data$yi[5] - weighted.mean(data$yi[-5], w)) / sqrt(1e-12 + 1 / sum(w))
  expect_close(c(rstandard(fit)$z[5], rstudent(fit)$z[5]), c(z, z), 1e-9)
  q <- sum(w * (data$yi[-5] - weighted.mean(data$yi[-5], w))^2) + z^2
  trace <- (2 * 1e12 * sum(w) + sum(w)^2 - sum(w^2)) / (1e12 + sum(w))
  expect_close(update(fit, method = "DL")$tau2, max(0, (q - 11) / trace), 1e-9)
})

test_that("an exact fit has a status, not a NaN", {
  diagnostics <- influence(metafit(c(0.3, 0.3, 0.3, 1), rep(0.1, 4), test = "knha"))
  expect_identical(diagnostics$status, c(rep("ok", 3), "a variance that the measure needs is zero"))
  expect_identical(diagnostics$inf$rstudent[4], NA_real_)
})

test_that("nothing depends on the order of rows or on the unit", {
  data <- transform(simulated_studies(15, 3), study = rep(1:5, 3), effect = 1:15)
  order <- sample(15)
  columns <- c(
    "rstudent", "dffits", "cook.d", "cov.r", "QE.del", "hat", "weight", "tau2.change", "dfbs.x"
  )
  for (options in c(
    lapply(methods, function(method) list(method = method)),
    list(list(random = ~ 1 | study / effect))
  )) {
    measures <- function(data) {
      as.data.frame(influence(do.call(
        metafit, c(list(data$yi, data$vi, mods = ~x, data = data), options)
      )))[columns]
    }
    expected <- measures(data)
    tolerance <- if (is.null(options$random)) 1e-8 else 1e-5
    expect_close(measures(data[order, ]), expected[order, ], tolerance)
    for (unit in c(1e-12, 1e9)) {
      expect_close(
        measures(transform(data, yi = unit * (yi + 100), vi = unit^2 * vi, x = x / unit)), expected,
        tolerance
      )
    }
  }
})

test_that("clusters are deleted as one, and a large analysis is still exact", {
  fit <- metafit(yi, vi, mods = ~ablat, data = bcg)
  rest <- update(fit, subset = author != "Comstock et al.")
  change <- coef(fit) - coef(rest)
  expect_close(
    cooks.distance(fit, cluster = author)[["Comstock et al."]], change %*% solve(vcov(fit), change),
    1e-9
  )
  expect_close(influence(fit, cluster = trial)$inf[, -1], influence(fit)$inf, 1e-12)

  data <- simulated_studies(20000, 1)
  fit <- metafit(yi, vi, mods = ~x, data = data)
  measures <- influence(fit)$inf
  for (i in order(-measures$cook.d)[c(1, 500)]) {
    rest <- update(fit, subset = -i)
    expect_close(measures$tau2.del[i] - fit$tau2, rest$tau2 - fit$tau2, 1e-5)
    change <- coef(fit) - coef(rest)
    expect_close(measures$cook.d[i], change %*% solve(vcov(fit), change), 1e-6)
  }
})

test_that("a sample of subsets is of true fits, drawn evenly", {
  fit <- metafit(yi, vi, data = commitment, method = "PM")
  sample <- gosh(fit, 4000, seed = 1)
  expect_within(colMeans(sample$incl), rep(0.5, 61), 4 * sqrt(0.25 / 4000))
  expect_close(sample$res$k, rowSums(sample$incl), 0)
  for (row in c(1, 2000, 4000)) {
    expect_close(
      sample$res[row, -1],
      unclass(update(fit, subset = sample$incl[row, ]))[c("QE", "I2", "H2", "tau2", "beta")], 1e-9
    )
  }
  given <- correlated_effects()
  multilevel <- metafit(yi, given$V, random = ~ 1 | study / effect, data = given$data)
  clusters <- gosh(multilevel, cluster = study)
  rest <- update(multilevel, subset = clusters$incl[900, ][study])
  expect_close(clusters$res[900, -1], c(rest$QE, rest$theta, rest$beta))
})
