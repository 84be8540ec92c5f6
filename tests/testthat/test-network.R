test_that("deletion statistics equal direct rma.mv() refits on four-arm trials", {
  skip_on_cran()
  data <- four_arm_network()
  net <- netfit(id, treatment, events, n, data = data)
  given <- with(
    data, baseline_contrasts(data, qlogis(events / n), 1 / events + 1 / (n - events), LETTERS[2:6])
  )
  direct <- function(keep = TRUE, x = given$X, ...) {
    oracle_mv(
      given$data$yi, given$V, mods = x, intercept = FALSE, random = ~ factor(row) | id, rho = 0.5,
      data = given$data, subset = rep_len(keep, nrow(x)), ...
    )
  }
  full <- direct()
  expect_close(
    net[c("beta", "vb", "tau2", "QE")], unclass(full)[c("beta", "vb", "tau2", "QE")], 1e-5
  )
  diagnostics <- as.data.frame(influence(net))
  residuals <- rstudent(net)
  shifts <- as.data.frame(shift_test(net, B = 1))
  null <- direct(method = "ML")
  expect_close(logLik(update(net, method = "ML")), logLik(null), 1e-6)
  for (trial in 1:12) {
    own <- given$data$id == trial
    rest <- direct(!own)
    change <- full$beta - rest$beta
    x <- given$X[own, , drop = FALSE]
    error <- given$data$yi[own] - x %*% rest$beta
    spread <- given$V[own, own] + rest$tau2 * (1 + diag(sum(own))) / 2 + x %*% rest$vb %*% t(x)
    expected <- c(
      crossprod(change, solve(full$vb, change)), det(rest$vb) / det(full$vb),
      (rest$tau2 / full$tau2)^5, rest$tau2, rest$QE, sum(hatvalues(full)[own]),
      change / direct(tau2 = rest$tau2)$se
    )
    expect_close(
      diagnostics[
        trial,
        c("cook.d", "cov.r", "psi.r", "tau2.del", "QE.del", "hat", paste0("dfbs.", LETTERS[2:6]))
      ],
      expected, 1e-4
    )
    arms <- utils::combn(sum(own) + 1, 2)
    pairs <- (diag(sum(own) + 1)[arms[1, ], , drop = FALSE] -
      diag(sum(own) + 1)[arms[2, ], , drop = FALSE])[, -1, drop = FALSE]
    expect_close(
      residuals$z[net$pairs$trial == trial],
      pairs %*% error / sqrt(diag(pairs %*% spread %*% t(pairs))), 1e-4
    )
    chi_square <- crossprod(error, solve(spread, error))
    expect_close(
      c(residuals$cluster$X2[trial], sum(residuals$arms$z[data$id == trial]^2)), rep(chi_square, 2),
      1e-4
    )
    shifted <- direct(x = cbind(given$X, diag(length(own))[, own]), method = "ML")
    expect_close(
      shifts[trial, c("LR", "df")], c(2 * (logLik(shifted) - logLik(null)), sum(own)), 1e-4
    )
  }
  both <- given$data$id %in% c(1, 4, 11)
  side <- (data$treatment == "A") / 2 - (data$treatment == "B") / 2
  split <- direct(
    x = cbind(given$X, both * baseline_contrasts(data, side, side, LETTERS[2:6])$data$yi)
  )
  expect_close(
    node_split(net)[1, c("difference", "se.difference")], c(split$beta[6], split$se[6]), 1e-4
  )
})

test_that("no result depends on the reference, the order of rows or the layout", {
  data <- four_arm_network()
  invariants <- function(net) {
    measures <- influence(net)$inf
    ranks <- rank_treatments(net)
    c(
      net$tau2, net$QE, net$I2,
      as.data.frame(measures)[order(measures$ids), c("cook.d", "cov.r", "psi.r", "hat", "weight")],
      sort(abs(rstandard(net)$z)), node_split(net)$pval, ranks$p.score, diff(ranks$estimate)
    )
  }
  set.seed(1)
  shuffled <- data[sample(nrow(data)), ]
  for (measure in c("OR", "RR", "RD", "MD", "SMD")) {
    net <- if (measure %in% c("MD", "SMD")) {
      netfit(id, treatment, mean = mean, sd = sd, n = n, data = data, measure = measure)
    } else {
      netfit(id, treatment, events, n, data = data, measure = measure)
    }
    expected <- invariants(net)
    expect_close(invariants(update(net, data = shuffled, reference = "E")), expected, 1e-8)
    pairs <- net$pairs
    pairs[2, c("treat1", "treat2", "yi")] <- list(pairs$treat2[2], pairs$treat1[2], -pairs$yi[2])
    contrasts <- netfit(
      trial, treat1 = treat1, treat2 = treat2, yi = yi, sei = sqrt(vi),
      data = pairs[rev(seq_len(nrow(pairs))), ]
    )
    expect_close(invariants(contrasts), expected, 1e-8)
    expect_close(contrasts$pairs$yi, rev(pairs$yi), 1e-12)
  }
})

test_that("two-arm contrasts equal escalc()'s, zero cells included", {
  skip_if_not_installed("metafor")
  data <- subset(four_arm_network(), id %in% c(4:7, 9:12))
  data$events[1] <- 0
  first <- data[c(TRUE, FALSE), ]
  second <- data[c(FALSE, TRUE), ]
  for (measure in c("OR", "RR", "RD")) {
    expected <- metafor::escalc(
      measure, ai = first$events, n1i = first$n, ci = second$events, n2i = second$n
    )
    expect_close(
      netfit(id, treatment, events, n, data = data, measure = measure)$pairs[c("yi", "vi")],
      expected, 1e-10
    )
  }
  for (measure in c("MD", "SMD")) {
    expected <- metafor::escalc(
      measure, m1i = first$mean, sd1i = first$sd, n1i = first$n, m2i = second$mean,
      sd2i = second$sd, n2i = second$n
    )
    expect_close(
      netfit(id, treatment, mean = mean, sd = sd, n = n, data = data, measure = measure)$pairs[c(
        "yi", "vi"
      )],
      expected, 1e-10
    )
  }
})

test_that("an unstructured network is the multivariate model, whatever its reference", {
  skip_on_cran()
  set.seed(6)
  data <- data.frame(id = rep(1:14, each = 3), treatment = c("A", "B", "C"), n = 50, sd = 1)
  data$mean <- rnorm(42, 0, c(0.2, 0.6, 0.4))
  data <- data[-c(3, 5), ]
  net <- netfit(id, treatment, mean = mean, sd = sd, n = n, data = data, struct = "UN")
  given <- baseline_contrasts(data, data$mean, rep(1 / 50, 40), c("B", "C"))
  given$data$arm <- data$treatment[duplicated(data$id)]
  res <- oracle_mv(
    given$data$yi, given$V, mods = ~ 0 + arm, random = ~ arm | id, struct = "UN", data = given$data
  )
  expect_close(
    net[c("beta", "vb", "tau2", "rho")], unclass(res)[c("beta", "vb", "tau2", "rho")], 1e-4
  )
  expect_close(
    cooks.distance(net), oracle_deleting(cooks.distance, res, cluster = given$data$id), 1e-4
  )
  expect_close(influence(update(net, reference = "C"))$inf$psi.r, influence(net)$inf$psi.r, 1e-5)
})

test_that("a deletion that splits the network keeps both parts", {
  arms <- strsplit(c("AB", "AB", "AB", "BC", "CD", "CD", "CD"), "")
  data <- data.frame(
    id = rep(1:7, each = 2), treatment = unlist(arms), n = 200,
    events = c(20, 40, 35, 30, 20, 55, 30, 35, 50, 20, 30, 32, 44, 25)
  )
  net <- netfit(id, treatment, events, n, data = data)
  expect_match(influence(net)$status[4], "C and D")
  comparison <- refit_without(net, 4)
  expect_identical(is.na(comparison$estimates$estimate.without), c(FALSE, TRUE, TRUE))
  expect_named(coef(comparison$fit), c("B", "D vs C"))
  expect_close(comparison$fit$tau2, net$tau2)
  expect_identical(nrow(node_split(net)), 0L)
  expect_identical(rank_treatments(net, "higher")$treatment, rev(rank_treatments(net)$treatment))
})

test_that("bad networks are refused with their trials or treatments", {
  data <- antihypertensive
  expect_refusal(hypertension(data[-1, ]), "network", "Trial 1 \\(Syst-Eur\\) has only one arm")
  expect_refusal(
    netfit(study, treatment, events, n, data = data), "network", "ALLHAT.*\"DD\" twice"
  )
  expect_refusal(
    hypertension(transform(data, events = replace(events, 5, 401))), "value",
    "at most `n`.*row 5 \\(UKPDS\\)"
  )
  expect_refusal(
    hypertension(transform(data, n = replace(n, 1, 2.398))), "value", "thousands separator"
  )
  expect_refusal(
    hypertension(data[data$id %in% c(1, 2, 14), ]), "network",
    "\\{ARB and BB\\} and \\{CCB and Placebo\\}"
  )
  expect_refusal(hypertension(reference = "placebo"), "argument", "Did you mean \"Placebo\"")
  expect_warning(
    hypertension(transform(data, treatment = replace(treatment, 2, "placebo"))),
    "\"Placebo\" and \"placebo\""
  )
  expect_message(
    spaced <- hypertension(transform(data, treatment = replace(treatment, 1, "CCB "))), "\"CCB \""
  )
  expect_identical(coef(spaced), coef(hypertension()))

  pairs <- hypertension()$pairs
  from_pairs <- function(pairs) {
    netfit(study, treat1 = treat1, treat2 = treat2, yi = yi, sei = sqrt(vi), data = pairs)
  }
  expect_refusal(from_pairs(pairs[-9, ]), "network", "STOP-2.*lacks \"CCB\" vs \"ACEI\"")
  expect_refusal(
    from_pairs(transform(pairs, yi = replace(yi, 9, yi[9] + 0.05))), "network", "STOP-2.*disagree"
  )
  expect_refusal(
    from_pairs(transform(pairs, vi = replace(vi, 9, 1))), "network", "STOP-2.*standard errors"
  )
  # Rounded contrasts are accepted, and move no estimate by more than a contrast can have moved.
  expect_within(coef(from_pairs(transform(pairs, yi = round(yi, 2)))), coef(hypertension()), 0.005)
})

test_that("the tests of a network are plain vectors, like its other results", {
  expect_null(unlist(lapply(unclass(hypertension())[c("se", "zval", "pval")], names)))
})
