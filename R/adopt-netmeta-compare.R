# Compares the refit of an object of netmeta with the numbers that the object prints.

compare_with_netmeta <- function(fit, x) {
  others <- setdiff(fit$treatments, fit$reference)
  at <- match(c(fit$reference, others), x$names)
  against <- function(name, model = x$effects) {
    stats::setNames(x[[paste0(name, ".", model)]][at[-1], at[1]], others)
  }
  theirs <- lapply(
    c(beta = "TE", se = "seTE", ci.lb = "lower", ci.ub = "upper", pval = "pval"), against
  )
  table <- effect_table(fit, treatment_loadings(fit)[others, , drop = FALSE])
  ours <- stats::setNames(as.list(table[c("estimate", names(theirs)[-1])]), names(theirs))
  if (shows_prediction(x) && !x$additive && !has_equal_effects(fit)) {
    theirs[c("pi.lb", "pi.ub")] <- lapply(c("lower", "upper"), against, "predict")
    predicted <- predict(fit, level = 100 * x$level.predict)
    ours[c("pi.lb", "pi.ub")] <- unclass(predicted)[c("pi.lb", "pi.ub")]
  }
  whole <- list(
    QE = x[["Q"]], QE.df = x[["df.Q"]], I2 = 100 * x[["I2"]],
    tau2 = if (x$effects == "random") x[["tau"]]^2
  )
  theirs <- c(theirs, Filter(function(value) isTRUE(is.finite(value)), whole))
  ours <- c(ours, unclass(fit), list(QE.df = fit$k - fit$p))[names(theirs)]
  limit <- netmeta_gap_limit(fit, ours, theirs)
  compare_with_peer(fit, ours, theirs, "netmeta", limit, netmeta_difference_cause(fit, x))
}

netmeta_difference_cause <- function(fit, x) {
  searched <- fit$method %in% iterative_estimators && anyDuplicated(fit$trial) > 0
  if (searched && abs(fit$tau2 - x$tau^2) > netmeta_drift * fit$tau2) {
    "netmeta may have built other covariances for the multi-arm trials from the arms' own numbers."
  }
}

# netmeta's search for tau^2 stops a little early, well within `netmeta_drift`. The other numbers
# may then be a few times as far off as tau^2 is. Its search for the estimates of "NCH" is rougher.
netmeta_drift <- 1e-3

netmeta_gap_limit <- function(fit, ours, theirs) {
  if (identical(fit[["pooling"]], "NCH")) {
    return(gap_limits[["early_stop"]])
  }
  drift <- max(0, gaps_between(ours, theirs, fit)[["tau2"]])
  if (fit$method %in% iterative_estimators) min(5 * drift, netmeta_drift) else 0
}
