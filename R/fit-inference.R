# Tests, intervals and fit statistics from the estimates that the core returns.

read_btt <- function(btt, x) {
  names <- colnames(x)
  if (is.null(btt)) {
    return(
      if (length(names) > 1 && names[1] == "intrcpt") seq_along(names)[-1] else seq_along(names)
    )
  }
  if (is.character(btt)) {
    found <- lapply(btt, grep, names, fixed = TRUE)
    btt <- if (all(lengths(found) > 0)) unlist(found) else btt[lengths(found) == 0]
  } else if (is.numeric(btt) && isTRUE(all(btt < 0))) {
    btt <- setdiff(seq_along(names), match_positions(-btt, "btt", names))
  }
  sort(unique(match_positions(btt, "btt", names)))
}

# Test statistics, p-values and limits. An infinite df gives the z test.
wald_inference <- function(estimate, se, df, alpha) {
  statistic <- estimate / se
  margin <- stats::qt(1 - alpha / 2, df) * se
  list(
    zval = statistic, pval = 2 * stats::pt(-abs(statistic), df), ci.lb = estimate - margin,
    ci.ub = estimate + margin
  )
}

# The same for the core's `inference` on some contrasts, by profile likelihood if it has those
# results. `alpha` and `null` must be what the core was asked for; an NA in `null` has no test.
contrast_tests <- function(inference, alpha, null = 0) {
  se <- inference$se
  if (length(inference[["lower"]]) == 0) {
    tests <- wald_inference(inference$estimate - null, se, inference$df, alpha)
    limits <- wald_inference(inference$estimate, se, inference$df, alpha)
    return(c(tests[c("zval", "pval")], limits[c("ci.lb", "ci.ub")]))
  }
  root <- if (length(inference[["root"]]) > 0) inference$root else NA * se
  root[is.na(null)] <- NA
  if (any(se > 0 & is.na(inference$lower + inference$upper), na.rm = TRUE)) {
    warn(
      "fit", "A confidence limit is NA, because the search along the profile likelihood failed.",
      "\nUse another `dist`."
    )
  }
  list(
    zval = root, pval = 2 * stats::pnorm(-abs(root)), ci.lb = inference$lower,
    ci.ub = inference$upper
  )
}

contrast_limits <- function(inference, alpha) contrast_tests(inference, alpha)[c("ci.lb", "ci.ub")]

# A standard error of zero allows no test.
without_zero_se <- function(inference) {
  inference$se[inference$se == 0] <- NA
  inference
}

# What `inference` holds on the contrasts `at`.
take_contrasts <- function(inference, at) {
  profiled <- Filter(length, inference[intersect(c("lower", "upper", "root"), names(inference))])
  lapply(c(inference[c("estimate", "se", "df")], profiled), `[`, at)
}

# The same for one contrast of a result of deletions, as vectors with one value a deletion.
deleted_contrast <- function(out, at) lapply(take_contrasts(out, at), `[[`, 1)

# The inference on the coefficients. The core is asked only for what the fit does not hold.
coefficient_inference <- function(fit, alpha = fit$level, nulls = NULL) {
  stored <- list(
    estimate = unname(fit$beta[, 1]), se = fit$se, df = rep_len(coefficient_df(fit), fit$p)
  )
  if (!offers(fit, "profile_tests")) {
    stored
  } else if (alpha == fit$level && all(is.na(nulls) | nulls == tested_nulls(fit))) {
    c(stored, list(lower = fit$ci.lb, upper = fit$ci.ub, root = fit$zval))
  } else {
    estimate_contrasts(fit, diag(fit$p), alpha = alpha, nulls = nulls)
  }
}

omnibus_test <- function(inference, m) {
  f <- inference$joint_f
  df <- inference$joint_df
  list(
    QM = if (is.infinite(df)) m * f else f, QMdf = c(m, if (is.finite(df)) df else NA),
    QMp = f_test_p(f, m, df)
  )
}

f_test_p <- function(f, count, df) {
  stats::pf(f, count, ifelse(df > 0, df, NA_real_), lower.tail = FALSE)
}

heterogeneity_p <- function(q, df) {
  ifelse(df == 0 & !is.na(q), 1, stats::pchisq(q, df, lower.tail = FALSE))
}

# The log-likelihood of a normal model that fits every effect exactly.
saturated_likelihood <- function(variances, blocks = NULL) {
  logs <- log(variances)
  for (block in blocks) {
    logs[block$rows] <- determinant(block$V)$modulus / length(block$rows)
  }
  if (all(is.finite(logs))) -sum(log(2 * pi) + logs) / 2 else NA
}

# `log_likelihoods` and the numbers of observations `n` are for ML and for REML.
fit_statistics <- function(log_likelihoods, saturated, n, parms) {
  room <- pmax(n, parms + 2)
  deviance <- -2 * log_likelihoods
  table <- rbind(
    ll = log_likelihoods, dev = deviance + c(2 * saturated, 0),
    AIC = deviance + 2 * parms, BIC = deviance + parms * log(pmax(n, 0)),
    AICc = deviance + 2 * parms * room / (room - parms - 1)
  )
  data.frame(ML = table[, 1], REML = table[, 2])
}
