# From rotated trials to a fit, and to the fits without some of them.

# `network$design` has a column for every treatment. One treatment of each part serves as its base:
# the reference, and in a network that a deletion has split, the first of each other part.
with_coefficients <- function(network, base, reference) {
  free <- names(base) != base
  x <- network$design[, free, drop = FALSE]
  if (is_additive(network)) {
    chosen <- additive_coefficients(network, base, reference)
    free <- chosen$free
    network$loadings <- chosen$loadings
    x <- network$design %*% chosen$loadings
    x[abs(x) < 1e-12] <- 0
  }
  colnames(x) <- ifelse(base == reference, names(base), paste(names(base), "vs", base))[free]
  rows <- list(ids = network$trials$ids[network$trial], slab = network$trials$slab[network$trial])
  parts <- new_model(network$yi, network$vi, x, NULL, rows, rep(TRUE, nrow(x)), nrow(x))
  network[names(parts)] <- parts
  network[c("reference", "treatments", "free")] <- list(
    reference, names(base)[base == reference], names(base)[free]
  )
  network
}

fit_network <- function(network, reference) {
  base <- treatment_bases(network, reference)
  model <- with_coefficients(network, base, reference)
  if (network$struct == "UN") {
    model <- with_terms(model, list(unstructured_term(model)))
  }
  model$kind <- c(CS = "network", UN = "unstructured_network")[[network$struct]]
  model$tau2.rows <- if (!is.null(model[["baselines"]])) baseline_tau2_rows(model)
  if (is_counted(model)) {
    model$kind <- "counted_network"
    model <- with_coefficients(with_working_rows(model), base, reference)
  }
  if (nrow(model$X) == ncol(model$X) && estimates_heterogeneity(model)) {
    abort(
      "too_few", "No comparison is repeated or closes a loop, so tau^2 cannot be estimated.",
      "\nUse `method = \"EE\"`."
    )
  }
  fit <- with_contrast_likelihood(estimate_fit(model))
  extra <- if (is_additive(fit)) additive_effects(fit, base) else design_q(fit)
  fit[names(extra)] <- extra
  class(fit) <- c("netfit", "metafit")
  fit
}

# The rotation changes the density by a constant; this gives the likelihood of the contrasts.
with_contrast_likelihood <- function(fit) {
  arms <- tabulate(fit$trial) + 1
  jacobian <- sum(log(arms) - (arms - 1) * log(2)) / 2
  deviance <- fit$fit.stats["dev", "ML"]
  fit$fit.stats <- fit_statistics(
    unlist(fit$fit.stats["ll", ]) - jacobian, NA, fit$k - c(0, fit$p), fit$parms
  )
  fit$fit.stats["dev", "ML"] <- deviance
  fit
}

unstructured_term <- function(model) {
  term <- new_term("UN", c("treatment", "study"), model$trial, factor(NULL, colnames(model$X)))
  term$loadings <- unname(model$X)
  earlier <- model[["terms.random"]][[1]]$fixed
  if (length(earlier) == length(term$fixed)) {
    term$fixed <- earlier
  }
  term
}

network_without <- function(net, positions) {
  network <- unclass(net)
  rows <- !net$trial %in% positions
  pairs <- !net$pairs$trial %in% positions
  left <- setdiff(seq_along(net$trials$ids), positions)
  network[c("yi", "vi", "trial")] <- list(net$yi[rows], net$vi[rows], match(net$trial[rows], left))
  network$design <- net$design[rows, , drop = FALSE]
  network$comparisons <- net$comparisons[pairs]
  network$pairs <- net$pairs[pairs, ]
  network$pair.sizes <- net[["pair.sizes"]][pairs]
  network$uneven <- net[["uneven"]][left]
  network$pairs$trial <- match(network$pairs$trial, left)
  network$trials <- lapply(net$trials, `[`, left)
  network$call$subset <- sort(unlist(network$trials$rows))
  if (is_counted(net)) {
    network <- with_informative_arms(replace(network, "arms", list(net$arms[left])))
  }
  stays <- sum(treatment_bases(network, net$reference) == net$reference) > 1
  network$reference.first <- stays && isTRUE(net[["reference.first"]])
  network$reference.given <- stays && isTRUE(net[["reference.given"]])
  fit_network(network, if (stays) net$reference else network$pairs$treat1[1])
}

# One row for each treatment: the combination of the coefficients that compares it with its base.
treatment_loadings <- function(net) {
  net[["loadings"]] %||% (outer(stats::setNames(nm = colnames(net$design)), net$free, `==`) + 0)
}

# One row for each pair: the combination of the coefficients that estimates it.
pair_contrasts <- function(net, pairs = net$pairs) {
  loadings <- treatment_loadings(net)
  unname(loadings[pairs$treat1, , drop = FALSE] - loadings[pairs$treat2, , drop = FALSE])
}

# A vector over the rotated rows, as one entry an arm with the same sum of squares in each trial.
arm_residuals <- function(net, values) {
  arms <- lapply(seq_along(net$trials$ids), function(trial) {
    rows <- net$trial == trial
    pairs <- net$pairs[net$pairs$trial == trial, ]
    treatments <- unique(c(rbind(pairs$treat1, pairs$treat2)))
    z <- drop(values[rows] %*% net$design[rows, treatments, drop = FALSE]) / sqrt(2)
    data.frame(study = pairs$study[1], treatment = treatments, z = unname(z))
  })
  do.call(rbind, arms)
}

check_network <- function(net) {
  if (missing(net)) {
    abort("argument", "`net` is missing.\nGive a fit from `netfit()` or netmeta.")
  }
  if (!inherits(net, c("netfit", netmeta_classes))) {
    bad_argument("net", "a fit from `netfit()` or netmeta", net)
  }
  as_metafit(net)
}
