# `dev/record-meta.R` made these objects with meta 8.3 and 4.9, and what `metainf()` gives for them.
recorded <- readRDS(test_path("fixtures", "meta-8.rds"))
objects <- recorded$objects

adopt <- function(object, ...) {
  quietly <- function(warning) {
    if (!inherits(warning, "metainfluence_warning_adopted")) invokeRestart("muffleWarning")
  }
  suppressMessages(withCallingHandlers(metafit(object, ...), warning = quietly))
}

# meta stops its searches early, and lme4 is less precise still.
tolerance_of <- function(x, effects) {
  if (x$method == "GLMM") {
    5e-3
  } else if (effects == "random" && x$method.tau != "DL") {
    5e-4
  } else {
    1e-8
  }
}

models_of <- function(x) c(if (!x$three.level) "common", "random")

test_that("both models of each object are adopted with the numbers that meta prints", {
  for (x in objects) {
    for (effects in models_of(x)) {
      expect_warning(fit <- adopt(x, effects = effects), NA)
      theirs <- unclass(x)[paste0(c("TE", "seTE", "lower", "upper"), ".", effects)]
      expect_close(
        fit[c("beta", "se", "ci.lb", "ci.ub")], theirs, tolerance_of(x, effects), floor = fit$se
      )
      if (!x$three.level) {
        expect_close(fit$I2, 100 * x$I2, if (x$method == "GLMM") 5e-3 else 1e-8, floor = 1)
      }
    }
  }
})

# What `metainf()` gives without each study of the fit.
omitted <- function(name, effects, fit) {
  table <- recorded$omitted[[name]][[effects]]
  table[match(fit$slab[fit$not.na], sub("^Omitting ", "", table$studlab)), ]
}

test_that("each deletion equals that of metainf()", {
  for (name in names(recorded$omitted)) {
    for (effects in c("common", if (name != "exact") "random")) {
      fit <- adopt(objects[[name]], effects = effects)
      theirs <- omitted(name, effects, fit)
      # lme4 fails in one refit, and gives a standard error of 0.025 where the others have 1 or so.
      sound <- theirs$seTE > fit$se / 20
      expect_identical(sum(!sound), as.integer(name == "proportions" && effects == "random"))
      ours <- as.data.frame(suppressWarnings(leave1out(fit)))
      expect_close(
        ours[sound, c("estimate", "se", "ci.lb", "ci.ub")],
        theirs[sound, c("TE", "seTE", "lower", "upper")], tolerance_of(objects[[name]], effects),
        floor = fit$se
      )
    }
  }
})

test_that("so does the heterogeneity without each study", {
  skip_on_cran()
  for (name in setdiff(names(recorded$omitted), "exact")) {
    x <- objects[[name]]
    is_glmm <- x$method == "GLMM"
    # The deletions of a GLMM with a common effect have no I^2.
    for (effects in c(if (!is_glmm) "common", "random")) {
      fit <- adopt(x, effects = effects)
      ours <- suppressWarnings(leave1out(fit))
      theirs <- omitted(name, effects, fit)
      expect_close(ours$I2, 100 * theirs$I2, if (is_glmm) 5e-3 else 1e-8, floor = 1)
    }
    # meta's searches stop at a step of 1e-5 in tau^2, which is a share of 5e-4 of this floor.
    expect_close(ours$tau2, theirs$tau2, tolerance_of(x, "random"), floor = 0.02)
  }
})

# There `metainf()` drops the continuity correction of the studies too, unlike `metabin()`.
test_that("`MH.exact` leaves the deletions of the random-effects model as they are", {
  fit <- adopt(objects$exact)
  expect_close(leave1out(fit)$estimate, omitted("OR", "random", fit)$TE, 5e-4, floor = fit$se)
})

test_that("the field names of meta 4 are read", {
  for (x in readRDS(test_path("fixtures", "meta-4.rds"))$objects) {
    expect_warning(fit <- adopt(x), NA)
    model <- if (x$comb.random) ".random" else ".fixed"
    expect_close(fit[c("beta", "ci.ub")], unclass(x)[paste0(c("TE", "upper"), model)], 1e-8)
    expect_close(adopt(x, effects = "common")$beta, x$TE.fixed, 1e-8)
  }
})

test_that("the user is told which model was taken, and can choose the other", {
  skip_on_cran()
  expect_message(
    fit <- metafit(objects$plain), "Taking the random-effects model of a metagen.*\"common\""
  )
  expect_match(spoken(fit), "Source: the random-effects model of a metagen\\(\\) object")
  expect_match(in_full(quick_check(fit)), "Source: the random-effects model")
  expect_identical(adopt(objects$common)$method, "CE")
  expect_identical(adopt(objects$plain, effects = "fixed")$beta, adopt(objects$common)$beta)
  expect_refusal(metafit(objects$plain, effects = "both"), "argument", "`effects`")
  expect_refusal(metafit(objects$plain, method = "DL"), "argument", "in meta first")
  expect_refusal(metafit(objects$nested, effects = "common"), "unsupported", "\"random\"")
})

test_that("studies keep their labels and their rows in the data", {
  fit <- adopt(objects$rows)
  used <- setdiff(which(bcg$year > 1948), c(3, 8))
  expect_identical(fit$ids[fit$not.na], used)
  expect_identical(fit$slab[fit$not.na], paste(bcg$author, bcg$year)[used])
  expect_match(spoken(fit), "As `exclude` asks, it leaves out study 8")
  expect_close(coef(refit_without(fit, 4)$fit), coef(metafit(yi, vi, data = bcg[used[-2], ])))
  expect_match(spoken(adopt(objects$RR)), "It leaves out stud.*no events")
})

test_that("a subgroup can be taken alone", {
  x <- objects$subgroups
  expect_message(metafit(x), "pools\\sall\\ssubgroups")
  for (level in c("TRUE", "FALSE")) {
    expect_warning(fit <- adopt(x, subgroup = level), NA)
    expect_identical(fit$ids, which((bcg$ablat > 35) == as.logical(level)))
    expect_close(fit$beta, x$TE.random.w[[level]], 5e-4)
  }
  expect_refusal(metafit(x, subgroup = "north"), "argument", "\"TRUE\"")
  expect_refusal(metafit(objects$plain, subgroup = "a"), "argument", "has subgroups")
})

test_that("tests are against the null value, and results are on the scale that meta shows", {
  for (name in c("null", "proportions", "mean")) {
    fit <- adopt(objects[[name]], effects = "common")
    expect_close(fit$zval, objects[[name]]$statistic.common, 1e-4)
    expect_close(leave1out(fit)$pval, omitted(name, "common", fit)$pval, 5e-3)
  }
  shown <- function(name) quick_check(adopt(objects[[name]]))$estimate$estimate
  expect_close(shown("proportions"), 1000 * plogis(objects$proportions$TE.random), 5e-3)
  expect_close(shown("rate"), 100 * exp(objects$rate$TE.random), 5e-4)
  expect_close(shown("efficacy"), 100 * (1 - exp(objects$efficacy$TE.random)), 5e-4)
})

test_that("the notes of a fit use the scale that meta shows", {
  expect_match(spoken(adopt(objects$proportions)), "-2.197, at which the risk per 1,000 is 100\\.")
  exact <- function(x) quick_check(adopt(x))$sparse$estimate$estimate
  expect_close(exact(replace(objects$PFT, "pscale", 100)), 100 * exact(objects$PFT))
})

test_that("the prediction interval is meta's", {
  for (x in objects[c("plain", "HK", "KR", "HTS", "nested_rho")]) {
    ours <- predict(adopt(x), level = 100 * x$level.predict)
    expect_close(ours[c("pi.lb", "pi.ub")], c(x$lower.predict, x$upper.predict), 5e-4)
  }
})

test_that("a meta-regression keeps the labels, the measure and the excluded study", {
  res <- recorded$regression
  expect_warning(fit <- adopt(res), NA)
  expect_close(fit[c("beta", "se", "pval")], unclass(res)[c("beta", "se", "pval")], 5e-4)
  expect_identical(fit$measure, "RR")
  expect_identical(fit$slab[fit$not.na], paste(bcg$author, bcg$year)[-2])
  expect_identical(leave1out(res, coef = "ablat"), leave1out(fit, coef = "ablat"))
})

# What `metareg(x)` gives for an object with subgroups: metafor's fit, with the object beside it.
subgroup_regression <- function(x) {
  data <- cbind(x$data, TE = x$TE, seTE = x$seTE)
  res <- suppressWarnings(metafor::rma(data$TE, sei = data$seTE, mods = ~.subgroup, data = data))
  structure(c(unclass(res), list(.meta = list(x = x))), class = c("metareg", class(res)))
}

test_that("a meta-regression says why it leaves a study out", {
  skip_on_cran()
  skip_if_not_installed("metafor")
  expect_match(spoken(adopt(recorded$regression)), "`exclude` asks, it leaves out study 2")
  x <- objects$OR
  x$data$.subgroup <- rep_len(c("a", "b"), length(x$TE))
  said <- spoken(quick_check(adopt(subgroup_regression(x))))
  expect_match(said, "The fit leaves out stud.* with no events in either group")
  expect_false(grepl("missing", said))
})

test_that("a regression on the subgroups calls them by the user's name", {
  skip_on_cran()
  skip_if_not_installed("metafor")
  fit <- adopt(subgroup_regression(objects$subgroups))
  expect_named(coef(fit), c("intrcpt", ".subgroupTRUE"))
  check <- quick_check(fit)
  said <- c(
    spoken(check), spoken(refit_without(fit, 2)), spoken(tipping_set(fit)),
    toString(inked(plot(influence(fit), plotinf = FALSE, plotdfbs = 2))$text)
  )
  expect_match(said, "northTRUE")
  expect_false(any(grepl(".subgroup", c(said, report_of(check)), fixed = TRUE)))
})

test_that("every verb takes the objects as they are", {
  skip_on_cran()
  verbs <- c(
    fit_verbs[names(fit_verbs) != "write_report"], influence, rstudent, rstandard, cooks.distance,
    dfbetas, hatvalues, leave1out
  )
  for (x in objects[c("HK", "proportions", "nested")]) {
    for (verb in verbs) {
      results <- lapply(list(x, adopt(x)), function(fit) as.data.frame(outcome_of(verb, fit)$value))
      expect_identical(results[[1]], results[[2]])
    }
  }
  expect_match(suppressMessages(report_of(objects$HK, B = 200)), "Source: the random", all = FALSE)
})

test_that("ranef() takes an object, and confint() says which I^2 it gives", {
  fit <- adopt(objects$plain)
  expect_identical(suppressMessages(ranef(objects$plain)), ranef(fit))
  expect_match(spoken(confint(fit)), "I\\^2 and H\\^2 follow from tau\\^2")
})

test_that("update() changes the distribution", {
  fit <- adopt(objects$HK)
  heavy <- update(fit, dist = "t")
  expect_close(heavy[c("beta", "se")], metafit(yi, vi, data = bcg, dist = "t")[c("beta", "se")])
  normal <- metafit(yi, vi, data = bcg, method = "ML")
  expect_close(coef(update(heavy, dist = "normal")), coef(normal))
})

test_that("a number that the refit does not give back is reported", {
  changed <- objects$plain
  changed$TE.random <- 1.1 * changed$TE.random
  expect_warning(fit <- adopt(changed), "differs from the meta fit: the estimate")
  expect_gt(nrow(fit$differences), 0)
})

test_that("what is refused is told its class and what to do", {
  expect_refusal(check_studies(recorded$filled), "unsupported", "`trimfill`.*\nIt holds imputed")
  penalized <- replace(objects$OR, "method", "LRP")
  expect_refusal(metafit(penalized), "unsupported", "`metabin`.*LRP.*\nFor rare events")
  old_table <- structure(list(x = objects$plain), class = c("metainf", "summary.meta", "meta"))
  expect_refusal(metafit(old_table), "unsupported", "`metainf`")
  old_summary <- structure(list(), class = c("summary.meta", "metabin"))
  expect_refusal(metafit(old_summary), "unsupported", "gave to `summary")
  halves <- objects$OR
  halves$event.e[2] <- 0.5
  expect_refusal(metafit(halves, effects = "common"), "unsupported", "whole number in study 2")
  expect_refusal(metafit(structure(list(), class = "meta")), "unsupported", "whole result")
})
