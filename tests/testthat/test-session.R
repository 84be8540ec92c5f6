run_r <- function(...) {
  script <- tempfile(fileext = ".R")
  on.exit(unlink(script))
  writeLines(c(deparse1(call(".libPaths", .libPaths())), ...), script)
  system2(
    file.path(R.home("bin"), "Rscript"), c("--vanilla", shQuote(script)), stdout = TRUE,
    stderr = FALSE, timeout = 120
  )
}

test_that("either order of attaching serves both packages", {
  skip_if_not_installed("metafor")
  script <- c(
    "pdf(NULL); d <- metainfluence::bcg[1:6, ]",
    "show <- function(x) list(leave1out(x), blup(x), ranef(x), baujat(x),",
    "gosh(x, progbar = FALSE), influence(x))", "print(show(metafor::rma(yi, vi, data = d)))"
  )
  alone <- run_r("library(metafor)", script)
  expect_gt(length(alone), 50)
  for (packages in list(c("metafor", "metainfluence"), c("metainfluence", "metafor"))) {
    both <- run_r(
      paste0("library(", packages, ")"), script,
      "writeLines(class(show(metafit(yi, vi, data = d))[[5]]))"
    )
    expect_identical(both, c(alone, "metafit_gosh"))
  }
  expect_error(leave1out(1), "no applicable method")
})

test_that("threads work after a fork", {
  skip_on_os("windows")
  fit <- metafit(yi, vi, data = simulated_studies(5000, 1))
  expected <- cooks.distance(fit, threads = 2)
  expect_identical(
    parallel::mclapply(1:2, function(i) cooks.distance(fit, threads = 2), mc.cores = 2),
    list(expected, expected)
  )
})

test_that("an interrupt ends a long call and leaves R usable", {
  skip_on_os("windows")
  # Without the interrupt this call would outlast run_r()'s timeout.
  output <- run_r(
    "library(metainfluence); fit <- metafit(sin(1:5000), rep(0.1, 5000))",
    "system(paste('(sleep 1; kill -INT', Sys.getpid(), ')'), wait = FALSE)",
    "writeLines(tryCatch(class(find_outliers(fit, B = 1e6)),",
    "interrupt = function(condition) 'interrupted'))", "writeLines(class(influence(fit)))"
  )
  expect_identical(output, c("interrupted", "metafit_influence"))
})

test_that("progress is shown on request", {
  fit <- metafit(yi, vi, data = bcg)
  expect_output(influence(fit, progbar = TRUE), "100%")
  expect_silent(influence(fit))
})

test_that("a failure inside the core comes back as an R error", {
  output <- run_r(
    "core <- asNamespace('metainfluence')",
    "writeLines(class(tryCatch(core$call_core(core$rs_influence, list()), error = identity))[1])"
  )
  expect_identical(output, "metainfluence_error_internal")
})

test_that("the first call into the core survives a garbage collection", {
  # One collection, at each allocation in turn, and then enough vectors to reuse what it freed.
  # Collecting at every allocation would hide the fault, by marking the freed result again.
  for (at in 1:10) {
    output <- run_r(
      paste("at <-", at), "entry <- metainfluence:::wrap__rs_available_threads",
      "first <- compiler::cmpfun(function() {",
      "gctorture2(1e9, at); result <- .Call(entry); gctorture(FALSE)",
      "lapply(1:5e4, function(i) i + 0.5); result })()",
      "writeLines(format(identical(first, .Call(entry))))"
    )
    expect_identical(output, "TRUE")
  }
})
