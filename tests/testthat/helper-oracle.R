# metafor as a black box, and comparisons that hold for every entry rather than on average.

# Stands in for testthat's function in every test file. Off CRAN a missing package is an error, so
# that the suite cannot pass without its oracles. A package that is merely too old still skips.
skip_if_not_installed <- function(pkg, minimum_version = NULL) {
  if (identical(Sys.getenv("NOT_CRAN"), "true") && !requireNamespace(pkg, quietly = TRUE)) {
    stop("The tests need the package ", pkg, ". Install it, or unset NOT_CRAN to skip them.")
  }
  testthat::skip_if_not_installed(pkg, minimum_version)
}

tight <- list(threshold = 1e-12, tol = 1e-12, maxiter = 10000)

oracle <- function(...) {
  skip_if_not_installed("metafor")
  suppressWarnings(do.call(metafor::rma, c(list(...), list(control = tight))))
}

# By default nlminb() leaves variance components right to four or five digits, and at 1e-14 to about
# seven. So near to rounding error it now and then reports false convergence, and gets the next.
tight_mv <- lapply(10^-(14:11), function(tolerance) {
  list(rel.tol = tolerance, sing.tol = 1e-20, iter.max = 1000, eval.max = 2000)
})

oracle_mv <- function(..., controls = tight_mv) {
  skip_if_not_installed("metafor")
  tryCatch(
    suppressWarnings(do.call(metafor::rma.mv, list(..., control = controls[[1]]))),
    error = function(error) {
      if (length(controls) == 1) stop(error) else oracle_mv(..., controls = controls[-1])
    }
  )
}

# One of metafor's deletion methods on `res`. They give NA for a refit that does not converge.
oracle_deleting <- function(verb, res, ...) {
  for (control in tight_mv) {
    res$control <- control
    result <- verb(res, ...)
    if (!anyNA(numbers_of(result))) {
      return(result)
    }
  }
  stop("metafor could not fit every deletion.")
}

metadat_table <- function(name) {
  skip_if_not_installed("metadat")
  as.data.frame(getExportedValue("metadat", name))
}

# The numbers in a vector, table or list. Labels and flags beside them are left out. An empty part
# is an error, because a misspelt field is NULL on both sides of a comparison.
numbers_of <- function(x) {
  if (inherits(x, c("list.rma", "metafit_table"))) {
    x <- unclass(x)[seq_len(match("slab", names(x)) - 1)]
  }
  if (length(x) == 0) {
    stop("A part of the comparison is NULL or empty.")
  }
  if (!is.list(x)) {
    return(as.double(x))
  }
  is_label <- function(part) length(part) > 0 && !is.numeric(part) && !is.list(part)
  as.double(unlist(lapply(Filter(Negate(is_label), unclass(x)), numbers_of)))
}

# Why two vectors cannot be compared entry by entry, or NULL if they can.
mismatch <- function(actual, expected, missing) {
  if (length(actual) != length(expected)) {
    paste("has", length(actual), "numbers, not", length(expected))
  } else if (any(is.na(actual) != is.na(expected))) {
    paste("differs in whether entry", which(is.na(actual) != is.na(expected))[1], "is NA")
  } else if (all(is.na(expected))) {
    "has no number to compare"
  } else if (sum(is.na(expected)) != missing) {
    paste("is NA on both sides in", sum(is.na(expected)), "entries, not", missing)
  }
}

# `allowed` gives the largest error of each entry from the expected numbers.
expect_entries <- function(actual, expected, allowed, missing, label) {
  actual <- numbers_of(actual)
  expected <- numbers_of(expected)
  problem <- mismatch(actual, expected, missing)
  if (!is.null(problem)) {
    return(testthat::fail(paste(label, problem)))
  }
  limits <- allowed(expected)
  close <- actual == expected | is.finite(expected) & abs(actual - expected) <= limits
  wrong <- which(!is.na(expected) & !close %in% TRUE)
  worst <- wrong[order(-abs(actual - expected)[wrong] / limits[wrong])[1]]
  testthat::expect(
    length(wrong) == 0,
    sprintf(
      "%s is off in %d of %d entries. Entry %d is %.12g, not %.12g to within %.2g.",
      label, length(wrong), length(expected), worst, actual[worst], expected[worst], limits[worst]
    )
  )
}

for_each_entry <- function(values, expected) {
  stopifnot(length(values) %in% c(1, length(expected)))
  rep_len(values, length(expected))
}

# Each entry is within `tolerance` of its expected value, relative to that value. Where the true
# value is zero or comes from a cancellation, give a `floor` on the quantity's own scale, for all
# entries or for each: smaller values are held to the error of one of that size. `missing` is the
# number of entries that are NA on both sides, and so not compared.
expect_close <- function(actual, expected, tolerance = 1e-6, floor = 0, missing = 0) {
  allowed <- function(expected) tolerance * pmax(abs(expected), for_each_entry(floor, expected))
  expect_entries(actual, expected, allowed, missing, deparse1(substitute(actual)))
}

# For a simulated figure, whose `margin` is some multiple of its Monte Carlo standard error.
expect_within <- function(actual, expected, margin, missing = 0) {
  allowed <- function(expected) for_each_entry(margin, expected)
  expect_entries(actual, expected, allowed, missing, deparse1(substitute(actual)))
}

# A multilevel or multivariate fit against rma.mv()'s, and against the adoption of that.
expect_same_fit <- function(fit, res) {
  testthat::expect_gte(as.double(logLik(fit)), as.double(logLik(res)) - 1e-8)
  fields <- c(
    "beta", "se", "pval", "ci.lb", "ci.ub", "vb", "QE", "QM", "parms", "fit.stats", "sigma2",
    "tau2", "rho", "gamma2", "phi"
  )
  expect_close(unclass(fit)[fields], unclass(res)[fields], 1e-4)
  expect_close(unclass(metafit(res))[fields], unclass(fit)[fields])
}

expect_same_deletions <- function(fit, res, ...) {
  for (verb in c(cooks.distance, dfbetas, rstudent)) {
    ours <- verb(fit, ...)
    theirs <- oracle_deleting(verb, res, ...)
    # By cluster, rstudent() gives one table of the rows and one of the clusters.
    if (inherits(ours, "metafit_residuals")) {
      expect_close(ours$obs, unclass(theirs$obs)[c("resid", "se", "z")], 1e-4)
      expect_close(ours$cluster, theirs$cluster, 1e-4)
    } else {
      expect_close(ours, theirs, 1e-4)
    }
  }
}

# Equal to a published figure, to the decimal places that were printed.
expect_printed <- function(actual, published, digits) {
  expect_entries(
    round(numbers_of(actual), digits), published, function(published) 1e-12 * abs(published),
    sum(is.na(published)), deparse1(substitute(actual))
  )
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
