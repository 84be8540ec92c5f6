lines_at_80 <- function(x) with_options(list(width = 80), printed(x))

shown_checks <- local({
  authors <- paste(bcg$author, bcg$year)
  vaccine <- function(...) metafit(yi, vi, data = bcg, measure = "RR", slab = authors, ...)
  list(
    stable = calm_fit(),
    "small studies" = metafit(
      yi, vi, ni = n, slab = study, data = funnel_studies(), measure = "SMD"
    ),
    "common effect" = vaccine(method = "EE"),
    "meta-regression" = vaccine(mods = ~ ablat + year, test = "knha"),
    factor = metafit(yi, vi, mods = ~g, data = grouped_studies(), method = "DL"),
    "repeated label" = metafit(yi, vi, slab = study, data = repeated_studies(), measure = "MD"),
    "two studies" = vaccine(subset = c(1, 4)),
    "three studies" = metafit(c(0.4, 0.5, 0.6), sei = rep(0.1, 3), test = "knha", measure = "SMD"),
    proportion = metafit(-2 + 0.3 * sin(1:9), 0.04 + 1:9 / 100, measure = "PLO"),
    "shifted cluster" = district_fit(1.2), "scattered cluster" = district_fit(c(0.7, -0.7)),
    network = hypertension(reference = "Placebo"), inconsistent = triangle_fit(0.7),
    counts = rare_fit(model = "MH", slab = rare_trials()$trial)
  )
})
shown_checks <- lapply(shown_checks, quick_check)

for (name in names(shown_checks)) {
  test_that(paste("the print of a check is as it was read:", name), {
    expect_snapshot(writeLines(lines_at_80(shown_checks[[name]])), cran = TRUE)
  })
}

test_that("the summary of a check is as it was read", {
  expect_snapshot(writeLines(lines_at_80(summary(shown_checks[["shifted cluster"]]))), cran = TRUE)
})

test_that("a print keeps to its room, and says how many findings it leaves out", {
  skip_on_cran()
  data <- simulated_studies(40, 1)
  data$study <- paste("A study with a label that goes on for too long", rep(1:30, length.out = 40))
  data$yi[1:8] <- c(NA, 4, 4.5, 5, -4, 6, 5, 7)
  data$vi[9] <- 1e-5
  fit <- function(...) suppressWarnings(metafit(yi, vi, slab = study, data = data, ...))
  crowded <- quick_check(fit(mods = ~ x * w, method = "EE"))
  calm <- quick_check(fit(subset = c(1, 10:40)), threshold = -1)
  expect_identical(calm$verdict, "stable")
  for (check in c(shown_checks, list(crowded, calm))) {
    lines <- lines_at_80(check)
    expect_lte(length(lines), if (check$verdict == "stable") 12 else 30)
    expect_lte(max(nchar(lines)), 80)
    left <- nrow(check$findings) - sum(startsWith(lines, "* "))
    expect_match(tail(lines, 1), if (left > 0) paste("has", left, "more") else "has the details")
  }
  sentences <- unlist(strsplit(c(spoken(crowded), in_full(crowded)), "[.] "))
  sentences <- sentences[!startsWith(sentences, "The set: ")]
  expect_lte(max(lengths(gregexpr("A study with", sentences))), 5)
})

test_that("the plot has the verdict, and marks the units of the findings", {
  skip_on_cran()
  for (check in shown_checks) {
    expect_match(inked(plot(check))$text, paste0("^", capitalize(check$verdict), ":"), all = FALSE)
  }
  marks <- function(name) check_marks(leading_check(by_conclusion(shown_checks[[name]])))[4]
  expect_identical(marks("shifted cluster"), "outlying")
  expect_identical(marks("scattered cluster"), "scattered")
})
