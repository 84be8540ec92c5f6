# The numbers that a fit reports, and how far those of two fits lie apart. Each gap is on the
# number's own scale, so that none depends on the unit of the effects.

# The most important comes first.
number_names <- c(
  k = "number of effects", beta = "estimate", pval = "p-value", ci.lb = "lower confidence limit",
  ci.ub = "upper confidence limit", se = "standard error", ddf = "number of degrees of freedom",
  zval = "test statistic", tau2 = "tau^2", sigma2 = "sigma^2", gamma2 = "gamma^2", rho = "rho",
  phi = "phi", I2 = "I^2", H2 = "H^2", R2 = "R^2", QMp = "p-value of QM", QM = "QM",
  QMdf = "number of degrees of freedom of QM", QEp = "p-value of QE", QE = "QE",
  se.tau2 = "standard error of tau^2", ll = "log-likelihood", dev = "deviance", AIC = "AIC",
  BIC = "BIC", AICc = "AICc", vb = "covariance of the estimates", p = "number of coefficients",
  m = "number of coefficients in QM", parms = "number of parameters"
)

# Only fits of counts have these.
count_number_names <- c(
  QEp.Wld = "p-value of the Wald test of heterogeneity",
  QE.Wld = "statistic of the Wald test of heterogeneity",
  QEp.LRT = "p-value of the likelihood-ratio test of heterogeneity",
  QE.LRT = "statistic of the likelihood-ratio test of heterogeneity",
  QE.df = "number of degrees of freedom of QE", MHp = "p-value of the Mantel-Haenszel test",
  MH = "statistic of the Mantel-Haenszel test", TAp = "p-value of Tarone's test",
  TA = "statistic of Tarone's test"
)

# Only the objects of meta hold these.
prediction_number_names <- c(pi.lb = "lower prediction limit", pi.ub = "upper prediction limit")

all_number_names <- c(number_names, count_number_names, prediction_number_names)

coefficient_numbers <- c("beta", "pval", "ci.lb", "ci.ub", "se", "ddf", "zval")

p_value_numbers <- c("pval", "QMp", "QEp", "QEp.Wld", "QEp.LRT", "MHp", "TAp")

fit_statistic_names <- c("ll", "dev", "AIC", "BIC", "AICc")

# The estimate of `rma.mh()` and `rma.peto()` is not a matrix.
coefficient_names <- function(x) rownames(as.matrix(x$beta))

# The numbers of `x`, a fit of ours or of metafor's, laid out like those of the metafor fit `res`.
# One that `x` lacks is NA.
reported_numbers <- function(x, res) {
  own <- coefficient_names(x)
  wanted <- coefficient_names(res)
  at <- if (identical(own, wanted)) seq_along(own) else match(wanted, own)
  covariances <- as.matrix(x$vb)[at, at, drop = FALSE]
  likelihoods <- if (res$method == "REML") c("REML", "ML") else c("ML", "REML")
  statistics <- as.matrix(x$fit.stats)[, likelihoods]
  read <- function(name) {
    if (name %in% fit_statistic_names) {
      statistics[name, ]
    } else if (name == "vb") {
      covariances[lower.tri(covariances)]
    } else if (name %in% coefficient_numbers) {
      stats::setNames(rep_len(as.double(x[[name]] %||% NA), length(own))[at], wanted)
    } else {
      as.double(x[[name]] %||% NA)
    }
  }
  lapply(stats::setNames(nm = names(all_number_names)), read)
}

# A correlation matters as far as the variances that it joins do; beside a zero it means nothing.
correlation_scale <- function(variances, count, usual) {
  shares <- sqrt(variances / (variances + usual))
  pairs <- outer(shares, shares)
  pairs <- if (length(shares) > 1) pairs[lower.tri(pairs)] else c(pairs)
  1 / if (length(pairs) == count) pairs else max(pairs)
}

# `usual` is the median sampling variance.
number_scale <- function(name, ours, theirs, usual) {
  size <- function(name) pmax(abs(ours[[name]]), abs(theirs[[name]]), na.rm = TRUE)
  switch(
    name,
    beta = , ci.lb = , ci.ub = , se = pmax(size("se"), 1e-8 * size("beta")),
    pi.lb = , pi.ub = (theirs$pi.ub - theirs$pi.lb) / 4,
    vb = outer(size("se"), size("se"))[lower.tri(diag(length(ours$se)))],
    tau2 = , sigma2 = , gamma2 = size(name) + usual,
    rho = correlation_scale(size("tau2"), length(ours$rho), usual),
    phi = correlation_scale(size("gamma2"), length(ours$phi), usual),
    se.tau2 = size(name),
    I2 = , R2 = 100,
    # The unit adds a constant to these, so only their difference has a meaning.
    ll = , dev = , AIC = , BIC = , AICc = 1,
    k = , p = , m = , parms = , QE.df = 1,
    pmax(size(name), 1)
  )
}

# On the log scale, down to where the peers' own rounding begins. A change of significance counts
# as a wide gap, however small the step.
p_value_gaps <- function(here, there, alpha) {
  logs <- lapply(list(here, there), function(p) -log(pmax(p, 1e-10)))
  abs(logs[[1]] - logs[[2]]) / pmax(logs[[1]], logs[[2]], 1) + ((here < alpha) != (there < alpha))
}

# The gap of each number of `fit` from metafor's.
number_gaps <- function(fit, res) {
  gaps_between(reported_numbers(fit, res), reported_numbers(res, res), fit)
}

# The gaps between two lists of numbers. One that only one side has is infinitely far off.
gaps_between <- function(ours, theirs, fit) {
  usual <- max(stats::median(fit$vi, na.rm = TRUE), 0, na.rm = TRUE)
  gap <- function(name) {
    here <- ours[[name]]
    there <- theirs[[name]]
    gaps <- if (name %in% p_value_numbers) {
      p_value_gaps(here, there, fit$level)
    } else {
      abs(here - there) / number_scale(name, ours, theirs, usual)
    }
    gaps[is.na(gaps)] <- Inf
    replace(gaps, which(here == there | (is.na(here) & is.na(there))), 0)
  }
  lapply(stats::setNames(nm = names(ours)), gap)
}
