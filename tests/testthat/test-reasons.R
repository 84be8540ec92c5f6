skip_on_cran()

test_that("a cluster too large for a chi-square is named, with its size and the limit", {
  set.seed(1)
  study <- rep(1:6, c(limits$cluster_rows + 1, 4, 4, 4, 4, 4))
  fit <- metafit(rnorm(length(study), 0, 0.4), 0.1, random = ~ 1 | study)
  reason <- "study 1, with 2,001 rows: the limit for one cluster is 2,000"
  for (verb in c(rstudent, rstandard)) {
    expect_warning(residuals <- verb(fit, cluster = study), reason)
    expect_identical(is.na(residuals$cluster$X2), 1:6 == 1)
    expect_match(spoken(residuals$cluster), paste("No chi-square for", reason))
  }
  expect_warning(on_null_device(baujat(fit, cluster = study)), paste("No point for", reason))
  expect_warning(found <- find_outliers(fit, B = 40, seed = 1, cluster = study), reason)
  expect_match(spoken(found), paste("No test of", reason))
  check <- expect_silent(check_studies(fit, B = 40, seed = 1, cluster = study))
  expect_match(spoken(check), paste("No test of", reason))
})

test_that("any other missing chi-square has its reason, and a table without one has no note", {
  net <- hypertension()
  expect_match(spoken(rstandard(net)), "No chi-square for trial 11 .*fits some combination")
  expect_match(
    spoken(suppressWarnings(rstudent(net))), "No chi-square for trial 11 .*is disconnected"
  )
  expect_null(rstudent(metafit(yi, vi, data = dose), cluster = dose)$cluster$notes)
})

test_that("an error in `moderator` is the user's own, and an absent name gets a suggestion", {
  fit <- metafit(yi, vi, mods = ~dose, data = dose)
  passed_on <- function(name) linearity_test(fit, name)
  expect_error(linearity_test(fit, stop("mine")), "^mine$")
  expect_error(passed_on(stop("mine")), "^mine$")
  expect_identical(passed_on("dose"), linearity_test(fit, dose))
  expect_refusal(linearity_test(fit, doses), "argument", "Did you mean \"dose\"")
})

test_that("a total is named in the print, the check and the report, until it is left out", {
  sheet <- data.frame(
    study = c("Abe", "Bo", "Cy", "Di", "Total"), yi = c(0.2, 0.5, 0.1, 0.4, 0.3),
    vi = c(0.04, 0.04, 0.04, 0.04, 0.01)
  )
  caution <- "Caution: Row 5 \\(Total\\) looks like a total"
  fit <- suppressWarnings(metafit(yi, vi, data = sheet))
  expect_match(spoken(fit), caution)
  expect_match(spoken(quick_check(fit)), "^Caution: .* Row 5 \\(Total\\) looks like a total")
  expect_match(report_of(quick_check(fit)), caution, all = FALSE)
  expect_false(grepl("Caution", spoken(refit_without(fit, 5)$fit)))
  expect_warning(metaoutliers(yi, vi, sheet, "FE"), "Row 5 \\(Total\\)")
})

test_that("a difference from the source is named there too, but not in a derived fit", {
  skip_if_not_installed("metafor")
  res <- metafor::rma(yi, vi, data = bcg)
  res$I2 <- 50
  fit <- suppressWarnings(metafit(res))
  expect_match(spoken(fit), "Caution: .*I\\^2")
  expect_match(spoken(quick_check(fit)), "The refit differs from the metafor fit")
  expect_match(report_of(quick_check(fit)), "<strong>Caution: .*metafor", all = FALSE)
  expect_null(refit_without(fit, 5)$fit$differences)
})
