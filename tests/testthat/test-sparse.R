skip_on_cran()

# Niel-Weise et al. (2007): infections of catheters with and without an anti-infective coating.
catheters <- data.frame(
  ill = c(0, 1, 2, 0, 5, 1, 1, 1, 1, 1, 0, 0, 3, 6, 0, 0, 1, 4),
  treated = c(116, 44, 208, 130, 151, 98, 174, 74, 97, 113, 66, 70, 188, 187, 118, 252, 345, 64),
  ill0 = c(3, 3, 9, 7, 6, 4, 3, 2, 19, 2, 7, 1, 5, 11, 0, 1, 3, 1),
  controls = c(117, 35, 195, 136, 157, 139, 177, 39, 103, 122, 64, 58, 175, 180, 105, 262, 362, 69),
  order = 1:18
)

catheter_counts <- setNames(as.list(catheters[1:4]), c("events1", "size1", "events2", "size2"))

# The log odds ratios, with `add` in the tables that have a zero.
catheter_effects <- function(add = 0.5, data = catheters) {
  cells <- cbind(data$ill, data$treated - data$ill, data$ill0, data$controls - data$ill0)
  cells <- cells + add * (rowSums(cells == 0) > 0)
  yi <- drop(log(cells) %*% c(1, -1, -1, 1))
  yi[!is.finite(yi)] <- NA
  cbind(data, yi, vi = ifelse(is.na(yi), NA, rowSums(1 / cells)))
}

catheter_fit <- function(..., data = catheter_effects()) {
  suppressWarnings(metafit(data$yi, data$vi, data = data, measure = "OR", ...))
}

# The arguments of escalc() and rma() for these counts.
peer_arguments <- function(measure) {
  names <- count_argument_names(measure)
  c(list(measure = measure), stats::setNames(catheter_counts[seq_along(names)], names))
}

sparse_of <- function(fit, threshold = NULL, transf = NULL) {
  fit <- suppressWarnings(as_metafit(fit))
  sparse_counts(fit, read_focus(fit, NULL, threshold, measure_scale(fit, transf)))
}

test_that("the check gives the exact estimate beside a poor approximation", {
  check <- quick_check(catheter_fit())
  # metafor's rma.glmm(model = "CM.EL").
  expect_within(check$sparse$fit$beta[[1]], -1.3532, 1e-3)
  expect_within(check$sparse$fit$tau2, 0.6931, 2e-3)
  expect_identical(check$sparse$studies, setdiff(1:18, c(5L, 14L)))
  weights <- 1 / (check$fit$vi + check$fit$tau2)
  expect_close(check$sparse$share, 1 - sum(weights[c(5, 14)]) / sum(weights))
  said <- "approximation is poor, since 16 of 18 studies.*CM.EL.*odds ratio is 0.258.*still signif"
  expect_match(in_full(check), said)
  expect_match(paste(report_of(check), collapse = " "), paste0(said, ".*", said))
  expect_match(spoken(check), "Events are few. An exact model gives 0.258 ")
  expect_s3_class(quick_check(check$sparse$fit), "metafit_check")
  check$sparse <- NULL
  expect_no_match(in_full(check), "approximation")
})

test_that("the check is silent on counts that are not sparse, and on other effects", {
  for (method in c("REML", "DL", "EE")) {
    for (measure in c("GEN", "RR")) {
      expect_null(sparse_of(metafit(yi, vi, data = bcg, measure = measure, method = method)))
      expect_null(
        sparse_of(metafit(yi ~ ablat + year, vi, data = bcg, measure = measure, method = method))
      )
    }
    expect_null(sparse_of(metafit(yi, vi, data = dose, method = method)))
    expect_null(sparse_of(metafit(yi ~ dose, vi, data = dose, method = method, measure = "OR")))
  }
  expect_null(sparse_of(metafit(yi, vi, data = writing)))
  expect_null(sparse_of(hypertension()))
  expect_null(sparse_of(catheter_fit(random = ~ 1 | order)))
})

test_that("a smaller share of sparse studies counts only if the exact estimate differs", {
  prevalence <- function(x, n) {
    metafit(qlogis((x + 0.5) / (n + 1)), 1 / (x + 0.5) + 1 / (n - x + 0.5), measure = "PLO")
  }
  moved <- sparse_of(prevalence(c(rep(0:1, 8), 10, 11, 12, 13, 12, 11), rep(c(150, 600), c(16, 6))))
  expect_gt(moved$share, 0.1)
  expect_lt(moved$share, 0.3)
  expect_null(sparse_of(prevalence(c(4, 4, 4, 20, 21, 19), rep(c(20, 100), each = 3))))
})

test_that("the counts of the package's data sets are found, with their measure", {
  found <- recover_counts(metafit(yi, vi, data = bcg))
  expect_identical(found$measure, "RR")
  expect_equal(found$counts$size2, bcg$cpos + bcg$cneg)
  found <- recover_counts(metafit(yi, vi, data = dose))
  expect_identical(found$measure, "OR")
  expect_equal(unname(found$counts), unname(as.list(dose[c("xt", "nt", "xc", "nc")])))
})

test_that("counts are recovered for every measure and correction", {
  skip_if_not_installed("metafor")
  corrections <- list(list(), list(add = 0.13, to = "all"), list(add = 1e-4, drop00 = TRUE))
  for (measure in measures_of_counts) {
    arguments <- peer_arguments(measure)
    truth <- catheter_counts[seq_along(arguments[-1])]
    expect_counts <- function(fit) {
      fit <- suppressWarnings(as_metafit(fit))
      found <- take_each(recover_counts(fit)$counts, fit$not.na)
      expect_equal(found, take_each(truth, used_rows(fit)$ids), info = measure)
    }
    for (correction in corrections) {
      effects <- do.call(metafor::escalc, c(arguments, correction))
      expect_counts(metafit(effects$yi, effects$vi, data = catheters, subset = -3))
      options <- c(correction, list(subset = -3, method = "DL"))
      expect_counts(do.call(metafor::rma, c(arguments, options)))
    }
    # Without the events, and for most measures without any column.
    effects <- do.call(metafor::escalc, arguments)
    sizes <- if (measure %in% c("RD", "PETO", "IRR", "IRD")) catheters[c("controls", "treated")]
    expect_counts(metafit(effects$yi, effects$vi, data = sizes))
  }
})

test_that("rounded effects and a wide sheet do not hide the counts", {
  data <- catheter_effects()
  rounded <- metafit(round(yi, 2), sei = round(sqrt(vi), 3), data = data)
  expect_equal(recover_counts(rounded), list(measure = "OR", counts = catheter_counts))
  set.seed(1)
  wide <- cbind(matrix(rpois(18 * 40, rep(c(3, 150), each = 18)), 18), data)
  fit <- metafit(yi, vi, data = wide, measure = "OR", ni = treated + controls)
  expect_equal(recover_counts(fit)$counts, catheter_counts)
})

test_that("counts that do not give the effects are never used", {
  data <- catheter_effects()
  data$yi[5] <- data$yi[5] + 0.01
  check <- quick_check(catheter_fit(data = data))
  expect_false(check$sparse$recovered)
  expect_null(check$sparse[["fit"]])
  expect_match(in_full(check), "could not be recovered.*countfit\\(measure = \"OR\", ai = ")
  expect_null(sparse_of(metafit(yi, vi, data = data)))
})

test_that("the exact model has the fit's rows, moderators and kind of effects", {
  direct <- function(...) {
    countfit(
      ai = ill, n1i = treated, ci = ill0, n2i = controls, data = catheters, measure = "OR",
      model = "CM.EL", ...
    )
  }
  expect_same <- function(fit, exact) {
    fields <- c("beta", "se", "tau2", "ci.lb", "k")
    found <- sparse_of(fit)$fit
    expect_equal(found[fields], exact[fields])
    expect_equal(update(found)[c(fields, "ids")], exact[c(fields, "ids")])
  }
  suppressWarnings(suppressMessages({
    expect_same(catheter_fit(method = "EE", level = 90), direct(method = "EE", level = 90))
    expect_same(catheter_fit(mods = ~order, subset = -2), direct(mods = ~order, subset = -2))
    expect_same(catheter_fit(test = "knha"), direct(test = "t"))
    # A zero that cost a study its effect does not keep it from the exact model, but a choice does.
    expect_same(catheter_fit(data = catheter_effects(0)), direct())
    data <- catheter_effects()
    data$yi[4] <- NA
    expect_same(catheter_fit(data = data), direct(subset = -4))
  }))
  uncorrected <- catheter_fit(data = catheter_effects(0))
  expect_identical(sparse_of(uncorrected)$restored, c(1L, 4L, 11:12, 16L))
})

test_that("a change of model or measure is named", {
  skip_if_not_installed("metafor")
  said <- function(measure, ...) {
    in_full(quick_check(do.call(metafor::rma, c(peer_arguments(measure), list(...)))))
  }
  expect_match(said("RR"), "Poisson model.*stands for the risk ratio.*the risk ratio is 0.2")
  expect_match(said("RD", method = "DL"), "place of the risk difference, the odds ratio is 0.258")
  expect_match(said("RD", method = "EE"), "Mantel-Haenszel method, the risk difference is -0.02")
  expect_match(said("PFT"), "binomial model, on the logit scale, the proportion is 0.00")
})

test_that("a threshold and a unit carry over to the exact model of a proportion", {
  p <- (catheters$ill + 0.5) / (catheters$treated + 1)
  fit <- metafit(p, p * (1 - p) / (catheters$treated + 1), measure = "PR")
  sparse <- sparse_of(fit, threshold = 20, transf = function(p) 1000 * p)
  expect_close(sparse$estimate$estimate, 1000 * plogis(sparse$fit$beta[[1]]))
  z <- (sparse$fit$beta[[1]] - qlogis(0.02)) / sparse$fit$se
  expect_close(sparse$estimate$pval, 2 * pnorm(-abs(z)))
})

test_that("a different conclusion is said plainly", {
  check <- quick_check(catheter_fit(method = "EE"), threshold = 0.5)
  change <- "becomes significantly below 0.5"
  expect_match(in_full(check), paste("The conclusion differs: the odds ratio", change))
  expect_match(check$findings$text[check$findings$type == "model"], paste0("exact model.*", change))
})

test_that("a check survives an exact model that does not exist", {
  check <- quick_check(catheter_fit(data = catheter_effects(data = transform(catheters, ill = 0))))
  expect_match(in_full(check), "gives no estimate here: .*no study has an event in group 1")
  expect_match(sparse_of(catheter_fit(weighted = FALSE))$problem, "weights")
  expect_match(sparse_of(catheter_fit(cluster = rep(1:9, 2)))$problem, "clusters")
  broken <- list(fit_exact = function(...) stop("broken"))
  with_internals(broken, expect_s3_class(quick_check(catheter_fit()), "metafit_check"))
})

test_that("the vignette on rare events is right about the catheters", {
  trials <- catheters
  exact <- countfit(
    ai = ill, n1i = treated, ci = ill0, n2i = controls, data = trials, model = "CM.EL"
  )
  usual <- catheter_fit()
  expect_identical(round(exp(c(usual$beta, exact$beta)), 2), c(0.38, 0.26))
  for (name in c("MH", "Peto", "CM.EL", "UM.FS", "UM.RS", "BB")) {
    fit <- update(exact, model = name)
    expect_lt(fit$ci.ub, 0)
    expect_lt(fit$beta[[1]], usual$beta[[1]])
  }
  # The mid-p of Osma's trial, by direct integration over the other trials' prediction.
  others <- update(exact, subset = -18)
  upper_tail <- function(effect) {
    chances <- dhyper(0:5, 64, 69, 5) * exp(0:5 * effect)
    (chances[6] + chances[5] / 2) / sum(chances)
  }
  effects <- qnorm(ppoints(5000), others$beta[[1]], sqrt(others$tau2 + others$se^2))
  expect_within(rstudent(exact)$z[17], -qnorm(mean(vapply(effects, upper_tail, 0))), 0.01)

  expect_identical(exact$dropped, 15L)
  expect_close(update(exact, drop00 = FALSE)$beta, exact$beta)
  pooled <- function(...) update(exact, model = "MH", ...)$beta[[1]]
  expect_close(pooled(subset = -15), pooled())
  expect_lt(pooled(measure = "RD", subset = -15), pooled(measure = "RD"))

  expect_refusal(update(exact, subset = ill == 0), "fit", "no study has an event in group 1")
  few <- update(exact, model = "MH", subset = ill == 0 | order == 3)
  expect_warning(without <- leave1out(few), "infinite")
  expect_identical(which(is.na(without$estimate)), 2L)
})

test_that("the vignette on rare events is right about the correction", {
  # Anand and Yusuf (1999): high-intensity anticoagulation against a control.
  trials <- data.frame(
    ill = c(8, 1, 15, 34, 39, 9, 12, 8, 33, 36, 30, 51, 94, 170, 1, 111, 39),
    treated = c(27, 103, 93, 145, 118, 52, 77, 128, 178, 88, 156, 439, 607, 1700, 68, 745, 320),
    ill0 = c(0, 8, 13, 45, 50, 8, 15, 11, 39, 31, 43, 69, 123, 189, 8, 166, 32),
    controls = c(23, 100, 99, 171, 113, 34, 70, 112, 172, 87, 120, 439, 607, 1704, 70, 782, 309)
  )
  corrected <- function(add) catheter_fit(data = catheter_effects(add, trials), method = "EE")
  counted <- countfit(
    ai = ill, n1i = treated, ci = ill0, n2i = controls, data = trials, model = "MH"
  )
  random <- update(counted, model = "CM.EL")
  fits <- c(lapply(c(0.01, 0.25, 0.5, 1), corrected), list(counted, random))
  z <- vapply(fits, function(fit) abs(rstudent(fit)$z), numeric(17))
  expect_identical(apply(z, 2, which.max), c(11L, 11L, 1L, 1L, 1L, 1L))
  expect_gt(z[1, 5], max(z[1, 1:4]) + 0.5)
  expect_length(find_outliers(corrected(0.5), seed = 1)$outliers, 0)
  expect_identical(check_studies(counted, seed = 1)$outlying$id, 1L)
  expect_length(find_outliers(random, B = 400, seed = 1)$outliers, 0)

  published <- subset(metadat_table("dat.anand1999"), intensity == "high" & asp.t + asp.c == 0)
  expect_equal(trials, published[c("ai", "n1i", "ci", "n2i")], ignore_attr = TRUE)
  published <- metadat_table("dat.nielweise2007")
  expect_equal(catheters[1:4], published[c("ai", "n1i", "ci", "n2i")], ignore_attr = TRUE)
})
