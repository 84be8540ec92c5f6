skip_on_cran()

iterations_of <- function(fit, ...) suppressWarnings(influence(fit, ...))$iterations

test_that("a deletion that needs no search has no iterations", {
  for (method in c("EE", "DL", "HE", "SJ")) {
    expect_identical(iterations_of(metafit(yi, vi, data = bcg, method = method)), integer(13))
  }
  expect_identical(iterations_of(metafit(yi, vi, data = bcg), reestimate = FALSE), integer(13))
  expect_identical(iterations_of(rare_fit(model = "MH")), integer(10))
  expect_identical(iterations_of(rare_fit(model = "Peto")), integer(10))
  expect_identical(iterations_of(hypertension(method = "MH")), integer(26))
})

test_that("every search counts the steps of its own deletion, and of no earlier one", {
  ordinary <- function(method, ...) metafit(yi, vi, data = bcg, method = method, ...)
  # As in netmeta, other rows give this network its tau^2.
  as_netmeta <- hypertension()
  as_netmeta$tau2.rows <- list(x = as_netmeta$X, y = as_netmeta$yi, v = as_netmeta$vi)
  fits <- c(
    lapply(c("REML", "ML", "PM"), ordinary), list(ordinary("GENQM", weights = 1 / bcg$vi)),
    every_count_fit()[-(1:2)], lapply(c("t", "mixture", "skew"), tails_fit),
    list(hypertension(), as_netmeta, hypertension(method = "NCH"))
  )
  for (fit in fits) {
    counts <- iterations_of(fit, threads = 1)
    expect_true(all(counts > 0))
    last <- length(counts)
    options <- list(reestimate = TRUE, detailed = FALSE, from = last, to = last)
    alone <- call_core(rs_influence, c(core_request(fit, deletion_units(fit)), options))
    expect_identical(counts[last], as.integer(alone$iterations[last]))
  }
})

test_that("every result with the status of the deletions has their iterations, last", {
  fit <- metafit(yi, vi, data = dose)
  counts <- iterations_of(fit)
  expect_gt(length(unique(counts)), 1)
  for (result in list(influence(fit), boot_influence(fit, B = 20), quick_check(fit))) {
    frame <- as.data.frame(result)
    expect_identical(as.list(frame[ncol(frame)]), list(iterations = counts))
  }
  expect_identical(leave1out(fit)$iterations, counts)
  expect_identical(leave1out(fit)[c(6, 2), ]$iterations, counts[c(6, 2)])
})

test_that("a row that was not fitted has no iterations", {
  fit <- suppressWarnings(metafit(replace(yi, 3, NA), vi, data = dose))
  expected <- append(iterations_of(metafit(yi, vi, data = dose[-3, ])), NA, 2)
  with_options(list(na.action = "na.exclude"), {
    expect_identical(iterations_of(fit), expected)
    expect_identical(leave1out(fit)$iterations, expected)
    expect_identical(as.data.frame(quick_check(fit))$iterations, expected)
  })
})

test_that("results that were saved without iterations show them as NA", {
  saved <- readRDS(test_path("fixtures", "format-3.rds"))
  for (name in c("influence", "boot", "check")) {
    expect_identical(as.data.frame(saved[[name]])$iterations, rep(NA_integer_, 20))
  }
  expect_identical(dim(saved$leave1out[1:2, ])[1], 2L)
})
