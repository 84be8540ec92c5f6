skip_on_cran()

seam_generics <- function() {
  dispatches <- function(f) is.function(f) && all(c("UseMethod", "kind_of") %in% all.names(body(f)))
  names(Filter(dispatches, as.list(asNamespace("metainfluence"))))
}

# Runs `code` while there is a kind "trial_run" with these `methods`.
with_new_kind <- function(methods, code) {
  table <- asNamespace("metainfluence")[[".__S3MethodsTable__."]]
  names <- paste0(names(methods), ".kind_trial_run", recycle0 = TRUE)
  kinds$trial_run <- new_kind("trial_run", "rows", "diagonal", "study", NULL, "signed_residuals")
  list2env(stats::setNames(methods, names), table)
  on.exit(rm(list = names, envir = table))
  on.exit(rm("trial_run", envir = kinds), add = TRUE)
  code
}

test_that("every kind answers every generic, and no generic has a default", {
  methods <- registered_methods()
  generics <- seam_generics()
  expect_gt(length(generics), 20)
  expect_false("default" %in% methods$class[methods$generic %in% generics])
  for (kind in as.list(kinds)) {
    asked <- setdiff(generics, if (!inherits(kind, "layout_rows")) "pooled_estimates")
    expect_setequal(methods$generic[methods$class %in% class(kind)], asked)
  }
})

test_that("a kind that is unknown or incomplete does not pass for an ordinary model", {
  fit <- metafit(yi, vi, data = bcg)
  fit$kind <- "trial_run"
  for (verb in c(print, influence, plot, check_studies)) {
    expect_refusal(outcome_of(verb, fit), "format", "kind of model.*\"trial_run\"")
  }
  with_new_kind(list(), expect_error(print(fit), "model_words"))
})

test_that("a new kind needs only its own methods for every verb, print, plot and report", {
  ordinary <- metafit(yi, vi, data = bcg)
  fit <- replace(ordinary, "kind", "trial_run")
  methods <- list(
    model_words = function(fit) {
      list(name = "Made-Up Model", phrase = "made-up model", size = "small", heading = "Results:")
    },
    model_groupings = function(fit) list(),
    prediction_variance = function(fit, levels, rows) 4 * fit$tau2,
    pooled_estimates = function(fit) own_estimate(fit, "Made up")
  )
  with_new_kind(methods, {
    expect_match(spoken(fit), "Made-Up Model \\(small; tau\\^2 estimator: REML\\).* Results:")
    expect_match(report_of(fit, B = 200, seed = 1), "We checked the made-up model", all = FALSE)
    expect_identical(tail(outcome_of(plot, fit)$value$label, 1), "Made up")
    expect_close(predict(fit)$pi.ub, fit$beta + qnorm(0.975) * sqrt(fit$se^2 + 4 * fit$tau2))
    expect_refusal(blup(fit), "unsupported", "Random effects are predicted only")
    expect_refusal(shift_test(fit, "variance"), "unsupported", "ordinary model")
    for (verb in c(fit_verbs[names(fit_verbs) != "write_report"], influence, leave1out, gosh)) {
      results <- lapply(list(fit, ordinary), function(x) outcome_of(verb, x)$value)
      expect_identical(as.data.frame(results[[1]]), as.data.frame(results[[2]]))
      expect_gt(length(printed(results[[1]])), 2)
      expect_gt(length(outcome_of(plot, results[[1]])$value), 0)
    }
  })
})

test_that("the default amount of work follows the cost model", {
  small <- metafit(yi, vi, data = dose)
  expect_close(refit_cost(small), 0.41)
  expect_identical(affordable_replicates(small, deletion_units(small), 0.05), 2000)
  large <- metafit(yi, vi, data = simulated_studies(20000, 1))
  expect_identical(affordable_replicates(large, deletion_units(large), 0.05), 420)
  expect_refusal(affordable_replicates(large, deletion_units(large), 0.001), "costly", "minutes")
  expect_identical(affordable_subsets(small, 2^20 - 1, 100), 2^20 - 1)
  expect_identical(affordable_subsets(small, 2^21, 100), 1e6)
})
