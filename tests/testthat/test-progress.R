skip_on_cran()

# What `code` writes to the console's error stream in an interactive session whose clock moves by
# `step` seconds at each reading.
progress_of <- function(code, step = 1) {
  now <- 0
  session <- list(
    is_interactive = function() TRUE, seconds_now = function() now <<- now + step
  )
  file <- tempfile()
  on.exit(unlink(file))
  with_internals(session, utils::capture.output(code, file = file, type = "message"))
  paste(readChar(file, 1e6), collapse = "")
}

# What is left to see of one line after its carriage returns.
visible_text <- function(text) {
  overwrite <- function(line, part) paste0(part, substring(line, nchar(part) + 1))
  trimws(Reduce(overwrite, strsplit(text, "\r")[[1]], ""))
}

test_that("the bar is shown on request", {
  fit <- metafit(yi, vi, data = bcg)
  expect_output(influence(fit, progbar = TRUE), "100%")
  expect_output(shown <- progress_of(x <- influence(fit, progbar = TRUE), 10), "100%")
  expect_identical(shown, "")
  expect_refusal(influence(fit, progbar = NA), "argument", "progbar")
})

test_that("a long call shows its time, and leaves nothing behind", {
  fit <- metafit(yi, vi, data = bcg)
  for (verb in c(fit_verbs[-1], influence, leave1out, gosh, function(fit) update(fit, ~ablat))) {
    shown <- progress_of(x <- verb(fit), 10)
    expect_match(shown, "Working for 0:10")
    expect_identical(visible_text(shown), "")
  }
})

test_that("the clock runs through all of one call, and starts anew with the next", {
  fit <- metafit(yi, vi, data = bcg)
  expect_match(progress_of(x <- quick_check(fit)), "^\rWorking for 0:02.*Working for 0:05")
  expect_identical(progress_of(for (i in 1:5) influence(fit), 0.5), "")
})

test_that("nothing is shown for a quick call, on refusal, or outside an interactive session", {
  fit <- metafit(yi, vi, data = dose)
  expect_identical(progress_of(x <- quick_check(fit), 0), "")
  expect_identical(progress_of(x <- quick_check(fit, progbar = FALSE), 10), "")
  expect_identical(progress_of(x <- gosh(fit, 50, progbar = FALSE), 10), "")
  with_options(
    list(metainfluence.progress = FALSE), expect_identical(progress_of(x <- influence(fit), 10), "")
  )
  skip_if(interactive())
  with_internals(list(quiet_seconds = 0), {
    expect_length(utils::capture.output(x <- influence(fit), type = "message"), 0)
  })
})

test_that("the line gives the share, and is gone before R reports an interrupt", {
  fit <- metafit(yi, vi, data = bcg)
  interrupted <- function(entry, request, progress) {
    progress(0.456)
    progress(0)
    signalCondition(structure(class = c("interrupt", "condition"), list()))
  }
  report <- function(condition) {
    cat("Stopped", file = stderr())
    invokeRestart("top")
  }
  shown <- with_internals(list(enter_core = interrupted), progress_of(
    x <- withRestarts(withCallingHandlers(influence(fit), interrupt = report), top = list), 30
  ))
  expect_match(shown, "Working for 1:00; 45% of this step")
  expect_identical(visible_text(sub("(1:30 *)\r.*", "\\1", shown)), "Working for 1:30")
  expect_identical(visible_text(shown), "Stopped")
})

test_that("a forked worker shows nothing", {
  skip_on_os("windows")
  fit <- metafit(yi, vi, data = bcg)
  shown <- parallel::mclapply(1:2, function(i) progress_of(x <- influence(fit), 10), mc.cores = 2)
  expect_identical(shown, list("", ""))
})
