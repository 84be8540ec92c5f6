# Two of netmeta's results rest on each trial's contrasts with one arm, its *baseline*: the parts of
# Q, and the estimate of tau^2 by REML or ML.

# The reference, or else the first or the `last` arm in the alphabet.
baseline_arm <- function(arms, reference, last = FALSE) {
  order(arms != reference, tolower(arms), decreasing = c(FALSE, last), method = "radix")[1]
}

# The effects of the rotated rows. They differ only where contrasts add up roughly.
rows_from_baselines <- function(net) {
  y <- net$yi
  for (trial in which(lengths(net[["uneven"]]) > 0)) {
    effects <- net$uneven[[trial]]
    arms <- rownames(effects)
    rows <- net$trial == trial
    y[rows] <- net$design[rows, arms] %*% effects[, baseline_arm(arms, net$reference)]
  }
  y
}

# The rows from which netmeta estimates tau^2. `baselines` says what covariance a trial's contrasts
# have there: the usual one ("correlated"), none ("independent"), or the trial's entry in
# `baseline.covariances` ("sizes").
baseline_tau2_rows <- function(net) {
  trials <- lapply(unname(split(net$pairs, net$pairs$trial)), baseline_trial, net)
  rows <- stack_arms(net, trials)
  list(x = rows$design %*% treatment_loadings(net), y = rows$yi, v = rows$vi)
}

baseline_trial <- function(pairs, net) {
  arms <- unique(c(pairs$treat1, pairs$treat2))
  at <- cbind(match(pairs$treat1, arms), match(pairs$treat2, arms))
  table <- function(values, sign) {
    replace(diag(0, length(arms)), rbind(at, at[, 2:1]), c(values, sign * values))
  }
  baseline <- baseline_arm(arms, net$source.reference, last = TRUE)
  effects <- table(pairs$yi, -1)[, baseline]
  variances <- table(pairs$vi, 1)
  if (net$baselines != "correlated" && length(arms) > 2) {
    key <- net$trials$keys[pairs$trial[1]]
    shared <- if (net$baselines == "sizes") net$baseline.covariances[[key]] else 0
    # These are the variances of independent arms that would give such contrasts.
    of_arms <- replace(variances[, baseline] - shared, baseline, shared)
    check_baseline_variances(of_arms, pairs$study[1])
    variances <- outer(of_arms, of_arms, `+`)
  }
  list(effects = outer(effects, effects, `-`), variances = variances, arms = arms, pairs = at)
}

# The contrasts with any one arm must have a positive definite covariance matrix.
check_baseline_variances <- function(of_arms, label) {
  covariances <- diag(of_arms[-1]) + of_arms[1]
  if (anyNA(of_arms) || min(eigen(covariances, only.values = TRUE)$values) <= 0) {
    refuse_trial(
      paste("trial", label), "has arm sizes that do not fit its standard errors, so netmeta's ",
      "tau^2 rests on an impossible covariance.\nCheck `n1` and `n2`, or use ",
      "`netfit(x, method = \"REML\")`, which does not need them."
    )
  }
}
