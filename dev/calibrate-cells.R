# What the simulations behind vignettes/methods.Rmd share. Their one optional argument is the number
# of runs a cell.

library(metainfluence)
runs <- as.integer(c(commandArgs(trailingOnly = TRUE), 1000)[1])
options(
  metainfluence.threads = 1,
  mc.cores = if (.Platform$OS.type == "unix") parallel::detectCores() else 1
)

# The tipping set takes most of a check's time, and bears on none of these tables.
utils::assignInNamespace("leading_tipping_set", function(...) NULL, "metainfluence")

# The share of runs in which each of `measure`'s results is TRUE. Each cell has seeds of its own.
cell_number <- 0
shares <- function(measure, count = runs) {
  cell_number <<- cell_number + 1
  one <- function(run) {
    set.seed(1e5 * cell_number + run)
    measure()
  }
  rowMeans(do.call(cbind, parallel::mclapply(seq_len(count), one)))
}

print_row <- function(...) cat("|", paste(c(...), collapse = " | "), "|\n")

print_header <- function(title, ...) {
  cat("\n###", title, "\n\n")
  print_row(...)
  print_row(rep("---", length(c(...))))
}

percent <- function(share) sprintf("%.1f%%", 100 * share)
