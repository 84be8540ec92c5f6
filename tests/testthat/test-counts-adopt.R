# Adopting the fits of rma.mh(), rma.peto() and rma.glmm().

skip_on_cran()

# The adoption of `res` is silent, and is the fit that `countfit()` makes.
expect_adopted <- function(res, fit) {
  expect_no_warning(adopted <- metafit(res))
  fields <- c(
    "beta", "se", "ci.lb", "pval", "theta", "QE", "k", "counts", "yi", "ids", "slab", "dropped",
    "btt", "digits", "measure", "model", "nAGQ", "coding", "cor", "add", "to", "drop00", "correct"
  )
  expect_equal(unclass(adopted)[fields], unclass(fit)[fields], tolerance = 1e-10)
  invisible(adopted)
}

# The moderator of study 4 is missing, and so are the events of study 7.
gappy_tables <- function() {
  tables <- sparse_tables()
  tables[7, c("ai", "ci")] <- NA
  tables$x[4] <- NA
  tables
}

quiet_fit <- function(...) suppressWarnings(fit_tables(...), "metainfluence_warning_missing")

test_that("pooled fits are adopted with their options", {
  settings <- list(
    list(), list(slab = letters[1:9], subset = 2:9, level = 90, digits = 2),
    list(add = c(0.1, 0.25), to = c("all", "only0"), drop00 = c(TRUE, TRUE)), list(to = "none")
  )
  for (measure in c("OR", "RR", "RD", "IRR", "IRD", "PETO")) {
    for (setting in c(settings, if (measure != "PETO") list(list(correct = FALSE)))) {
      arguments <- c(list(gappy_tables(), measure), setting)
      fit <- do.call(quiet_fit, c(arguments, model = "MH"))
      expect_adopted(do.call(peer_pooled, arguments), fit)
    }
  }
})

test_that("mixed models are adopted with their options", {
  dense <- dose_tables()[1:5, ]
  cases <- list(
    list(gappy_tables(), "OR", model = "CM.AL", mods = ~x, test = "t", slab = letters[1:9]),
    list(gappy_tables(), "IRR", model = "CM.AL", level = 90, digits = 2, subset = 2:9),
    list(gappy_tables(), "OR", model = "UM.FS", method = "FE", drop00 = FALSE, add = 0.1),
    list(gappy_tables(), "IRLN", nAGQ = 1, to = "none"),
    list(dense, "OR", model = "UM.FS", coding = 0, nAGQ = 3),
    list(dense, "OR", model = "UM.RS", coding = 1, cor = TRUE),
    list(dense, "OR", model = "CM.EL", method = "EE"),
    list(dose_tables(), "PLO", mods = outer(dose_tables()$x, c(x = 1, square = 2), `^`), btt = 3),
    list(dose_tables(), "PLO", mods = ~ 0 + factor(x > 1.5), method = "EE")
  )
  for (case in cases) {
    expect_adopted(do.call(peer_glmm, case), do.call(quiet_fit, case))
  }
})

test_that("a double-zero study that metafor dropped is named, with its counts if they are known", {
  tables <- sparse_tables()
  for (measure in c("OR", "IRR")) {
    res <- peer_glmm(tables, measure, model = "CM.AL", method = "EE")
    fit <- fit_tables(tables, measure, "CM.AL", method = "EE")
    expect_equal(metafit(res)$counts.f, fit$counts.f)
    expect_identical(printed(metafit(res)), printed(fit))
  }
  lost <- metafit(replace(peer_glmm(tables, "OR", method = "EE"), "data", NULL))
  expect_match(spoken(lost), "Studies 2 and 5 are left out, because nobody or everybody")
  report <- paste(report_of(lost, B = 200), collapse = " ")
  expect_match(report, "no events in either group or the event in everyone: .*counts unknown")
  expect_refusal(refit_without(lost, 2), "argument", "left out already")
})

test_that("an option that the call gives as a variable is found from the results", {
  res <- peer_glmm(dose_tables()[1:5, ], "OR", coding = 1)
  res$call$coding <- quote(stop("never evaluated"))
  expect_adopted(res, fit_tables(dose_tables()[1:5, ], "OR", coding = 1))
  res <- peer_glmm(sparse_tables(), "PLO", nAGQ = 2)
  res$call$nAGQ <- quote(points)
  expect_adopted(res, fit_tables(sparse_tables(), "PLO", nAGQ = 2))
})

test_that("each number of a fit of counts is compared", {
  expect_each <- function(res, fields, times) {
    for (field in fields) {
      changed <- replace(res, field, list(res[[field]] * times))
      expect_warning(fit <- metafit(changed), class = "metainfluence_warning_adopted")
      expect_identical(fit$differences$field, field)
    }
  }
  common <- c("beta", "se", "ci.lb", "zval", "I2", "H2", "k")
  pooled <- replace(peer_pooled(dose_tables(), "OR"), "digits", 8)
  expect_each(pooled, c(setdiff(common, "H2"), "QE", "MH", "TA"), 1.001)
  # H^2 is printed with two decimals.
  expect_each(pooled, "H2", 1.002)
  mixed <- peer_glmm(dose_tables(), "OR", model = "CM.AL")
  expect_each(mixed, c(common, "tau2", "QE.Wld", "QE.LRT", "QE.df"), 1.1)
})

test_that("the warning says where metafor's search or its derivatives have failed", {
  res <- peer_glmm(dose_tables(), "PLO")
  expect_warning(metafit(replace(res, "tau2", 0.3)), "tau\\^2 is .*stopped at a lower likelihood")
  expect_warning(metafit(replace(res, "se", 0.01)), "The estimates agree")
})

test_that("another link is named as the cause of a difference", {
  skip_if_not_installed("metafor", "5.0")
  res <- peer_glmm(dose_tables(), "PLO", link = "probit")
  expect_warning(metafit(res), "the estimate is .*given `link`")
})

test_that("what cannot be adopted is refused with the reason", {
  tables <- dose_tables()[1:5, ]
  res <- peer_glmm(tables, "PLO", method = "EE")
  for (measure in c("RR", "RD", "PLN", "PR")) {
    expect_refusal(metafit(replace(res, "measure", measure)), "unsupported", measure)
  }
  expect_refusal(metafit(replace(res, "outdat.f", NULL)), "unsupported", "lacks its data")
  tables$ai[3] <- 4.5
  expect_refusal(metafit(peer_pooled(tables, "OR")), "value", "whole.*row 3")
  tables$ai <- 0
  res <- peer_glmm(tables, "OR", method = "EE")
  expect_refusal(metafit(res), "fit", "metafor gives an estimate of -[0-9]{2}")
})

test_that("the functions that take a fit take one of counts from metafor", {
  tables <- dose_tables()[1:6, ]
  res <- peer_pooled(tables, "RR")
  fit <- fit_tables(tables, "RR", "MH")
  for (verb in fit_verbs[c("boot_influence", "find_outliers", "shift_test", "tipping_set")]) {
    table_of <- function(fit) as.data.frame(outcome_of(verb, fit)$value)
    expect_identical(table_of(res), table_of(fit))
  }
  expect_identical(printed(quick_check(summary(res))), printed(quick_check(fit)))
  mixed <- peer_glmm(tables, "PLO", mods = ~x)
  expected <- predict(mixed, newmods = 2)
  expect_close(predict(metafit(mixed), newmods = 2)$pred, expected$pred, 1e-4, floor = expected$se)
  expect_close(refit_without(mixed, 2)$fit$beta, fit_tables(tables[-2, ], "PLO", mods = ~x)$beta)
})
