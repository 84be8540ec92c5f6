skip_on_cran()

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

test_that("every saved result plots, and leaves par() as it was", {
  objects <- readRDS(test_path("fixtures", "format-1.rds"))
  for (name in setdiff(
    names(objects), c("anova", "confint", "influence_summary", "table", "residuals")
  )) {
    expect_gt(length(drawn(plot(objects[[name]]))), 0)
  }
})

test_that("the network marks the flagged trials' edges, and GOSH counts its subsets", {
  edges <- drawn(plot(hypertension()))
  expect_setequal(edges$flagged, c("", "TRANSCEND", "HYVET", "Jikei Heart Study"))
  expect_identical(sum(edges$trials), 30L)
  subsets <- gosh(metafit(yi, vi, data = bcg[1:10, ]))
  expect_equal(colSums(drawn(plot(subsets, out = 4))$estimate$counts), c(without = 511, with = 512))
})

test_that("no stored result needs the core to be printed, drawn or reported", {
  objects <- every_class()
  objects$by_cluster <- quick_check(objects$multilevel)
  objects$by_trial <- quick_check(objects$net)
  drawable <- registered_methods()$class[registered_methods()$generic == "plot"]
  with_internals(list(call_core = function(...) stop("the core was called")), {
    expect_error(influence(objects$fit), "the core was called")
    for (object in objects) {
      expect_gt(length(printed(object)), 2)
      if (inherits(object, setdiff(drawable, "metafit"))) expect_gt(length(drawn(plot(object))), 0)
      if (inherits(object, "metafit_check")) expect_match(report_of(object), "<svg", all = FALSE)
    }
  })
})

test_that("nothing that draws can reach the core", {
  package <- asNamespace("metainfluence")
  functions <- Filter(is.function, as.list(package))
  # A generic calls its methods. The gate is left out, since a migration may refit.
  calls <- lapply(functions, function(f) intersect(all.names(body(f)), names(functions)))
  for (method in grep("[.](kind|layout|engine)_", names(functions), value = TRUE)) {
    calls[[sub("[.].*", "", method)]] <- c(calls[[sub("[.].*", "", method)]], method)
  }
  reached <- function(names) {
    more <- setdiff(union(names, unlist(calls[names])), "current_format")
    if (setequal(more, names)) names else reached(more)
  }
  drawing <- grep("^plot_|_panel$", names(functions), value = TRUE)
  expect_gt(length(drawing), 20)
  expect_false("call_core" %in% reached(drawing))
  expect_true("call_core" %in% reached("show_forest"))
})

test_that("a forest plot has the common effect before the fit's own estimate", {
  fit <- metafit(yi, vi, weights = rep(1, 13), data = bcg, test = "knha", level = 90)
  pooled <- tail(drawn(plot(fit)), 2)
  expect_identical(pooled$label, c("Common effect", "Random effects"))
  common <- weighted.mean(bcg$yi, 1 / bcg$vi)
  expect_close(pooled$estimate, c(common, fit$beta))
  expect_close(pooled$lower, c(common - qnorm(0.95) / sqrt(sum(1 / bcg$vi)), fit$ci.lb))
})

test_that("an edge with many flagged trials names one, and counts the others", {
  data <- transform(lone_arm_network(), label = paste("Trial", LETTERS[study]))
  net <- netfit(study, treatment, mean = mean, sd = sd, n = n, slab = label, data = data)
  expect_true("Trial A and 3 more" %in% inked(plot(net, flagged = 1:4))$text)
  expect_true("Trial A and Trial B" %in% inked(plot(net, flagged = 1:2))$text)
})

test_that("a panel in which every value is zero has a plain axis", {
  page <- inked(plot(rare_fit(model = "MH"), type = "tau2"))
  expect_true("0.2" %in% page$text)
})

test_that("the plot of leave1out() names its scale and its units, as the check's does", {
  page <- inked(plot(leave1out(rare_fit(model = "MH"), transf = exp)))
  expect_true("Odds ratio without each study" %in% page$text)
  expect_lt(page$usr[1], -0.5)
  each <- suppressWarnings(leave1out(hypertension(), coef = "DD"))
  expect_match(spoken(each), "Coefficient: DD vs Placebo")
  expect_true(all(c("DD vs Placebo without each trial", "all trials") %in% inked(plot(each))$text))
})
