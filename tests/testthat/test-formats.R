saved_objects <- function(format) readRDS(test_path("fixtures", paste0("format-", format, ".rds")))

test_that("objects saved in every format load, print and are diagnosed", {
  fresh <- every_class()
  registered <- getNamespaceInfo("metainfluence", "S3methods")[, 2]
  classes <- c(setdiff(unlist(registered), "default"), "netfit")
  for (format in seq_len(format_version)) {
    saved <- saved_objects(format)
    expect_setequal(unlist(lapply(saved, class)), classes)
    for (name in names(saved)) {
      expect_identical(saved[[name]]$format.version, format)
      expect_gt(length(printed(saved[[name]])), 2)
      expect_close(as.data.frame(saved[[name]]), as.data.frame(fresh[[name]]), 1e-5)
    }
    for (name in c("fit", "multilevel", "net")) {
      expect_close(influence(saved[[name]])$inf, influence(fresh[[name]])$inf, 1e-5)
      expect_s3_class(check_studies(saved[[name]], B = 200, seed = 1), "metafit_check")
    }
  }
  saved$fit$format.version <- 99L
  expect_refusal(influence(saved$fit), "format", "newer")
})

test_that("results of format 1 keep their fields, and gain the shown scale and the verdict", {
  saved <- saved_objects(1)
  fresh <- every_class()
  for (name in c("refit", "tipping", "check")) {
    expect_true(all(names(saved[[name]]) %in% names(fresh[[name]])))
    kept <- setdiff(names(saved[[name]]), c("format.version", "refit", "refits", "tipping"))
    expect_identical(unclass(current_format(saved[[name]]))[kept], unclass(saved[[name]])[kept])
  }
  expect_close(current_format(saved$refit)$shown$without, fresh$refit$shown$without, 1e-5)
  expect_identical(printed(saved$tipping), printed(fresh$tipping))
  check <- current_format(saved$check)
  expect_close(check$estimate, fresh$check$estimate, 1e-5)
  expect_identical(check$decisive, fresh$check$decisive)
  expect_match(spoken(saved$check), "Unusual: not tested.*saved by an earlier release")
  expect_identical(as.data.frame(saved$check)$unusual, rep(NA, 20))
  expect_match(report_of(saved$check), "<details", all = FALSE)
})
