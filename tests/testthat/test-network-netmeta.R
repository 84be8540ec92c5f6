# `dev/record-netmeta.R` made these objects, and their refits without some trials.
recorded <- readRDS(test_path("fixtures", "netmeta.rds"))

adopt <- function(object, ...) suppressMessages(metafit(object, ...))

against_reference <- function(x, field, fit) x[[field]][names(coef(fit)), fit$reference]

netmeta_q <- c(
  "Q.heterogeneity", "df.Q.heterogeneity", "pval.Q.heterogeneity", "Q.inconsistency",
  "df.Q.inconsistency", "pval.Q.inconsistency"
)

# netmeta stops its searches early.
tolerance_of <- function(name) {
  switch(name, NCH = 2e-3, REML = , ML = , elsewhere = , contrasts = 1e-5, 1e-8)
}

test_that("each object of netmeta is adopted with the numbers that it prints", {
  for (name in names(recorded$objects)) {
    x <- recorded$objects[[name]]
    expect_warning(fit <- adopt(x), NA)
    model <- if (x$random) ".random" else ".common"
    expect_identical(fit$reference, x$reference.group)
    expect_length(fit$trials$ids, x$k)
    expect_close(
      fit[c("beta", "se", "ci.lb")],
      lapply(paste0(c("TE", "seTE", "lower"), model), against_reference, x = x, fit = fit),
      tolerance_of(name), floor = 0.5
    )
    if (!is.null(fit[["Q.within"]])) {
      expect_close(fit[c("QE", design_columns)], unclass(x)[c("Q", netmeta_q)], 1e-8)
      expect_close(fit$I2, 100 * x$I2, 1e-8)
    }
  }
  expect_identical(adopt(recorded$objects$rates)$measure, "IRR")
})

test_that("each deletion equals netmeta's refit", {
  for (name in names(recorded$refits)) {
    theirs <- recorded$refits[[name]]
    fit <- adopt(recorded$objects[[name]])
    ours <- as.data.frame(suppressWarnings(leave1out(fit, coef = "DD")))
    ours <- ours[match(theirs$trial, fit$trials$ids), ]
    expect_close(ours[c("estimate", "se")], theirs[c("TE", "seTE")], tolerance_of(name))
    if (name == "MH") {
      expect_close(ours$Q, theirs$Q.inconsistency, 1e-8)
    } else if (name != "NCH") {
      expect_close(ours$tau2, theirs$tau2, tolerance_of(name), floor = 0.01)
      expect_close(ours$Q, theirs[["Q.additive"]] %||% theirs[["Q"]], 1e-8)
    }
    if (has_design_q(fit)) {
      expect_close(ours[c(design_columns, "I2")], c(theirs[netmeta_q], 100 * theirs$I2), 1e-8)
    }
    without <- refit_without(fit, theirs$trial[1])$fit
    expect_close(c(coef(without)[["DD"]], without$tau2), c(ours$estimate[1], ours$tau2[1] %||% 0))
  }
})

test_that("the method of moments and the parts of Q are those of a direct computation", {
  data <- four_arm_network()
  net <- netfit(id, treatment, events, n, data = data, method = "DL")
  given <- with(
    data, baseline_contrasts(data, qlogis(events / n), 1 / events + 1 / (n - events), LETTERS[2:6])
  )
  id <- given$data$id
  projection <- function(x, keep = TRUE) {
    w <- solve(given$V[keep, keep])
    x <- qr(x[keep, ])
    x <- qr.Q(x)[, seq_len(x$rank)]
    w - w %*% x %*% solve(t(x) %*% w %*% x, t(x) %*% w)
  }
  y <- given$data$yi
  q <- function(x, keep = TRUE) drop(y[keep] %*% projection(x, keep) %*% y[keep])
  spread <- (diag(length(id)) + outer(id, id, `==`)) / 2
  expect_close(net$tau2, (q(given$X) - length(id) + 5) / sum(projection(given$X) * spread))
  # Only trials 4 and 11 share a design.
  contrast <- replace(seq_along(id), id == 11, which(id == 4))
  by_design <- outer(contrast, unique(contrast), `==`) + 0
  deleted <- leave1out(net)
  expect_close(
    c(net$Q.within, deleted$Q.within[1], deleted$Q.between[c(1, 4)]),
    c(q(by_design), q(by_design), q(given$X, id != 1) - q(by_design), q(given$X, id != 4))
  )
  expect_identical(deleted$df.within[c(1, 4)], c(1L, 0L))
  expect_identical(is.na(deleted$Qp.within[c(1, 4)]), c(FALSE, TRUE))
  expect_match(spoken(hypertension()), "Within designs: Q\\(df = 8\\) = 11.6521.*13\\) = 22.0357")
})

test_that("the user is told which model was taken, and can choose the other", {
  x <- recorded$objects$plain
  expect_message(fit <- metafit(x), "Taking the random-effects model of a netmeta\\(\\) object")
  expect_message(metafit(x), "effects\\s=\\s\"common\"")
  expect_match(spoken(fit), "AB only because it comes first.*Source: the random-effects model")
  expect_false(grepl("alphabet", spoken(adopt(recorded$objects$DL))))
  common <- adopt(x, effects = "common")
  expect_close(coef(common), against_reference(x, "TE.common", common))
  expect_close(coef(adopt(recorded$objects$common, effects = "random")), coef(fit))
  expect_close(coef(netfit(x, method = "REML", reference = "Placebo")), coef(hypertension()))
  expect_close(coef(update(fit, method = "REML", reference = "Placebo")), coef(hypertension()))
  expect_refusal(netfit(x, measure = "RR"), "argument", "measure \"OR\"")
  expect_match(spoken(adopt(recorded$objects$contrasts)), "ignores the sampling covariances")
})

test_that("prediction intervals are netmeta's", {
  for (x in recorded$objects[c("DL", "contrasts", "elsewhere")]) {
    fit <- adopt(x)
    theirs <- lapply(c("lower.predict", "upper.predict"), against_reference, x = x, fit = fit)
    expect_close(predict(fit)[c("pi.lb", "pi.ub")], theirs, 1e-5, floor = 0.5)
  }
})

test_that("another reference leaves the model as netmeta had it", {
  for (x in recorded$objects[c("contrasts", "preset")]) {
    fit <- adopt(x)
    for (moved in list(update(fit, reference = "DD"), netfit(x, reference = "DD"))) {
      expect_close(moved[c("tau2", "I2", "QE")], fit[c("tau2", "I2", "QE")], 1e-8)
      expect_close(coef(moved)[[fit$reference]], -coef(fit)[["DD"]], 1e-8)
      expect_identical(moved$source.note, fit$source.note)
    }
  }
  expect_null(update(fit, tau2 = 0.1)[["source.note"]])
})

test_that("a pairwise object gets netmeta's model", {
  pairs <- recorded$pairwise
  expected <- adopt(recorded$objects$plain)[c("beta", "se", "tau2", "Q.within")]
  for (fit in suppressMessages(list(netfit(pairs), metafit(pairs), netfit(data = pairs)))) {
    expect_close(fit[names(expected)], expected, 1e-10)
  }
  pairs$TE[2] <- NA
  expect_close(
    coef(suppressWarnings(netfit(pairs, subset = year > 1997))),
    coef(adopt(recorded$objects$subset)), 1e-10
  )
})

test_that("old field names are read, and a difference from the source is reported", {
  x <- recorded$objects$common
  old <- x[!grepl("common|^fixed$|^random$|^level.ma$|^method.tau$|^tau2$", names(x))]
  old <- structure(c(old, level.comb = 0.9), class = "netmeta")
  expect_close(adopt(old)[c("beta", "ci.lb")], adopt(x)[c("beta", "ci.lb")], 1e-12)
  x$TE.common <- 1.1 * x$TE.common
  expect_warning(adopt(x), "differs from the netmeta fit: the estimate")
})

test_that("every verb takes the objects as they are", {
  skip_on_cran()
  for (x in c(recorded$objects[c("contrasts", "additive")], list(recorded$pairwise))) {
    fit <- adopt(x)
    for (verb in c(fit_verbs[names(fit_verbs) != "write_report"], rank_treatments)) {
      results <- lapply(list(x, fit), function(fit) as.data.frame(outcome_of(verb, fit)$value))
      expect_identical(results[[1]], results[[2]])
    }
  }
  expect_close(
    suppressMessages(node_split(recorded$objects$REML))$pval, node_split(hypertension())$pval
  )
  higher <- suppressMessages(rank_treatments(recorded$objects$common))
  expect_identical(higher$treatment[c(1, 8)], c("AB", "DD"))
})

test_that("an additive model gives netcomb()'s components and combinations", {
  for (x in recorded$objects[c("additive", "active")]) {
    fit <- adopt(x)
    at <- match(row.names(fit$component.effects), x$comps)
    expect_setequal(at, seq_along(x$comps))
    expect_close(
      fit$component.effects[c("estimate", "se")], list(x$Comp.random[at], x$seComp.random[at])
    )
    expect_close(fit$other.effects["BB + DD", "estimate"], x$TE.random["BB + DD", "Placebo"])
  }
  expect_refusal(node_split(fit), "unsupported", "additive model")
})

test_that("components link a network that no trial does", {
  arms <- data.frame(
    studlab = rep(1:4, each = 2), treat = c("P", "A", "P", "B", "P", "B", "C", "A+C"),
    TE = c(0, 1, 0, 2, 0, 2.2, 5, 6.4), seTE = 1
  )
  parts <- cbind(A = c(0, 1, 0, 0, 1), B = c(0, 0, 1, 0, 0), C = c(0, 0, 0, 1, 1))
  rownames(parts) <- c("P", "A", "B", "C", "A+C")
  fit_with <- function(parts) netfit(arms, components = parts, method = "EE", reference = "P")
  expect_refusal(fit_with(parts), "network", "disconnected")
  expect_refusal(fit_with(parts[-2, ]), "argument", "no row named \"A\"")
  parts[c("C", "A+C"), c("B", "C")] <- rep(1:0, each = 2)
  expect_close(rank_treatments(fit_with(parts))$estimate, c(0, 1.2, 2.1, 2.1, 3.3))
})

test_that("what is refused is told its class and what to do", {
  penalized <- replace(recorded$objects$MH, "method", "LRP")
  expect_refusal(metafit(penalized), "unsupported", "`netmetabin`.*LRP.*\nHand over")
  expect_refusal(metafit(recorded$objects$MH, effects = "random"), "unsupported", "common effect")
  regression <- structure(list(), class = c("netmetareg", "rma.mv", "rma"))
  expect_refusal(check_studies(regression), "unsupported", "`netmetareg`.*\nHand over")
  expect_refusal(metafit(structure(list(), class = "netmeta")), "unsupported", "lacks `studlab`")
})

# `dev/record-netmeta-options.R` made these.
variants <- readRDS(test_path("fixtures", "netmeta-options.rds"))

test_that("netmeta's covariances for tau^2 and its t tests hold in the fit and each deletion", {
  for (x in variants$objects) {
    fit <- expect_silent(adopt(x))
    theirs <- lapply(c("TE.random", "lower.random", "pval.random"), against_reference, x = x, fit)
    expect_close(fit[c("beta", "ci.lb", "pval", "tau2")], c(theirs, x$tau2), 1e-4)
  }
  for (name in names(variants$refits)) {
    theirs <- variants$refits[[name]]
    fit <- adopt(variants$objects[[name]])
    ours <- as.data.frame(leave1out(fit, coef = "C"))
    expect_close(ours[theirs$trial, names(theirs)[-1]], theirs[-1], 1e-4)
    without <- refit_without(fit, theirs$trial[1])$fit
    at <- match("C", names(coef(without)))
    expect_close(c(without$ci.lb[at], without$tau2), theirs[1, c("ci.lb", "tau2")], 1e-4)
    expect_close(update(fit, reference = "D")$tau2, fit$tau2)
    expect_identical(update(fit, reference = "D")$test, fit$test)
  }
})

test_that("sizes that contradict the standard errors of SMDs are refused with their trial", {
  x <- variants$objects$REML
  x$n1[x$studlab == "5"] <- 2
  expect_refusal(adopt(x), "network", "Trial 5 has arm sizes that do not fit")
})
