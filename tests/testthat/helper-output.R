# Runs the package as a user would, and catches what it prints, writes or refuses.

printed <- function(x, ...) {
  text <- function(message) {
    cat(conditionMessage(message))
    invokeRestart("muffleMessage")
  }
  utils::capture.output(withCallingHandlers(print(x, ...), message = text))
}

# The printed text as one line, whatever the wrapping.
spoken <- function(x) gsub("\\s+", " ", paste(printed(x), collapse = " "))

# The same for the long form of a check.
in_full <- function(x) spoken(summary(x))

expect_refusal <- function(call, kind, pattern) {
  testthat::expect_error(call, pattern, class = paste0("metainfluence_error_", kind))
}

with_options <- function(options, code) {
  old <- options(options)
  on.exit(options(old))
  code
}

# The lines of the report on `x`.
report_of <- function(x, ...) {
  file <- tempfile(fileext = ".html")
  on.exit(unlink(file))
  readLines(write_report(x, file, ...), encoding = "UTF-8")
}

quick_check <- function(fit, ...) check_studies(fit, B = 400, seed = 1, ...)

# What calling `f` gives and prints, with a fixed seed and no graphics.
outcome_of <- function(f, ...) {
  set.seed(1)
  text <- utils::capture.output(
    value <- on_null_device(suppressWarnings(suppressMessages(f(...))))
  )
  list(value = value, text = text)
}

value_of <- function(f, ...) outcome_of(f, ...)$value
