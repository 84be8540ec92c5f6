skip_on_cran()

test_that("the verdict is the worst that the findings give, and every output has it", {
  checks <- list(
    stable = quick_check(calm_fit()),
    caution = quick_check(metafit(yi, vi, ni = n, slab = study, data = funnel_studies())),
    fragile = quick_check(metafit(yi, vi, data = bcg, measure = "RR"), threshold = 0.68),
    untested = quick_check(calm_fit(subset = 1:2))
  )
  for (verdict in names(checks)) {
    check <- checks[[verdict]]
    row <- glance(check)
    expect_identical(c(check$verdict, check$conclusions$verdict, row$verdict), rep(verdict, 3))
    expect_identical(row$conclusion.changes, verdict == "fragile")
    sentence <- verdict_sentence(by_conclusion(check))
    expect_true(startsWith(sentence, capitalize(verdict)))
    expect_true(startsWith(spoken(check), sentence) && startsWith(in_full(check), sentence))
    report <- paste(report_of(check), collapse = "")
    manuscript <- results_text(by_conclusion(check))
    for (text in check$findings$text) {
      expect_match(report, escape_html(text), fixed = TRUE)
      expect_match(manuscript, text, fixed = TRUE)
    }
  }
})

test_that("outliers that change the conclusion only together make it fragile", {
  fit <- metafit(c(qnorm(ppoints(17), 0, 0.1), 1.5, 1.55, 1.6), rep(0.02, 20), method = "EE")
  check <- quick_check(fit)
  expect_identical(c(nrow(check$decisive), sort(finding_ids(check, "outlying"))), c(0L, 18:20))
  expect_true(glance(check)$conclusion.changes)
  expect_match(spoken(check), "^Fragile: without the 3 outlying studies")
})

test_that("small-study effects are metafor's regression on the studies' sizes", {
  data <- funnel_studies()
  check <- quick_check(metafit(yi, vi, ni = n, slab = study, data = data))
  peer <- oracle(data$yi, data$vi, mods = data$n^-0.5)
  scaled <- oracle(data$yi, data$vi, mods = data$n^-0.5, test = "knha")
  t <- peer$beta[2] / max(peer$se[2], scaled$se[2])
  expect_close(check$small.studies$pval, 2 * pt(-abs(t), 10))
  expect_match(spoken(check), "The smaller a study, the higher")
  mirrored <- quick_check(metafit(yi, vi, ni = n, data = data), transf = function(y) -y)
  expect_match(spoken(mirrored), "The smaller a study, the lower")
  expect_null(quick_check(metafit(yi, vi, ni = n, data = data, subset = 4:12))$small.studies)
})

test_that("an SMD's standard error, which follows its effect, is not taken for its size", {
  yi <- 1.5 + sin(1:30)
  n <- 20 + 1:30 %% 2
  fit <- function(measure) metafit(yi, (4 + yi^2 / 2) / n, measure = measure)
  expect_false(has_finding(quick_check(fit("SMD")), "small_studies"))
  expect_true(has_finding(quick_check(fit("MD")), "small_studies"))
})

test_that("the magnesium trials get no all-clear, by either model", {
  data <- metadat_table("dat.egger2001")
  trials <- metafor::escalc("OR", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = data)
  fit <- function(method) metafit(yi, vi, slab = study, data = trials, method = method)
  random <- quick_check(fit("REML"))
  common <- oracle(trials$yi, trials$vi, method = "EE")
  expect_identical(random$verdict, "caution")
  expect_identical(random$findings$type[1:2], c("small_studies", "model"))
  expect_close(random$other.model$estimate$estimate, exp(common$beta))
  share <- round(max(weights(common)))
  expect_match(spoken(random), paste0("ISIS-4 has ", share, "% of its weight"))
  pooled <- rare_fit(model = "MH", data = data)
  for (check in list(quick_check(fit("EE")), check_studies(pooled, B = 100, seed = 1))) {
    expect_close(check$other.model$estimate$estimate, random$estimate$estimate)
    expect_true(has_finding(check, "model") && 16 %in% finding_ids(check, "shift"))
  }
})

test_that("a shift is a deletion that leaves the interval, and is told with its size", {
  yi <- c(-3.6, -0.9, -0.5, -0.7, -0.6)
  vi <- c(0.01, 0.2, 0.25, 0.3, 0.2)
  check <- quick_check(metafit(yi, vi, method = "EE", measure = "MD"))
  peer <- oracle(yi, vi, method = "EE")
  without <- vapply(1:5, function(i) weighted.mean(yi[-i], 1 / vi[-i]), 0)
  expect_setequal(finding_ids(check, "shift"), which(without < peer$ci.lb | without > peer$ci.ub))
  expect_match(spoken(check), paste0(round(weights(peer)[1]), "% of the weight"))
  expect_match(spoken(check), "moves from -3.17 to -0.683 .*still significant")
  expect_false(grepl("conclusion holds", in_full(check)))
})

test_that("inconsistency is the F test between designs, under the heterogeneity within them", {
  fit <- triangle_fit(0.7)
  data <- cbind(fit$pairs, design = paste(fit$pairs$treat1, fit$pairs$treat2))
  within <- oracle(data$yi, data$vi, mods = ~design, data = data, method = "PM")
  x <- pair_contrasts(fit)
  total <- deviance(lm(data$yi ~ 0 + x, weights = 1 / (data$vi + within$tau2)))
  check <- quick_check(fit)
  expect_gt(within$tau2, 0)
  expect_close(check$inconsistency$pval, pf(total - 9, 1, 9, lower.tail = FALSE), 1e-5)
  expect_true(has_finding(check, "inconsistency"))
  expect_identical(quick_check(triangle_fit())$verdict, "stable")
  expect_null(quick_check(triangle_fit(subset = 1:8))$inconsistency)
})

test_that("a shifted cluster is outlying, with its side, and a scattered one is not", {
  for (side in c("above", "below")) {
    check <- quick_check(district_fit(c(above = 1.2, below = -1.2)[[side]]))
    expect_identical(finding_ids(check, "outlying"), 4)
    expect_match(spoken(check), paste("District 4 is outlying,", side, "the others"))
  }
  scattered <- quick_check(district_fit(c(0.7, -0.7)))
  expect_identical(scattered$by.cluster$outlying$id, 4)
  expect_identical(finding_ids(scattered, "scattered"), 4)
  expect_identical(scattered$verdict, "stable")
  one_row <- quick_check(district_fit(c(2.5, 0, 0, 0, 0, 0)))
  expect_identical(finding_ids(one_row, "outlying", "row"), 19L)
  expect_false(has_finding(one_row, "scattered"))
})

test_that("a cluster's shift and scatter are those of its deleted residuals", {
  fit <- district_fit(0.5)
  codes <- rep(1:12, each = 6)
  rest <- refit_without(fit, 19:24)$fit
  residuals <- fit$yi[19:24] - rest$beta[1]
  within <- 0.02 + rest$sigma2[2]
  scatter <- sum((residuals - mean(residuals))^2) / within
  variance <- rest$se^2 + rest$sigma2[1] + within * max(1, scatter / 5) / 6
  parts <- shifts_and_scatters(fit, codes, 4)
  expect_close(parts, c(mean(residuals) / sqrt(variance), scatter, 5), 1e-5)
})

test_that("a robust fit is searched under a model that has its clusters", {
  data <- correlated_effects()$data
  robust <- metafit(yi, vi, cluster = study, data = data)
  multilevel <- metafit(yi, vi, random = ~ 1 | study / effect, data = data)
  search <- function(fit) find_outliers(fit, B = 200, seed = 1, cluster = study)
  expect_equal(search(robust)$path, search(multilevel)$path, tolerance = 1e-5)
  check <- check_studies(robust, B = 200, seed = 1)
  expect_identical(check$by.cluster$outliers, search(robust))
  expect_match(spoken(search(robust)), "a random effect for each cluster")
})

test_that("the findings do not depend on the order of the rows, or on the unit of the effects", {
  data <- transform(funnel_studies(), yi = replace(yi, 3, 3.5))
  found <- function(data) {
    check <- quick_check(metafit(yi, vi, ni = n, slab = study, data = data, method = "EE"))
    firm <- check$findings[check$findings$type != "unusual", ]
    list(check$verdict, firm$type, lapply(firm$id, function(id) sort(data$study[id])))
  }
  expect_gt(length(found(data)[[2]]), 3)
  expect_identical(found(data[c(7:12, 6:1), ]), found(data))
  expect_identical(found(transform(data, yi = yi * 100, vi = vi * 1e4)), found(data))
})

test_that("clusters are called by the user's word", {
  word <- function(name) unit_word(list(noun = "cluster", name = name))
  names <- c("district", "study_id", "StudyID", "paper.no", "studyid", "id", "field_site")
  expect_identical(
    vapply(names, word, "", USE.NAMES = FALSE),
    c("district", "study", "study", "paper", "study", "cluster", "field site")
  )
  words <- c("study", "survey", "species", "class", "batch")
  expect_identical(plural(words), c("studies", "surveys", "species", "classes", "batches"))
})
