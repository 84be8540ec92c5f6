# metafor as a black box, and comparisons that hold for every entry rather than on average.

tight <- list(threshold = 1e-12, tol = 1e-12, maxiter = 10000)

oracle <- function(...) {
  testthat::skip_if_not_installed("metafor")
  suppressWarnings(do.call(metafor::rma, c(list(...), list(control = tight))))
}

oracle_mv <- function(...) {
  testthat::skip_if_not_installed("metafor")
  suppressWarnings(do.call(metafor::rma.mv, list(...)))
}

metadat_table <- function(name) {
  testthat::skip_if_not_installed("metadat")
  as.data.frame(getExportedValue("metadat", name))
}

numbers_of <- function(x) {
  if (inherits(x, c("list.rma", "metafit_table"))) {
    x <- unclass(x)[seq_len(match("slab", names(x)) - 1)]
  }
  as.double(unlist(if (is.list(x)) Filter(is.numeric, x) else x))
}

# Each entry is within `tolerance`, relative to the larger of its size and `floor`.
expect_close <- function(actual, expected, tolerance = 1e-6, floor = 1) {
  label <- deparse1(substitute(actual))
  actual <- numbers_of(actual)
  expected <- numbers_of(expected)
  if (length(expected) == 0 || !identical(is.na(actual), is.na(expected))) {
    return(testthat::fail(paste(label, "differs in length or in its NA values")))
  }
  gaps <- ifelse(actual == expected, 0, abs(actual - expected) / pmax(abs(expected), floor))
  largest <- max(gaps, 0, na.rm = TRUE)
  testthat::expect(largest <= tolerance, paste(label, "is off by", largest, "at", which.max(gaps)))
}

# Equal to a published figure, to the decimal places that were printed.
expect_printed <- function(actual, published, digits) {
  testthat::expect_equal(round(numbers_of(actual), digits), published, tolerance = 1e-12)
}

printed <- function(x, ...) {
  text <- function(message) {
    cat(conditionMessage(message))
    invokeRestart("muffleMessage")
  }
  utils::capture.output(withCallingHandlers(print(x, ...), message = text))
}

# The printed text as one line, whatever the wrapping.
spoken <- function(x) gsub("\\s+", " ", paste(printed(x), collapse = " "))

expect_refusal <- function(call, kind, pattern) {
  testthat::expect_error(call, pattern, class = paste0("metainfluence_error_", kind))
}

with_options <- function(options, code) {
  old <- options(options)
  on.exit(options(old))
  code
}

on_null_device <- function(code) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  code
}

# The lines of the report on `x`.
report_of <- function(x, ...) {
  file <- tempfile(fileext = ".html")
  on.exit(unlink(file))
  readLines(write_report(x, file, ...), encoding = "UTF-8")
}

quick_check <- function(fit, ...) check_studies(fit, B = 400, seed = 1, ...)
