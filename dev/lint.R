# Lints all R code: the package, its tests and vignettes, and the scripts here.

# The tests, the benchmark and the simulations call helpers that other files define.
library(metainfluence)
library(testthat)
helpers <- c(
  Sys.glob("tests/testthat/helper-*.R"), "dev/bench/measure.R", "dev/bench/data.R",
  "dev/calibrate-cells.R"
)
for (file in helpers) {
  source(file)
}

files <- list.files(
  c("R", "tests", "dev", "vignettes"), "[.]R(md)?$", recursive = TRUE, full.names = TRUE
)
lints <- unlist(lapply(setdiff(files, "R/core-wrappers.R"), lintr::lint), recursive = FALSE)
for (lint in lints) {
  print(lint)
}
cat(length(lints), "lints in", length(files), "files\n")
quit(status = length(lints) > 0)
