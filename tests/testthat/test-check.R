test_that("a check keeps outlying and influential apart, within a screen", {
  data <- transform(commitment, yi = replace(yi, 42, 1.6))
  check <- check_studies(metafit(yi, vi, data = data), seed = 1)
  expect_true(42 %in% check$outlying$id)
  expect_identical(sort(check$influential$id), which(influence(check$fit)$is.infl))
  expect_match(spoken(check), "Outlying.*Study 42: deleted residual.*Influential.*Without.*Next:")
  for (fit in list(
    check$fit, hypertension(), metafit(yi, vi, mods = ~ length * meta + college, data = writing)
  )) {
    expect_lte(length(printed(check_studies(fit, seed = 1))), 32)
  }
  expect_identical(glance(check)$n.outlying, nrow(check$outlying))
  expect_identical(tidy(check)$id, 1:61)
})

test_that("a check says when all is well, when studies are few, and what it could not compute", {
  calm <- check_studies(oracle(bcg$yi, bcg$vi), seed = 1)
  expect_match(spoken(calm), "Outlying: none.*Influential: none")
  expect_lte(length(printed(calm)), 13)
  two <- check_studies(metafit(c(0.1, 0.9), c(0.1, 0.1)))
  expect_match(spoken(two), "No search for outliers.*With only 2 studies little can be concluded")
  lone <- check_studies(metafit(yi, vi, mods = ~ I(trial == 4), data = bcg), seed = 1)
  expect_match(spoken(lone), "Not computed: NA for study 4.*inestimable")
})

test_that("a check leads with the worst outlier, and counts a set that is too long to name", {
  data <- simulated_studies(30, 1)
  data$yi[c(2, 9, 15)] <- c(3, 3.5, 4.5)
  labels <- paste("A study with a long name", 1:30)
  check <- check_studies(metafit(yi, vi, data = data, slab = labels), seed = 1)
  expect_identical(check$outlying$id, c(15L, 9L, 2L))
  expect_identical(check$refits$outlying$studies, c(2L, 9L, 15L))
  expect_match(spoken(check), "Without the 3 outlying studies:")
  expect_false(grepl("Another seed", spoken(check)))
})

test_that("a check shows the variance components, and says when the seed decides", {
  fit <- metafit(yi, vi, random = ~ 1 | study / effect, data = correlated_effects()$data)
  expect_match(
    spoken(check_studies(fit, B = 200, seed = 1, cluster = study)), fixed = TRUE,
    paste0("30 effects in 10 clusters; sigma^2.1 = ", signif(fit$sigma2[1], 3), "; sigma^2.2")
  )
  fit <- metafit(yi, vi, data = commitment)
  close <- check_studies(fit, alpha = find_outliers(fit, seed = 1)$pval + 0.005, seed = 1)
  expect_match(spoken(close), "Another seed could change")
  expect_match(spoken(close$outliers), "Another seed could change")
})

test_that("likely data errors are pointed out", {
  set.seed(1)
  vi <- runif(20, 0.01, 0.03)
  clean <- data.frame(yi = rnorm(20, 0.6, sqrt(vi + 0.005)), vi)
  hints <- function(data) {
    check_studies(metafit(yi, vi, data = data), seed = 1)$hints[c("id", "kind")]
  }
  expect_hint <- function(data, id, kind) {
    expect_identical(as.list(hints(data)), list(id = as.integer(id), kind = kind))
  }
  expect_identical(nrow(hints(clean)), 0L)
  expect_hint(transform(clean, yi = replace(yi, 5, -yi[5])), 5, "sign")
  expect_hint(transform(clean, vi = replace(vi, 5, sqrt(vi[5]))), 5, "standard error as variance")
  expect_hint(transform(clean, vi = replace(vi, 5, vi[5] / 50)), 5, "variance too small")
  expect_hint(
    transform(clean, yi = replace(yi, 5, 6), vi = replace(vi, 5, 0.11 * 0.5)), 5,
    "standard error as SD"
  )
  expect_hint(clean[c(1:20, 7), ], 21, "duplicate")
  expect_hint(transform(clean, vi = sqrt(vi)), NA, "standard error as variance")
})

test_that("the report is one file in which labels stay text", {
  labels <- replace(paste(bcg$author, bcg$year), 4, "<b>A & B</b> \"%s\"")
  check <- check_studies(
    metafit(yi, vi, mods = ~ ablat + year, data = bcg, slab = labels), seed = 77
  )
  file <- tempfile(fileext = ".html")
  on.exit(unlink(file))
  devices <- grDevices::dev.list()
  write_report(check, file, title = "<script>")
  page <- paste(readLines(file, encoding = "UTF-8"), collapse = "")
  expect_match(page, "&lt;b&gt;A &amp; B&lt;/b&gt; &quot;%s&quot;", fixed = TRUE)
  expect_false(grepl("<b>|<script|href=|src=\"[^d]", page))
  expect_match(page, "src=\"data:image/png;base64,iVBORw0KGgo", fixed = TRUE)
  expect_match(page, "Methods.*Results.*Seed 77; R [0-9.]+ and metainfluence")
  expect_identical(grDevices::dev.list(), devices)
  expect_refusal(write_report(check, file), "file", "overwrite = TRUE")
  write_report(hypertension(), file, overwrite = TRUE, seed = 1)
  expect_match(readLines(file), "TRANSCEND", all = FALSE)
  expect_identical(
    vapply(c("f", "fo", "foo"), function(text) base64(charToRaw(text)), "", USE.NAMES = FALSE),
    c("Zg==", "Zm8=", "Zm9v")
  )
})

test_that("tidy() and glance() give the fit's numbers", {
  fit <- metafit(yi, vi, mods = ~ablat, data = bcg)
  expect_close(tidy(fit)[-1], as.data.frame(fit))
  expect_close(glance(fit)[c("tau.squared", "AIC")], c(fit$tau2, AIC(fit)))
  expect_close(tidy(influence(fit))$cook.d, cooks.distance(fit))
})
