# Draws, checks that the graphical parameters are as before, and returns the plot's data.
drawn <- function(call) {
  on_null_device({
    graphics::par(mfrow = c(1, 2), mar = c(2, 2, 1, 1), cex = 0.9)
    settings <- c("mfrow", "mar", "oma", "cex", "mgp", "las", "bty", "tcl", "xpd")
    before <- graphics::par(settings)
    result <- testthat::expect_silent(withVisible(call))
    testthat::expect_identical(graphics::par(settings), before)
    testthat::expect_false(result$visible)
    result$value
  })
}

test_that("every plot of a fit draws the numbers of its verb", {
  for (k in c(5, 20, 500)) {
    data <- simulated_studies(k, k)
    fit <- metafit(
      yi, vi, mods = ~ x + w, data = data, slab = paste(strrep("A long label ", 6), seq_len(k))
    )
    measures <- influence(fit)$inf
    expect_close(drawn(plot(fit))$estimate, data$yi)
    expect_close(
      drawn(plot(fit, type = "residuals"))[c("x", "y")], c(rstandard(fit)$z, measures$rstudent)
    )
    expect_close(
      drawn(plot(fit, type = "leverage"))[-1], measures[, c("hat", "rstudent", "cook.d")]
    )
    expect_close(drawn(plot(fit, type = "moderators"))[-1], c(data$x, data$w, measures$hat))
    expect_close(drawn(plot(fit, type = "hat")), hatvalues(fit, type = "matrix"))
    expect_close(drawn(plot(influence(fit), type = "tau2"))$value, measures$tau2.del)
    expect_close(drawn(plot(influence(fit), plotdfbs = TRUE))$cook.d, measures$cook.d)
    curve <- drawn(plot(fit, type = "bubble", moderator = "x", without = 2, by = w > 2))$curve
    at <- cbind(curve$x, mean(data$w))
    expect_close(
      curve[c("fitted", "ci.lb", "without")],
      c(
        predict(fit, at)[, c("pred", "ci.lb")][c("pred", "ci.lb")],
        predict(update(fit, subset = -2), at)$pred
      )
    )
  }
})

test_that("every result plots, and leaves par() as it was", {
  objects <- readRDS(test_path("fixtures", "format-1.rds"))
  for (name in setdiff(
    names(objects), c("anova", "confint", "influence_summary", "table", "residuals")
  )) {
    expect_gt(length(drawn(plot(objects[[name]]))), 0)
  }
  for (fit in objects[c("multilevel", "net")]) {
    for (type in c("forest", "residuals", "leverage", "tau2", "diagnostics")) {
      expect_gt(nrow(drawn(plot(fit, type = type))), 5)
    }
    expect_gt(nrow(drawn(qqnorm(fit, "rstudent", reps = 20))), 5)
  }
})

test_that("the network marks the flagged trials' edges, and GOSH counts its subsets", {
  edges <- drawn(plot(hypertension()))
  expect_setequal(edges$flagged, c("", "TRANSCEND", "HYVET", "Jikei Heart Study"))
  expect_identical(sum(edges$trials), 30L)
  subsets <- gosh(metafit(yi, vi, data = bcg[1:10, ]))
  expect_equal(colSums(drawn(plot(subsets, out = 4))$estimate$counts), c(without = 511, with = 512))
})
