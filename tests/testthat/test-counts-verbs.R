skip_on_cran()

trials <- rare_trials()

# All the events of group 1 are in the fifth trial.
lone_events <- transform(trials, ai = replace(0 * ai, 5, 3))

rate_fit <- function(...) {
  countfit(x1i = trials$ai, t1i = 1.5 * trials$n1i, x2i = trials$ci, t2i = trials$n2i, ...)
}

count_fits <- c(
  every_count_fit(),
  list(
    risk_ratio = rare_fit(model = "MH", measure = "RR", to = "none"),
    risk_difference = rare_fit(model = "MH", measure = "RD"), rate_ratio = rate_fit(model = "MH"),
    rate_difference = rate_fit(model = "MH", measure = "IRD"),
    common = rare_fit(method = "EE", drop00 = FALSE),
    correlated = rare_fit(model = "UM.RS", cor = TRUE)
  )
)

# A missing or infinite number must not reach a sentence or a figure of the report.
expect_only_numbers <- function(text) {
  expect_identical(grep("\\b(NA|NaN|Inf)\\b", text, value = TRUE), character(0))
}

for (name in names(count_fits)) {
  fit <- count_fits[[name]]

  test_that(paste("the deletions of the model", name, "agree with its refits"), {
    ids <- fit$ids[fit$not.na]
    refits <- lapply(ids, function(id) refit_without(fit, id)$fit)
    betas <- do.call(rbind, lapply(refits, coef))
    each <- leave1out(fit)
    expect_close(each$estimate, betas[, fit$p], 1e-4)
    expect_close(each$Q, vapply(refits, `[[`, 0, "QE"), 1e-4)

    diagnostics <- influence(fit)
    moves <- sweep(betas, 2, coef(fit))
    expect_close(diagnostics$inf$cook.d, rowSums((moves %*% solve(vcov(fit))) * moves), 1e-3, 0.01)
    expect_identical(unname(cooks.distance(fit)), diagnostics$inf$cook.d)
    expect_identical(dfbetas(fit)[[1]], diagnostics$dfbs[[1]])
    expect_close(sum(hatvalues(fit)), fit$p)
    expect_close(unname(weights(fit)), diagnostics$inf$weight, floor = 1)
    expect_identical(summary(diagnostics)$count, sum(abs(diagnostics$inf$rstudent) > 1.96))

    deleted <- rstudent(fit)
    observed <- !is.na(fit$yi)
    expect_identical(deleted$z, diagnostics$inf$rstudent)
    expect_identical(!is.na(deleted$resid), observed)
    expect_within(deleted$resid[observed], (fit$yi - rowSums(fit$X * betas))[observed], 1e-4)
    expect_match(spoken(deleted), "mid-p.*It is not resid/se")
    expect_equal(residuals(fit), fit$yi - fitted(fit))
    expect_identical(rstandard(fit)$resid, unname(residuals(fit)))
  })

  test_that(paste("every verb and figure works on the model", name), {
    results <- list(
      boot_influence(fit, B = 20, seed = 1), shift_test(fit, B = 10, seed = 1),
      gosh(fit, subsets = 30, seed = 1), leave1out(fit), influence(fit), refit_without(fit, 2:3)
    )
    for (result in results) {
      expect_false(grepl("NaN|[0-9]{5}[.]", spoken(result)))
      expect_gt(length(value_of(plot, result)), 0)
    }
    expect_identical(nrow(value_of(baujat, fit)), fit$k)
    expect_identical(value_of(qqnorm, fit, reps = 10)$y, sort(rstandard(fit)$z))

    pairs <- rep(1:5, each = 2)
    without <- leave1out(fit, cluster = pairs)$estimate[2]
    expect_close(without, coef(refit_without(fit, 3:4)$fit)[[fit$p]], 1e-4)
    expect_false(anyNA(rstudent(fit, cluster = pairs)$cluster$X2))
  })

  test_that(paste("the check and the report describe the model", name), {
    check <- with_internals(
      list(affordable_refits = function(...) 100), check_studies(fit, B = 60, seed = 1)
    )
    expect_match(in_full(check), paste(capitalize(model_phrase(fit)), "of", fit$k), fixed = TRUE)
    expect_only_numbers(c(printed(check), printed(summary(check))))
    expect_identical(value_of(plot, check)$essential, rep(FALSE, fit$k))
    expect_close(check$effects$weight / sum(check$effects$weight), weights(fit) / 100, floor = 1)
    report <- report_of(check)
    expect_only_numbers(report)
    expect_match(report, "mid-p value of its counts.*drew new counts", all = FALSE)
    kept <- any(grepl("keeping each study&#39;s total", report))
    expect_identical(kept, fit$measure %in% c("OR", "IRR"))
    expect_false(any(grepl("in standard errors|Pearson", report)))
  })
}

test_that("a Pearson residual is the mid-p deviate of the study's table", {
  fit <- count_fits$mh
  deviate <- function(ai, n1i, ci, n2i) {
    x <- 0:(ai + ci)
    p <- choose(n1i, x) * choose(n2i, ai + ci - x) * exp(x * coef(fit))
    qnorm((sum(p[x < ai]) + p[x == ai] / 2) / sum(p))
  }
  expected <- do.call(mapply, c(deviate, trials[c("ai", "n1i", "ci", "n2i")]))
  expect_within(unname(residuals(fit, "pearson")), expected, 1e-6)
})

test_that("a deleted residual's standard error has the heterogeneity of the fit without it", {
  fit <- count_fits$exact
  each <- leave1out(fit)
  expect_close(rstudent(fit)$se, sqrt(fit$vi + each$tau2 + each$se^2))
})

test_that("leave1out() of a pooled fit has metafor's columns and numbers", {
  columns <- c("estimate", "se", "zval", "pval", "ci.lb", "ci.ub", "Q", "Qp", "I2", "H2")
  expect_identical(colnames(leave1out(count_fits$mh)), columns)
  expect_identical(colnames(leave1out(count_fits$peto)), columns)
  skip_if_not_installed("metafor")
  peers <- list(mh = metafor::rma.mh, peto = metafor::rma.peto)
  for (name in names(peers)) {
    expected <- suppressWarnings(metafor::leave1out(
      do.call(peers[[name]], trials[c("ai", "n1i", "ci", "n2i")])
    ))
    for (column in columns) {
      expect_close(leave1out(count_fits[[name]])[[column]], expected[[column]], floor = 1e-6)
    }
  }
})

test_that("a study with all the events of a group is named, and gets no number", {
  cause <- "no study has an event in group 1, so the odds ratio cannot be estimated"
  for (model in c("MH", "UM.FS", "CM.EL", "BB")) {
    fit <- rare_fit(model = model, data = lone_events)
    check <- check_studies(fit, B = 60, seed = 1)
    expect_identical(check$essential$id, 5L)
    expect_match(in_full(check), paste("Essential: the whole estimate rests on 1 .*", cause))
    expect_match(in_full(check), "3/150 against 7/155.*does not cover the removal of study 5")
    expect_false(grepl("No test of", in_full(check)))
    expect_match(spoken(check), paste("Without study 5,", cause))
    expect_false(check$verdict == "stable")
    expect_identical(which(is.na(check$leave.one.out$estimate)), 5L)
    expect_identical(which(value_of(plot, check)$essential), 5L)
    report <- report_of(check)
    expect_only_numbers(report)
    expect_match(report, paste("Without study 5,", cause), all = FALSE)

    expect_warning(each <- leave1out(fit), "study 5", class = "metainfluence_warning_deletion")
    for (result in list(each, influence(fit), summary(influence(fit)))) {
      expect_match(spoken(result), paste("Without study 5,", cause))
    }
    expect_identical(value_of(plot, each)$gap[5], "no estimate without it")
    expect_match(spoken(find_outliers(fit, B = 60, seed = 1)), "No test of study 5")
    expect_refusal(refit_without(fit, 5), "fit", "^Without study 5, .* no study has an event")
  }
  subsets <- gosh(rare_fit(model = "MH", data = lone_events))
  expect_identical(subsets$fit, subsets$incl[, 5])
  expect_match(spoken(subsets), "most extreme subsets may be missing")
})

test_that("a subgroup's only events make their study essential to its coefficient", {
  data <- transform(trials, ai = replace(ai, c(2, 4, 6), 0))
  check <- check_studies(rare_fit(mods = ~arm, method = "EE", data = data), B = 60, seed = 1)
  expect_identical(check$essential$id, 10L)
  expect_match(in_full(check), "a coefficient rests on.*`arm` is \"topical\".*event in group 1")
})

test_that("a coefficient that only a study without events would carry is named as lost", {
  data <- transform(trials, late = as.numeric(seq_along(ai) %in% 8:9))
  fit <- rare_fit(mods = ~late, method = "EE", drop00 = FALSE, data = data)
  expect_identical(influence(fit)$status[9], "late is inestimable")
})

test_that("a study with no events is no outlier of a ratio, and the verbs say why", {
  why <- "Study 8 .*has no events in either group. That agrees with any (odds|risk|rate) ratio"
  for (fit in count_fits[c("mh", "peto", "risk_ratio", "rate_ratio", "common", "beta")]) {
    expect_within(rstudent(fit)$z[8], 0, 1e-9)
    expect_match(spoken(rstudent(fit)), why)
    expect_match(spoken(influence(fit)), why)
    expect_match(in_full(check_studies(fit, B = 60, seed = 1)), why)
    expect_identical(summary(influence(fit))$tested, 9L)
    thresholds <- boot_influence(fit, B = 20, seed = 1)
    expect_false(boot_flags(thresholds)$z[8])
    expect_match(spoken(thresholds), why)
  }
  expect_false(grepl("cannot be outlying", spoken(rstudent(count_fits$risk_difference))))
  expect_refusal(refit_without(count_fits$exact, "H 2008"), "argument", "left out already")
})

test_that("na.exclude tells a study without events from one with missing counts", {
  fit <- suppressWarnings(rare_fit(data = transform(trials, ai = replace(ai, 2, NA))))
  with_options(list(na.action = "na.exclude"), {
    diagnostics <- influence(fit)
    expect_identical(which(is.na(diagnostics$inf$cook.d)), c(2L, 8L))
    expect_match(spoken(summary(diagnostics)), "study 2: missing values.*study 8: left out, as")
    expect_identical(which(is.na(rstudent(fit)$z)), c(2L, 8L))
    expect_identical(generics::glance(diagnostics)$n.failed, 0L)
    check <- check_studies(fit, B = 60, seed = 1)
    expect_identical(as.data.frame(check)$status, diagnostics$status)
    expect_match(report_of(check), "Left out, with no events.*: study 8", all = FALSE)
  })
})

test_that("a forest plot keeps every study, and sizes it by the model's weight", {
  rows <- value_of(plot, count_fits$mh)
  expect_identical(rows$label, c(trials$trial, "Mantel-Haenszel"))
  expect_identical(rows$counts[3], "0/45 vs 4/44")
  expect_identical(which(rows$zero), c(3L, 8L))
  shares <- with(trials, (n1i - ai) * ci / (n1i + n2i))
  expect_close(rows$size[1:10], pmax(0.5, 1.5 * sqrt(shares / max(shares))))
  gaps <- c(mh = "no events", common = "no events", exact = "no events; left out")
  for (name in names(gaps)) {
    rows <- value_of(plot, count_fits[[name]])
    expect_identical(which(is.na(rows$estimate)), 8L)
    expect_identical(rows$gap[8], gaps[[name]])
  }
  gaps <- value_of(plot, count_fits$risk_ratio)$gap
  expect_identical(gaps[c(3, 8)], c("a zero cell", "no events"))
  expect_identical(value_of(plot, count_fits$rate_ratio)$counts[3], "0/67.5 vs 4/44")
})

test_that("a flagged study is shown by its counts, beside what the others predict", {
  harmful <- transform(trials, ai = c(9, 11, 0, 20, 15, 14, 8, 0, 12, 21), ci = replace(ci, 3, 15))
  fit <- rare_fit(model = "MH", data = harmful)
  predicted <- shown_number(exp(coef(refit_without(fit, 3)$fit)))
  check <- quick_check(fit)
  expect_identical(check$outlying$id, 3L)
  clause <- paste("; 0/45 against 15/44, where the others predict an odds ratio of", predicted)
  expect_match(check$outlying$reason, clause, fixed = TRUE)
})

test_that("the check gives the prediction interval of a beta-binomial proportion", {
  fit <- count_fits$beta_proportion
  limits <- c("pi.lb", "pi.ub")
  expected <- unlist(predict(fit, transf = plogis)[limits])
  expect_close(unlist(check_studies(fit, B = 60, seed = 1)$estimate[limits]), expected)
  expect_match(check_studies(count_fits$beta, B = 60, seed = 1)$notes, "no prediction interval")
})

test_that("a common-effect likelihood shows no I^2, which would be 0 whatever the data", {
  fit <- count_fits$common
  expect_false(grepl("I^2", spoken(check_studies(fit, B = 60, seed = 1)), fixed = TRUE))
  expect_false("I2" %in% c(colnames(leave1out(fit)), rownames(refit_without(fit, 1)$heterogeneity)))
  expect_identical(names(value_of(plot, gosh(fit, subsets = 30, seed = 1))), c("QE", "estimate"))
})

test_that("a linearity test is the larger model's Wald test, or says that it has none", {
  test <- linearity_test(count_fits$fixed)
  expect_close(test$polynomial$zval, rare_fit(mods = ~ dose + I(dose^2))$zval[3], 1e-4)
  expect_close(test$points$weight / sum(test$points$weight), weights(count_fits$fixed) / 100)

  fit <- rare_fit(mods = ~dose, drop00 = FALSE, data = transform(trials, ai = replace(ai, 6, 0)))
  test <- linearity_test(fit)
  expect_match(spoken(test), "not possible: the larger model has no finite estimate")
  expect_identical(names(value_of(plot, test)), c("points", "linear", "polynomial"))
  expect_identical(which(is.na(value_of(plot, fit, "bubble")$points$yi)), 8L)
})

test_that("true effects are predicted for a study with a zero cell too", {
  for (fit in count_fits[c("exact", "random", "proportion", "rate")]) {
    expect_within(blup(fit)$pred - ranef(fit)$pred, unname(fitted(fit)), 1e-8)
    expect_identical(sign(ranef(fit)$pred[3]), sign(residuals(fit, "pearson")[[3]]))
  }
})

test_that("a measure that a model lacks is refused with the reason and what to use", {
  pooled <- count_fits$mh
  expect_refusal(blup(pooled), "unsupported", "one true effect.*rstudent.*UM.FS")
  expect_refusal(linearity_test(pooled), "unsupported", "takes none.*UM.FS")
  expect_match(spoken(shift_test(pooled, B = 10, seed = 1)), "common-effect binomial model")
})

test_that("the check says that it has little power, whether events or non-events are few", {
  said <- function(...) in_full(check_studies(countfit(..., data = trials), B = 60, seed = 1))
  expect_match(said(xi = ai, ni = n1i), "fewer than 10 events, so")
  expect_match(said(xi = n1i - ai, ni = n1i), "fewer than 10 participants without the event, so")
  expect_false(grepl("fewer than 10", said(xi = n1i - ai, ti = n1i)))
})
