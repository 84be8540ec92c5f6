# Multilevel models of a size at which deletions share their work, and crossed effects go by levels.

skip_on_cran()

large_multilevel <- function(k, studies, species) {
  set.seed(k)
  data <- data.frame(
    study = sample(studies, k, TRUE), species = sample(species, k, TRUE), effect = seq_len(k),
    vi = stats::runif(k, 0.01, 0.1), x = stats::rnorm(k)
  )
  data$lineage <- data$species
  related <- 0.8^abs(outer(seq_len(species), seq_len(species), `-`))
  dimnames(related) <- rep(list(seq_len(species)), 2)
  ancestry <- drop(stats::rnorm(species, 0, 0.3) %*% chol(related))
  data$yi <- stats::rnorm(studies, 0.3, 0.3)[data$study] + 0.1 * data$x +
    (ancestry + stats::rnorm(species, 0, 0.3))[data$species] +
    stats::rnorm(k, 0, sqrt(data$vi + 0.04))
  list(data = data, related = related)
}

four_terms <- list(~ 1 | study, ~ 1 | effect, ~ 1 | species, ~ 1 | lineage)

# Holds the deletions of some units, the most influential among them, to fits from scratch.
expect_fresh_deletions <- function(fit, fit_rows, codes) {
  found <- influence(fit, cluster = codes)
  units <- sort(unique(codes))
  for (at in unique(c(1, 7, order(-found$inf$cook.d)[1:2]))) {
    fresh <- fit_rows(codes != units[at])
    change <- coef(fit) - coef(fresh)
    # A small Cook's distance is the square of a difference between two nearly equal estimates.
    expect_close(
      sqrt(found$inf$cook.d[at]), sqrt(drop(change %*% solve(vcov(fit), change))), floor = 1
    )
    expect_close(found$inf$cov.r[at], det(vcov(fresh)) / det(vcov(fit)), 1e-5)
    expect_close(found$inf$QE.del[at], fresh$QE, 1e-9)
    deleted <- vapply(paste0(names(fit$theta), ".del"), function(name) found$inf[[name]][at], 0)
    expect_close(deleted, fresh$theta, 1e-5, floor = 0.01)
  }
  expect_true(all(found$status == "ok" & found$iterations > 0 | found$inf$cook.d < 1e-4))
}

test_that("deletions from a large nested model equal fits from scratch", {
  data <- large_multilevel(3000, 600, 10)$data
  data$yi[11] <- 8
  for (method in c("REML", "ML")) {
    fit_rows <- function(rows) {
      kept <- data[rows, ]
      metafit(yi, vi, mods = ~x, random = ~ 1 | study / effect, data = kept, method = method)
    }
    for (codes in data[c("effect", "study", "species")]) {
      expect_fresh_deletions(fit_rows(TRUE), fit_rows, codes)
    }
  }
})

test_that("deletions from a phylogenetic model equal fits from scratch", {
  given <- large_multilevel(900, 300, 40)
  fit_rows <- function(rows) {
    metafit(
      yi, vi, mods = ~x, random = four_terms, R = list(lineage = given$related),
      data = given$data[rows, ]
    )
  }
  fit <- fit_rows(TRUE)
  expect_equal(c(fit$crossed.levels, fit$largest.dense), c(40, 0))
  for (codes in given$data[c("effect", "study", "species")]) {
    expect_fresh_deletions(fit, fit_rows, codes)
  }
  expect_identical(influence(fit, threads = 1)$inf, influence(fit, threads = 2)$inf)
})

test_that("crossed effects by their levels equal rma.mv's, and the full matrix's", {
  given <- large_multilevel(120, 30, 12)
  data <- given$data
  arguments <- list(
    data$yi, data$vi, mods = ~x, random = four_terms, R = list(lineage = given$related), data = data
  )
  fit <- do.call(metafit, arguments)
  expect_equal(fit$crossed.levels, 12)
  same <- function(column) outer(data[[column]], data[[column]], `==`)
  marginal <- diag(data$vi + fit$sigma2[2]) + fit$sigma2[1] * same("study") +
    fit$sigma2[3] * same("species") + fit$sigma2[4] * given$related[data$lineage, data$lineage]
  expect_close(weights(fit, type = "matrix"), solve(marginal), 1e-8, floor = 1)
  expect_close(weights(fit), 100 * proportions(diag(solve(marginal))), 1e-8)
  res <- do.call(oracle_mv, arguments)
  expect_close(logLik(fit), logLik(res), 1e-7)
  expect_close(fit$sigma2, res$sigma2, 1e-4, floor = 0.1)
  expect_close(hatvalues(fit), hatvalues(res), 1e-4, floor = 0.01)
})

test_that("crossed effects are limited by their levels, and not by their rows", {
  data <- large_multilevel(6000, 1200, 30)$data
  crossed <- list(~ 1 | study, ~ 1 | species)
  fit <- metafit(yi, vi, random = crossed, data = data)
  expect_true(all(influence(fit, cluster = study)$status == "ok"))
  order <- sample(6000)
  shuffled <- metafit(10 * yi, 100 * vi, random = rev(crossed), data = data[order, ])
  expect_close(rev(shuffled$sigma2) / 100, fit$sigma2)
  chain <- data.frame(yi = stats::rnorm(9000), study = 1:9000 %/% 2, species = 2:9001 %/% 2)
  expect_error(
    metafit(yi, rep(1, 9000), random = crossed, data = chain),
    "Levels of the crossed random effects: 4,500", class = "metainfluence_error_limit"
  )
})

test_that("a tipping set from shared work is the one that plain refits choose", {
  data <- large_multilevel(400, 100, 5)$data
  fit_rows <- function(rows) metafit(yi, vi, random = ~ 1 | study / effect, data = data[rows, ])
  fit <- fit_rows(TRUE)
  gone <- integer(0)
  for (step in 1:3) {
    left <- setdiff(1:400, gone)
    gone <- c(gone, left[which.min(leave1out(fit_rows(left))$estimate)])
  }
  threshold <- mean(c(coef(fit_rows(-gone)), coef(fit_rows(-gone[1:2]))))
  found <- tipping_set(fit, criterion = "threshold", threshold = threshold, budget = 400)
  expect_setequal(found$studies, gone)
})

test_that("a fit that was saved without its crossed levels still gives its deletions", {
  data <- large_multilevel(200, 50, 8)$data
  fit <- metafit(yi, vi, random = list(~ 1 | study, ~ 1 | species), data = data)
  older <- fit
  older[c("crossed.levels", "largest.dense")] <- list(NULL, 200)
  expect_identical(cooks.distance(older), cooks.distance(fit))
  expect_identical(check_studies(older, seed = 1)$estimate, check_studies(fit, seed = 1)$estimate)
})

test_that("simulated deletions that move far are searched again after their table", {
  data <- metadat_table("dat.crede2010")
  data <- data[data$criterion == "grade", ]
  fit <- metafit(atanh(ri), 1 / (ni - 3), random = ~ 1 | studyid / sampleid, data = data)
  check <- check_studies(fit, seed = 1)
  expect_gte(min(check$limits$B, check$by.cluster$limits$B), 200)
  robust <- check_studies(update(fit, cluster = studyid), seed = 1)
  expect_identical(robust$limits$B, check$limits$B)
})
