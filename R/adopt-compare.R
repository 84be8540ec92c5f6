# Finds the numbers in which a refit differs from the metafor fit. An option that adoption does not
# know shows up here, whatever its name.

gap_limits <- c(
  # About the last digit that is printed.
  same = 1e-4,
  # The widest gap that is forgiven because the print does not show it.
  unprinted = 0.01,
  # How far metafor's early stop may leave a variance component, an estimate or a standard error.
  # Among metadat's examples it reaches 0.02.
  early_stop = 0.025,
  # The same for the model without moderators behind R^2, of which the fit keeps no record.
  null_model = 0.005
)

iterative_estimators <- c("ML", "REML", "EB", "PM", "PMM", "MP", "DLIT", "SJIT", "GENQM")

component_kinds <- c("tau2", "sigma2", "gamma2", "rho", "phi")

# The gaps of a fit of effect sizes that have no harmless explanation. `held()` fits the model with
# its variance components at metafor's estimates.
linear_gaps <- function(fit, res, held) {
  gaps <- forgive_absences(structure_gaps(number_gaps(fit, res), fit, res), fit, res)
  if (any(unlist(gaps) > gap_limits[["same"]]) && fit$method %in% iterative_estimators) {
    gaps <- forgive_early_stop(gaps, fit, res, held)
  }
  gaps
}

# A table with the widest of the `gaps` of each number that differs. `sides` has the numbers of the
# refit, and then those of its source under the name of that package.
find_differences <- function(sides, gaps) {
  differing <- names(Filter(function(gap) any(gap > gap_limits[["same"]]), gaps))
  do.call(rbind, lapply(differing, widest_gap, gaps, sides))
}

widest_gap <- function(name, gaps, sides) {
  gaps <- gaps[[name]]
  # Of the two likelihoods, the first is the one that is printed.
  at <- which.max(if (name %in% fit_statistic_names) gaps > gap_limits[["same"]] else gaps)
  values <- lapply(sides, function(numbers) rep_len(numbers[[name]], length(gaps))[[at]])
  data.frame(field = name, number = number_label(name, at, sides[[2]]), values, gap = gaps[[at]])
}

# The numbers that a package prints with two decimals at most.
briefly_printed <- list(
  metafor = c("I2", "H2", "R2"), meta = c("I2", "QE"), netmeta = c("I2", "QE")
)

# Nobody could see a difference that lies beyond the printed `digits`. It must also be slight on the
# number's own scale, since effects in a small enough unit all print as zero.
forgive_unprinted <- function(gaps, sides, digits) {
  forgive <- function(gap, name) {
    shown <- min(digits, if (name %in% briefly_printed[[names(sides)[2]]]) 2)
    here <- sides[[1]][[name]]
    there <- sides[[2]][[name]]
    unseen <- round(here, shown) == round(there, shown) | abs(here - there) < 10^-shown / 2
    # The gap of a p-value reaches 1 where its significance changes.
    slight <- gap < if (name %in% p_value_numbers) 1 else gap_limits[["unprinted"]]
    replace(gap, which(unseen & slight), 0)
  }
  Map(forgive, gaps, names(gaps))
}

# The numbers that one side leaves out by design.
forgive_absences <- function(gaps, fit, res) {
  if ("skipr2" %in% names(res$call) && is.null(res[["R2"]])) {
    gaps$R2 <- 0
  }
  # With a variance of zero, the saturated model has no likelihood.
  if (any(fit$vi == 0)) {
    gaps$dev[["ML"]] <- 0
  }
  # The fit has named the singular block, of which metafor's Q is rounding error.
  if (!is.null(singular_v_note(fit))) {
    gaps[c("QE", "QEp")] <- 0
    gaps$dev[["ML"]] <- 0
  }
  # The fit has warned already that this test is degenerate.
  if (all(fit$se == 0) && is.na(res$QM)) {
    gaps[c("QM", "QMp")] <- 0
  }
  gaps
}

# metafor stops its search sooner than we do. That explains a gap only if its components are near
# ours, and our model gives its number at those components.
forgive_early_stop <- function(gaps, fit, res, held) {
  drift <- max(unlist(gaps[c(component_kinds, "beta", "se")]))
  if (drift > gap_limits[["early_stop"]] || any(c(gaps$parms, gaps$pval, gaps$QMp) >= 1)) {
    return(gaps)
  }
  left <- gaps_when_held(fit, res, held)
  if (is.null(left) || any(c(left$beta, left$se) > gap_limits[["same"]])) {
    return(gaps)
  }
  explained <- is.finite(gaps$R2) && gaps$R2 <= r2_slack(fit, res, drift)
  left$R2 <- if (explained) 0 else gaps$R2
  Map(function(gap, rest) ifelse(rest > gap_limits[["same"]], gap, 0), gaps, left)
}

# NULL if the model cannot be fitted at metafor's components.
gaps_when_held <- function(fit, res, held) {
  # The refit itself has given any warning that is due.
  there <- tryCatch(
    suppressWarnings(held(), "metainfluence_warning"), metainfluence_error = function(error) NULL
  )
  if (!is.null(there)) {
    # Held components must still count as parameters, so only the likelihood moves the criteria.
    rise <- unlist(there$fit.stats["ll", ] - fit$fit.stats["ll", ])
    there$fit.stats <- fit$fit.stats + outer(ifelse(fit_statistic_names == "ll", 1, -2), rise)
    there$parms <- fit$parms
    number_gaps(there, res)
  }
}

# R^2 is one less the ratio of two estimates of tau^2, so it is the less certain the smaller they
# are. Where the call asks for another definition, that is the likelier cause of any gap.
r2_slack <- function(fit, res, drift) {
  if (is.null(fit[["R2"]]) || "r2def" %in% names(res$call)) {
    return(0)
  }
  if (fit$tau2 == 0) {
    return(1)
  }
  ratio <- 1 - min(fit$R2, res$R2) / 100
  (gap_limits[["null_model"]] + 2 * drift) * ratio * (1 + stats::median(fit$vi) / fit$tau2)
}
