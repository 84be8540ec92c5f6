skip_on_cran()

one_group <- data.frame(
  xi = c(3, 11, 0, 27, 8, 14, 5, 19, 2, 9), ni = c(41, 96, 22, 150, 88, 73, 61, 204, 35, 58)
)

shown_numbers <- c("estimate", "ci.lb", "ci.ub", "pi.lb", "pi.ub")

predicted_numbers <- function(fit) unlist(unclass(predict(fit))[c("pred", shown_numbers[-1])])

test_that("each measure is shown as metafor transforms it back", {
  skip_if_not_installed("metafor")
  counts <- function(measure) metafor::escalc(measure, xi = xi, ni = ni, data = one_group)
  rates <- function(measure) metafor::escalc(measure, xi = xi, ti = ni, data = one_group)
  named <- function(measure) metafor::escalc(measure, yi = bcg$yi / 2, vi = bcg$vi / 4)
  alphas <- function(measure) {
    metafor::escalc(measure, ai = 0.9 - xi / 100, mi = rep(10, 10), ni = ni, data = one_group)
  }
  sizes <- one_group$ni
  ipft <- function(y, kept) metafor::transf.ipft.hm(y, list(ni = sizes[kept]))
  iirft <- function(y, kept) metafor::transf.iirft(y, 1 / mean(1 / sizes[kept]))
  cases <- list(
    list(named("OR"), "odds ratio", exp), list(named("RR"), "risk ratio", exp),
    list(named("IRR"), "rate ratio", exp), list(named("ROM"), "ratio of means", exp),
    list(named("ZCOR"), "correlation", metafor::transf.ztor),
    list(named("SMD"), "standardized mean difference", identity),
    list(counts("PR"), "proportion", identity), list(counts("PLN"), "proportion", exp),
    list(counts("PLO"), "proportion", metafor::transf.ilogit),
    list(counts("PAS"), "proportion", metafor::transf.iarcsin),
    list(counts("PFT"), "proportion", sized = ipft),
    list(rates("IRLN"), "rate", exp), list(rates("IRS"), "rate", metafor::transf.isqrt),
    list(rates("IRFT"), "rate", sized = iirft),
    list(alphas("AHW"), "alpha coefficient", metafor::transf.iahw),
    list(alphas("ABT"), "alpha coefficient", metafor::transf.iabt)
  )
  for (case in cases) {
    peer <- oracle(case[[1]]$yi, case[[1]]$vi)
    back <- function(y, kept = TRUE) {
      unname(if (is.null(case$sized)) vapply(y, case[[3]], 0) else mapply(case$sized, y, kept))
    }
    check <- quick_check(peer)
    expect_identical(check$estimate$scale, case[[2]])
    expect_identical(metafit(summary(peer))$measure, peer$measure)
    expect_close(check$estimate[shown_numbers], back(predicted_numbers(peer)))
    expect_close(check$leave.one.out$ci.lb, back(metafor::leave1out(peer)$ci.lb, -seq_len(peer$k)))
    expect_match(spoken(check), case[[2]], ignore.case = TRUE)
    refit <- refit_without(peer, 2)
    expect_close(refit$shown$without$estimate, back(refit$estimates$estimate.without, -2))
    expect_close(refit$estimates$estimate, coef(peer))
  }
  expect_close(quick_check(metafit(counts("PFT")))$effects$estimate, one_group$xi / sizes)
})

test_that("every link's two directions undo each other", {
  for (link in links) {
    expect_close(link$to(link$from(c(0.05, 0.4, 0.9), 50), 50), c(0.05, 0.4, 0.9), 1e-9)
  }
})

test_that("`transf` takes the place of the measure's scale", {
  fit <- metafit(yi, vi, data = bcg, measure = "RR")
  expect_match(spoken(quick_check(fit)), "Risk ratio 0.489 (95% CI 0.344 to 0.696)", fixed = TRUE)
  expect_match(spoken(quick_check(fit, transf = FALSE)), "Log risk ratio -0.715")
  efficacy <- quick_check(fit, transf = function(y) 1 - exp(y), threshold = 0.3)
  ratio <- quick_check(fit, threshold = 0.7)
  expect_close(efficacy$estimate[c("ci.lb", "ci.ub")], 1 - exp(c(fit$ci.ub, fit$ci.lb)))
  expect_identical(efficacy$decisive$id, ratio$decisive$id)
  expect_identical(c(efficacy$estimate$side, ratio$estimate$side), c(1L, -1L))
  expect_refusal(quick_check(fit, transf = format), "argument", "must return one number")
  rates <- metafit(yi, vi, data = bcg, measure = "IRLN")
  thousands <- quick_check(rates, transf = function(y) 1000 * exp(y), threshold = 700)
  expect_match(spoken(thousands), "Rate times 1,000 489 (95% CI 344 to 696)", fixed = TRUE)
  expect_identical(thousands$decisive$id, ratio$decisive$id)
  bare <- metafit(yi, vi, data = bcg)
  expect_match(in_full(quick_check(bare)), "names no measure")
  expect_close(quick_check(bare, transf = exp)$estimate$estimate, exp(coef(bare)))
})

test_that("a slope is transformed back only where it is a ratio", {
  slope <- function(measure) {
    quick_check(metafit(yi, vi, mods = ~ablat, data = bcg, measure = measure))$estimate
  }
  beta <- coef(metafit(yi, vi, mods = ~ablat, data = bcg))[[2]]
  expect_identical(slope("RR")$scale, "ratio of risk ratios per unit")
  expect_identical(slope("PLO")$scale, "odds ratio per unit")
  expect_identical(slope("ZCOR")$scale, "change in Fisher's z per unit")
  expect_close(c(slope("RR")$estimate, slope("ZCOR")$estimate), c(exp(beta), beta))
  groups <- metafit(yi, vi, mods = ~ 0 + factor(ablat > 30), data = bcg, measure = "ZCOR")
  expect_close(quick_check(groups)$estimate$estimate, tanh(coef(groups)))
})

test_that("a threshold is on the shown scale, and a proportion has none by default", {
  fit <- with(one_group, metafit(
    log((xi + 0.5) / (ni - xi + 0.5)), 1 / (xi + 0.5) + 1 / (ni - xi + 0.5), measure = "PLO"
  ))
  plain <- quick_check(fit)
  for (text in list(spoken(plain), spoken(refit_without(fit, 4)), report_of(plain))) {
    expect_false(any(grepl("significan", text)))
  }
  expect_null(plain$tipping)
  expect_match(in_full(plain), "proportion ranges from .* its lower limit from .* its upper from")
  bounded <- quick_check(fit, threshold = 0.095)
  expect_close(bounded$estimate$pval, 2 * pnorm(-abs(coef(fit) - qlogis(0.095)) / fit$se))
  above <- function(lower) lower > qlogis(0.095)
  expected <- which(above(leave1out(fit)$ci.lb) != above(fit$ci.lb))
  expect_gt(length(expected), 0)
  expect_setequal(bounded$decisive$id, expected)
  expect_refusal(quick_check(fit, threshold = 10), "argument", "0.1 for 10%")
  ratio <- metafit(yi, vi, data = bcg, measure = "RR")
  expect_refusal(quick_check(ratio, threshold = log(0.8)), "argument", "not as a logarithm")
})

test_that("a tipping set is stored on the model's scale and printed on the shown one", {
  set <- tipping_set(metafit(yi, vi, data = bcg, measure = "RR"), threshold = log(0.6))
  expect_identical(set$threshold, log(0.6))
  expect_match(spoken(set), "whether the risk ratio is below 0.6: .* from 0.489")
})

test_that("the prediction interval of a multilevel or multivariate fit is metafor's", {
  data <- correlated_effects()$data
  data$outcome <- factor(ave(data$study, data$study, FUN = seq_along) %% 2)
  limits <- function(estimate) estimate[c("pi.lb", "pi.ub")]
  for (random in c(~ 1 | study / effect, ~ effect | study)) {
    peer <- oracle_mv(data$yi, data$vi, random = random, data = data)
    expect_close(limits(quick_check(peer)$estimate), predicted_numbers(peer)[4:5], 1e-4)
  }
  peer <- oracle_mv(
    data$yi, data$vi, mods = ~ 0 + outcome, random = ~ outcome | study, struct = "DIAG", data = data
  )
  expected <- predict(peer, diag(2), tau2.levels = 1:2)
  expect_close(limits(refit_without(peer, 1)$shown$with), limits(unclass(expected)), 1e-4)
})
