# The pooled engine: Mantel-Haenszel and Peto estimates, which are ratios of sums over the studies.

pooled_fields <- function(fit, out) {
  test <- function(name, statistic, df) {
    p <- if (df > 0) stats::pchisq(statistic, df, lower.tail = FALSE) else NA_real_
    stats::setNames(list(statistic, p), paste0(name, c("", "p")))
  }
  c(
    count_fields(fit, out),
    list(
      tau2 = 0, I2 = out$i2, H2 = out$h2, k.pos = out$informative, theta = c(tau2 = 0),
      theta.fix = TRUE
    ),
    test("MH", out$association, 1),
    test("BD", out$breslow_day, out$informative - 1), test("TA", out$tarone, out$informative - 1)
  )
}

# nolint start: object_name_linter, object_length_linter.

engine_request.engine_pooled <- function(fit) {
  c(
    counts_request(fit),
    list(
      pool_add = fit$add[2], pool_add_to = fit[["to"]][2], pool_drop00 = fit$drop00[2],
      correct = fit$correct
    )
  )
}

fit_by_engine.engine_pooled <- function(fit, question) {
  if (!identical(colnames(fit$X), "intrcpt")) {
    refuse_pooled_moderators(fit)
  }
  out <- call_count_fit(rs_fit_pooled, fit, question)
  fields <- pooled_fields(fit, out)
  list(common = out$common, saturated = out$saturated, fields = fields, observations = fields$k.yi)
}

engine_words.engine_pooled <- function(fit) list(deviance = "deviance", heterogeneity = "tau^2")

estimates_heterogeneity.engine_pooled <- function(fit) FALSE

hold_components.engine_pooled <- function(fit) fit

keep_engine_rows.engine_pooled <- function(fit, keep) fit

total_heterogeneity.engine_pooled <- function(fit, theta = as.list(fit$theta)) theta[[1]]

prediction_variance.engine_pooled <- function(fit, levels, rows) NULL

print_heterogeneity.engine_pooled <- function(fit, digits) print_pooled_heterogeneity(fit)

print_results.engine_pooled <- function(fit, digits) print_pooled_results(fit, digits)

whitened_residuals.engine_pooled <- function(fit) refuse_whitening()

# nolint end
