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

omnibus_test <- function(inference, m) {
  f <- inference$joint_f
  df <- inference$joint_df
  list(
    QM = if (is.infinite(df)) m * f else f, QMdf = c(m, if (is.finite(df)) df else NA),
    QMp = if (isTRUE(df > 0)) stats::pf(f, m, df, lower.tail = FALSE) else NA_real_
  )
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
