# A report quotes its seed and the package's version, and those two must fix its numbers.

test_that("a seed gives the results that were recorded for this version", {
  skip_on_cran()
  record <- utils::read.csv(test_path("fixtures", "seeds.csv"))
  version <- format(utils::packageVersion("metainfluence"))
  expect(
    all(record$version == version),
    paste("The record is not of version", version, "yet. Run dev/record-seeds.R.")
  )
  results <- seeded_results()
  expect_identical(names(results), record$result)
  # If this fails, raise the version in DESCRIPTION, install, and run dev/record-seeds.R.
  expect_close(results, record$value, 1e-5)
})
