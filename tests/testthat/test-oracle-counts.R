# The numbers of the models for counts, against metafor, glmmTMB and plain computation.

skip_on_cran()

bcg_tables <- function() {
  bcg <- metainfluence::bcg
  data.frame(ai = bcg$tpos, n1i = bcg$tpos + bcg$tneg, ci = bcg$cpos, n2i = bcg$cpos + bcg$cneg)
}

swap_groups <- function(tables) {
  replace(tables, c("ai", "n1i", "ci", "n2i"), tables[c("ci", "n2i", "ai", "n1i")])
}

swap_outcomes <- function(tables) {
  replace(tables, c("ai", "ci"), list(tables$n1i - tables$ai, tables$n2i - tables$ci))
}

pooled_measures <- c("OR", "RR", "RD", "IRR", "IRD", "PETO")

fit_pooled <- function(tables, measure, ...) {
  fit_tables(tables, measure, ..., model = if (measure != "PETO") "MH")
}

test_that("the published fits are reproduced", {
  numbers <- function(fit) c(fit$beta, fit$se)
  expect_printed(numbers(fit_pooled(bcg_tables(), "OR")), c(-0.473411, 0.041008), 6)
  expect_printed(numbers(fit_pooled(bcg_tables(), "PETO")), c(-0.474446, 0.040659), 6)
  # These come from loose optimizers, so they hold to a small share of a standard error.
  expect_fit <- function(fit, expected) {
    expect_within(c(numbers(fit), fit$tau2), expected, 2e-3 * fit$se)
  }
  tables <- dose_tables()
  expect_fit(fit_tables(tables, "OR", "UM.FS"), c(0.598221, 0.139635, 0.285666))
  expect_fit(fit_tables(tables, "OR", "UM.RS"), c(0.597748, 0.139328, 0.285353))
  expect_fit(fit_tables(tables, "OR", "CM.AL"), c(0.295695, 0.091761, 0.109695))
  expect_fit(fit_tables(tables, "OR", "CM.EL"), c(0.596831, 0.139955, 0.287356))
  expect_fit(fit_tables(swap_groups(tables), "PLO"), c(-0.855273, 0.207494, 0.796822))
  beta <- fit_tables(swap_groups(tables), "PLO", "BB")
  expect_close(c(numbers(beta), beta$precision), c(-0.723034, 0.177854, 6.55324), 1e-5)
  catheters <- metadat_table("dat.nielweise2007")
  expect_fit(fit_tables(catheters, "OR", "UM.FS"), c(-1.236920, 0.280409, 0.319794))
  expect_fit(fit_tables(catheters, "OR", "UM.RS"), c(-1.281224, 0.329647, 0.725846))
})

zero_cell_settings <- list(
  list(), list(drop00 = FALSE, level = 90), list(to = "none"), list(add = 0.1, to = "all"),
  list(add = c(0.5, 0.25), to = c("if0all", "only0")),
  list(add = c(0.5, 0.5), to = c("only0", "if0all"), drop00 = c(TRUE, TRUE))
)

# If a constant is added to the pooled counts, metafor 5's `leave1out()` departs from its own fits.
peer_deletions <- function(res, tables, measure, setting) {
  if (res$add[2] == 0) {
    return(metafor::leave1out(res))
  }
  fields <- c(estimate = "b", se = "se", pval = "pval", Q = "QE", Qp = "QEp", I2 = "I2", H2 = "H2")
  without <- function(row) do.call(peer_pooled, c(list(tables[-row, ], measure), setting))
  fits <- lapply(which(res$not.na), without)
  lapply(fields, function(field) vapply(fits, `[[`, 0, field))
}

for (measure in pooled_measures) {
  test_that(paste("pooling of", measure, "and its deletions agree with metafor"), {
    # In the second set, `if0all` adds nothing once the one study with a zero is deleted.
    sets <- list(sparse_tables(), sparse_tables()[c(1, 3, 4, 6, 7), ])
    settings <- c(zero_cell_settings, if (measure != "PETO") list(list(correct = FALSE)))
    for (tables in sets) {
      for (setting in settings) {
        fit <- do.call(fit_pooled, c(list(tables, measure), setting))
        res <- do.call(peer_pooled, c(list(tables, measure), setting))
        fields <- c(
          "beta", "se", "pval", "ci.lb", "ci.ub", "QE", "QEp", "I2", "H2", "k", "k.yi", "fit.stats",
          switch(measure, OR = c("MH", "MHp", "BD", "TA", "TAp", "k.pos"), IRR = c("MH", "MHp"))
        )
        expect_close(unclass(fit)[fields], unclass(res)[fields], 1e-10)
        expect_close(c(na.omit(fit$yi), na.omit(fit$vi)), c(res$yi, res$vi), 1e-10, floor = 1e-3)
        expect_close(weights(fit), weights(res), 1e-10)
        columns <- c("estimate", "se", "pval", "Q", "Qp", "I2", "H2")
        expected <- peer_deletions(res, tables, measure, setting)
        expect_close(unclass(leave1out(fit))[columns], unclass(expected)[columns], 1e-10)
      }
    }
  })
}

records <- utils::read.csv(test_path("fixtures", "glmm.csv"))

for (case in names(recorded_glmms())) {
  test_that(paste("the mixed model", case, "and its deletions agree with metafor's record"), {
    arguments <- recorded_glmms()[[case]]
    fit <- do.call(fit_tables, arguments)
    deleted <- leave1out(fit, coef = fit$p)
    for (row in which(records$case == case)) {
      expected <- unlist(records[row, -(1:2)])
      omitted <- records$omitted[row]
      kept <- setdiff(seq_len(nrow(arguments[[1]])), omitted)
      ours <- recorded_numbers(do.call(fit_tables, c(arguments, list(subset = kept))))
      exact <- !names(ours) %in% c("se", "QE.Wld")
      floors <- c(expected[["se"]], 0.1, 0.1, 1, 100, 1, 0)
      expect_close(ours[exact], expected[exact], 2e-3, floors, missing = sum(is.na(expected)))
      # The peer takes these from finite differences. Later tests hold them to a direct computation.
      rough <- fit$model %in% c("UM.RS", "CM.EL")
      expect_close(ours[!exact], expected[!exact], if (rough) 5e-3 else 1e-3, c(0, 1))
      if (omitted > 0) {
        at <- match(omitted, fit$ids[fit$not.na])
        without <- c(deleted$estimate[at], deleted$se[at], deleted$Q[at], deleted$I2[at])
        expect_close(without, ours[c("estimate", "se", "QE.LRT", if (fit$method == "ML") "I2")])
      }
    }
  })
}

# At the fit, the plain likelihood has the same value, no slope, and the same curvature.
expect_at_peak <- function(fit, likelihood, others) {
  peak <- plain_peak(likelihood, c(fit$beta, others))
  own <- seq_len(fit$p)
  expect_close(as.double(logLik(fit)), peak$value, 1e-8)
  expect_within(peak$step, 0 * peak$step, 1e-4 * sqrt(diag(peak$covariance)))
  expect_close(fit$vb, peak$covariance[own, own], 1e-4, floor = outer(fit$se, fit$se))
}

# Sparse tables that differ enough for every model to have some heterogeneity.
varied_tables <- function() transform(sparse_tables()[-c(2, 5), ], ai = replace(ai, 1, 19))

test_that("each mixed model is at the peak of its directly integrated likelihood", {
  tables <- varied_tables()
  models <- list(
    list("PLO", "GLMM"), list("IRLN", "GLMM"), list("OR", "CM.AL"), list("OR", "CM.EL"),
    list("IRR", "CM.EL"), list("OR", "UM.FS"), list("OR", "UM.FS", coding = 1),
    list("IRR", "UM.FS", coding = 0)
  )
  for (model in models) {
    fit <- do.call(fit_tables, c(list(tables), model, list(mods = ~x, nAGQ = 60)))
    expect_gt(fit$tau2, 0.01)
    likelihood <- function(at) {
      do.call(plain_log_likelihood, c(list(tables, fit$X %*% at[1:2], at[3], NULL), model))
    }
    expect_at_peak(fit, likelihood, sqrt(fit$tau2))
  }
})

test_that("the default fit of rare events is nearer to the peak than the published one", {
  catheters <- metadat_table("dat.nielweise2007")
  catheters <- catheters[catheters$ai + catheters$ci > 0, ]
  likelihood <- function(mean, tau2) {
    plain_log_likelihood(catheters, rep(mean, 17), sqrt(tau2), NULL, "OR", "UM.FS")
  }
  fit <- fit_tables(catheters, "OR")
  expect_gt(likelihood(fit$beta, fit$tau2), likelihood(-1.236920, 0.319794))
})

test_that("UM.RS with many points is at the peak of its directly integrated likelihood", {
  tables <- varied_tables()
  for (cor in c(FALSE, TRUE)) {
    fit <- fit_tables(tables, "OR", "UM.RS", nAGQ = 30, cor = cor, coding = if (cor) 0 else 0.5)
    likelihood <- function(at) {
      plain_log_likelihood(tables, rep(at[1], 7), at[-(1:2)], at[2], "OR", "UM.RS", fit$coding)
    }
    expect_at_peak(fit, likelihood, c(fit$baseline, sqrt(fit$theta[1:2]), if (cor) fit$rho))
  }
})

test_that("with one point, the fit is at the peak of the Laplace approximation", {
  tables <- sparse_tables()
  study <- function(events, size, mean, tau) {
    risk <- function(u) stats::plogis(mean + tau * u)
    u <- stats::uniroot(function(u) tau * (events - size * risk(u)) - u, c(-9, 9), tol = 1e-14)$root
    curvature <- 1 + tau^2 * size * risk(u) * (1 - risk(u))
    stats::dbinom(events, size, risk(u), log = TRUE) - u^2 / 2 - log(curvature) / 2
  }
  fit <- fit_tables(tables, "PLO", nAGQ = 1)
  likelihood <- function(at) sum(mapply(study, tables$ai, tables$n1i, at[1], at[2]))
  expect_at_peak(fit, likelihood, sqrt(fit$tau2))
})

test_that("the Wald test of CM.EL is Cochran's Q of the conditional estimates", {
  tables <- dose_tables()[1:10, ]
  own_fit <- function(row) {
    moment <- function(effect, power) {
      chances <- given_total(tables[row, ], effect, TRUE)
      sum(chances * (seq_along(chances) - 1 - tables$ai[row])^power)
    }
    effect <- stats::uniroot(moment, c(-5, 5), power = 1, tol = 1e-13)$root
    c(effect, moment(effect, 2))
  }
  own <- vapply(1:10, own_fit, numeric(2))
  expected <- stats::deviance(stats::lm(own[1, ] ~ tables$x, weights = own[2, ]))
  expect_close(fit_tables(tables, "OR", "CM.EL", mods = ~x)$QE.Wld, expected)
})

both_arms <- function(tables) {
  data.frame(
    events = c(tables$ai, tables$ci), size = c(tables$n1i, tables$n2i), x = tables$x,
    group = rep(1:0, each = nrow(tables))
  )
}

test_that("the beta-binomial is at the peak of its plain likelihood", {
  for (tables in list(dose_tables(), sparse_tables())) {
    one <- fit_tables(tables, "PLO", "BB", mods = ~x)
    likelihood <- function(at) {
      plain_beta_binomial(tables$ai, tables$n1i, one$X %*% at[1:2], stats::plogis(at[3]))
    }
    expect_at_peak(one, likelihood, stats::qlogis(one$rho))
    two <- fit_tables(tables, "OR", "BB", mods = ~x)
    arms <- both_arms(tables)
    design <- with(arms, cbind(group, group * x, 1, x))
    likelihood <- function(at) {
      plain_beta_binomial(arms$events, arms$size, design %*% at[1:4], stats::plogis(at[5]))
    }
    expect_at_peak(two, likelihood, c(two$baseline, stats::qlogis(two$rho)))
  }
})

test_that("the beta-binomial agrees with glmmTMB", {
  skip_if_not_installed("glmmTMB")
  peer <- glmmTMB::glmmTMB(
    cbind(events, size - events) ~ group * x, both_arms(dose_tables()), glmmTMB::betabinomial()
  )
  expected <- summary(peer)$coefficients$cond[c("group", "group:x"), 1:2]
  fit <- fit_tables(dose_tables(), "OR", "BB", mods = ~x)
  expect_close(cbind(fit$beta, fit$se), expected, 1e-4, floor = rep(fit$se, 2))
  expect_close(c(fit$precision, AIC(fit), BIC(fit)), c(sigma(peer), AIC(peer), BIC(peer)), 1e-4)
})

every_model <- list(
  list("OR", "MH"), list("RR", "MH"), list("RD", "MH"), list("IRR", "MH"), list("IRD", "MH"),
  list("PETO"), list("OR", "UM.FS"), list("OR", "UM.RS"), list("OR", "CM.AL"), list("OR", "CM.EL"),
  list("OR", "BB"), list("IRR", "UM.FS"), list("IRR", "UM.RS"), list("IRR", "CM.EL"),
  list("PLO", "GLMM"), list("PLO", "BB"), list("IRLN", "GLMM")
)

models_of <- function(...) Filter(function(model) model[[1]] %in% c(...), every_model)

fit_model <- function(model, tables, ...) do.call(fit_tables, c(list(tables), model, list(...)))

test_that("a deleted residual is the mid-p of the study's count under the fit without it", {
  tables <- sparse_tables()
  for (model in models_of("OR", "IRR", "PETO", "PLO", "IRLN")) {
    if ("BB" %in% model) next
    fit <- fit_model(model, tables)
    # CM.AL takes the events as binomial given their total, as they are for rates.
    measure <- if (fit$model == "CM.AL") "IRR" else fit$measure
    deviate <- function(row) {
      rest <- fit_model(model, tables[-row, ])
      plain_deviate(tables[row, ], c(rest$beta), rest$tau2 + rest$se^2, measure)
    }
    expected <- vapply(fit$ids[fit$not.na], deviate, 0)
    expect_close(rstudent(fit)$z, replace(expected, is.nan(expected), 0), 1e-5, floor = 1)
  }
})

test_that("the residual of a risk ratio or difference is the mid-p among all possible tables", {
  tables <- sparse_tables()
  deviate <- function(row, measure) {
    rest <- fit_pooled(tables[-row, ], measure)
    ratio <- if (measure == "RR") exp(c(rest$beta)) else 1
    gap <- if (measure == "RD") c(rest$beta) else 0
    events <- c(tables$ai[row], tables$ci[row])
    sizes <- c(tables$n1i[row], tables$n2i[row])
    risks_at <- function(control) c(ratio * control + gap, control)
    likelihood <- function(control) sum(stats::dbinom(events, sizes, risks_at(control), log = TRUE))
    best <- stats::optimize(likelihood, c(0.01, 0.6), maximum = TRUE, tol = 1e-12)
    risks <- risks_at(best$maximum)
    arms <- Map(function(size, risk) stats::dbinom(0:size, size, risk), sizes, risks)
    excess <- Map(function(size, seen) (0:size - seen) / size, sizes, events)
    side <- sign(round(outer(excess[[1]], ratio * excess[[2]], `-`), 10))
    variance <- sum(risks * (1 - risks) / sizes / if (measure == "RR") risks^2 else 1)
    stats::qnorm(sum(outer(arms[[1]], arms[[2]]) * (1 - side) / 2)) / sqrt(1 + rest$se^2 / variance)
  }
  rows <- c(1, 4, 6, 8)
  for (measure in c("RR", "RD")) {
    expected <- vapply(rows, deviate, 0, measure)
    expect_close(rstudent(fit_pooled(tables, measure))$z[rows], expected, 1e-5)
  }
})

test_that("a BLUP is the mean of the study's effect given its counts", {
  tables <- varied_tables()
  fit <- fit_tables(tables, "OR", "CM.EL", nAGQ = 60)
  grid <- normal_grid()
  effects <- c(fit$beta) + sqrt(fit$tau2) * grid$at
  posterior_mean <- function(row) {
    chances <- given_total(tables[row, ], effects, TRUE)[tables$ai[row] + 1, ]
    stats::weighted.mean(effects, grid$weight * chances)
  }
  expect_close(blup(fit)$pred, vapply(1:7, posterior_mean, 0), 1e-5)
})

test_that("the mean shift is the likelihood-ratio test of a dummy for the study", {
  tables <- dose_tables()[1:7, ]
  ratio <- function(fit) shift_test(fit, B = 20, seed = 1)$tests$LR[c(1, 6)]
  with_dummy <- function(row, model, ...) {
    tables$own <- as.double(seq_len(7) == row)
    shifted <- fit_model(model, tables, mods = ~own, ...)
    2 * c(logLik(shifted) - logLik(fit_model(model, tables, ...)))
  }
  for (model in every_model[-(1:6)]) {
    if (identical(model, list("OR", "BB"))) next
    expect_close(ratio(fit_model(model, tables)), vapply(c(1, 6), with_dummy, 0, model), floor = 1)
  }
  for (measure in c("OR", "IRR")) {
    expected <- vapply(c(1, 6), with_dummy, 0, list(measure, "UM.FS"), method = "EE")
    expect_close(ratio(fit_pooled(tables, measure)), expected, floor = 1)
  }
})

summary_of <- function(fit, sign = 1) {
  c(sign * fit$beta, fit$se, fit$theta[1], fit$QE, sign * rstudent(fit)$z, cooks.distance(fit))
}

test_that("the order of the rows does not matter", {
  tables <- sparse_tables()
  order <- c(7, 2, 9, 4, 1, 6, 3, 8, 5)
  for (model in every_model) {
    shuffled <- fit_model(model, tables[order, ], slab = letters[order])
    fit <- fit_model(model, tables, slab = letters[1:9])
    expect_close(summary_of(shuffled)[1:4], summary_of(fit)[1:4])
    distances <- cooks.distance(fit)
    expect_close(cooks.distance(shuffled)[names(distances)], distances, floor = 1e-3)
  }
})

test_that("swapping the groups or the outcomes flips the sign", {
  tables <- sparse_tables()
  expect_flipped <- function(model, swap) {
    flipped <- summary_of(fit_model(model, swap(tables)), -1)
    expected <- summary_of(fit_model(model, tables))
    # In the saturated model of UM.RS, only the second group has a normal distribution.
    compared <- !("UM.RS" %in% model & seq_along(expected) == 4)
    expect_close(flipped[compared], expected[compared], 1e-5, floor = 1e-2)
  }
  for (model in models_of("OR", "RR", "RD", "IRR", "IRD", "PETO")) {
    expect_flipped(model, swap_groups)
  }
  # CM.AL counts only the first outcome.
  for (model in models_of("OR", "RD", "PETO", "PLO")) {
    if (!"CM.AL" %in% model) expect_flipped(model, swap_outcomes)
  }
})

test_that("the unit of time changes only what it must", {
  years <- sparse_tables()
  for (unit in c(1e-3, 365.25 * 24)) {
    scaled <- transform(years, n1i = n1i * unit, n2i = n2i * unit)
    for (model in models_of("IRR", "IRD", "IRLN")) {
      numbers <- summary_of(fit_model(model, scaled))
      numbers[1:2] <- switch(
        model[[1]], IRR = numbers[1:2], IRD = numbers[1:2] * unit,
        IRLN = numbers[1:2] + c(log(unit), 0)
      )
      expect_close(numbers, summary_of(fit_model(model, years)), 1e-5, floor = 1e-2)
    }
  }
})

test_that("a deletion equals a fresh fit of the other studies", {
  tables <- sparse_tables()
  for (model in every_model) {
    fit <- fit_model(model, tables)
    measures <- influence(fit)
    fresh <- function(row) {
      rest <- fit_model(model, tables[-row, ])
      c((fit$beta - rest$beta)^2 / fit$se^2, rest$se^2 / fit$se^2, rest$theta[1], rest$QE)
    }
    expected <- t(vapply(fit$ids[fit$not.na], fresh, numeric(4)))
    columns <- c("cook.d", "cov.r", paste0(names(fit$theta)[1], ".del"), "QE.del")
    expect_close(unclass(measures$inf)[columns], expected, 1e-5, floor = 1e-3)
  }
})

test_that("a double-zero study changes no estimate of a ratio, and has a residual of zero", {
  tables <- sparse_tables()[-5, ]
  for (model in list(list("OR", "MH"), list("PETO"), list("OR", "UM.FS"), list("OR", "CM.EL"))) {
    kept <- fit_model(model, tables, drop00 = FALSE)
    without <- fit_model(model, tables[-2, ])
    expect_close(summary_of(kept)[1:3], summary_of(without)[1:3])
    expect_within(c(rstudent(kept)$z[2], cooks.distance(kept)[2]), c(0, 0), 1e-10)
  }
})

test_that("an infinite estimate is an error, and a deletion that leads to one has a status", {
  none <- data.frame(ai = 0, n1i = c(20, 35, 50, 40), ci = c(3, 1, 4, 2), n2i = c(22, 35, 48, 41))
  for (model in models_of("OR", "RR", "IRR", "PLO", "IRLN")) {
    expect_error(fit_model(model, none), class = "metainfluence_error_fit")
    expect_warning(deleted <- leave1out(fit_model(model, replace(none, "ai", list(c(0, 0, 2, 0))))))
    expect_identical(is.na(deleted$estimate), 1:4 == 3)
    expect_match(deleted$status[3], "infinite")
  }
  for (model in setdiff(models_of("OR", "PLO"), list(list("OR", "CM.AL")))) {
    expect_error(fit_model(model, swap_outcomes(none)), class = "metainfluence_error_fit")
  }
  for (measure in c("RD", "PETO")) {
    expect_close(fit_pooled(none, measure)$beta, peer_pooled(none, measure)$beta, 1e-10)
  }
})

test_that("with tau^2 at zero, or two studies, the fit is still the peak", {
  alike <- data.frame(
    ai = c(10, 21, 15), n1i = c(50, 100, 80), ci = c(5, 11, 7), n2i = c(50, 100, 75)
  )
  for (model in every_model[-(1:6)]) {
    fit <- fit_model(model, alike)
    expect_identical(fit$theta[[1]], 0)
    expect_close(summary_of(fit)[1:2], summary_of(fit_model(model, alike, method = "EE"))[1:2])
  }
  pair <- dose_tables()[c(2, 6), ]
  for (model in list(list("OR", "UM.FS"), list("OR", "CM.EL"), list("PLO", "GLMM"))) {
    fit <- fit_model(model, pair, nAGQ = 60)
    likelihood <- function(at) {
      do.call(plain_log_likelihood, c(list(pair, rep(at[1], 2), at[2], NULL), model))
    }
    expect_at_peak(fit, likelihood, sqrt(fit$tau2))
  }
})

test_that("with arms of 100,000, the exact models agree with the normal one", {
  huge <- data.frame(
    ai = c(30211, 41877, 25090, 52340, 36500), n1i = 1e5, ci = c(27150, 30902, 26410, 40117, 35020),
    n2i = 1e5
  )
  yi <- stats::qlogis(huge$ai / 1e5) - stats::qlogis(huge$ci / 1e5)
  vi <- rowSums(1 / cbind(huge$ai, 1e5 - huge$ai, huge$ci, 1e5 - huge$ci))
  normal <- metafit(yi, vi, method = "ML")
  for (model in c("UM.FS", "CM.EL")) {
    fit <- fit_tables(huge, "OR", model)
    expect_close(summary_of(fit)[1:3], summary_of(normal)[1:3], 2e-3)
    expect_close(rstudent(fit)$z, rstudent(normal)$z, 5e-3)
  }
})

test_that("a deletion leaves a variance of zero, or a correlation of one, for a higher peak", {
  expect_fresh <- function(tables, row, ...) {
    fit <- fit_tables(tables, ..., model = "UM.RS")
    deleted <- leave1out(fit, coef = fit$p)
    rest <- fit_tables(tables[-row, ], ..., model = "UM.RS")
    at <- match(row, fit$ids[fit$not.na])
    ours <- c(deleted$estimate[at], deleted$sigma2[at], deleted$Q[at])
    expect_close(ours, c(rest$beta[fit$p], rest$sigma2, rest$QE), 1e-5)
  }
  rates <- data.frame(
    ai = c(0, 3, 0, 7), n1i = c(10, 191, 126, 705), ci = c(0, 5, 1, 20), n2i = c(6, 93, 116, 548)
  )
  expect_fresh(rates, 2, "IRR")
  risks <- data.frame(
    ai = c(4, 61, 8, 0, 279, 42), n1i = c(18, 435, 118, 37, 477, 233),
    ci = c(1, 52, 17, 1, 354, 87), n2i = c(11, 937, 159, 57, 1063, 989),
    x = c(0.8, -2.3, -1.3, -1.1, -0.6, -1)
  )
  expect_fresh(risks, 5, "OR", mods = ~x, cor = TRUE, coding = 1)
})

test_that("a deletion finds a narrow peak at zero, or a far one among few studies", {
  rates <- countfit(
    xi = c(2, 0, 0, 1, 23, 9, 0, 0, 0, 65, 1, 0),
    ti = c(257, 37, 49, 13, 1786, 303, 12, 98, 38, 2509, 9, 20)
  )
  expect_identical(leave1out(rates)$tau2[10], 0)
  three <- countfit(
    ai = c(0, 23, 1), n1i = c(115, 163, 15), ci = c(2, 8, 0), n2i = c(109, 176, 16), model = "UM.RS"
  )
  fresh <- update(three, subset = -2)
  expect_gt(fresh$tau2, 4)
  expect_close(leave1out(three)$estimate[2], fresh$beta)
})

test_that("the beta-binomial's residual is the mid-p of its widened law", {
  d <- transform(dose[1:8, ], xt = replace(xt, 3, 0))
  chances <- function(events, size, logit, rho, uncertainty) {
    mean <- plogis(logit)
    kappa <- (rho + mean * (1 - mean) * uncertainty) / (1 - rho)
    shapes <- c(mean, 1 - mean) / kappa
    logs <- lchoose(size, events) + lbeta(shapes[1] + events, shapes[2] + size - events)
    exp(logs - lbeta(shapes[1], shapes[2]))
  }
  deviate <- function(chance, seen) {
    counts <- seq_along(chance) - 1
    qnorm(sum(chance * ((counts < seen) + (counts == seen) / 2)) / sum(chance))
  }
  one <- countfit(xi = xt, ni = nt, data = d, model = "BB")
  two <- countfit(ai = xt, n1i = nt, ci = xc, n2i = nc, data = d, model = "BB")
  for (i in c(3, 5, 8)) {
    rest <- update(one, subset = -i)
    chance <- chances(0:d$nt[i], d$nt[i], rest$beta[1], rest$rho, rest$vb[1])
    expect_close(rstudent(one)$z[i], deviate(chance, d$xt[i]))
    rest <- update(two, subset = -i)
    total <- d$xt[i] + d$xc[i]
    of_arm <- function(events, size, effect) {
      chances(events, size, rest$baseline + effect, rest$rho, rest$vb[1] / 2)
    }
    # In these studies either group could hold all the events.
    chance <- of_arm(0:total, d$nt[i], rest$beta[1]) * of_arm(total:0, d$nc[i], 0)
    expect_close(rstudent(two)$z[i], deviate(chance, d$xt[i]))
  }
})
