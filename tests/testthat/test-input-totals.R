skip_on_cran()

# The first twelve BCG trials and a last row, whose numbers are not those of a total.
sheet_ending_in <- function(label) {
  data.frame(study = c(paste(bcg$author, bcg$year)[-13], label), bcg[c("yi", "vi")])
}

# The BCG trials and their pooled result.
sheet_with_pool <- function(method = "REML", label = "") {
  fit <- metafit(bcg$yi, bcg$vi, method = method)
  data.frame(
    study = c(paste(bcg$author, bcg$year), label), yi = c(bcg$yi, fit$beta),
    vi = c(bcg$vi, fit$se^2)
  )
}

expect_total <- function(code, pattern) {
  expect_warning(code, pattern, class = "metainfluence_warning_total", fixed = TRUE)
}

test_that("a total's label is found in `slab` or in the data, and the row is kept", {
  labels <- c(
    "Total", "TOTAL", " total\u00a0", "Total:", "**Total**", "Total (95% CI)", "Total 95% CI",
    "Total (n = 2015)", "Total NA", "Grand Total", "Subtotal", "Sub-total women", "Overall",
    "Overall (I-squared = 92.1%, p = 0.000)", "D+L Overall", "Overall effect", "Pooled", "Summary",
    "Pooled OR", "Combined", "RE Model", "RE Model for All Studies", "Random effects model",
    "Common effect model", "Fixed-effect model", "All studies", "All 12 trials", "Meta-analysis",
    "Total 25560", "Gesamt", "Summe", "Totaal", "Totale", "Total g\u00e9n\u00e9ral", "Razem",
    "\u5408\u8ba1", "\u0438\u0442\u043e\u0433\u043e"
  )
  for (label in labels) {
    data <- sheet_ending_in(label)
    expect_total(fit <- metafit(yi, vi, data = data), "Row 13 (")
    expect_total(metafit(data$yi, data$vi, slab = factor(data$study)), "Row 13 (")
    expect_identical(fit$k, 13L)
  }
  data <- `names<-`(sheet_ending_in("Total"), c("X", "yi", "vi"))
  expect_total(metafit(yi, vi, data = data, slab = 101:113), "Row 13 (Total) looks like a total")
  data$X[c(4, 9)] <- "Subtotal"
  expect_total(metafit(yi, vi, data = data, slab = X, subset = -1), "Rows 4 (Subtotal.1), 9 (")
  data <- transform(sheet_ending_in(NA), note = c(rep("", 12), "Total"))
  expect_total(metafit(yi, vi, data = data, slab = study), "Row 13 (Total)")
})

test_that("a real study raises no alarm, even with the numbers of a total", {
  labels <- c(
    "TOTAL trial 2015", "TOTAL trial", "TOTAL (2015)", "TOTAL-2", "Overall 1988", "Overall et al.",
    "Summers", "ALL 97", "Allen", "Total knee study", "Effect 14", "RE-LY", "M\xfcller"
  )
  for (label in labels) {
    expect_silent(metafit(yi, vi, data = sheet_with_pool(label = label), slab = study))
  }
  data <- transform(bcg, author = replace(author, c(3, 13), c("TOTAL", "Overall")))
  expect_silent(metafit(yi, vi, data = data, slab = author))
  expect_silent(metafit(yi, vi, data = data[c("yi", "vi", "author")], slab = paste(author, 1988)))
})

test_that("a label that only hints at a total counts if the numbers are those of one", {
  labels <- c(
    "Total sample", "Total (1948-1980)", "In total", "Tot.", "All patients", "Pooled data",
    "Pooled sensitivity", "Overall Hedges' g"
  )
  for (label in labels) {
    expect_total(metafit(yi, vi, data = sheet_with_pool(label = label)), "Row 14 matches")
    expect_silent(metafit(yi, vi, data = sheet_ending_in(label)))
  }
})

test_that("a year clears a surname, and an outcome is no label", {
  data <- transform(bcg, author = replace(author, c(3, 13), c("Summa", "Meta")))
  expect_silent(metafit(yi, vi, data = data, slab = paste(author, year)))
  data$author[3] <- "Total"
  expect_total(metafit(yi, vi, data = data), "Row 3 (Total)")
  outcomes <- data.frame(
    bcg[1:6, c("yi", "vi")], study = c(1, 1, 2, 3, 3, 4),
    outcome = c("Total", "Anxiety", "Sleep", "Pain", "Overall", "Mood")
  )
  expect_silent(metafit(yi, vi, random = ~ 1 | study, data = outcomes))
})

test_that("a category that is called total or combined raises no alarm", {
  for (level in c("combined", "Total")) {
    data <- transform(sheet_with_pool(label = "Zhou"), type = c(rep_len(c("a", "b"), 13), level))
    expect_silent(metafit(yi, vi, data = data))
    expect_silent(metafit(yi, vi, mods = ~type, data = data))
    unnamed <- data.frame(bcg[c("yi", "vi")], study_type = data$type[-1])
    expect_silent(metafit(yi, vi, data = unnamed))
    expect_silent(metafit(yi, vi, mods = ~study_type, data = unnamed))
  }
})

test_that("a last row without a label is found by its numbers, in any unit", {
  for (method in c("EE", "DL", "REML")) {
    data <- sheet_with_pool(method)
    for (unit in c(1e-6, 1, 1e6)) {
      expect_total(metafit(data$yi * unit, data$vi * unit^2), "Row 14 matches the pooled result")
    }
    expect_total(metafit(round(data$yi, 2), sei = round(sqrt(data$vi), 2)), "Row 14 matches")
    data$yi[14] <- data$yi[14] + 0.2 * sqrt(data$vi[14])
    expect_total(metafit(yi, vi, data = data), "Row 14 matches")
    expect_silent(metafit(data$yi, data$vi))
  }
  data <- sheet_with_pool("EE")
  crude <- data$yi + c(rep(0, 13), 0.03)
  expect_total(metafit(crude, data$vi, ni = c(1:13, 91)), "Row 14")
  expect_silent(metafit(crude, data$vi, ni = c(1:13, 90)))
})

test_that("a row that is left out raises no alarm, and no refit repeats one", {
  data <- sheet_with_pool(label = "Total")
  expect_silent(metafit(yi, vi, data = data, subset = -14))
  gap <- transform(data, vi = replace(vi, 14, NA))
  expect_silent(suppressWarnings(metafit(yi, vi, data = gap), "metainfluence_warning_missing"))
  gap <- transform(data, vi = replace(vi, 2, NA))
  expect_total(
    suppressWarnings(metafit(yi, vi, data = gap), "metainfluence_warning_missing"), "Row 14 (Total)"
  )
  fit <- suppressWarnings(metafit(yi, vi, data = data))
  expect_silent(list(metafit(fit), influence(fit), refit_without(fit, 1), quick_check(fit)))
  expect_match(total_note(fit), "Row 14 (Total)", fixed = TRUE)
  expect_null(total_note(keep_rows(fit, 1:14 != 14)))
})

test_that("a total is found in multilevel data, a long table and a metafor fit", {
  data <- data.frame(bcg[c("yi", "vi")], lab = c(rep(c("A", "B", "C", "D"), each = 3), "Total"))
  expect_total(metafit(yi, vi, random = ~ 1 | lab, data = data), "Row 13 (Total)")
  long <- transform(simulated_studies(2e4, 1), study = c(paste("Study", 1:19999), "Total"))
  expect_total(metafit(yi, vi, data = long), "Row 20000 (Total)")
  skip_if_not_installed("metafor")
  data <- sheet_ending_in("Total")
  expect_total(metafit(metafor::rma(yi, vi, data = data, subset = -2)), "Row 13 (Total)")
  expect_total(metafit(metafor::rma(data$yi, data$vi, slab = data$study)), "Row 13 (Total)")
  expect_silent(metafit(metafor::rma(yi, vi, data = data, subset = -13)))
})

test_that("a network's total is found, as a trial or as an arm", {
  arms <- data.frame(
    study = rep(c("Abe", "Bo", "Cy"), each = 2), treatment = c("A", "B"),
    events = c(10, 14, 20, 31, 8, 9), n = c(50, 50, 100, 100, 40, 40)
  )
  fit_of <- function(more, ...) netfit(study, treatment, events, n, data = rbind(arms, more), ...)
  total <- data.frame(study = "Total", treatment = c("A", "B"), events = c(38, 54), n = 190)
  expect_total(net <- fit_of(total), "Rows 7 (Total) and 8 (Total)")
  expect_match(total_note(net), "Rows 7")
  expect_silent(fit_of(total, subset = 1:6))
  numbered <- transform(rbind(arms, total), id = rep(1:4, each = 2))
  expect_total(netfit(id, treatment, events, n, data = numbered), "Rows 7 (Total)")
  names(numbered)[1] <- "X"
  expect_total(netfit(id, treatment, events, n, data = numbered), "Rows 7 (Total)")
  expect_total(fit_of(list("Bo", "Total", 51, 200)), "Row 7 (Total)")
  expect_silent(fit_of(list("Bo", "Combined", 40, 200)))
})
