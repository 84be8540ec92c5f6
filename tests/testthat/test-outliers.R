skip_on_cran()

planted <- function(seed, count) {
  data <- simulated_studies(20, seed)
  data$yi <- ifelse(1:20 <= count, 0.3 + 5 * sqrt(data$vi + 0.1), data$yi)
  data
}

test_that("clean data sets are seldom flagged, and planted outliers are found", {
  found <- function(seed, count) {
    find_outliers(metafit(yi, vi, data = planted(seed, count)), B = 400, seed = seed)$outliers
  }
  expect_lte(mean(lengths(lapply(1:400, found, 0)) > 0), 0.07)
  expect_gte(mean(sapply(1:200, function(seed) all(1:3 %in% found(seed, 3)))), 0.9)
  expect_gte(mean(sapply(1:200, function(seed) 1 %in% found(seed, 1))), 0.8)
})

test_that("the path is that of true refits, in the data's row numbers", {
  data <- rbind(NA, planted(1, 3))
  expect_warning(fit <- metafit(yi, vi, mods = ~x, data = data))
  found <- find_outliers(fit, seed = 1)
  expect_identical(found$outliers, 2:4)
  expect_identical(influence(fit)$inf$rstudent > 4, rep(FALSE, 20))
  for (step in 2:4) {
    residuals <- rstudent(refit_without(fit, found$path$id[seq_len(step - 1)])$fit)
    expect_close(found$path$z[step], abs(residuals$z[residuals$ids == found$path$id[step]]))
  }
  expect_identical(nrow(found$path), 4L)
  expect_identical(found$path$z > found$path$envelope, found$path$pval <= 0.05)
  expect_refusal(find_outliers(fit, B = 50), "argument", "`B` must be at least 100")
})

test_that("outlying clusters and trials are found", {
  given <- correlated_effects()
  data <- transform(given$data, yi = yi + 5 * (study == 4))
  fit <- metafit(yi, given$V, random = ~ 1 | study / effect, data = data)
  expect_close(find_outliers(fit, B = 200, seed = 1, cluster = study)$outliers, 4, 0)
  altered <- transform(
    antihypertensive, events = replace(events, id == 17 & treatment == "ARB", 1500)
  )
  expect_identical(find_outliers(hypertension(altered), seed = 1)$labels, "VALUE")
})

test_that("the tipping set is the one that brute force finds", {
  cases <- list(
    list(seed = 1, options = list(method = "DL")), list(seed = 2, options = list(test = "knha")),
    list(seed = 3, options = list(mods = ~x)),
    list(seed = 4, options = list(method = "EE"), threshold = 0.45)
  )
  for (case in cases) {
    data <- simulated_studies(8, case$seed)
    fit_of <- function(rows) {
      do.call(metafit, c(list(data$yi[rows], data$vi[rows], data = data[rows, ]), case$options))
    }
    verdict <- function(fit) {
      j <- fit$p
      if (is.null(case$threshold)) {
        (fit$ci.lb[j] > 0) - (fit$ci.ub[j] < 0)
      } else {
        fit$beta[j] > case$threshold
      }
    }
    full <- fit_of(1:8)
    changes <- function(set) verdict(fit_of(-set)) != verdict(full)
    counts <- vapply(1:4, function(size) sum(utils::combn(8, size, changes)), 0)
    tipping <- tipping_set(full, threshold = case$threshold)
    expect_identical(tipping$size, which(counts > 0)[1])
    expect_true(tipping$exact)
    expect_true(changes(tipping$studies))
    expect_identical(tipping$alternatives, counts[tipping$size])
  }
})

test_that("beyond its budget the tipping set is a confirmed upper bound", {
  fit <- metafit(yi, vi, data = bcg)
  bound <- tipping_set(fit, budget = 100, max_size = 9)
  expect_false(bound$exact)
  expect_gte(bound$size, tipping_set(fit)$size)
  expect_gt(update(fit, subset = -bound$studies)$pval, 0.05)
  expect_match(spoken(bound), "upper bound")
  none <- tipping_set(fit, criterion = "sign", max_size = 3)
  expect_true(none$exact)
  expect_length(none$studies, 0)
  expect_match(spoken(none), "No set of up to 3 studies changes the sign")
})

test_that("a unit whose deletion loses a coefficient is tested on what can be predicted", {
  arms <- lone_arm_network()
  fit_of <- function(data, ...) {
    netfit(study, treatment, n = n, mean = mean, sd = sd, data = data, ...)
  }
  # Without its arm X, the trial is an ordinary one with the same predictable contrast.
  expected <- rstudent(fit_of(arms[arms$treatment != "X", ]))$z[9]
  for (reference in c("P", "A", "X")) {
    found <- find_outliers(fit_of(arms, reference = reference), seed = 1)
    expect_close(found$outliers, 9, 0)
    expect_close(found$path$z[1], abs(expected))
  }

  data <- correlated_effects()$data
  data <- transform(data, yi = yi + 5 * (study == 4), own = effect == 7)
  size <- function(fit) find_outliers(fit, B = 200, seed = 1, cluster = study)$path[1, c("id", "z")]
  expect_close(
    size(metafit(yi, vi, mods = ~own, random = ~ 1 | study / effect, data = data)),
    size(metafit(yi, vi, random = ~ 1 | study / effect, data = data[!data$own, ])), 1e-5
  )
})
