skip_on_cran()

searched <- function(fit, ...) forward_search(fit, seed = 1, B = 40, ...)

# What no order of the rows, unit of the effects or reference may change.
unitless_columns <- c("z", "median", "envelope", "cook.d", "cov.r", "Q")

expect_same_search <- function(found, expected, tolerance = 1e-6) {
  testthat::expect_identical(as.character(found$labels), as.character(expected$labels))
  testthat::expect_equal(
    found$path[unitless_columns], expected$path[unitless_columns], tolerance = tolerance
  )
}

shuffled <- function(data) data[sample(nrow(data)), ]

test_that("each step of a network adds the closest trial, and equals a fresh fit", {
  net <- hypertension()
  found <- forward_search(net, B = 0, better = "higher")
  expect_setequal(found$order, 1:26)
  expect_identical(found$order, c(found$start, found$path$id[-1]))
  for (row in c(2, 9, 17, nrow(found$path))) {
    step <- found$path[row, ]
    ids <- sort(found$order[seq_len(step$k)])
    fit <- hypertension(antihypertensive[antihypertensive$id %in% ids, ])
    expect_close(found$estimates[row, ], coef(fit))
    expect_close(found$se[row, ], fit$se)
    expect_close(step[c("tau2", "Q", "Qp")], c(fit$tau2, fit$QE, fit$QEp))
    ranking <- rank_treatments(fit, "higher")
    expect_close(found$p.scores[row, ranking$treatment], ranking$p.score)
    deletion <- suppressWarnings(influence(fit))$inf
    at <- match(step$id, ids)
    expect_close(
      step[c("z", "cook.d", "cov.r")],
      c(abs(deletion$rstudent[at]), deletion$cook.d[at], deletion$cov.r[at])
    )
    expect_identical(step$z, min(found$residuals[row - 1, found$order[step$k:26]]))
  }
})

test_that("the trials of Noma et al. that add the heterogeneity enter last", {
  found <- forward_search(hypertension(), seed = 1, B = 200)
  expect_identical(tail(found$order, 2), c(23, 26))
  expect_identical(found$essential, 11)
  expect_match(spoken(found), "Trial 26 \\(TRANSCEND\\) entered last, after .*No trial goes beyond")
  expect_match(spoken(found), "Trial 11 \\(ALLHAT.1\\) had to be in the start")
  expect_false(anyNA(found$path[-1, ]) || anyNA(found$residuals))
})

test_that("every kind of model has the path of its fresh fits", {
  given <- correlated_effects()
  studies <- simulated_studies(12, 3)
  studies$yi[5] <- 3
  with_dist <- function(dist) metafit(studies$yi, studies$vi, dist = dist)
  fits <- c(
    every_count_fit(), lapply(c("t", "mixture", "skew"), with_dist),
    list(
      metafit(yi, vi, mods = ~x, data = studies, test = "knha"),
      metafit(yi, vi, weights = w, data = studies, method = "DL"),
      metafit(yi, given$V, random = ~ 1 | study / effect, data = given$data, cluster = study)
    )
  )
  for (fit in fits) {
    found <- searched(fit)
    last <- nrow(found$path)
    expect_setequal(found$order, fit$ids[fit$not.na])
    expect_false(anyNA(found$path[-1, ]))
    expect_close(c(found$estimates[last, ], found$se[last, ]), c(fit$beta, fit$se), 1e-5)
    before <- refit_without(fit, tail(found$order, 2))$fit
    row <- last - 2
    expect_close(c(found$estimates[row, ], found$se[row, ]), c(before$beta, before$se), 1e-5)
    expect_gt(length(outcome_of(plot, found)$value), 0)
  }
})

test_that("the residuals of the last step are the standardized ones", {
  fit <- metafit(yi, vi, mods = ~ablat, data = bcg)
  expect_close(tail(forward_search(fit, B = 0)$residuals, 1), abs(rstandard(fit)$z))
})

test_that("a network's search depends on no order, label, unit or reference", {
  set.seed(1)
  arms <- four_arm_network()
  # Equal variances leave the rotation of a trial open, and the two trials of G tie.
  pendant <- data.frame(id = c(13, 13, 14, 14), treatment = c("A", "G"), mean = c(0, 1, 0, 3))
  arms <- transform(rbind(arms[names(pendant)], pendant), sd = 2, n = 100)
  search <- function(data, ...) {
    searched(netfit(paste("t", id), treatment, mean = mean, sd = sd, n = n, data = data, ...))
  }
  expected <- search(arms)
  for (reference in c("B", "D", "G")) {
    other <- transform(shuffled(arms), mean = 1e-4 * mean, sd = 1e-4 * sd)
    expect_same_search(search(other, reference = reference), expected)
  }
  renamed <- transform(arms, treatment = chartr("ABCDEFG", "QPONMLK", treatment))
  expect_same_search(search(renamed), expected)
})

test_that("the search of rows or clusters depends on no order or unit", {
  set.seed(2)
  data <- transform(correlated_effects()$data, vi = round(vi, 2), yi = round(yi, 1))
  other <- transform(shuffled(data), yi = 300 * yi, vi = 9e4 * vi, study = 20 - study)
  models <- list(
    function(data) metafit(yi, vi, mods = ~x, data = data, slab = effect),
    function(data) metafit(yi, vi, weights = abs(x), data = data, slab = effect),
    function(data) metafit(yi, vi, random = ~ 1 | study / effect, data = data, slab = effect)
  )
  for (model in models) {
    expect_same_search(searched(model(other)), searched(model(data)), 1e-5)
  }
  by_study <- lapply(list(data, other), function(data) {
    forward_search(models[[3]](data), seed = 1, B = 40, cluster = study)
  })
  expect_equal(by_study[[1]]$order, 20 - by_study[[2]]$order)
  expect_close(by_study[[1]]$path$envelope, by_study[[2]]$path$envelope, 1e-5)
  counts <- function(data) searched(rare_fit(data = data, slab = trial, model = "MH"))
  expect_same_search(counts(shuffled(rare_trials())), counts(rare_trials()))
})

test_that("known covariances follow their rows", {
  set.seed(3)
  given <- correlated_effects()
  search <- function(rows) {
    data <- given$data[rows, ]
    searched(metafit(yi, given$V[rows, rows], random = ~ 1 | study, data = data, slab = effect))
  }
  expect_same_search(search(sample(30)), search(1:30), 1e-5)
})

test_that("outliers that hide one another enter last and go beyond the envelope", {
  data <- simulated_studies(20, 1, tau2 = 0.02)
  data[1:6, c("yi", "vi")] <- list(3 + (1:6) / 100, 0.002)
  fit <- metafit(yi, vi, data = data)
  expect_lt(max(abs(rstudent(fit)$z)), 1.96)
  found <- forward_search(fit, seed = 1, B = 200)
  expect_setequal(tail(found$order, 6), 1:6)
  expect_identical(found$beyond[1], found$order[15])
  expect_identical(found$path$beyond[-1], with(found$path[-1, ], z > envelope))
  expect_match(spoken(found), "beyond the envelope .*\\(p = 0.005\\). Look also at studies")
})

test_that("few clean data sets go beyond the envelope", {
  beyond <- vapply(1:100, function(seed) {
    fit <- metafit(yi, vi, data = simulated_studies(12, seed))
    length(forward_search(fit, seed, B = 99)$beyond) > 0
  }, TRUE)
  expect_lte(sum(beyond), 8)
})

test_that("an outlier that the start cannot do without is named", {
  net <- netfit(study, treatment, mean = mean, sd = sd, n = n, data = lone_arm_network())
  expect_match(spoken(searched(net)), "trial 9 lies far from them \\(z up to 20.0\\)")
})

test_that("a step that lacks a value says why", {
  exact <- suppressWarnings(metafit(c(0, 0.1, 0.05, 0.12, 3, -2), c(0.1, 0.1, 0.1, 0, 0.1, 0.1)))
  found <- forward_search(exact, B = 0)
  expect_identical(is.na(found$path$estimate), found$path$status != "ok")
  expect_match(spoken(found), "Values are NA at step.*zero variance")
  alike <- metafit(c(0.3, 0.3, 0.3, 0.3, 1, -0.6), c(1, 2, 3, 4, 5, 6) / 70, test = "knha")
  path <- forward_search(alike, B = 0)$path[-1, ]
  expect_identical(is.na(path$cook.d), path$k <= 4)
  expect_identical(path$status != "ok", path$k <= 4)
})

test_that("the seed moves only the envelope, on any number of threads", {
  fit <- metafit(yi, vi, mods = ~dose, data = dose)
  found <- searched(fit, threads = 1)
  expect_identical(searched(fit, threads = 2), found)
  other <- forward_search(fit, seed = 2, B = 40)
  expect_identical(other$order, found$order)
  expect_false(identical(other$path$envelope, found$path$envelope))
  plain <- forward_search(fit, envelope = FALSE)
  expect_identical(plain, forward_search(fit, B = 0))
  expect_identical(plain$path, found$path[names(plain$path)])
  expect_match(spoken(plain), "no envelope was simulated")
})

test_that("rows keep their numbers, and a fit from metafor is searched as ours is", {
  data <- bcg
  data$yi[3] <- NA
  found <- forward_search(suppressWarnings(metafit(yi, vi, data = data, subset = -1)), B = 0)
  kept <- c(2, 4:13)
  expect_equal(found$order, kept[forward_search(metafit(yi, vi, data = bcg[kept, ]), B = 0)$order])
  skip_if_not_installed("metafor")
  expect_same_search(searched(oracle(bcg$yi, bcg$vi)), searched(metafit(yi, vi, data = bcg)))
})

test_that("a large search leaves out what is too costly, and says so", {
  found <- forward_search(metafit(yi, vi, data = simulated_studies(3500, 1)))
  expect_null(found$residuals)
  expect_match(spoken(found), "would take minutes")
})

test_that("what cannot be searched is refused", {
  fit <- metafit(yi, vi, data = bcg)
  expect_refusal(forward_search(metafit(yi, vi, data = bcg[1:2, ])), "too_few", "at least 3")
  expect_refusal(forward_search(update(fit, ~ ablat, subset = 1:3)), "too_few", "none is left")
  expect_refusal(forward_search(fit, B = 10), "argument", "0, or at least 40")
  expect_refusal(forward_search(fit, envelope = NA), "argument", "`envelope`")
  expect_refusal(forward_search(fit, B = 1e8), "limit", "`B`")
  expect_refusal(plot(searched(fit), which = "ranking"), "argument", "`which`")
})

test_that("sparse counts start from a few studies, with the one that makes the estimate finite", {
  n <- rep(100, 10)
  fit <- countfit(ai = c(rep(0, 9), 9), n1i = n, ci = c(3:11, 2), n2i = n, model = "MH")
  found <- forward_search(fit, B = 0)
  expect_length(found$start, 2)
  expect_equal(found$essential, 10)
  expect_false(anyNA(found$path[-1, ]))
})
