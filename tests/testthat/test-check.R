skip_on_cran()

paper_check <- function(data, mods) {
  check_studies(metafit(data$yi, data$vi, mods = mods, data = data, method = "DL"), seed = 1)
}

test_that("the studies that the papers single out are unusual or decisive", {
  vaccine <- paper_check(bcg, ~ I(ablat - 33) + I(year - 1966))
  expect_true(7 %in% vaccine$unusual$id && 4 %in% vaccine$decisive$id)
  expect_true(all(c(7, 25) %in% paper_check(writing, ~ length + meta + college)$unusual$id))
  expect_true(all(c(8, 56) %in% paper_check(commitment, ~1)$unusual$id))
  expect_true(6 %in% paper_check(dose, ~dose)$unusual$id)
  expect_true(all(c(23, 24, 26) %in% check_studies(hypertension(), seed = 1)$unusual$id))
})

test_that("own limits are those of boot_influence(), and the search is that of find_outliers()", {
  fit <- metafit(yi, vi, mods = ~dose, data = dose)
  check <- check_studies(fit, B = 1000, seed = 3)
  boot <- boot_influence(fit, B = 1000, seed = 3)
  limits <- split(check$limits$table, check$limits$table$statistic)
  expect_close(
    limits$residual[c("observed", "lower", "upper")], boot$residuals[c("z", "lower", "upper")]
  )
  expect_close(limits$cov.r[c("observed", "lower")], boot$ratios[c("cov.r", "cov.r.crit")])
  expect_identical(check$outliers, find_outliers(fit, B = 1000, seed = 3))
  expect_identical(check_studies(fit, B = 1000, seed = 3, threads = 1), check)
})

test_that("chance gives a share `alpha` of unusual studies for each limit that can be passed", {
  data <- simulated_studies(40, 1)
  by_chance <- function(...) {
    check_studies(metafit(yi, vi, data = data, ...), B = 2000, seed = 1)$limits$by.chance
  }
  # In a common-effect model COVRATIO does not depend on the effects.
  expect_close(by_chance(method = "EE"), 40 * 0.05, 0.02)
  expect_gt(by_chance(method = "DL"), 40 * 0.05)
  expect_lt(by_chance(method = "DL"), 2 * 40 * 0.05)
})

test_that("the decisive studies are those whose removal changes a conclusion in metafor", {
  side <- function(peer) ((peer$ci.lb > 0) - (peer$ci.ub < 0))[-1]
  found <- 0
  for (seed in 1:6) {
    data <- transform(simulated_studies(12, seed), yi = yi + 0.25 * x)
    test <- c("z", "knha")[seed %% 2 + 1]
    peer <- function(rows) {
      oracle(data$yi[rows], data$vi[rows], mods = ~ x + w, data = data[rows, ], test = test)
    }
    changed <- vapply(1:12, function(i) any(side(peer(-i)) != side(peer(1:12))), TRUE)
    check <- quick_check(metafit(yi, vi, mods = ~ x + w, data = data, test = test))
    expect_identical(as.data.frame(check)$decisive, changed)
    found <- found + sum(changed)
  }
  expect_gt(found, 5)
})

test_that("the focus follows `btt` and `coef`", {
  fit <- metafit(yi, vi, mods = ~ year + ablat, btt = 3, data = bcg)
  check <- quick_check(fit)
  expect_identical(c(check$coef, nrow(check$estimate)), c(3L, 1L))
  expect_false(grepl("year", in_full(check)))
  both <- quick_check(fit, coef = c("ablat", "year"))
  expect_identical(both$estimate$coef, c("ablat", "year"))
  expect_identical(both$tipping$coef, "ablat")
  expect_refusal(quick_check(fit, coef = "dose"), "argument", "dose")
  arms <- transform(simulated_studies(20, 1), trial = rep(letters[1:10], each = 2), treated = 0:1)
  for (mods in c(~ trial + treated, ~ 0 + trial + treated)) {
    by_arm <- metafit(yi, vi, mods = mods, data = arms, method = "EE")
    expect_identical(quick_check(by_arm)$estimate$coef, "treated")
  }
})

test_that("the summary has each kind of flag, and gives the asterisk one line", {
  data <- transform(commitment, yi = replace(yi, 42, 1.6))
  check <- quick_check(metafit(yi, vi, data = data))
  expect_true(42 %in% check$outlying$id)
  expect_identical(sort(check$influential$id), which(influence(check$fit)$is.infl))
  expect_match(
    in_full(check),
    "Outlying.*Study 42: deleted residual.*Without.*Unusual.*Decisive.*Leave-one-out"
  )
  for (fit in list(
    check$fit, hypertension(), metafit(yi, vi, mods = ~ length * meta + college, data = writing)
  )) {
    lines <- printed(summary(quick_check(fit)))
    expect_lte(sum(grepl("asterisk|DFFITS|DFBETAS", lines)), 1)
  }
  expect_identical(glance(check)$n.outlying, nrow(check$outlying))
  expect_identical(tidy(check)$id, 1:61)
})

test_that("a check leads with the worst outlier, and keeps the tipping set whole", {
  data <- simulated_studies(30, 1)
  data$yi[c(2, 9, 15)] <- c(3, 3.5, 4.5)
  labels <- paste("A study with a long name", 1:30)
  check <- quick_check(metafit(yi, vi, data = data, slab = labels))
  expect_identical(check$outlying$id, c(15L, 9L, 2L))
  expect_identical(check$refits$outlying$studies, c(2L, 9L, 15L))
  expect_gt(check$tipping$size, 6)
  expect_length(check$tipping$labels, check$tipping$size)
  for (label in check$tipping$labels) {
    expect_match(in_full(check), paste0("Tipping set.*The set: .*", label, "[;.]"))
  }
})

test_that("there is no all-clear for what could not be computed", {
  two <- check_studies(metafit(c(0.1, 0.9), c(0.1, 0.1)))
  expect_match(in_full(two), "Outlying: not tested.*Unusual: not tested.*No search for outliers")
  expect_identical(as.data.frame(two)$outlying, c(NA, NA))
  saturated <- quick_check(metafit(c(0.1, 0.9, 0.3), rep(0.02, 3), mods = c(1, 2, 4)))
  expect_false(grepl("(Outlying|Unusual|Decisive): none", in_full(saturated)))
  lone <- quick_check(metafit(yi, vi, mods = ~ I(trial == 4), data = bcg))
  expect_match(in_full(lone), "none among the 12 studies that could be tested.*No test of study 4")
  expect_identical(which(is.na(as.data.frame(lone)$unusual)), 4L)
})

test_that("a check says when the seed decides", {
  fit <- metafit(yi, vi, data = commitment)
  close <- check_studies(fit, alpha = find_outliers(fit, seed = 1)$pval + 0.005, seed = 1)
  expect_match(in_full(close), "Another seed could change")
  expect_match(spoken(close$outliers), "Another seed could change")
})

test_that("a network's flags do not depend on the reference, and leverage removes no trial", {
  flags <- lapply(c("Placebo", "AB", "CT"), function(reference) {
    check <- quick_check(hypertension(reference = reference))
    lapply(check[c("outlying", "unusual", "influential")], function(x) sort(x$id))
  })
  expect_length(unique(flags), 1)
  expect_true(all(lengths(flags[[1]][-1]) > 0))
  check <- quick_check(hypertension())
  expect_true(11 %in% check$influential$id)
  removed <- unlist(lapply(check$refits, `[[`, "studies"))
  expect_identical(c(11, 26) %in% removed, c(FALSE, TRUE))
  expect_true(check$without$unusual$changed[1, 1])
})

test_that("a network is ranked only if `better` is given, and only real moves are told", {
  expect_false(grepl("rank", in_full(quick_check(hypertension()))))
  ranked <- quick_check(hypertension(), better = "lower")
  expect_match(in_full(ranked), "rank")
  expect_false(grepl("from (\\d+) to \\1\\b[^.]", in_full(ranked)))
  expect_refusal(quick_check(hypertension(), better = "low"), "argument", "better")
})

test_that("a multilevel or robust fit is also checked by its outermost cluster", {
  data <- correlated_effects()$data
  fit <- metafit(yi, vi, random = ~ 1 | study / effect, data = data)
  check <- quick_check(fit)
  alone <- check_studies(fit, B = 400, seed = 1, cluster = study)
  expect_identical(as.data.frame(check$by.cluster), as.data.frame(alone))
  expect_null(alone$by.cluster)
  expect_identical(nrow(as.data.frame(check)), 30L)
  expect_match(in_full(check), "30 effects from 10 studies; sigma\\^2.1 = .*By study.*By effect")
  inner_first <- metafit(yi, vi, random = list(~ 1 | effect, ~ 1 | study), data = data)
  robust <- metafit(yi, vi, cluster = study, data = data)
  for (other in list(inner_first, robust)) {
    expect_identical(as.data.frame(quick_check(other)$by.cluster)$study, as.character(1:10))
  }
  expect_match(report_of(fit, B = 200, seed = 1, cluster = study), "Every study", all = FALSE)
})

test_that("skewed effects are told from a faulty study", {
  set.seed(2)
  sizes <- round(exp(runif(20, log(50), log(1000))))
  shares <- plogis(c(qnorm(ppoints(19), -3, 0.8), -0.4))
  skewed <- quick_check(metafit(shares, shares * (1 - shares) / sizes, measure = "PR"))
  expect_gt(nrow(skewed$outlying), 0)
  expect_match(skewed$skew, "logit scale.*none of these would be outlying")
  shares[1] <- 0.97
  faulty <- quick_check(metafit(shares, shares * (1 - shares) / sizes, measure = "PR"))
  expect_match(faulty$skew, "study 1 would be outlying")
  effects <- qnorm(ppoints(30), 0, 0.3)
  shape <- function(far) quick_check(metafit(c(effects, far), rep(0.01, 30 + length(far))))$skew
  expect_match(shape(c(2, 2.5, 3)), "one side, above")
  expect_length(shape(3), 0)
  expect_length(shape(c(-3, 3)), 0)
  common <- quick_check(metafit(effects, rep(0.01, 30), method = "EE"))
  expect_match(common$skew, "allows for no heterogeneity")
})

test_that("missing rows are named, and kept under na.exclude", {
  fit <- suppressWarnings(metafit(replace(bcg$yi, 3, NA), bcg$vi))
  expect_match(spoken(quick_check(fit)), "Left out for missing values: row 3")
  table <- with_options(list(na.action = "na.exclude"), as.data.frame(quick_check(fit)))
  expect_identical(table$id, 1:13)
  expect_identical(which(is.na(table$cook.d)), 3L)
})

test_that("a number that is one study's row and another's label is pointed out", {
  fit <- metafit(c(0.2, 0.5, 0.1, 0.9, 0.3, 0.6), rep(0.02, 6), slab = c(3, 1, 2, 6, 4, 5))
  expect_warning(by_row <- refit_without(fit, 3), "label", class = "metainfluence_warning")
  expect_identical(c(by_row$studies, expect_silent(refit_without(fit, "3"))$studies), c(3L, 1L))
})

test_that("tidy() and glance() give the fit's numbers", {
  fit <- metafit(yi, vi, mods = ~ablat, data = bcg)
  expect_close(tidy(fit)[-1], as.data.frame(fit))
  expect_close(glance(fit)[c("tau.squared", "AIC")], c(fit$tau2, AIC(fit)))
  expect_close(tidy(influence(fit))$cook.d, cooks.distance(fit))
})
