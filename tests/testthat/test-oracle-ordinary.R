skip_on_cran()

fit_fields <- c(
  "beta", "se", "zval", "pval", "ci.lb", "ci.ub", "vb", "tau2", "se.tau2", "QE", "QEp", "QM", "QMp",
  "I2", "H2", "fit.stats"
)

fit_numbers <- function(fit) lapply(unclass(fit)[fit_fields], function(x) as.double(unlist(x)))

# Each estimator, with the tests, weights and moderators taking turns.
ordinary_cases <- function() {
  methods <- c("EE", "FE", "DL", "HE", "HS", "HSk", "SJ", "ML", "REML", "EB", "PM", "PMM", "GENQ")
  data <- simulated_studies(10, 2)
  data$yi[3] <- NA
  build <- function(method, turn) {
    case <- list(
      data$yi, data$vi, method = method, test = c("z", "knha", "t")[1 + turn %% 3],
      weighted = turn %% 5 != 4
    )
    if (turn %% 2 == 0) {
      case$mods <- cbind(x = data$x)
    }
    if (turn %% 5 == 1 || method == "GENQ") {
      case$weights <- data$w
    }
    case
  }
  c(
    Map(build, rep(methods, 4), 1:52),
    list(list(data$yi, data$vi, tau2 = 0.05, mods = cbind(x = data$x)))
  )
}

test_that("fits and diagnostics equal metafor's over estimators, tests and weights", {
  compared <- c(fits = 0, R2 = 0, leave1out = 0, blup = 0)
  for (case in ordinary_cases()) {
    res <- do.call(oracle, case)
    fit <- suppressWarnings(do.call(metafit, case))
    random <- !res$method %in% c("EE", "FE")
    # tau^2 has no standard error in a model without it.
    expect_close(fit_numbers(fit), fit_numbers(res), missing = sum(!random))
    expect_close(metafit(res)$beta, fit$beta, 1e-12)
    # metafor 3.8 calls a fixed tau^2 "estimated", where we follow version 5.
    theirs <- printed(summary(res))
    if (res$tau2.fix) {
      theirs <- sub("([( ])estimated", "\\1specified", theirs)
    }
    expect_identical(printed(summary(fit)), theirs)
    ours <- influence(fit)
    theirs <- influence(res)
    expect_close(ours$inf, theirs$inf)
    expect_close(ours$dfbs, theirs$dfbs)
    expect_identical(ours[c("is.infl", "ids")], unclass(theirs)[c("is.infl", "ids")])
    expect_identical(printed(ours), printed(theirs))
    for (verb in c(rstandard, rstudent, hatvalues, weights, fitted, residuals)) {
      expect_close(verb(fit), verb(res))
    }
    columns <- c("pred", "se", "ci.lb", "ci.ub", if (random) c("pi.lb", "pi.ub"))
    expect_close(predict(fit), unclass(predict(res))[columns])
    expect_close(on_null_device(baujat(fit))[1:2], on_null_device(baujat(res))[1:2])
    # metafor has leave1out() only without moderators, R^2 only with them, and BLUPs only under
    # inverse-variance weights.
    has <- c(
      fits = TRUE, R2 = !res$int.only, leave1out = res$int.only,
      blup = is.null(case$weights) && res$weighted
    )
    compared <- compared + has
    if (has[["R2"]]) {
      expect_close(fit$R2, res$R2)
    }
    if (has[["leave1out"]]) {
      expect_close(leave1out(fit), leave1out(res))
    }
    if (has[["blup"]]) {
      expect_close(blup(fit), blup(res))
      expect_close(ranef(fit), ranef(res))
    }
  }
  expect_identical(compared, c(fits = 53, R2 = 27, leave1out = 26, blup = 30))
})

test_that("the other printed results equal metafor's line for line", {
  labels <- paste(bcg$author, bcg$year)
  for (mods in c(
    ~1, ~ ablat + factor(year > 1965), ~ 0 + factor(ablat > 30), ~ ablat * I(year - 1960)
  )) {
    res <- oracle(quote(yi), quote(vi), mods = mods, data = bcg, slab = labels)
    fit <- metafit(yi, vi, mods = mods, data = bcg, slab = labels)
    verbs <- c(
      identity, rstudent, rstandard, dfbetas, cooks.distance, hatvalues, weights, blup, ranef,
      anova, logLik, coef, function(x) predict(x, transf = exp),
      function(x) predict(x, level = 90, digits = 2),
      function(x) {
        if (inherits(x, "rma")) {
          confint(x, fixed = TRUE, control = tight)
        } else {
          confint(x, fixed = TRUE)
        }
      },
      function(x) rstandard(x, type = "conditional")
    )
    for (verb in verbs) {
      ours <- printed(verb(fit), digits = 4)
      # metafor 3.8 prints no R^2 for a model without an intercept, where we follow version 5.
      ours <- ours[!is.null(res[["R2"]]) | !startsWith(ours, "R^2")]
      expect_identical(ours, printed(verb(res), digits = 4))
    }
    # Under REML this is k - p, as was nobs() itself in metafor 3.8. In metafor 5 that gives k.
    expect_close(nobs(fit), attr(logLik(res), "nobs"), 0)
    expect_identical(
      printed(influence(fit), digits = 2, infonly = TRUE),
      printed(influence(res), digits = 2, infonly = TRUE)
    )
    for (type in c("pearson", "cholesky", "rstandard", "rstudent")) {
      expect_close(residuals(fit, type = type), residuals(res, type = type))
    }
    # Studies of different groups have a hat value of zero, which metafor gives as rounding error.
    expect_close(hatvalues(fit, type = "matrix"), hatvalues(res, type = "matrix"), floor = 1e-8)
    expect_close(weights(fit, type = "matrix"), weights(res, type = "matrix"))
  }
  expect_identical(printed(anova(fit, btt = 3:4)), printed(anova(res, btt = 3:4)))
  expect_close(predict(fit, cbind(30, 5, 150))$pi.ub, predict(res, cbind(30, 5, 150))$pi.ub)
  expect_close(
    predict(fit, newdata = data.frame(ablat = 30, year = 1965))$pred,
    predict(res, cbind(30, 5, 150))$pred
  )
  calm <- list(c(0, 0.01, 0, 0), rep(1, 4))
  expect_identical(
    printed(confint(do.call(metafit, calm))), printed(confint(do.call(oracle, calm)))
  )
  expect_identical(printed(metafit(1, 0.1)), printed(oracle(1, 0.1)))
})

test_that("missing values and subsets keep the rows' numbers, as in metafor", {
  data <- transform(bcg, yi = replace(yi, 5, NA), ablat = replace(ablat, 9, NA))
  for (action in c("na.omit", "na.exclude", "na.pass")) {
    with_options(list(na.action = action), {
      res <- oracle(
        quote(yi), quote(vi), mods = ~ablat, data = data, subset = -2, slab = data$author
      )
      expect_warning(
        fit <- metafit(yi, vi, mods = ~ablat, data = data, subset = -2, slab = author),
        "rows 5 .* and 9"
      )
      expect_identical(printed(influence(fit)), printed(influence(res)))
      expect_identical(influence(fit)$ids, influence(res)$ids)
      for (verb in c(cooks.distance, fitted, residuals)) {
        expect_named(verb(fit), names(verb(res)))
        # Rows 5 and 9 are kept as NA, but under na.pass row 5 has a fitted value.
        gaps <- 2 * (action != "na.omit") - (action == "na.pass" && identical(verb, fitted))
        expect_close(verb(fit), verb(res), missing = gaps)
      }
    })
  }
  with_options(
    list(na.action = "na.fail"), expect_refusal(metafit(yi, vi, data = data), "missing", "row 5")
  )
})

test_that("GOSH equals metafor's, row for row", {
  data <- dose[c(3, 6, 9, 14, 16, 17), ]
  for (case in list(
    list(method = "EE"), list(method = "REML"), list(method = "DL", mods = ~dose),
    list(method = "SJ", mods = ~dose)
  )) {
    res <- do.call(oracle, c(list(data$yi, data$vi, data = data), case))
    theirs <- suppressWarnings(gosh(res, progbar = FALSE))
    ours <- gosh(metafit(res))
    expect_identical(unname(ours$incl), unname(theirs$incl))
    # With the moderator, no tau^2 can be estimated from any of the 15 pairs, and 5 larger subsets
    # have one dose only. Those 20 have nothing in their 6 columns of results.
    expect_named(ours$res, setdiff(names(theirs$res), "tau"))
    expect_close(ours$res, theirs$res[names(ours$res)], missing = 20 * 6 * !is.null(case$mods))
    # metafor 5 adds a row for tau, after a row of spaces, and writes QE where 3.8 has Q.
    shared <- function(x) {
      sub("^QE", "Q ", grep("^tau |^ +$", printed(x), invert = TRUE, value = TRUE))
    }
    expect_identical(shared(ours), shared(theirs))
  }
})

test_that("a zero variance is fitted as far as the model allows", {
  data <- transform(bcg, vi = replace(vi, 3, 0))
  for (method in c("REML", "ML", "HE", "SJ", "EB")) {
    expect_warning(fit <- metafit(yi, vi, data = data, method = method), "row 3")
    res <- oracle(data$yi, data$vi, method = method)
    expect_identical(printed(fit), printed(res))
    # The 12 deletions that keep row 3 have no QE.
    expect_close(influence(fit)$inf, suppressWarnings(influence(res))$inf, missing = 12)
  }
  for (method in c("EE", "DL", "HS")) {
    expect_refusal(metafit(yi, vi, data = data, method = method), "zero_variance", "row 3")
  }
})

test_that("classes that cannot be handled rightly are refused by name", {
  skip_if_not_installed("metafor")
  res <- metafor::rma(yi, vi, data = bcg)
  refused <- list(
    metafor::rma(yi, vi, scale = ~ablat, data = bcg, skiphes = TRUE),
    metafor::trimfill(res), structure(res, class = c("rma.uni.selmodel", class(res)))
  )
  for (fit in refused) {
    expect_refusal(metafit(fit), "unsupported", class(fit)[1])
    expect_refusal(check_studies(fit), "unsupported", class(fit)[1])
  }
  expect_close(update(metafit(res), method = "DL")$tau2, update(res, method = "DL")$tau2)
})

test_that("an adopted fit says when its refit differs, and can be extended", {
  expect_warning(
    metafit(oracle(dose$yi, dose$vi, mods = ~ 0 + dose, data = dose)),
    "differs from the metafor fit"
  )
  adopted <- metafit(metafor::rma(yi, vi, data = bcg))
  expect_close(update(adopted, random = ~ 1 | trial)$sigma2, adopted$tau2)
})
