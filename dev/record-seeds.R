# Records what a seed gives in the installed package, once for each version.

library(metainfluence)
source("tests/testthat/helper-data.R")
source("tests/testthat/helper-seeds.R")

file <- "tests/testthat/fixtures/seeds.csv"
version <- package_version(read.dcf("DESCRIPTION", "Version")[[1]])
if (file.exists(file) && version <= read.csv(file)$version[1]) {
  stop(
    "The record is of version ", read.csv(file)$version[1], ", and DESCRIPTION has ", version,
    ". Raise the version there, and install the package.", call. = FALSE
  )
}
if (packageVersion("metainfluence") != version) {
  stop("The installed package is not version ", version, ". Install it first.", call. = FALSE)
}

results <- seeded_results()
record <- data.frame(version = format(version), result = names(results), value = signif(results, 9))
write.csv(record, file, row.names = FALSE, quote = FALSE)
