skip_on_cran()

test_that("a factor's deletions are metafor's omnibus tests, whatever the reference level", {
  data <- grouped_studies()
  for (test in c("z", "knha")) {
    peer <- function(rows) {
      kept <- data[rows, ]
      oracle(kept$yi, kept$vi, mods = ~g, data = kept, method = "DL", test = test)$QMp
    }
    without <- vapply(-(1:7), peer, 0)
    for (level in c("a", "b", "c")) {
      data$f <- relevel(factor(data$g), level)
      check <- quick_check(metafit(yi, vi, mods = ~f, data = data, method = "DL", test = test))
      expect_identical(as.list(check$conclusions[1:2]), list(type = "omnibus", name = "f"))
      expect_close(check$conclusions$pval, peer(1:7))
      expect_close(check$leave.one.out$omnibus$pval, without)
      expect_setequal(check$decisive$id, which((without < 0.05) != (peer(1:7) < 0.05)))
    }
  }
})

test_that("each term of a model is one conclusion", {
  data <- transform(simulated_studies(30, 1), g = letters[1:3], h = rep(c("u", "v"), each = 15))
  named <- function(mods, ...) {
    conclusions <- quick_check(metafit(yi, vi, mods = mods, data = data), ...)$conclusions
    paste(conclusions$type, conclusions$name)
  }
  expect_identical(named(~ w + splines::ns(x, 3)), c("omnibus x", "estimate w"))
  expect_identical(named(~ g * x + w), c("omnibus g:x", "estimate w"))
  expect_identical(named(~ h * x), "estimate hv:x")
  expect_identical(named(~ x * w), paste("estimate", c("x", "w", "x:w")))
  expect_identical(named(~ 0 + g), paste0("estimate g", letters[1:3]))
  expect_identical(named(~g, coef = "gb"), "estimate gb")
  expect_identical(named(model.matrix(~ g + x, data)[, -1]), c("omnibus gb and gc", "estimate x"))
  chosen <- metafit(yi, vi, mods = ~ g + x + w, btt = 4:5, data = data)
  expect_close(quick_check(chosen)$conclusions$pval, chosen$QMp)
})

test_that("an omnibus test by deletion is that of a refit, in every kind of model", {
  data <- transform(simulated_studies(18, 2), g = letters[1:3], lab = rep(1:9, each = 2))
  fits <- list(
    metafit(yi, vi, mods = ~g, random = ~ 1 | lab, data = data, test = "t"),
    metafit(yi, vi, mods = ~g, cluster = lab, data = data),
    metafit(yi, vi, mods = ~g, dist = "t", data = data),
    rare_fit(mods = ~ cut(dose, 3), method = "EE")
  )
  for (fit in fits) {
    focus <- read_focus(fit, NULL, NULL, measure_scale(fit))
    full <- focal_results(fit, focus)
    expect_close(full$omnibus$pval, fit$QMp)
    without <- focus_without_set(fit, deletion_units(fit), 2, focus, full)
    expect_close(without$omnibus$pval, refit_without(fit, 2)$fit$QMp, 1e-4)
  }
})

test_that("the tipping set of an omnibus test is the smallest that changes it", {
  data <- transform(simulated_studies(9, 4, tau2 = 0.01), g = letters[1:3])
  data$yi <- data$yi + c(0, 0.45, 0.9)
  significant <- function(set) {
    kept <- data[setdiff(1:9, set), ]
    metafit(yi, vi, mods = ~g, data = kept, method = "DL")$QMp < 0.05
  }
  check <- quick_check(metafit(yi, vi, mods = ~g, data = data, method = "DL"))
  set <- check$tipping$studies
  expect_gt(length(set), 1)
  expect_identical(c(significant(NULL), significant(set)), c(TRUE, FALSE))
  expect_true(all(combn(9, length(set) - 1, significant)))
  expect_match(in_full(check), "changes whether the test of g is significant")
})

test_that("a network's conclusions are against the given reference, or else the direct ones", {
  given <- quick_check(hypertension(reference = "CCB"))
  expect_setequal(given$conclusions$name, paste(setdiff(given$fit$treatments, "CCB"), "vs CCB"))
  direct <- quick_check(hypertension())
  unordered <- function(a, b) paste(pmin(a, b), pmax(a, b))
  sides <- do.call(rbind, strsplit(direct$conclusions$name, " vs "))
  expect_identical(
    sort(unordered(sides[, 1], sides[, 2])),
    sort(unique(unordered(direct$fit$pairs$treat1, direct$fit$pairs$treat2)))
  )
  expect_setequal(direct$conclusions$verdict, c("fragile", "caution", "stable"))
  for (check in list(given, direct)) {
    expect_identical(check$tipping$label, check$conclusions$name[1])
    with(check$conclusions, expect_identical(verdict == "fragile", lengths(decisive) > 0))
  }
})

test_that("`coef` takes any comparison, which is the coefficient under another reference", {
  turned <- hypertension(reference = "CCB")
  pair <- quick_check(hypertension(), coef = "ARB vs CCB")
  own <- quick_check(turned, coef = "ARB")
  expect_equal(pair$conclusions, own$conclusions, tolerance = 1e-6)
  expect_close(pair$leave.one.out$ci.ub, own$leave.one.out$ci.ub)
  tipping <- tipping_set(hypertension(), "ARB vs CCB")
  expect_identical(spoken(tipping), spoken(tipping_set(turned, "ARB")))
  expect_refusal(quick_check(turned, coef = "ARB vs CCBs"), "argument", "mean \"ARB vs CCB\"")
  expect_refusal(quick_check(turned, coef = "ARB vs ARB"), "argument", "two different treatments")
})

test_that("a label on several rows is also deleted as one study", {
  data <- repeated_studies()
  fit <- metafit(yi, vi, slab = study, data = data)
  check <- quick_check(fit)
  peer <- oracle(data$yi, data$vi, subset = data$study != "Cole")
  expect_identical(nrow(check$decisive), 0L)
  expect_identical(check$by.cluster$decisive$study, "Cole")
  expect_close(check$by.cluster$leave.one.out$pval[2], peer$pval)
  expect_identical(c(check$verdict, check$findings$type), c("fragile", "decisive", "repeated"))
  expect_identical(refit_without(fit, c("Cole", "Abel"))$studies, c(1L, 2L, 5L))
  expect_identical(refit_without(fit, "Cole.2")$studies, 5L)
  adopted <- quick_check(oracle(data$yi, data$vi, slab = data$study))
  expect_identical(adopted$by.cluster$decisive$study, "Cole")
})

test_that("labels that only end in a number are not taken for repeats", {
  for (labels in list(paste0("Study.", 1:6), c(0.5, 0.25, 1.5, 1.2, 2, 3), paste0("v1.", 6:1))) {
    expect_null(quick_check(metafit(yi, vi, slab = labels, data = repeated_studies()))$by.cluster)
  }
})

test_that("one or two studies are untested, however many rows they have", {
  data <- repeated_studies()
  checks <- list(
    quick_check(metafit(0.5, 0.1)),
    quick_check(metafit(yi, vi, slab = study, data = data[c(2, 5), ])),
    quick_check(metafit(yi, vi, slab = study, data = data[c(1, 2, 5), ])),
    quick_check(metafit(c(-0.5, -0.4), sei = c(0.1, 0.1), measure = "RR", test = "knha"))
  )
  for (check in checks) {
    row <- glance(check)
    expect_identical(list(row$verdict, row$conclusion.changes), list("untested", FALSE))
    expect_false(has_finding(check, "decisive"))
  }
  two <- checks[[4]]
  expect_match(spoken(two), "Study 1 alone: 0.607 .0.499 to 0.738.. Study 2 alone: 0.670")
  expect_no_match(c(in_full(two), report_of(two)), "2 (from|falls|stays|is always)")
  expect_match(spoken(refit_without(update(two$fit, test = "z"), 1)), "without 1 NA NA NA NA NA")
  expect_identical(two$leave.one.out$heterogeneity, c(NA_real_, NA_real_))
})

test_that("a change that comes from the degrees of freedom alone is told from one that does not", {
  told <- function(yi) {
    check <- quick_check(metafit(yi, sei = c(0.1, 0.1, 0.1), test = "knha"))
    without <- lapply(-(1:3), function(rows) oracle(yi[rows], sei = c(0.1, 0.1), test = "knha"))
    held <- vapply(without, function(peer) peer$pval > 0.05 && abs(peer$zval) > qt(0.975, 2), NA)
    expect_identical(c(check$leave.one.out$by.df), held)
    spoken(check)
  }
  expect_match(told(c(0.4, 0.5, 0.6)), "That is only because the Knapp-Hartung test then has fewer")
  expect_match(told(c(0.3, 0.5, 0.6)), "For study 1, that is only because.*too few to tell")
})

test_that("an unstructured network can lose a treatment", {
  fit <- suppressWarnings(triangle_fit(0.7, struct = "UN"))
  figures <- suppressWarnings(refit_without(fit, 5:12))$heterogeneity
  expect_identical(rownames(figures)[is.na(figures$without)], names(fit$theta))
})
