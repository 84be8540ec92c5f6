# Comparisons that hold for every entry rather than on average.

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

# Equal to a published figure, to the decimal places that were printed.
expect_printed <- function(actual, published, digits) {
  expect_entries(
    round(numbers_of(actual), digits), published, function(published) 1e-12 * abs(published),
    sum(is.na(published)), deparse1(substitute(actual))
  )
}
