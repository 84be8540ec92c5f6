skip_on_cran()

tailed_fit <- function(..., data = tailed_studies()) {
  metafit(data$yi, data$vi, data = data, slab = data$study, ...)
}

report_text <- function(x) paste(gsub("<[^>]*>", " ", report_of(x)), collapse = " ")

# Twenty studies, of which three lie far above the others.
one_sided_fit <- function(...) {
  data <- simulated_studies(20, 2, tau2 = 0.02)
  data$yi[c(3, 8, 14)] <- c(2.4, 2.9, 3.3)
  metafit(data$yi, data$vi, data = data, ...)
}

test_that("a flagged study brings the heavy-tailed estimate, on the shown scale", {
  fit <- tailed_fit(measure = "OR")
  check <- quick_check(fit)
  heavy <- metafit(fit, dist = "t")
  odds <- exp(c(heavy$beta, heavy$ci.lb, heavy$ci.ub))
  expect_close(check$tails$heavy$estimate[c("estimate", "ci.lb", "ci.ub")], odds)
  expect_null(check$tails$skewed)
  numbers <- do.call(sprintf, c("%s \\[%s, %s\\]", as.list(signif(odds, 3))))
  said <- paste0("weighs down studies 4 .* and 11 .*, the odds ratio is ", numbers)
  expect_match(in_full(check), paste0("Without them.*Heavy tails: .*", said))
  expect_match(in_full(check), "metafit(fit, dist = \"t\")", fixed = TRUE)
  expect_match(
    report_text(check),
    paste0("All studies, t model +", numbers, ".*profile-likelihood.*Results.*", said)
  )
})

test_that("the heavy-tailed estimate answers the check's own question", {
  fit <- tailed_fit(mods = ~ x + w)
  check <- quick_check(fit, coef = "w")
  expect_close(check$tails$heavy$estimate$ci.ub, metafit(fit, dist = "t")$ci.ub[3])
  fit <- one_sided_fit()
  heavy <- metafit(fit, dist = "t")
  between <- (fit$ci.lb + heavy$ci.lb) / 2
  expect_true(heavy$ci.lb < between && between < min(fit$ci.lb, heavy$ci.ub))
  expect_match(
    in_full(quick_check(fit, threshold = between)),
    "Heavy tails: .*The conclusion differs: the effect size is no longer significantly above.*Skew"
  )
})

test_that("flags on one side bring the skewed model and its test", {
  fit <- one_sided_fit()
  check <- quick_check(fit)
  skewed <- check$tails$skewed
  test <- tails_test(fit, "skew", B = skewed$test$B, seed = 1)
  expect_identical(skewed$test, test[c("LR", "pval", "B")])
  expect_close(skewed$estimate$estimate, metafit(fit, dist = "skew")$beta)
  ratio <- paste("likelihood ratio", fixed(test$LR, 2))
  expect_match(in_full(check), paste0("Skewed model: .*", ratio, ".*If they are faulty"))
  expect_match(report_text(check), paste0("tested for skew.*", ratio))
})

test_that("nothing is added without a flag, or for another kind of model", {
  expect_null(quick_check(metafit(seq(-1, 1, length.out = 8), rep(0.05, 8)))$tails)
  network <- quick_check(hypertension())
  expect_gt(nrow(network$unusual), 0)
  expect_null(network$tails)
})

test_that("a check says how the heavy-tailed model differs, or why there is none", {
  says <- function(fit, pattern) expect_match(in_full(quick_check(fit)), pattern)
  says(tailed_fit(method = "EE"), "Unlike the main model, it estimates the heterogeneity")
  says(tailed_fit(test = "knha"), "Unlike the main model, it has no Knapp-Hartung")
  says(tailed_fit(subset = -11), "study 4 .* to under 1% of its weight.*not a long tail of sound")
  says(tailed_fit(weights = rep(1, 16)), "since it cannot take this fit's weights")
  says(tailed_fit(cluster = rep(1:8, 2)), "no estimate here, since it would ignore the clusters")
  says(metafit(c(0, 0.1, 4), rep(0.01, 3)), "since it needs at least 4 studies")
  even <- metafit(seq(-1, 1, length.out = 8), rep(0.02, 8), method = "EE")
  says(even, "the best t model is the normal one")
  expect_match(
    in_full(quick_check(even, threshold = 0.2)), "conclusion differs.*profile interval alone"
  )
  costly <- list(budgets = replace(budgets, "tails", 0))
  with_internals(costly, says(tailed_fit(), "it would take long; run metafit"))
  costly <- list(budgets = replace(budgets, "skew_test_most", 0))
  with_internals(costly, says(one_sided_fit(), "fitted, but not tested"))
})

test_that("the other models take no random numbers, and are shown without the core", {
  fit <- one_sided_fit()
  set.seed(1)
  check <- check_studies(fit, B = 400)
  after <- .Random.seed
  set.seed(1)
  expect_identical(check$outliers, find_outliers(fit, B = 400))
  expect_identical(.Random.seed, after)
  with_internals(list(call_core = function(...) stop("the core was called")), {
    expect_match(in_full(check), "Heavy tails.*Skewed model")
    expect_match(report_text(check), "All studies, skew-normal model")
  })
})

test_that("the check of a heavy-tailed fit names the studies that it weighs down", {
  fit <- tails_fit("mixture")
  check <- check_studies(fit, B = 100, seed = 1)
  expect_null(check$tails)
  expect_match(
    in_full(check), "Weighed down: 2 of 16.*Study 4 .*keeps.*Study 11 .*already allows for heavy"
  )
  expect_match(spoken(check), "The heavy tails weigh down .*4.* and .*11")
  expect_close(check$effects$predicted[4], refit_without(fit, 4)$fit$beta)
  expect_match(report_text(check), "by profile likelihood.*weighed down studies 4 ")
  overall <- brief((1 - fit$share) * fit$tau2 + fit$share * fit$tau2.out)
  expect_match(report_text(check), paste0("heterogeneity = ", overall, ".*both groups together"))
  expect_identical(grep("weighed down", flag_words(by_conclusion(check))), c(4L, 11L))
  expect_identical(on_null_device(plot(check)), as.data.frame(check))
  above <- transform(tailed_studies(), yi = replace(yi, 11, 2.5))
  one_sided <- check_studies(tails_fit("mixture", data = above), B = 100, seed = 1)
  expect_match(in_full(one_sided), "They all lie above the rest")
})

test_that("the check of a heavy-tailed fit still finds a reversed sign", {
  data <- transform(simulated_studies(12, 1, tau2 = 0.01), yi = yi + 1.5)
  data$yi[5] <- -data$yi[5]
  hints <- check_studies(metafit(yi, vi, data = data, dist = "mixture"), B = 100, seed = 1)$hints
  expect_identical(as.list(hints[c("id", "kind")]), list(id = 5L, kind = "sign"))
})

test_that("the plot of a check shows the t model beside the estimates with and without", {
  check <- check_studies(metafit(yi, vi, data = tailed_studies()), B = 200, seed = 1)
  file <- tempfile(fileext = ".pdf")
  on.exit(unlink(file))
  grDevices::pdf(file, compress = FALSE, useKerning = FALSE)
  plot(check)
  grDevices::dev.off()
  expect_true(any(grepl("(t model)", readLines(file, warn = FALSE), fixed = TRUE, useBytes = TRUE)))
})

test_that("the text for a manuscript keeps the cautions", {
  manuscript <- function(fit) sub(".*For a manuscript", "", report_text(quick_check(fit)))
  expect_match(
    manuscript(one_sided_fit(test = "knha")),
    "each has no Knapp.*median effect.*less well than the t model.*If they are faulty"
  )
  expect_match(manuscript(tailed_fit(subset = -11)), "not a long tail of sound ones")
})
