skip_on_cran()

test_that("bad input names the argument, the row and the fix", {
  expect_refusal(metafit(1:3, c(1, 1)), "length", "`vi` has 2 values, but `yi` has 3")
  data <- transform(bcg, vi = replace(vi, 7, -0.02))
  expect_refusal(
    metafit(yi, vi, data = data, slab = paste(author, year)), "value",
    "`vi` .* row 7 \\(Vandiviere et al. 1973\\) has -0.02"
  )
  expect_refusal(metafit(c(1, Inf, 2), rep(1, 3)), "value", "`yi` must be finite.*row 2")
  expect_refusal(metafit(1:3, rep(1, 3), mods = c(1, 2, -Inf)), "value", "moderator.*row 3")
  expect_refusal(metafit(1:3, rep(1, 3), weights = c(1, -1, 1)), "value", "`weights`.*row 2")
  expect_refusal(metafit(1:2, c(1, 1), mods = 1:2), "too_few", "at least 3 studies")
  expect_refusal(influence(metafit(1, 1)), "too_few", "two or more")
  expect_refusal(
    metafit(yi, vi, data = bcg, methd = "DL"), "argument", "`methd`.*Did you mean `method`"
  )
  expect_refusal(metafit(yi, vi, data = bcg, method = "reml"), "argument", "Did you mean \"REML\"")
  expect_refusal(influence(metafit(yi, vi, data = bcg), clutser = year), "argument", "`cluster`")
  expect_refusal(metafit(yi, vi, sei = vi, data = bcg), "argument", "exactly one")
  expect_refusal(metafit(yi, vi, data = bcg, subset = 14), "argument", "from 1 to 13")
  expect_refusal(
    refit_without(metafit(yi, vi, data = bcg, slab = author), "Comstok et al."), "argument",
    "Did you mean \"Comstock et al.\""
  )
  expect_warning(metafit(yi, vi, mods = ~ ablat + I(2 * ablat), data = bcg), "`I\\(2 \\* ablat\\)`")
})

test_that("an inestimable deletion gets NA with its reason, and harms no other row", {
  fit <- metafit(yi, vi, mods = ~ I(trial == 4), data = bcg)
  diagnostics <- influence(fit)
  expect_match(diagnostics$status[4], "I\\(trial == 4\\)TRUE is inestimable")
  expect_true(is.na(diagnostics$inf$cook.d[4]))
  expect_close(diagnostics$inf$rstudent[-4], rstudent(metafit(yi, vi, data = bcg[-4, ]))$z)
  expect_match(spoken(summary(diagnostics)), "NA for study 4")
  expect_warning(cooks.distance(fit), "study 4", class = "metainfluence_warning_deletion")
})

test_that("text with more than one meaning is never converted or read as codes", {
  causes <- c(
    "0,45" = "decimal comma", "1,234.5" = "thousands separator", "1 234" = "space",
    null = "missing value or for zero", "<0.01" = "not a number", "see text" = "not a number"
  )
  for (cell in names(causes)) {
    for (convert in c(identity, factor)) {
      data <- data.frame(effect = convert(replace(format(bcg$yi), 5, cell)), bcg[c("vi", "yi")])
      pattern <- paste0("`effect`.*row 5.*", causes[[cell]])
      expect_refusal(metafit(effect, vi, data = data), "text", pattern)
      expect_refusal(metafit(yi, vi, mods = ~effect, data = data), "text", pattern)
      expect_refusal(metafit(yi, vi, mods = data["effect"], data = data), "text", pattern)
      expect_refusal(metaoutliers(effect, vi, data), "text", pattern)
      expect_refusal(
        netfit(
          1:13, treat1 = rep("A", 13), treat2 = rep("B", 13), yi = effect, sei = vi, data = data
        ),
        "text", pattern
      )
    }
  }
  expect_refusal(
    metafit(yi, vi, mods = factor(ablat), data = bcg), "text", "as.numeric\\(as.character"
  )
  expect_identical(
    metafit(
      yi, vi, mods = ~ factor(band), data = transform(bcg, band = rep_len(c("1", "2", "3+"), 13))
    )$p,
    3L
  )
})

test_that("files as readers deliver them give the clean result or a cause", {
  expected <- coef(metafit(yi, vi, mods = ~ablat, data = bcg))
  fit_of <- function(data) coef(metafit(yi, vi, mods = ~ablat, data = data))
  table <- bcg[c("yi", "vi", "ablat", "author")]
  lines <- utils::capture.output(utils::write.csv(table, row.names = FALSE))
  expect_warning(expect_close(fit_of(read.csv(text = c(lines, ",,,"))), expected), "row 14")
  expect_refusal(
    fit_of(read.csv(text = c("Table 1,,,", lines))), "column", "row 1.*title above its header"
  )
  semicolons <- utils::capture.output(utils::write.csv2(table, row.names = FALSE))
  expect_close(fit_of(read.csv2(text = semicolons)), expected)
  expect_message(expect_close(fit_of(read.csv(text = semicolons, sep = ";")), expected), "commas")
  expect_refusal(fit_of(read.csv(text = gsub(",", ";", lines))), "column", "read.csv2")
  for (name in c("\ufeffyi", "\u00ef..yi", "X.U.FEFF.yi")) {
    expect_close(fit_of(`names<-`(table, c(name, names(table)[-1]))), expected)
  }
  expect_refusal(
    fit_of(`names<-`(table, c("yi", "vi", "ab_lat", "author"))), "column", "Did you mean `ab_lat`"
  )
  expect_refusal(metafit(yi, vi, weights = weights, data = table), "column", "no column `weights`")

  skip_if_not_installed("data.table")
  skip_if_not_installed("haven")
  expect_close(fit_of(data.table::fread(text = lines)), expected)
  file <- tempfile(fileext = ".sav")
  table$yi <- haven::labelled_spss(replace(table$yi, 2, 99), c(unknown = 99), na_values = 99)
  table$author <- haven::labelled(1:13, c(Aronson = 1L))
  haven::write_sav(table, file)
  expect_warning(
    fit <- metafit(yi, vi, data = haven::read_sav(file, user_na = TRUE), slab = author), "row 2"
  )
  expect_close(coef(fit), coef(metafit(yi, vi, data = bcg[-2, ])))
  expect_identical(fit$slab[1:2], c("Aronson", "2"))
})

test_that("a workbook's tibble is read, and its stray cell is named", {
  skip_if_not_installed("readxl")
  sheet <- function(name) readxl::read_excel(test_path("fixtures", "bcg.xlsx"), name)
  expect_close(
    coef(metafit(yi, vi, mods = ~ablat, data = sheet("clean"))),
    coef(metafit(yi, vi, mods = ~ablat, data = bcg))
  )
  expect_message(
    expect_warning(fit <- metafit(yi, vi, mods = ~ablat, data = sheet("stray")), "row 3"),
    "`ablat`.*\"NR\" for a missing value"
  )
  expect_close(coef(fit), coef(metafit(yi, vi, mods = ~ablat, data = bcg[-3, ])))
})

test_that("any label stays text, in results, messages and plots", {
  labels <- c(
    "Smith", "Smith", NA, strrep("long ", 100), "M\xfcller", "\u5f20\u4f1f", "100%s %d",
    paste("Study", 8:13)
  )
  fit <- metafit(yi, vi, mods = ~ ablat + year, data = bcg, slab = labels)
  expect_identical(
    fit$slab[-c(4, 8:13)],
    c("Smith.1", "Smith.2", "Row 3", "M\u00fcller", "\u5f20\u4f1f", "100%s %d")
  )
  expect_identical(row.names(as.data.frame(influence(fit))), fit$slab)
  expect_match(spoken(summary(influence(fit))), "100%s %d", fixed = TRUE)
  expect_refusal(metafit(yi, replace(vi, 7, -1), data = bcg, slab = labels), "value", "100%s %d")
  expect_identical(refit_without(fit, "M\u00fcller")$studies, 5L)
})

test_that("empty levels, large counts and calls from other functions work", {
  data <- transform(bcg, zone = cut(ablat, c(0, 20, 40, 60)))
  expect_silent(fit <- metafit(yi, vi, mods = ~zone, data = data, subset = ablat > 20))
  expect_close(
    coef(fit), coef(metafit(yi, vi, mods = ~zone, data = droplevels(data[data$ablat > 20, ])))
  )

  large <- transform(antihypertensive, n = n * 100000L, events = (events + 1L) * 100000L)
  expect_close(
    coef(hypertension(large)), coef(hypertension(transform(large, n = n + 0, events = events + 0))),
    1e-12
  )

  expected <- cooks.distance(metafit(yi, vi, data = bcg), cluster = bcg$author)
  inside <- function(table, estimator, groups) {
    cooks.distance(metafit(yi, vi, data = table, method = estimator), cluster = groups)
  }
  expect_identical(inside(bcg, "REML", bcg$author), expected)
  through_dots <- function(...) metafit(...)
  local({
    effects <- bcg$yi
    expect_identical(
      cooks.distance(through_dots(effects, vi, data = bcg), cluster = author), expected
    )
  })
  fits <- lapply(list(bcg, bcg), function(table) metafit(yi, vi, data = table))
  expect_identical(lapply(fits, cooks.distance, cluster = "author")[[2]], expected)
})

test_that("requests past the limits are refused with their size and an alternative", {
  expect_refusal(
    gosh(metafit(yi, vi, data = commitment[1:40, ]), subsets = Inf), "limit",
    "1,099,511,627,775 subsets.*GB.*sample"
  )
  large <- simulated_studies(2e5, 1)
  fit <- metafit(yi, vi, data = large, method = "EE")
  expect_refusal(hatvalues(fit, type = "matrix"), "limit", "200,000 rows.*GB.*diagonal")
  expect_refusal(plot(fit, type = "hat"), "limit", "200,000 rows")
  expect_refusal(boot_influence(fit, B = 1e9), "limit", "`B`")
  joined <- transform(large[1:5000, ], a = 1:5000 %% 2, b = 1)
  expect_refusal(
    metafit(yi, vi, random = ~ a | b, struct = "DIAG", data = joined), "limit", "joined.*5,000"
  )
  with_options(
    list(metainfluence.memory = 1e6), expect_refusal(influence(fit), "limit", "limit is 0.001 GB")
  )
})

test_that("no way of writing a text moderator turns it into a factor unasked", {
  data <- transform(bcg, text = replace(as.character(ablat), 3, "<9"), share = paste0(ablat, "%"))
  expect_refusal(metafit(data$yi, data$vi, mods = ~ data$text), "text", "row 3")
  expect_refusal(metafit(yi, vi, mods = "text", data = data), "text", "row 3")
  expect_refusal(metafit(yi, vi, mods = ~share, data = data), "text", "percent sign")
  expect_refusal(metafit(yi, vi, data = data, subset = text > 5), "text", "`text`.*row 3")
  expect_warning(metafit(oracle(data$yi, data$vi, mods = ~text, data = data)), "for categories")
  data$arm <- c("", "a ", rep(c("a", "b"), length.out = 11))
  expect_warning(expect_message(fit <- metafit(yi, vi, mods = ~ factor(arm), data = data)), "row 1")
  expect_identical(fit$p, 2L)
  expect_close(predict(fit, newdata = data[-1, ])$pred, fitted(fit))
})

test_that("SPSS's missing codes are missing wherever the column is used", {
  skip_if_not_installed("haven")
  data <- transform(bcg, coded = haven::labelled_spss(replace(ablat, 3, 999), na_values = 999))
  expect_warning(logged <- metafit(yi, vi, mods = ~ log10(coded), data = data), "row 3")
  expect_close(coef(logged), coef(metafit(yi, vi, mods = ~ log10(ablat), data = bcg[-3, ])))
  expect_warning(metafit(yi, vi, mods = cbind(coded, year), data = data), "row 3")
})

test_that("terms are computed from all rows, and keep their meaning for new data", {
  mods <- ~ I(ablat > median(ablat)) + scale(year)
  fit <- metafit(yi, vi, mods = mods, data = bcg, subset = ablat > 20)
  expect_close(
    coef(fit), coef(oracle(bcg$yi, bcg$vi, mods = mods, data = bcg, subset = bcg$ablat > 20))
  )
  centred <- metafit(yi, vi, mods = ~ I(ablat - mean(ablat)), data = bcg)
  plain <- metafit(yi, vi, mods = ~ablat, data = bcg)
  expect_close(predict(centred, newdata = data.frame(ablat = 55)), predict(plain, 55))
  expect_close(
    on_null_device(plot(centred, "bubble"))$curve, on_null_device(plot(plain, "bubble"))$curve
  )
  ranked <- metafit(yi, vi, mods = ~ rank(ablat), data = bcg)
  expect_refusal(predict(ranked, newdata = bcg[1, ]), "argument", "newmods")
  expect_close(on_null_device(plot(ranked, "bubble"))$points$x, rank(bcg$ablat))
})

test_that("an argument finds its variables where it was written", {
  cutoff <- 0
  through_dots <- function(...) metafit(...)
  inner <- function() {
    cutoff <- 40
    through_dots(yi, vi, data = bcg, subset = ablat > cutoff)$k
  }
  expect_identical(inner(), 6L)
  expect_identical(metafit(dose$yi, dose$vi, data = dose)$k, 20L)
  expect_identical(do.call(metafit, list(quote(yi), quote(vi), data = bcg))$k, 13L)
  fit <- metafit(yi, vi, data = bcg, subset = -1)
  expect_identical(refit_without(fit, bcg$year > 1975)$studies, c(4L, 8L, 13L))
  expect_identical(
    influence(fit, cluster = 1234.5 + ablat / 1e4)$ids, 1234.5 + sort(unique(bcg$ablat)) / 1e4
  )
})
