#' Fit a network meta-analysis
#'
#' `netfit()` compares three or more treatments by combining trials that each compare some of them.
#' It fits the contrast-based model of Noma et al. (2020), section 3. Your data can have one row for
#' each arm of a trial, or one row for each comparison of two arms.
#'
#' The coefficients compare each treatment with a reference treatment. The estimated difference
#' between any two treatments, the heterogeneity and the flags on trials do not depend on which
#' treatment that is, nor on the order of the arms. The exception is a fit with `struct = "UN"` that
#' warns that the data cannot identify some of its components.
#'
#' @section One row for each arm:
#' Give `events` and `n` for a binary outcome, or `mean`, `sd` and `n` for a continuous one. If any
#' arm of a trial has no events, or only events, ½ is added to every cell of every arm of that
#' trial. No trial is dropped. The SMD is Hedges' g, with one standard deviation that is pooled over
#' all arms of a trial.
#'
#' @section One row for each comparison:
#' Give `treat1`, `treat2`, `yi` and `sei`. A trial with three or more arms needs a row for every
#' pair of its arms, because their covariances are worked out from those standard errors. Its
#' effects must also add up: A against B plus B against C must equal A against C, to within their
#' rounding or 1% of a standard error.
#'
#' @param study Vector that tells the trials apart.
#' @param treatment Vector: each arm's treatment.
#' @param events,n Numeric vectors: each arm's number of events and of participants.
#' @param mean,sd Numeric vectors: each arm's mean and standard deviation.
#' @param treat1,treat2 Vectors: the two treatments of each contrast.
#' @param yi,sei Numeric vectors: the effect of `treat1` less that of `treat2`, and its standard
#'   error.
#' @param measure String: `"OR"` (the default), `"RR"` or `"RD"` for events; `"MD"` (the default) or
#'   `"SMD"` for means. Ratios are analysed as logarithms. For contrasts it is only a label.
#' @param reference String: the treatment that the coefficients compare the others with. By default
#'   one named placebo or control, and otherwise the first.
#' @param method String: `"REML"` or `"ML"`, or `"EE"` (also `"CE"`, `"FE"`) for the common-effect
#'   model.
#' @param struct String: `"CS"` for one \eqn{\tau^2} shared by all comparisons, or `"UN"` for an
#'   unstructured covariance matrix of the effects against the reference, which few networks can
#'   identify.
#' @param slab Vector: each row's trial label.
#' @inheritParams metafit
#' @return A fit of class `netfit`. The diagnostics of this package take it as they take a fit from
#'   [metafit()], and treat each trial as one study. The exceptions are those that need moderators
#'   or single effects, such as [linearity_test()] and [blup()], which say so.
#'
#'   `coef()` names the coefficients by treatment. The field `pairs` has the observed effect for
#'   each pair of arms. `k` counts the independent comparisons, of which a trial has one fewer than
#'   it has arms.
#' @seealso [node_split()], [rank_treatments()], [plot.metafit()]
#' @examples
#' net <- netfit(id, treatment, events, n, data = antihypertensive, slab = study)
#' net
#' predict(net, transf = exp)
#' plot(net)
#' @export
netfit <- function(
  study, treatment, events, n, mean, sd, treat1, treat2, yi, sei, data, measure = NULL,
  reference = NULL, method = "REML", struct = "CS", slab, subset, level = 95, digits = 4, ...
) {
  check_no_dots(...)
  call <- match.call()
  data <- if (!missing(data)) read_data(data)
  names <- c(
    "study", "treatment", "events", "n", "mean", "sd", "treat1", "treat2", "yi", "sei", "slab",
    "subset"
  )
  given <- lapply(stats::setNames(nm = names), read_column, environment(), data)
  network <- read_network(Filter(Negate(is.null), given), measure, call)
  method <- check_choice(method, "method", c("REML", "ML", "EE", "CE", "FE"))
  options <- list(
    method = if (method %in% c("CE", "FE")) "EE" else method,
    struct = check_choice(struct, "struct", c("CS", "UN")), test = "z",
    level = level_to_alpha(level), weighted = TRUE, tau2.fix = FALSE, digits = check_digits(digits),
    call = call
  )
  if (struct == "UN") {
    check_choice(method, "method", c("REML", "ML"))
  }
  network <- with_total_arms(network, given, data)
  check_connected(network)
  fit_network(c(network, options), choose_reference(reference, colnames(network$design)))
}

choose_reference <- function(reference, treatments) {
  if (is.null(reference)) {
    return(treatments[c(which(tolower(treatments) %in% c("placebo", "control")), 1)[1]])
  }
  check_choice(
    if (is.atomic(reference)) as_label_text(reference) else reference, "reference", treatments
  )
}

# `network$design` has a column for every treatment. One treatment of each part serves as its base:
# the reference, and in a network that a deletion has split, the first of each other part.
fit_network <- function(network, reference) {
  parts <- network_parts(network)
  base <- replace(parts, parts == parts[[reference]], reference)
  free <- names(base) != base
  x <- network$design[, free, drop = FALSE]
  colnames(x) <- ifelse(base == reference, names(base), paste(names(base), "vs", base))[free]
  rows <- list(ids = network$trials$ids[network$trial], slab = network$trials$slab[network$trial])
  model <- network
  parts <- new_model(network$yi, network$vi, x, NULL, rows, rep(TRUE, nrow(x)), nrow(x))
  model[names(parts)] <- parts
  model[c("reference", "treatments", "free")] <- list(
    reference, names(base)[base == reference], names(base)[free]
  )
  if (network$struct == "UN") {
    model <- with_terms(model, list(unstructured_term(model)))
  }
  model$kind <- c(CS = "network", UN = "unstructured_network")[[network$struct]]
  if (nrow(x) == ncol(x) && estimates_heterogeneity(model)) {
    abort(
      "too_few", "No comparison is repeated or closes a loop, so tau^2 cannot be estimated.",
      "\nUse `method = \"EE\"`."
    )
  }
  fit <- estimate_fit(model)
  # The rotation changes the density by a constant; this gives the likelihood of the contrasts.
  arms <- tabulate(network$trial) + 1
  jacobian <- sum(log(arms) - (arms - 1) * log(2)) / 2
  deviance <- fit$fit.stats["dev", "ML"]
  fit$fit.stats <- fit_statistics(
    unlist(fit$fit.stats["ll", ]) - jacobian, NA, fit$k - c(0, fit$p), fit$parms
  )
  fit$fit.stats["dev", "ML"] <- deviance
  class(fit) <- c("netfit", "metafit")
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
  network$pairs$trial <- match(network$pairs$trial, left)
  network$trials <- lapply(net$trials, `[`, left)
  network$call$subset <- sort(unlist(network$trials$rows))
  present <- c(network$pairs$treat1, network$pairs$treat2)
  fit_network(network, if (net$reference %in% present) net$reference else present[1])
}

# One row for each pair: the combination of the coefficients that estimates it.
pair_contrasts <- function(net, pairs = net$pairs) {
  outer(pairs$treat1, net$free, `==`) - outer(pairs$treat2, net$free, `==`)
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
  if (!inherits(net, "netfit")) {
    bad_argument("net", "a fit from `netfit()`", net)
  }
  current_format(net)
}
