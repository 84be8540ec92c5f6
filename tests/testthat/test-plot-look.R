# The graphical arguments of the plots, read back from the page that they draw.

has_ink <- function(page, colour) {
  code <- paste(sprintf("%.3f", grDevices::col2rgb(colour) / 255), collapse = " ")
  any(startsWith(page$lines, code))
}

trials_fit <- metafit(yi, vi, data = bcg, slab = paste(author, year), method = "DL")
trials_gosh <- gosh(metafit(yi, vi, data = bcg[1:9, ], method = "DL"))

test_that("the plots take labels, limits and colours, and forget them afterwards", {
  slope <- update(trials_fit, mods = ~ablat)
  plots <- list(
    function(...) baujat(trials_fit, ...), function(...) qqnorm(trials_fit, reps = 20, ...),
    function(...) plot(influence(trials_fit), plotinf = 1, ...),
    function(...) plot(influence(trials_fit), type = "leverage", ...),
    function(...) plot(slope, type = "bubble", ...),
    function(...) plot(find_outliers(trials_fit, B = 100, seed = 1), xaxs = "r", ...),
    function(...) plot(trials_gosh, xhist = FALSE, yhist = FALSE, pch = 1, ...)
  )
  for (draw in plots) {
    page <- expect_silent(inked(draw(
      xlab = "Across", ylab = "Up", main = "Top", xlim = c(-1, 49), ylim = c(-5, 5), col = "green",
      col.axis = "blue", grid = "yellow"
    )))
    expect_true(all(c("Across", "Up", "Top") %in% page$text))
    expect_close(c(mean(page$usr[1:2]), sum(page$usr[3:4])), c(24, 0), floor = 1)
    expect_true(has_ink(page, "green") && has_ink(page, "blue") && has_ink(page, "yellow"))
    page <- inked(draw())
    expect_false("Across" %in% page$text || has_ink(page, "green"))
  }
  page <- inked(plot(trials_fit, transf = exp, xlab = "Ratio", xlim = c(0.01, 100), col = "green"))
  expect_true("Ratio" %in% page$text && has_ink(page, "green"))
  expect_close(page$usr[1:2], c(-2.16, 2.16))
})

test_that("an argument that is wrong or of no use is named", {
  expect_warning(inked(plot(trials_fit, ylim = 0:1)), "no use for `ylim`")
  expect_error(baujat(trials_fit, xlb = "a"), "no argument `xlb`.*`xlab`")
  expect_error(baujat(trials_fit, xlim = 3), "`xlim` must be two different numbers")
  expect_error(baujat(trials_fit, symbol = "names"), "`symbol` must be")
  expect_error(qqnorm(trials_fit, col = "rde"), "`col` must be a colour")
  expect_error(inked(baujat(trials_fit, pch = 1:2, xlab = "Left over")), "plot has 13 points")
  expect_false("Left over" %in% inked(baujat(trials_fit))$text)
  expect_error(plot(trials_fit, atransf = exp), "`forest\\(fit\\)`")
  expect_error(plot(trials_gosh, out = 1, col = "red"), "two colours")
  expect_error(plot(trials_gosh, breaks = c(2, 1)), "rising order")
})

test_that("a Baujat plot draws its symbol, and text added later lands on its points", {
  expect_true(all(trials_fit$slab %in% inked(baujat(trials_fit, symbol = "slab"))$text))
  expect_true(all(1:13 %in% inked(baujat(trials_fit, symbol = "ids"))$text))
  page <- inked({
    points <- baujat(trials_fit, symbol = "ids", cex = 1)
    graphics::text(points$x[11], points$y[11], "11")
  })
  twice <- grep("\\(11\\) Tj", page$lines, value = TRUE)
  expect_identical(twice, rep(twice[1], 2))
  expect_false(any(trials_fit$slab %in% inked(baujat(trials_fit, symbol = 19))$text))
})

test_that("a quantile plot names the points asked for, and widens or smooths its envelope", {
  draw <- function(...) inked(qqnorm(trials_fit, reps = 200, seed = 1, ...))
  named <- function(...) intersect(trials_fit$slab, draw(...)$text)
  expect_setequal(named(label = 2), trials_fit$slab[order(-abs(rstandard(trials_fit)$z))[1:2]])
  expect_length(named(label = "all", pos = 24), 13)
  expect_length(named(label = FALSE, level = 10), 0)
  narrow <- draw(level = 51)$value
  outside <- narrow$study[narrow$y < narrow$lower | narrow$y > narrow$upper]
  expect_gt(length(outside), 0)
  expect_setequal(named(label = "out", level = 51), outside)
  expect_close(draw(bonferroni = TRUE)$value$upper, draw(level = 100 - 5 / 13)$value$upper)
  expect_close(
    draw(level = 51, smooth = TRUE, bass = 4)$value$lower,
    supsmu(narrow$x, narrow$lower, bass = 4)$y
  )
  expect_true(has_ink(draw(envelope = "green"), "green"))
  expect_true("Normal quantile plot" %in% inked(plot(trials_fit, qqplot = TRUE))$text)
})

test_that("the influence panels take metafor's labels and fillings", {
  diagnostics <- influence(update(trials_fit, method = "EE"))
  page <- inked(plot(diagnostics, plotinf = 1, slab.style = 2, bg = "green", bg.infl = "yellow"))
  expect_true(all(trials_fit$slab %in% page$text))
  expect_true(has_ink(page, "green") && has_ink(page, "yellow"))
  page <- inked(plot(diagnostics, slab.style = 3, las = 3, layout = c(2, 4)))
  expect_true(all(abbreviate(trials_fit$slab, 8) %in% page$text))
})

test_that("the histograms of a GOSH plot are those of hist()", {
  bars <- inked(plot(trials_gosh, out = 4, breaks = 12, het = "tau", lwd = 1))$value
  with <- trials_gosh$incl[, 4]
  values <- list(tau = sqrt(trials_gosh$res$tau2), estimate = trials_gosh$res$estimate)
  for (name in names(values)) {
    breaks <- hist(values[[name]], 12, plot = FALSE)$breaks
    expect_equal(bars[[name]]$breaks, breaks)
    counts <- hist(values[[name]][with], breaks, plot = FALSE)$counts
    expect_equal(bars[[name]]$counts[, "with"], counts)
  }
  page <- inked(plot(trials_gosh, breaks = -4:2, labels = c("Across", "Up"), border = "green"))
  expect_identical(page$value$estimate$breaks, -4:2)
  expect_true(all(c("Across", "Up") %in% page$text) && has_ink(page, "green"))
})

test_that("metafor's arguments for cores are honoured, and the others are answered", {
  expect_identical(influence(trials_fit, parallel = "snow", ncpus = 2), influence(trials_fit))
  expect_identical(run_options(parallel = "multicore", ncpus = 3)$threads, 3)
  expect_error(rstudent(trials_fit, parallel = "yes"), "`parallel` must be")
  expect_error(boot_influence(trials_fit, ncpus = 2), "as `threads`")
  expect_error(gosh(trials_fit, control = list()), "Leave it out")
  counts <- function(...) countfit(tpos, tneg, cpos, cneg, data = bcg, method = "EE", ...)
  expect_identical(counts(tdist = TRUE, sparse = TRUE)$pval, counts(test = "t")$pval)
})

test_that("the plot of a test of the tails takes the same arguments as the others", {
  test <- tails_test(trials_fit, B = 20, seed = 1)
  page <- inked(plot(test, xlab = "Across", ylim = c(0.01, 1), yaxs = "i"))
  expect_true("Across" %in% page$text)
  expect_close(page$usr[3:4], c(-2, 0), floor = 1)
})

test_that("an argument that belongs to another type of plot gets a warning", {
  idle <- function(call, name) expect_warning(inked(call), paste0("no use for `", name, "`[.]"))
  idle(plot(trials_fit, type = "cook", transf = exp), "transf")
  idle(plot(trials_fit, without = 2), "without")
  idle(plot(hypertension(), type = "forest", flagged = 2), "flagged")
  idle(plot(influence(trials_fit), type = "leverage", by = bcg$year), "by")
  expect_true("Top" %in% expect_silent(inked(plot(trials_fit, "diagnostics", main = "Top")))$text)
})
