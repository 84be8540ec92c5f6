# `forest()` and `funnel()` of our fits, against metafor's plots of its own.

skip_on_cran()
skip_if_not_installed("metafor")

# Coordinates are rounded to 0.01 points, so their last digit can differ.
expect_same_page <- function(draw, ours, theirs) {
  ours <- page_of(draw(ours))
  theirs <- page_of(draw(theirs))
  testthat::expect_gt(length(theirs$text), 5)
  testthat::expect_identical(ours$text, theirs$text)
  testthat::expect_identical(length(ours$numbers), length(theirs$numbers))
  testthat::expect_lt(max(abs(ours$numbers - theirs$numbers)), 0.03)
  testthat::expect_equal(ours$value, theirs$value, tolerance = 1e-4, ignore_attr = TRUE)
  testthat::expect_false(ours$visible)
}

annotation <- function(estimate, lower, upper) {
  sprintf("%.2f [%.2f, %.2f]", estimate, lower, upper)
}

annotations_of <- function(code) gsub("\\[ +", "[", gsub(" +", " ", trimws(page_of(code)$text)))

trials <- metafor::escalc("RR", ai = tpos, bi = tneg, ci = cpos, di = cneg, data = bcg)
tight <- list(threshold = 1e-12)

test_that("an ordinary fit is drawn as metafor draws its own", {
  gappy <- trials
  gappy$yi[3] <- NA
  models <- alist(
    fit(yi, vi, data = trials), fit(yi, vi, data = trials, method = "EE", slab = author),
    fit(yi, vi, data = trials, test = "knha", level = 90, weights = ablat),
    fit(yi, vi, data = trials, subset = year > 1948), fit(yi, vi, mods = ~ablat, data = gappy)
  )
  plots <- list(
    function(x) forest(x),
    function(x) forest(x, psize = seq(0.5, 2, length.out = 13)),
    function(x) forest(x, atransf = exp, at = log(c(0.1, 1, 4)), addpred = TRUE, level = 80),
    function(x) {
      forest(
        x, slab = paste(author, year), ilab = cbind(tpos, cpos), ilab.xpos = c(-6, -5),
        xlim = c(-12, 6), header = "Trial", showweights = TRUE,
        mlab = bquote(tau^2 == .(1)), colout = "blue"
      )
    },
    function(x) forest(x, transf = exp, refline = 1, order = "rstandard", xlab = "Risk ratio"),
    function(x) funnel(x, label = 3, col = ifelse(ablat > 30, "red", "black")),
    function(x) funnel(x, level = c(90, 99), shade = c("white", "gray"), legend = TRUE),
    function(x) funnel(x, yaxis = "wi", type = "rstudent"),
    function(x) funnel(x, yaxis = "ni"),
    function(x) funnel(x, addtau2 = x$int.only, atransf = exp)
  )
  for (at in seq_along(models)) {
    model <- models[[at]]
    ours <- suppressWarnings(eval(model, list(fit = metafit)))
    model$control <- tight
    theirs <- suppressWarnings(eval(model, list(fit = metafor::rma)))
    # The models without a moderator share the plots among them, to keep this quick.
    for (draw in plots[!ours$int.only | seq_along(plots) %% 4 == at %% 4]) {
      expect_same_page(draw, ours, theirs)
    }
    # metafor loses a study when it sorts a subset by a column. The next test has that case.
    if (is.null(model$subset)) expect_same_page(function(x) forest(x, order = ablat), ours, theirs)
  }
})

test_that("a subset with a missing row keeps each study's own numbers when it is sorted", {
  data <- transform(bcg, yi = replace(yi, 3, NA))
  fit <- suppressWarnings(metafit(yi, vi, data = data, subset = year > 1948))
  text <- annotations_of(forest(fit, order = year + trial / 100, slab = paste("Trial", trial)))
  kept <- data[-c(1, 3), ]
  kept <- kept[order(-kept$year, -kept$trial), ]
  width <- qnorm(0.975) * sqrt(kept$vi)
  expected <- annotation(kept$yi, kept$yi - width, kept$yi + width)
  expect_identical(grep("^Trial", text, value = TRUE), paste("Trial", kept$trial))
  expect_identical(text[text %in% expected], expected)
})

test_that("diamonds added later line up, and so does a plot of a moderator", {
  draw <- function(fit) {
    forest(fit(yi, vi, data = trials, method = "DL"), ylim = c(-6, 16), atransf = exp)
    metafor::addpoly(fit(yi, vi, data = trials, subset = ablat > 30, method = "DL"), row = -2)
    slope <- fit(yi, vi, mods = ~ablat, data = trials, method = "DL")
    metafor::addpoly(predict(slope, c(10, 50)), rows = -4, mlab = c("South", "North"))
  }
  expect_same_page(draw, metafit, metafor::rma)
  draw <- function(fit) {
    slope <- fit(yi, vi, mods = ~ ablat + year, data = trials, method = "DL")
    metafor::regplot(slope, mod = "ablat", pi = TRUE, label = c(4, 7))
  }
  expect_same_page(draw, metafit, metafor::rma)
})

test_that("a multivariate fit has its own weights and prediction intervals", {
  data <- transform(dose, lab = rep(1:10, each = 2), arm = rep(c("a", "b"), 10))
  fits <- lapply(list(metafit, metafor::rma.mv), function(fit) {
    fit(yi, vi, random = ~ arm | lab, struct = "UN", tau2 = c(0.2, 0.5), rho = 0.4, data = data)
  })
  expect_same_page(function(x) forest(x, addpred = "b", showweights = TRUE), fits[[1]], fits[[2]])
  expect_same_page(function(x) forest(x, showweights = "rowsum"), fits[[1]], fits[[2]])
  expect_same_page(function(x) funnel(x), fits[[1]], fits[[2]])
  expect_error(forest(fits[[1]], addpred = TRUE), "level of the inner factor")
})

test_that("the diamond of every kind is the fit's own estimate", {
  fits <- list(
    metafit(yi, vi, data = dose, cluster = rep(1:4, 5)), metafit(yi, vi, data = bcg, dist = "t"),
    metafit(yi, vi, data = dose, dist = "skew"), countfit(tpos, tneg, cpos, cneg, data = bcg),
    countfit(tpos, tneg, cpos, cneg, data = bcg, model = "Peto"),
    countfit(xi = xc, ni = nc, data = dose, model = "BB")
  )
  for (fit in fits) {
    expect_in <- function(part, text) expect_true(all(part %in% text))
    expect_in(annotation(fit$beta, fit$ci.lb, fit$ci.ub), annotations_of(forest(fit)))
    expect_close(page_of(funnel(fit))$value[c("x", "y")], c(fit$yi, sqrt(fit$vi)))
  }
  net <- hypertension()
  expect_in(annotation(net$beta, net$ci.lb, net$ci.ub), annotations_of(forest(net)))
  expect_error(funnel(net), "estimate different effects")
  expect_error(forest(net, addpred = TRUE), "no `addpred`")
  expect_error(forest(fits[[2]], predstyle = "dist"), "assumes normal true effects")
})

test_that("a study without an observed effect is named, and the others keep their rows", {
  data <- transform(bcg, tpos = replace(tpos, 2, 0), cpos = replace(cpos, 2, 0))
  ours <- countfit(tpos, tneg, cpos, cneg, data = data, model = "MH")
  theirs <- suppressWarnings(metafor::rma.mh(tpos, tneg, cpos, cneg, data = data))
  expect_message(on_null_device(forest(ours)), "No observed effect can be drawn for study 2")
  draw <- function(x) forest(x, slab = author, showweights = TRUE, mlab = "Pooled")
  expect_same_page(draw, ours, theirs)
})

test_that("columns are found through any caller, and a wrong one is explained", {
  fit <- metafit(yi, vi, data = bcg, subset = 3:9)
  wrapper <- function(...) metafor::funnel(fit, ...)
  labels <- local({
    mark <- "!"
    page_of(wrapper(slab = paste0(year, mark)))$value$slab
  })
  expect_identical(labels, paste0(bcg$year[3:9], "!"))
  expect_error(forest(fit, slab = auther), "Did you mean `author`")
  expect_error(forest(fit, slab = 1:5), "`slab` has 5 values, but the data has 13")
})

test_that("all that is not our fit goes on to metafor or meta", {
  res <- metafor::rma(yi, vi, data = bcg)
  draw <- function(verb) verb(res, slab = author, pch = ifelse(ablat > 30, 1, 2))
  expect_same_page(draw, forest, metafor::forest)
  expect_same_page(draw, funnel, metafor::funnel)
  expect_same_page(function(verb) verb(bcg$yi, bcg$vi, subset = 2:9), forest, metafor::forest)
  skip_if_not(requireNamespace("meta", quietly = TRUE))
  pooled <- getExportedValue("meta", "metagen")(yi, sqrt(vi), data = bcg)
  draw <- function(verb) invisible(is.null(verb(pooled, sortvar = ablat)))
  expect_same_page(draw, forest, getExportedValue("meta", "forest"))
})

test_that("a study with a weight and a variance of zero is drawn", {
  data <- transform(bcg, vi = replace(vi, 3, 0))
  for (method in c("REML", "EE")) {
    fit <- suppressWarnings(metafit(yi, vi, weights = tpos, data = data, method = method))
    expect_close(on_null_device(funnel(fit))$x, data$yi)
    expect_length(on_null_device(forest(fit))$rows, 13)
  }
})
