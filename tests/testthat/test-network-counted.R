skip_on_cran()

rare_network <- function(method, data = four_arm_network(), ...) {
  events <- data$events %/% 25
  suppressMessages(netfit(data$id, data$treatment, events, data$n, method = method, ...))
}

test_that("two treatments give the usual Mantel-Haenszel odds ratio", {
  data <- transform(bcg, treated = "BCG", control = "Control")
  net <- netfit(
    treatment = list(treated, control), events = list(tpos, cpos),
    n = list(tpos + tneg, cpos + cneg), data = data, method = "MH", study = seq_along(tpos)
  )
  cells <- as.double(t(bcg[c("tpos", "tneg", "cpos", "cneg")]))
  test <- stats::mantelhaen.test(array(cells, c(2, 2, 13)))
  expect_close(exp(c(net$beta, net$ci.lb, net$ci.ub)), c(test$estimate, test$conf.int), 1e-10)
})

test_that("the hypergeometric model is a Poisson regression with a level for each trial", {
  data <- four_arm_network()
  net <- rare_network("NCH")
  kept <- with(net$pairs, paste(study, c(treat1, treat2)))
  data <- data[paste(data$id, data$treatment) %in% kept, ]
  direct <- stats::glm(
    events %/% 25 ~ treatment + factor(id), stats::poisson, data, offset = log(n), epsilon = 1e-13
  )
  expect_close(net[c("beta", "se")], coef(summary(direct))[2:6, 1:2], 1e-6)
})

test_that("deletions equal refits, whatever the order of the rows and the reference", {
  for (method in c("MH", "NCH")) {
    net <- rare_network(method)
    refits <- vapply(net$trials$ids, function(id) coef(refit_without(net, id)$fit)[["B"]], 0)
    expect_close(leave1out(net)$estimate, refits, 1e-8)
    other <- rare_network(method, four_arm_network()[31:1, ], reference = "D")
    expect_close(rev(cooks.distance(other)), cooks.distance(net), 1e-7)
  }
})

test_that("a two-arm trial's residual is its score statistic", {
  net <- rare_network("MH")
  arms <- transform(four_arm_network(), events = events %/% 25)
  arms <- transform(arms[arms$id == 5, ], effect = c(0, coef(net)[["C"]]))
  own <- stats::glm(
    cbind(events, n - events) ~ 1, stats::binomial, arms, offset = effect, epsilon = 1e-13
  )
  at <- net$pairs$study == "5"
  expect_close(residuals(net, "pearson")[at]^2, sum(residuals(own, "pearson")^2))
})

test_that("what has no events is left out aloud, and data without any are refused", {
  data <- transform(antihypertensive, events = events %/% 40)
  expect_message(
    net <- hypertension(data, method = "MH"), "nobody or everybody.*trials 1 \\(Syst-Eur\\)"
  )
  expect_match(spoken(net), "Mantel-Haenszel Network Model \\(14 trials.*Inconsistency.*Syst-Eur")
  expect_match(report_of(net, B = 200, seed = 1), "Mantel-Haenszel network model", all = FALSE)
  expect_refusal(hypertension(method = "MH", measure = "RR"), "argument", "odds ratios")
  expect_refusal(hypertension(transform(data, events = 0), method = "MH"), "too_few", "No design")
})

test_that("a trial whose arms are swapped is found among rare events", {
  set.seed(2)
  data <- data.frame(id = rep(1:18, each = 2), treatment = c("A", "B", "A", "C", "B", "C"), n = 600)
  data$events <- stats::rbinom(36, data$n, c(A = 0.02, B = 0.005, C = 0.01)[data$treatment])
  fit_of <- function(data) netfit(id, treatment, events, n, data = data, method = "MH")
  expect_length(find_outliers(fit_of(data), B = 200, seed = 1)$outliers, 0)
  data$events[1:2] <- c(2, 14)
  expect_equal(find_outliers(fit_of(data), B = 200, seed = 1)$outliers, 1)
})

test_that("the summary of a model without a likelihood has no row of missing statistics", {
  expect_false(grepl("logLik|NA", spoken(summary(rare_network("MH")))))
  expect_match(spoken(summary(rare_network("EE"))), "logLik")
})
