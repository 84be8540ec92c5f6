skip_on_cran()

# What may crash R runs in a child process, which prints the value of `code`.
in_child <- function(code) {
  script <- tempfile(fileext = ".R")
  on.exit(unlink(script))
  setup <- quote({
    library(metainfluence)
    core <- asNamespace("metainfluence")
    studies <- function(k) metafit(sin(seq_len(k)), rep(0.1, k))
    # Unless it is stopped, this outlasts the timeout below.
    endless <- function(...) find_outliers(studies(5000), B = 1e6, threads = 2, ...)
    still_works <- function() isTRUE(all.equal(sum(influence(studies(20))$inf$hat), 1))
    interrupt_now <- function() tools::pskill(Sys.getpid(), tools::SIGINT)
    # The progress bar stands in for any R code that runs while the core does.
    during <- function(action) {
      where <- asNamespace("utils")
      suppressMessages(trace("setTxtProgressBar", substitute(action), print = FALSE, where = where))
      utils::capture.output(endless(progbar = TRUE))
    }
    status <- function(field) {
      lines <- readLines("/proc/self/status")
      as.numeric(gsub("[^0-9]", "", lines[startsWith(lines, field)]))
    }
  })
  code <- list(call(".libPaths", .libPaths()), setup, call("dput", substitute(code)))
  writeLines(unlist(lapply(code, deparse)), script)
  output <- suppressWarnings(system2(
    file.path(R.home("bin"), "Rscript"), c("--vanilla", shQuote(script)), stdout = TRUE,
    stderr = FALSE, timeout = 120
  ))
  if (is.null(attr(output, "status"))) eval(str2expression(output)) else attr(output, "status")
}

skip_without_proc <- function() skip_if_not(file.exists("/proc/self/status"), "No /proc")

test_that("a signal from outside arrives as an interrupt, and R goes on working", {
  skip_on_os("windows")
  out <- in_child({
    caught <- tryCatch(
      {
        system(paste("(sleep 1; kill -INT", Sys.getpid(), ")"), wait = FALSE)
        endless()
      },
      interrupt = class
    )
    list(caught, still_works())
  })
  expect_identical(out, list(c("interrupt", "condition"), TRUE))
})

test_that("an interrupt that is pending when the core next calls R is safe", {
  skip_on_os("windows")
  # R acts on a pending interrupt after any garbage collection, and here every allocation collects.
  out <- in_child({
    options <- list(steps = 50, seed = 1, replicates = 1e6, from = 1, to = 1e6, tail = 0)
    request <- c(core$core_request(studies(5000)), options, list(with_deletions = 0, threads = 2))
    interrupted <- function() {
      on.exit(gctorture(FALSE))
      sent <- FALSE
      # One signal, timed to come between this poll and the next.
      progress <- function(share) {
        if (!sent) system(paste("(sleep 0.05; kill -INT", Sys.getpid(), ")"), wait = FALSE)
        sent <<- TRUE
        gctorture(TRUE)
      }
      core$enter_core(core$rs_outlier_paths, request, progress)
    }
    c(replicate(3, tryCatch(interrupted(), interrupt = function(e) TRUE)), still_works())
  })
  expect_identical(out, rep(TRUE, 4))
})

test_that("an interrupt is safe at each allocation of a call", {
  skip_on_os("windows")
  out <- in_child({
    request <- list(x = cbind(1, 1:3, 2:4), kept = rep(1, 3), threads = 1)
    interrupted <- compiler::cmpfun(function(at) {
      on.exit(gctorture(FALSE))
      interrupt_now()
      gctorture2(1e9, at)
      core$enter_core(core$rs_redundant_columns, request)
      Sys.sleep(5)
    })
    still_works()
    caught <- lapply(1:50, function(at) tryCatch(interrupted(at), interrupt = function(e) TRUE))
    c(unique(unlist(caught)), still_works())
  })
  expect_identical(out, c(TRUE, TRUE))
})

test_that("every way of leaving a call stops its threads", {
  skip_without_proc()
  out <- in_child({
    before <- status("Threads")
    left <- c(
      error = tryCatch(during(stop("error")), error = conditionMessage),
      message = tryCatch(during(message("x")), message = function(m) "message"),
      restart = withRestarts(during(invokeRestart("out")), out = function() "restart"),
      handler = callCC(function(exit) {
        withCallingHandlers(during(warning("x")), warning = function(w) exit("handler"))
      }),
      interrupt = tryCatch(during(interrupt_now()), interrupt = function(e) "interrupt"),
      warning = local({
        options(warn = 2)
        tryCatch(during(warning("x")), error = function(e) "warning")
      }),
      limit = local({
        on.exit(setTimeLimit())
        setTimeLimit(elapsed = 1)
        tryCatch(endless(), error = function(e) "limit")
      })
    )
    # The kernel takes a moment to stop counting a thread that has ended.
    for (wait in 1:100) if (status("Threads") > before) Sys.sleep(0.05)
    list(left = left, threads = status("Threads") - before, works = still_works())
  })
  ways <- c("error", "message", "restart", "handler", "interrupt", "warning", "limit")
  expect_identical(out, list(left = stats::setNames(ways, ways), threads = 0, works = TRUE))
})

test_that("a handler can call the core and then resume the interrupted call", {
  skip_on_os("windows")
  out <- in_child({
    seen <- NULL
    resume <- function(condition) {
      seen <<- c(seen, still_works())
      if (length(seen) < 2) invokeRestart("resume")
    }
    tryCatch(
      withCallingHandlers(during(interrupt_now()), interrupt = resume), interrupt = function(e) seen
    )
  })
  expect_identical(out, c(TRUE, TRUE))
})

test_that("a result or an input that R has no room for leaks nothing", {
  skip_without_proc()
  out <- in_child({
    options <- list(reestimate = FALSE, partial = FALSE, detailed = TRUE, from = 1, to = 1)
    request <- c(core$core_request(studies(2e5)), options)
    # These take no memory until their entries are asked for.
    compact <- utils::modifyList(request, list(groups = seq_len(1e8)))
    fails <- function(request) {
      inherits(try(core$call_core(core$rs_influence, request), silent = TRUE), "try-error")
    }
    # The result has 18 columns of 1.6 MB, and the limit leaves room for a few.
    mem.maxVSize(gc()[2, 4] + 1)
    ballast <- numeric((mem.maxVSize() - gc()[2, 2] - 8) * 2^17)
    round <- function() list(failed = c(fails(request), fails(compact)), kb = status("VmRSS"))
    rounds <- replicate(15, round())
    mem.maxVSize(Inf)
    growth <- (rounds[["kb", 15]] - rounds[["kb", 3]]) / 1024
    list(failed = all(unlist(rounds["failed", ])), leaked = growth > 60, works = still_works())
  })
  expect_identical(out, list(failed = TRUE, leaked = FALSE, works = TRUE))
})

test_that("results survive a garbage collection at every allocation", {
  out <- in_child({
    fit <- studies(6)
    plan <- list(group_count = 6, smallest = 1, from = 1, to = 63, dimnames = list(NULL, 1:6))
    plan$wanted <- rep(TRUE, 6)
    request <- c(core$core_request(fit), plan, list(alpha = 0.05, contrast = 1, threshold = 0))
    request <- c(request, list(largest = 2, budget = 100, omnibus = FALSE, threads = 1))
    entries <- c(core$rs_gosh, core$rs_gosh_membership, core$rs_tipping_set, core$rs_influence)
    run <- function(entry) tryCatch(core$call_core(entry, request), error = conditionMessage)
    expected <- lapply(entries, run)
    gctorture(TRUE)
    tortured <- lapply(entries, run)
    gctorture(FALSE)
    list(identical(tortured, expected), vapply(expected, is.list, TRUE))
  })
  expect_identical(out, list(TRUE, c(TRUE, TRUE, TRUE, FALSE)))
})

test_that("a result survives one garbage collection, whenever it comes", {
  # Collecting at every allocation can hide a fault, by marking a freed object again. So collect
  # once, and then make enough vectors to reuse what was freed.
  out <- in_child({
    request <- list(x = cbind(1, 1:3, 2:4), kept = rep(1, 3), threads = 1)
    once <- compiler::cmpfun(function(at) {
      # Each round also opens the core anew, as the first call of a session does.
      assign("handle", NULL, core$machine)
      gctorture2(1e9, at)
      result <- core$enter_core(core$rs_redundant_columns, request)
      gctorture(FALSE)
      lapply(1:2e4, function(i) i + 0.5)
      result
    })
    unique(lapply(1:60, once))
  })
  expect_identical(out, list(list(estimable = integer(0), columns = 3L)))
})

test_that("a name that the core does not know is an error, not a default", {
  out <- in_child({
    request <- c(core$core_request(studies(6)), core$contrast_request(diag(1)))
    ask <- function(name) {
      request[[name]] <- "other"
      tryCatch(
        core$call_core(core$rs_inference, request), metainfluence_error_internal = conditionMessage
      )
    }
    vapply(c("engine", "method", "test"), ask, "", USE.NAMES = FALSE)
  })
  for (i in 1:3) {
    expect_match(out[i], paste0("`", c("engine", "method", "test")[i], "` is \"other\""))
  }
})

test_that("a verb that needs what a model lacks says so", {
  fit <- metafit(yi, vi, random = ~ 1 | study, data = correlated_effects()$data)
  lacks <- function(entry, words) {
    expect_error(
      call_core(entry, c(core_request(fit), list(targets = 1))),
      paste("This kind of model has no", words), class = "metainfluence_error_unsupported"
    )
  }
  lacks(rs_predictions, "predictions")
  lacks(rs_profile_limits, "Q-profile")
  lacks(rs_variance_shift_estimates, "likelihood")
})

test_that("changing a result does not copy it", {
  skip_if_not(capabilities("profmem"))
  request <- c(core_request(metafit(yi, vi, data = bcg)), list(matrix = "none"))
  out <- call_core(rs_projection, request)
  place <- tracemem(out$hat)
  untracemem(out$hat)
  out$hat[1] <- 0
  expect_identical(tracemem(out$hat), place)
  untracemem(out$hat)
})
