# The options by which R turns numbers into text change no result.

# The first writes 1.5 as "1,5", and the second also writes 2 as "2e+00".
decimal_comma <- list(OutDec = ",", scipen = 100, digits = 3)
scientific <- list(OutDec = ",", scipen = -9, digits = 17)

# Every verb, with its print and its plot. The text is kept apart from the numbers.
everything_of <- function(name) {
  fit <- eval(kind_calls[[name]], kind_data())
  check <- check_studies(fit, B = 60, seed = 1)
  results <- list(
    fit, summary(fit), anova(fit, btt = 1), predict(fit), rstudent(fit), influence(fit),
    summary(influence(fit)), leave1out(fit), refit_without(fit, 2), gosh(fit, 20, seed = 1),
    boot_influence(fit, 20, seed = 1), find_outliers(fit, B = 60, seed = 1),
    tipping_set(fit, budget = 20), check, summary(check)
  )
  methods <- registered_methods()
  drawable <- methods$class[methods$generic == "plot"]
  draw <- function(x) if (inherits(x, drawable)) rapply(list(value_of(plot, x)), c, "numeric")
  list(
    numbers = rapply(results, c, c("numeric", "integer", "logical", "matrix"), how = "list"),
    drawn = lapply(results, draw), text = lapply(results, printed), report = report_of(check)
  )
}

expect_same_under_options <- function(name) {
  with_internals(list(affordable_refits = function(...) 20), {
    expected <- everything_of(name)
    expect_identical(with_options(decimal_comma, everything_of(name)), expected, label = name)
    parts <- c("numbers", "drawn")
    actual <- with_options(scientific, everything_of(name))
    expect_identical(actual[parts], expected[parts], label = name)
    expect_identical(coordinates_of(actual$report), coordinates_of(expected$report), label = name)
  })
}

coordinates_of <- function(report) {
  unlist(regmatches(report, gregexpr(" ([xy][12]?|c[xy]|d|points|transform)=\"[^\"]*", report)))
}

test_that("an ordinary model gives the same numbers, plots, prints and report", {
  expect_same_under_options("ordinary")
})

test_that("so does every other kind of model", {
  skip_on_cran()
  for (name in all_but("ordinary")) {
    expect_same_under_options(name)
  }
})

test_that("the report's coordinates are numbers, and the user's options stay", {
  fit <- metafit(yi, vi, data = dose[1:6, ])
  with_options(scientific, {
    coordinates <- coordinates_of(report_of(fit, B = 100, seed = 1))
    expect_equal(options()[names(scientific)], scientific)
  })
  single <- sub(".*\"", "", grep("^ c?[xy]", coordinates, value = TRUE))
  expect_gt(length(single), 100)
  expect_match(single, "^-?[0-9]+([.][0-9]+)?%?$")
})

test_that("labels, lists and messages that are made from numbers have a decimal point", {
  data <- transform(dose[1:6, ], site = rep(c(1.5, 2.5, 3), each = 2))
  for (settings in list(decimal_comma, scientific)) {
    with_options(settings, {
      fit <- metafit(yi, vi, data = data, slab = site + 1:6)
      expect_identical(fit$slab, c("2.5", "3.5", "5.5", "6.5", "8", "9"))
      each <- leave1out(fit, cluster = site)
      expect_identical(each$ids, c(1.5, 2.5, 3))
      expect_match(spoken(refit_without(fit, c(1.5, 3), cluster = site)), "sites 1.5 and 3:")
      expect_close(as.numeric(as.matrix(each)[, "estimate"]), each$estimate, 1e-12)
      expect_refusal(metafit(1:3, c(1, -0.12345, 1)), "value", "row 2 has -0.12345[.]")
      expect_refusal(find_outliers(fit, alpha = 1.0005), "argument", "it is 1.0005[.]")
    })
  }
})

test_that("the labels of a Q-Q plot keep their sides", {
  fit <- metafit(yi, vi, data = bcg)
  draw <- function() inked(qqnorm(fit, envelope = FALSE, label = "all", pos = 13))$value
  expect_identical(with_options(scientific, draw()), draw())
})

test_that("numbers that are read as text are read alike", {
  data <- transform(dose[1:9, ], site = rep(1:3 + 0.5, each = 3), time = c(0.5, 1.5, 3))
  data$visit <- structure(data$time, labels = c(early = 0.5))
  levels_of <- function() {
    fit <- metafit(yi, vi, data = data, random = ~ time | site, struct = "SPEXP", slab = visit)
    list(fit$slab, fit$terms.random[[1]]$level.names)
  }
  for (settings in list(decimal_comma, scientific)) {
    expect_identical(with_options(settings, levels_of()), levels_of())
    with_options(settings, {
      expect_refusal(countfit(xi = c(1.234, 3), ni = c(5000, 9)), "value", "1.234.*thousands")
    })
  }
})

test_that("metafor's times keep their values under a decimal comma", {
  data <- transform(dose[1:18, ], site = rep(1:6, each = 3), time = c(0.5, 1.5, 3))
  with_options(decimal_comma, {
    res <- oracle_mv(data$yi, data$vi, data = data, random = ~ time | site, struct = "CAR")
    expect_close(metafit(res)[c("beta", "se")], res[c("beta", "se")], 1e-4)
  })
})
