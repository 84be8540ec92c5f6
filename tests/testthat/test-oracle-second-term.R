# Models with a second `~ inner | outer` term, whose components are `gamma2` and `phi`.

skip_on_cran()

two_terms <- function(struct, ..., data = outcomes_over_time()) {
  list(
    data$yi, data$vi, mods = ~outcome, random = list(~ outcome | study, ~ time | lab),
    struct = struct, data = data, ...
  )
}

# Each structure is the first term once, and the second term once.
structure_pairs <- list(
  c("UN", "ID"), c("HCS", "DIAG"), c("DIAG", "CS"), c("ID", "HCS"), c("CS", "UN")
)

# The printed words, less two things in which metafor differs. From version 5 on its column `k.lvl`
# counts outer levels, and no longer rows. And it fills both triangles of `phi`, but not of `rho`.
shared_words <- function(x) {
  lines <- printed(x, digits = 3)
  lines <- sub("^((tau|gamma)\\^2\\.\\d +\\S+ +\\S+) +\\d+", "\\1", lines)
  lines <- sub("^(t\\d .*\\b1)( +-?0\\.\\d+)+", "\\1", lines)
  gsub(" +", " ", lines)
}

test_that("each structure of the second term equals rma.mv's", {
  for (struct in structure_pairs) {
    for (method in c("ML", "REML")) {
      arguments <- two_terms(struct, method = method)
      fit <- do.call(metafit, arguments)
      res <- do.call(oracle_mv, arguments)
      expect_same_fit(fit, res)
      expect_identical(shared_words(fit), shared_words(res))
    }
  }
})

test_that("`gamma2` and `phi` can be fixed, wholly or in part", {
  cases <- list(
    two_terms(c("CS", "CS"), gamma2 = 0.15), two_terms(c("CS", "CS"), phi = -0.2),
    two_terms(c("ID", "HCS"), gamma2 = c(NA, 0.3, NA), phi = 0.6),
    two_terms(c("UN", "UN"), rho = 0.1, phi = c(NA, 0.4, 0.2)),
    two_terms(c("CS", "UN"), gamma2 = c(0.1, 0.2, 0.3), phi = c(0.1, 0.4, 0.2))
  )
  for (arguments in cases) {
    fit <- do.call(metafit, arguments)
    res <- do.call(oracle_mv, arguments)
    expect_same_fit(fit, res)
    expect_identical(shared_words(fit), shared_words(res))
  }
  deleted <- influence(fit, cluster = lab)$inf
  expect_identical(unique(deleted$gamma2.2.del), 0.2)
  expect_identical(unique(deleted$phi.2.del), 0.4)
})

test_that("the order of the two terms changes only their names", {
  arguments <- two_terms(c("HCS", "UN"))
  fit <- do.call(metafit, arguments)
  arguments[c("random", "struct")] <- lapply(arguments[c("random", "struct")], rev)
  swapped <- do.call(metafit, arguments)
  expect_close(
    swapped[c("beta", "vb", "tau2", "rho", "gamma2", "phi")],
    fit[c("beta", "vb", "gamma2", "phi", "tau2", "rho")]
  )
})

test_that("deletions estimate `gamma2` and `phi` as fresh rma.mv() fits do", {
  data <- outcomes_over_time()
  # The order of the three correlations is checked by UN, and one shared correlation by HCS.
  for (struct in list(c("CS", "UN"), c("DIAG", "HCS"))) {
    arguments <- two_terms(struct)
    full <- do.call(oracle_mv, arguments)
    table <- as.data.frame(influence(metafit(full), cluster = lab))
    for (lab in 1:6) {
      rest <- do.call(oracle_mv, c(arguments, list(subset = data$lab != lab)))
      change <- full$beta - rest$beta
      expect_close(table[lab, startsWith(names(table), "gamma2")], rest$gamma2, 1e-4)
      expect_close(table[lab, startsWith(names(table), "phi")], rest$phi, 1e-4)
      expect_close(
        table[lab, c("cook.d", "cov.r", "QE.del")],
        c(crossprod(change, solve(full$vb, change)), det(rest$vb) / det(full$vb), rest$QE), 1e-4
      )
    }
  }
})

test_that("PSIRATIO is the product of the two terms' ratios of determinants", {
  data <- outcomes_over_time()
  arguments <- two_terms(c("UN", "HCS"))
  size <- function(...) {
    res <- do.call(oracle_mv, c(arguments, list(...)))
    det(res$G) * det(res$H)
  }
  expect_close(
    influence(do.call(metafit, arguments), cluster = lab)$psi.r[c(2, 5)],
    c(size(subset = data$lab != 2), size(subset = data$lab != 5)) / size(), 1e-4
  )
})

test_that("residuals, deletion methods and predictions with two terms equal metafor's", {
  data <- outcomes_over_time()
  arguments <- two_terms(c("DIAG", "HCS"))
  fit <- do.call(metafit, arguments)
  res <- do.call(oracle_mv, arguments)
  expect_same_deletions(fit, res, cluster = data$study)
  expect_same_deletions(fit, res, cluster = data$lab, reestimate = FALSE)
  for (verb in c(rstandard, hatvalues, weights)) {
    expect_close(verb(fit), verb(res), 1e-4)
  }
  at_levels <- function(x) {
    predicted <- predict(x, c(0, 1), tau2.levels = c("a", "b"), gamma2.levels = c("t3", "t1"))
    unclass(predicted)[c("pred", "se", "pi.lb", "pi.ub")]
  }
  expect_close(at_levels(fit), at_levels(res), 1e-4)
  expect_close(confint(fit)$fixed, c(res$beta, res$ci.lb, res$ci.ub), 1e-4)
  expect_close(confint(fit, gamma2 = 1)$random[1, "estimate"], res$gamma2[1], 1e-3)
})

test_that("bad values of `gamma2` and `phi` are refused", {
  fit_with <- function(...) do.call(metafit, two_terms(...))
  expect_refusal(fit_with(c("CS", "HCS"), gamma2 = c(1, 2)), "argument", "`gamma2` must hold 3")
  expect_refusal(fit_with(c("CS", "CS"), gamma2 = -1), "argument", "`gamma2` must hold 1")
  expect_refusal(fit_with(c("CS", "CS"), phi = 1.5), "argument", "`phi`.*from -1 to 1")
  expect_refusal(fit_with(c("CS", "DIAG"), phi = 0.5), "argument", "no `phi` to fix")
  data <- outcomes_over_time()
  expect_refusal(
    metafit(yi, vi, random = ~ outcome | study, gamma2 = 0.1, data = data), "argument",
    "no `gamma2` to fix"
  )
})
