# Records metafor's fits of the tests' mixed models, on all studies and without each of two.

source("tests/testthat/helper-counts.R")

record <- function(case, omitted) {
  arguments <- recorded_glmms()[[case]]
  arguments[[1]] <- arguments[[1]][setdiff(seq_len(nrow(arguments[[1]])), omitted), ]
  fit <- do.call(on_tables, c(metafor::rma.glmm, arguments))
  data.frame(case, omitted, as.list(signif(recorded_numbers(fit), 7)))
}

cases <- names(recorded_glmms())
wanted <- expand.grid(omitted = c(0, 1, 6), case = cases, stringsAsFactors = FALSE)
records <- do.call(rbind, Map(record, wanted$case, wanted$omitted))
write.csv(records, "tests/testthat/fixtures/glmm.csv", row.names = FALSE, quote = FALSE)
