skip_on_cran()

with_cell <- function(column, row, value) {
  trials <- rare_trials()
  trials[[column]][row] <- value
  trials
}

test_that("the arguments decide the measure and the default model", {
  d <- rare_trials()
  chosen <- function(...) unlist(countfit(..., data = d)[c("measure", "model")], use.names = FALSE)
  expect_identical(chosen(ai = ai, n1i = n1i, ci = ci, n2i = n2i), c("OR", "UM.FS"))
  expect_identical(chosen(x1i = ai, t1i = n1i, x2i = ci, t2i = n2i), c("IRR", "UM.FS"))
  expect_identical(chosen(xi = ci, ni = n2i), c("PLO", "GLMM"))
  expect_identical(chosen(xi = ci, ti = n2i), c("IRLN", "GLMM"))
  expect_identical(
    chosen(x1i = ai, t1i = n1i, x2i = ci, t2i = n2i, model = "CM.AL"), c("IRR", "CM.EL")
  )
  expect_identical(rare_fit(measure = "PETO")$beta, rare_fit(model = "Peto")$beta)
})

test_that("cells, sizes and both together give the same counts", {
  d <- transform(rare_trials(), bi = n1i - ai, di = n2i - ci)
  counts <- rare_fit(model = "MH")$counts
  expect_identical(counts, setNames(d[2:5], c("events1", "size1", "events2", "size2")))
  expect_identical(countfit(ai, bi, ci, di, data = d, model = "MH")$counts, counts)
  d$bi[2] <- d$n2i[4] <- NA
  expect_identical(countfit(ai, bi, ci, di, n1i, n2i, data = d, model = "MH")$counts, counts)
  expect_identical(countfit(xi = ci, mi = di, data = d)$counts$size1, counts$size2)
  rounded <- countfit(xi = c(0.07, 0.14, 0.29) * 100, ni = 100)$counts
  expect_identical(rounded, data.frame(events1 = c(7, 14, 29), size1 = 100))
})

test_that("group sizes in the place of non-events get a warning", {
  d <- transform(rare_trials(), total = n2i, none = n2i - ci)
  expect_warning(
    countfit(ai, n1i, ci, d$total, data = d, model = "MH"),
    "`bi` \\(column `n1i`\\) and `di` \\(column `total`\\) must count.*`n1i` and `n2i`",
    class = "metainfluence_warning_lookalike"
  )
  expect_no_warning(countfit(ai, n1i - ai, ci, none, data = d, model = "MH"))
})

test_that("metafit() sends counts to countfit()", {
  expect_refusal(
    metafit(ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = rare_trials()), "argument",
    "no argument `ai`.*`countfit\\(\\)`"
  )
})

test_that("an incomplete or mixed set of columns is refused", {
  d <- rare_trials()
  expect_refusal(countfit(data = d), "argument", "needs counts.*`xi` and `ti`")
  expect_refusal(countfit(d), "argument", "whole table")
  expect_refusal(countfit(rare_fit()), "argument", "metafit\\(res\\)")
  expect_refusal(countfit(ai = ai, n1i = n1i, ci = ci, data = d), "argument", "`n2i` is missing")
  expect_refusal(countfit(xi = ai, data = d), "argument", "`ni` is missing.*`ti` for rates")
  expect_refusal(countfit(xi = ai, measure = "IRLN", data = d), "argument", "`ti` is missing")
  expect_refusal(rare_fit(ti = n1i), "argument", "`ti` cannot be used together with `ai`")
  expect_refusal(rare_fit(measure = "IRR"), "argument", "For \"IRR\", give `x1i`")
  expect_refusal(rare_fit(measure = "or"), "argument", "`measure` must be")
  expect_refusal(countfit(xi = 1:3, ni = c(9, 9)), "length", "`ni` has 2 values, but `xi` has 3")
  expect_refusal(countfit(xi = numeric(0), ni = 9), "argument", "`xi` has no values")
  expect_refusal(countfit(xi = events, ni = n1i, data = d), "column", "no column `events`")
  expect_refusal(rare_fit(nagq = 3), "argument", "Did you mean `nAGQ`")
})

test_that("a model that does not exist is refused, with the way out", {
  d <- rare_trials()
  expect_refusal(rare_fit(measure = "RR", model = "Peto"), "argument", "can be \"MH\"")
  expect_refusal(rare_fit(measure = "RR"), "argument", "Add `model = \"MH\"`")
  expect_refusal(rare_fit(measure = "RD", model = "CM.EL"), "argument", "`measure = \"OR\"`")
  expect_refusal(countfit(xi = ai, ti = n1i, data = d, model = "BB"), "argument", "OR and PLO")
  expect_refusal(countfit(xi = ai, ni = n1i, data = d, model = "MH"), "argument", "\"GLMM\" or")
  expect_refusal(rare_fit(model = "peto"), "argument", "Did you mean \"Peto\"")
  expect_refusal(rare_fit(model = "MH", mods = ~dose), "argument", "no moderators.*`subset`")
  expect_refusal(rare_fit(method = "REML"), "argument", "maximum likelihood.*\"ML\"")
  for (model in c("MH", "Peto")) {
    expect_refusal(rare_fit(model = model, method = "DL"), "argument", "one common effect")
    expect_warning(fit <- rare_fit(model = model, method = "ML"), "one common effect")
    expect_identical(fit$method, "EE")
    expect_refusal(rare_fit(model = model, test = "t"), "argument", "only a z test")
    expect_identical(rare_fit(model = model, method = "FE")$method, "EE")
  }
})

test_that("an invalid option is refused, and one that the model ignores gets a warning", {
  unused <- list(
    list(nAGQ = 3, model = "MH"), list(nAGQ = 3, model = "BB"), list(nAGQ = 3, method = "EE"),
    list(correct = FALSE, model = "Peto"), list(coding = 1, model = "CM.EL"), list(cor = TRUE)
  )
  for (options in unused) {
    expect_warning(fit <- do.call(rare_fit, options), paste0(names(options)[1], "` is only"))
    expect_identical(fit$beta, do.call(rare_fit, options[-1])$beta)
  }
  expect_warning(countfit(xi = 1:3, ni = 9, drop00 = TRUE), "two groups")
  invalid <- list(
    nAGQ = 0, nAGQ = 101, add = -1, add = c(0.5, 0), to = "some", drop00 = NA, coding = 0.3,
    test = "knha", level = 100, digits = -1, intercept = "no", btt = 3
  )
  for (at in seq_along(invalid)) {
    expect_refusal(do.call(rare_fit, invalid[at]), "argument", paste0(names(invalid)[at], "` must"))
  }
})

test_that("a count that cannot be is refused by its argument and row", {
  refusal <- function(column, value, kind, pattern) {
    d <- with_cell(column, 4, value)
    expect_refusal(
      countfit(ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = d, slab = trial), kind,
      paste0("`", column, "`.*", pattern)
    )
  }
  refusal("ai", -9, "value", "zero or positive, but row 4 \\(D 2004\\) has -9.*NA")
  refusal("ci", 2.5, "value", "whole number, but row 4 \\(D 2004\\) has 2.5")
  refusal("n1i", 200.0000001, "value", "whole number.* has 200.0000001")
  refusal("n2i", Inf, "value", "finite, but row 4")
  refusal("n1i", 0, "value", "positive, but row 4")
  refusal("ai", 201, "value", "larger than `n1i`, but row 4 .* 201 events among 200 participants")
  refusal("ci", "<5", "text", "row 4 \\(D 2004\\) has \"<5\"")
  refusal("n2i", 1e12, "limit", "row 4")
  d <- transform(rare_trials(), rest = n1i - ai + (dose == 1), years = n1i * (dose != 2))
  expect_refusal(
    countfit(xi = ai, mi = rest, ni = n1i, data = d), "value",
    "`mi` \\(column `rest`\\) must equal `ni`.* row 5 has 9 \\+ 142 against 150. See also row 9"
  )
  expect_refusal(countfit(xi = ai, ti = years, data = d), "value", "`years`.*positive, but row 2")
  expect_refusal(countfit(xi = 0:2, mi = 0:2), "value", "`xi` plus `mi` must be positive.*row 1")
  expect_identical(rare_fit(data = with_cell("ai", 4, -9), subset = -4, model = "MH")$k, 9L)
  expect_identical(countfit(xi = c(12, 30, 7), ti = c(2.5, 4, 1.5))$k, 3L)
})

test_that("missing values follow `na.action`", {
  gap <- with_cell("n2i", 2, NA)
  expect_warning(
    fit <- rare_fit(data = gap), "`n2i` is missing in row 2",
    class = "metainfluence_warning_missing"
  )
  expect_identical(fit$beta, rare_fit(subset = -2)$beta)
  expect_identical(which(!fit$not.na), c(2L, 8L))
  expect_identical(fit$dropped, 8L)
  expect_identical(c(nrow(fit$counts), nrow(fit$counts.f)), c(8L, 10L))
  padded <- with_options(list(na.action = "na.exclude"), fitted(fit))
  expect_identical(unname(which(is.na(padded))), c(2L, 8L))
  with_options(list(na.action = "na.fail"), {
    expect_refusal(rare_fit(data = gap), "missing", "row 2")
    expect_identical(rare_fit()$k, 9L)
  })
  expect_warning(rare_fit(data = with_cell("dose", 1, NA), mods = ~dose), "`mods` is missing")
  expect_refusal(rare_fit(data = with_cell("ai", 1:10, NA)), "too_few", "`ai` is missing in every")
})

test_that("a last row of totals gets a warning", {
  d <- rare_trials()[1:5]
  sheet <- rbind(d, c(list(trial = "Total"), colSums(d[-1])))
  total <- "metainfluence_warning_total"
  expect_warning(fit <- rare_fit(data = sheet, model = "MH"), "Row 11 \\(Total\\)", class = total)
  expect_match(spoken(fit), "Caution: Row 11")
  expect_warning(rare_fit(data = sheet[-1]), "Row 11 matches", class = total)
  sheet$ai[11] <- sheet$ai[11] + 1
  expect_silent(rare_fit(data = sheet[-1]))
})

test_that("an infinite estimate is explained by the data, and what the error suggests works", {
  none <- with_cell("ai", 1:10, 0)
  for (model in c("MH", "UM.FS", "UM.RS", "CM.AL", "CM.EL", "BB")) {
    expect_refusal(
      rare_fit(data = none, model = model), "fit", "no study has an event in group 1.*Peto"
    )
  }
  expect_lt(rare_fit(data = none, model = "Peto")$ci.ub, 0)
  expect_lt(rare_fit(data = none, model = "MH", measure = "RD")$ci.ub, 0)
  expect_refusal(
    rare_fit(data = transform(rare_trials(), ci = n2i)), "fit", "all participants in group 2 have"
  )
  expect_refusal(
    countfit(x1i = ci, t1i = n2i, x2i = ai, t2i = n1i, data = none), "fit", "in group 2.*\"IRD\""
  )
  expect_refusal(countfit(xi = ai, ni = n1i, data = none), "fit", "no study has an event\\..*binom")
  expect_refusal(
    rare_fit(data = with_cell("ai", c(1, 5, 7, 9), 0), mods = ~arm), "fit",
    "no study where `arm` is \"oral\" \\(rows 1, 3, 5, 7 and 9\\) has an event in group 1.*Merge"
  )
  expect_refusal(
    countfit(xi = c(0, 0, 4, 9, 9), ni = 9, mods = 1:5, method = "EE"), "fit", "moderators set"
  )
})

test_that("unbounded heterogeneity and data without information are explained", {
  for (model in c("GLMM", "BB")) {
    expect_refusal(
      countfit(xi = c(0, 9, 0, 9), ni = 9, model = model), "fit", "nobody or everybody.*\"EE\""
    )
  }
  expect_within(countfit(xi = c(0, 9, 0, 9), ni = 9, method = "EE")$beta, 0, 1e-8)
  opposed <- data.frame(ai = c(0, 6, 0, 7), ci = c(5, 0, 8, 0), n1i = 50, n2i = 50)
  expect_refusal(rare_fit(data = opposed, model = "CM.EL"), "fit", "every study has a zero cell")
  empty <- transform(rare_trials(), ai = 0, ci = 0)
  for (model in c("MH", "Peto", "UM.FS", "BB")) {
    expect_refusal(rare_fit(data = empty, model = model), "fit", "no study has an event in either")
  }
  full <- transform(rare_trials(), ai = n1i, ci = n2i)
  expect_refusal(rare_fit(data = full, model = "BB"), "fit", "everybody has the event.\nReport")
  apart <- transform(full, ci = 0)
  expect_refusal(rare_fit(data = apart, model = "MH", measure = "RR"), "fit", "event in group 2")
  expect_refusal(rare_fit(data = apart, model = "MH", measure = "RD"), "fit", "no standard error")
  expect_refusal(rare_fit(subset = 7:8), "too_few", "at least 2 studies.*1 double-zero study")
})

test_that("a category of double-zero studies is named, and not merged with another", {
  d <- rare_trials()
  d[d$arm == "oral", c("ai", "ci")] <- 0
  for (drop00 in c(TRUE, FALSE)) {
    expect_refusal(
      rare_fit(data = d, mods = ~arm, drop00 = drop00), "fit",
      "no study where `arm` is \"oral\" \\(rows 1, 3, 5, 7 and 9\\) has an event in either group"
    )
  }
  expect_warning(rare_fit(mods = ~ dose + I(2 * dose)), class = "metainfluence_warning_redundant")
})
