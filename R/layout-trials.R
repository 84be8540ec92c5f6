# The layout of a network: trials that compare treatments. Its units are the trials, and its effects
# are the pairs of arms within them.

# The comparisons with the reference that the user gave, or else those that some trial makes. Only
# the null value means the same for A against B as for B against A.
concluded_pairs <- function(fit, both_ways) {
  if (isTRUE(fit[["reference.given"]])) {
    return(data.frame(treat1 = setdiff(fit$treatments, fit$reference), treat2 = fit$reference))
  }
  pairs <- network_edges(fit)[c("treat1", "treat2")]
  turned <- stats::setNames(pairs[2:1], names(pairs))
  pairs <- rbind(pairs, turned)
  first <- rep(turned$treat2 != fit$reference, 2) == rep(c(TRUE, FALSE), each = nrow(turned))
  pairs[both_ways | first, ]
}

pair_labels <- function(pairs) paste(pairs$treat1, "vs", pairs$treat2, recycle0 = TRUE)

# The focus with those of `pairs` that it lacks. An additive model can make two treatments the same.
with_pairs <- function(fit, focus, pairs) {
  contrasts <- pair_contrasts(fit, pairs)
  new <- !pair_labels(pairs) %in% focus$labels & rowSums(contrasts != 0) > 0
  focus$contrasts <- rbind(focus$contrasts, contrasts[new, , drop = FALSE])
  focus$at <- c(focus$at, rep(NA, sum(new)))
  named <- c("names", "labels")
  focus[named] <- lapply(focus[named], c, pair_labels(pairs[new, ]))
  focus
}

# What the core needs to follow netmeta where a trial's contrasts add up only roughly, or where
# other rows give tau^2; see `network/uneven.rs`.
uneven_request <- function(fit) {
  describe <- function(trial) {
    rows <- which(fit$trial == trial)
    effects <- fit$uneven[[trial]]
    list(rows = rows, effects = t(effects), weights = t(fit$design[rows, rownames(effects)]))
  }
  trials <- which(lengths(fit[["uneven"]]) > 0)
  rows <- if (!fit$tau2.fix) fit[["tau2.rows"]]
  if (fit$struct == "CS" && length(trials) + length(rows) > 0) {
    list(uneven = lapply(trials, describe), tau2_rows = if (!is.null(rows)) list(rows))
  }
}

# nolint start: object_name_linter, object_length_linter.

# A deletion that disconnects the network still gives what the rest can estimate.
layout_request.layout_trials <- function(fit, units) {
  c(
    list(partial = TRUE, dimension = ncol(fit$X)), uneven_request(fit), counted_request(fit),
    if (!is.null(units)) list(comparisons = fit$comparisons, comparison_groups = fit$pairs$trial)
  )
}

deletion_units.layout_trials <- function(fit, cluster = NULL) {
  if (!is.null(cluster)) {
    abort("argument", "A network is diagnosed trial by trial.\nLeave out `cluster`.")
  }
  c(fit$trials, list(codes = fit$trial, noun = "trial"))
}

effect_rows.layout_trials <- function(fit, units) {
  pairs <- fit$pairs
  within <- pair_labels(pairs)
  list(
    units = list(ids = units$ids[pairs$trial], slab = seq_along(pairs$trial)), unit = pairs$trial,
    labels = paste0(pairs$study, ": ", within), within = within,
    keys = pairs[c("study", "treat1", "treat2")], yi = pairs$yi, vi = pairs$vi,
    x = pair_contrasts(fit)
  )
}

entered_effects.layout_trials <- function(fit) {
  list(
    slab = fit$pairs$study, noun = "trial", design = fit$pairs[c("treat1", "treat2")],
    sizes = list(n = fit[["pair.sizes"]]), owner = fit$pairs$trial
  )
}

grouped_residuals.layout_trials <- function(fit, units, tables, out) {
  tables$cluster$pval <- stats::pchisq(tables$cluster$X2, tables$cluster$k, lower.tail = FALSE)
  tables$extra <- c(list(arms = arm_residuals(fit, out$multivariate)), tables$obs)
  tables
}

fit_without_units.layout_trials <- function(fit, units, positions) network_without(fit, positions)

inestimable_text.layout_trials <- function(fit, units, positions) {
  vapply(positions, disconnection_text, "", net = fit)
}

has_moderators.layout_trials <- function(fit) FALSE

coefficient_labels.layout_trials <- function(fit) paste(colnames(fit$X), "vs", fit$reference)

coefficient_heterogeneity.layout_trials <- function(fit, j) {
  variances <- prediction_variance(fit, list(), list(x = diag(fit$p))) %||% NA
  if (length(variances) == 1) variances else variances[as.integer(j)]
}

whole_focus.layout_trials <- function(fit, focus, thresholded) {
  pairs <- concluded_pairs(fit, both_ways = thresholded)
  focus <- with_pairs(fit, focus, pairs)
  focus[c("judged", "ranked")] <- list(which(focus$labels %in% pair_labels(pairs)), TRUE)
  focus
}

named_focus.layout_trials <- function(fit, coef) {
  focus <- coefficient_focus(fit, seq_len(fit$p))
  if (!is.character(coef) || length(coef) == 0) {
    return(take_focus(focus, unique(match_positions(coef, "coef", focus$names))))
  }
  pairs <- expand.grid(treat1 = fit$treatments, treat2 = fit$treatments, stringsAsFactors = FALSE)
  wanted <- ifelse(coef %in% focus$names, coef, sub(" (vs[.]|versus) ", " vs ", trim_spaces(coef)))
  focus <- with_pairs(fit, focus, pairs[pair_labels(pairs) %in% wanted, ])
  rows <- ifelse(wanted %in% focus$names, match(wanted, focus$names), match(wanted, focus$labels))
  if (anyNA(rows)) {
    wrong <- coef[is.na(rows)][1]
    bad_argument(
      "coef", paste("a comparison of two different treatments, such as", quoted(focus$labels[1])),
      wrong, suggestion(wrong, setdiff(c(focus$names, pair_labels(pairs)), wrong), quoted) %||%
        c("\nThe treatments are ", enumerate(quoted(fit$treatments), 20), ".")
    )
  }
  take_focus(focus, unique(rows))
}

compare_rankings.layout_trials <- function(fit, reduced, better) {
  with <- rank_treatments(fit, better)[c("treatment", "rank", "p.score")]
  without <- rank_treatments(reduced, better)
  at <- match(with$treatment, without$treatment)
  data.frame(with, rank.without = without$rank[at], p.score.without = without$p.score[at])
}

ranked_effects.layout_trials <- function(fit) {
  treatment_loadings(fit)[fit$treatments, , drop = FALSE]
}

deletion_columns.layout_trials <- function(fit) design_q(fit, deleting = TRUE)

canonical_rows.layout_trials <- function(fit, units) {
  sorted <- sorted_trials(fit)
  if (!is.null(fit[["tau2.rows"]])) {
    rows <- order(match(fit$trial, unique(sorted$unit)))
    sorted$model$tau2.rows <- lapply(fit$tau2.rows, take_values, rows)
  }
  sorted
}

own_figures.layout_trials <- function(fit) list(network = show_network, forest = show_treatments)

overview_panel.layout_trials <- function(fit, check, marks) {
  plot_network(fit, found_positions(check, c("outlying", "unusual")))
}

overview_figure.layout_trials <- function(fit, check) network_figure(check)

# nolint end
