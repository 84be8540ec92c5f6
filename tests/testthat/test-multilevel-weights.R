# The user's own weights `W`, and the Knapp-Hartung factor, in multilevel models.

skip_on_cran()

# It joins rows of one study, and of two.
weight_matrix <- function(k) {
  set.seed(2)
  w <- diag(runif(k, 1, 3))
  w[rbind(2:3, 3:2)] <- 0.4
  w[rbind(c(1, 9), c(9, 1))] <- -0.3
  w
}

weighted_model <- function(...) {
  given <- correlated_effects()
  data <- transform(given$data, x = sin(seq_along(given$data$yi)))
  list(data$yi, V = given$V, mods = ~x, random = ~ 1 | study / effect, data = data, ...)
}

weighted_fit <- function(...) do.call(metafit, weighted_model(...))

test_that("`W` gives weighted least squares with the sandwich of the fitted covariance", {
  plain <- weighted_fit()
  w <- weight_matrix(plain$k)
  fit <- weighted_fit(W = w)
  sigma <- solve(weights(plain, type = "matrix"))
  map <- solve(t(fit$X) %*% w %*% fit$X, t(fit$X) %*% w)
  rest <- diag(fit$k) - fit$X %*% map
  expect_close(fit$theta, plain$theta)
  expect_close(fit[c("beta", "vb")], list(map %*% fit$yi, map %*% sigma %*% t(map)))
  expect_close(hatvalues(fit), 1 - diag(rest))
  expect_close(rstandard(fit)$se, sqrt(diag(rest %*% sigma %*% t(rest))))
  errors <- drop(rest %*% fit$yi)
  factor <- sum(errors * solve(sigma, errors)) / (fit$k - 2)
  expect_close(weighted_fit(W = w, test = "knha")$vb, factor * fit$vb)
  expect_close(weighted_fit(W = 1e-20 * w)[c("beta", "vb")], fit[c("beta", "vb")])
  expect_close(weighted_fit(W = solve(sigma))[c("beta", "vb")], plain[c("beta", "vb")])
})

test_that("fits and diagnostics with `W` equal rma.mv's", {
  study <- correlated_effects()$data$study
  w <- weight_matrix(length(study))
  for (given in list(w, diag(w))) {
    arguments <- weighted_model(W = given)
    fit <- do.call(metafit, arguments)
    res <- do.call(oracle_mv, arguments)
    fields <- c("beta", "se", "pval", "QE", "QM", "sigma2", "fit.stats")
    expect_close(fit[fields], unclass(res)[fields], 1e-4)
    expect_close(expect_no_warning(metafit(res))[fields], fit[fields])
    expect_close(weights(fit), weights(res))
    expect_same_deletions(fit, res, cluster = study)
  }
  robust <- metafor::robust(res, study)
  expect_close(expect_no_warning(metafit(robust))$se, robust$se, 1e-5)
  skip_if_not_installed("clubSandwich")
  expect_close(
    weighted_fit(W = diag(w), cluster = study)$vb,
    as.matrix(clubSandwich::vcovCR(res, study, "CR2")), 1e-4
  )
})

test_that("a deletion takes its rows and columns out of `W`", {
  k <- weighted_fit()$k
  fit <- weighted_fit(W = weight_matrix(k), test = "knha")
  refit <- weighted_fit(W = weight_matrix(k), test = "knha", subset = -9)
  expect_close(refit_without(fit, 9)$fit[c("beta", "vb")], refit[c("beta", "vb")])
  expect_close(leave1out(fit, coef = 2)[9, c("estimate", "se")], c(refit$beta[2], refit$se[2]))
})

test_that("`W` can be a column, and `weights` is the same", {
  data <- transform(correlated_effects()$data, n = seq_along(yi))
  fit <- metafit(yi, vi, W = n, random = ~ 1 | study, data = data)
  expect_close(coef(fit), weighted.mean(data$yi, data$n))
  expect_close(metafit(yi, vi, weights = n, random = ~ 1 | study, data = data)$se, fit$se)
  expect_close(coef(update(fit, W = 1)), mean(data$yi))
  expect_refusal(update(fit, weights = n), "argument", "both give the weights")
  expect_refusal(update(fit, W = 1:3), "length", "`W`")
  expect_refusal(update(fit, W = n - 2), "value", "`W` must be zero or positive, but row 1")
  expect_refusal(update(fit, W = replace(n, 4, NA)), "value", "`W` must be known, but row 4")
  expect_refusal(update(fit, W = replace(diag(n), 2, 0.5)), "value", "`W` must be symmetric")
  expect_refusal(metafit(yi, vi, W = n, data = data), "argument", "use `weights`")
})

test_that("the Knapp-Hartung test equals that of an ordinary model, and rma.mv's", {
  nested <- metafit(yi, vi, random = ~ 1 | study, data = dose, test = "knha")
  ordinary <- metafit(yi, vi, data = dose, test = "knha")
  expect_close(nested[c("se", "pval", "s2w")], ordinary[c("se", "pval", "s2w")])
  expect_close(leave1out(nested)$se, leave1out(ordinary)$se)
  expect_close(rstudent(nested), rstudent(ordinary))
  expect_close(dfbetas(nested), dfbetas(ordinary), floor = 0.1)
  skip_if_not_installed("metafor", "5.0")
  arguments <- weighted_model(test = "knha")
  fit <- do.call(metafit, arguments)
  res <- do.call(oracle_mv, arguments)
  expect_same_fit(fit, res)
  # Its deleted residuals and DFBETAS use the factor otherwise than rma() does, and we follow rma().
  expect_close(cooks.distance(fit), oracle_deleting(cooks.distance, res), 1e-4)
})

test_that("a model without random effects prints the method that was asked for", {
  expect_match(spoken(metafit(yi, V = vi, data = dose, method = "EE")), "method: EE")
  skip_if_not_installed("metafor", "5.0")
  for (method in c("REML", "EE", "FE", "CE")) {
    res <- oracle_mv(dose$yi, dose$vi, method = method)
    expect_identical(printed(summary(metafit(res))), printed(summary(res)))
  }
})
