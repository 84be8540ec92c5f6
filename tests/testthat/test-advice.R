# The advice in an error must be one that the user of that kind of model can follow.

test_that("too few studies are told only the changes that help", {
  refused <- function(call, pattern) expect_refusal(call, "too_few", pattern)
  refused(metafit(1:2, 1, mods = 1:2), "\nUse fewer moderators, or `method = \"EE\"`.$")
  refused(metafit(1, 1, method = "EE", test = "t"), "\nUse `test = \"z\"`.$")
  refused(metafit(1:2, 1, mods = cbind(1:2, c(5, 3))), "\nUse fewer moderators.$")
  refused(rare_fit(subset = 2), "\nUse `method = \"EE\"`.$")
  refused(
    metafit(yi, vi, mods = ~ablat, random = ~ 1 | trial, data = bcg[1:2, ]),
    "3 effects.*`method = \"EE\"` without `random`"
  )
})

test_that("too few studies of an object of meta are told its other model", {
  objects <- readRDS(test_path("fixtures", "meta-8.rds"))$objects
  for (object in objects[c("HK", "proportions")]) {
    fit <- suppressMessages(metafit(object))
    expect_refusal(
      refit_without(fit, fit$ids[-2]), "too_few",
      "only 1 can be used.\nUse the common-effect model, as in .*effects = \"common\"\\)`.$"
    )
  }
})

test_that("a fit without moderators is told how its kind gets them", {
  expect_refusal(linearity_test(metafit(yi, vi, data = bcg)), "model", "Add one with `mods`")
  expect_refusal(linearity_test(hypertension()), "model", "network takes no moderators")
  expect_refusal(update(hypertension(), ~year), "argument", "network takes no moderators")
  object <- readRDS(test_path("fixtures", "meta-8.rds"))$objects$plain
  expect_refusal(suppressMessages(linearity_test(object)), "model", "Hand over `metareg")
})

test_that("a prediction at moderators that the model lacks says so", {
  fit <- metafit(yi, vi, data = bcg)
  expect_refusal(predict(fit, newmods = 30), "argument", "`newmods`.*model has none")
  expect_refusal(predict(fit, newdata = bcg), "argument", "`newdata`.*model has none")
})

test_that("every function that takes a fit answers a misspelt argument alike", {
  fit <- metafit(yi, vi, data = bcg)
  functions <- lapply(getNamespaceExports("metainfluence"), getExportedValue, ns = "metainfluence")
  takes_fit <- function(f) names(formals(f))[1] %in% c("fit", "net")
  expect_length(Filter(takes_fit, functions), 11)
  for (f in Filter(takes_fit, functions)) {
    expect_refusal(f(fit, sead = 1), "argument", "There is no argument `sead`")
  }
  expect_refusal(check_studies(fit, ncpus = 2), "argument", "as `threads`")
})
