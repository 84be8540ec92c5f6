# The hints for a fit of counts. It has no variances to get wrong, and its tables say more than its
# effects do about a row that was entered twice or the wrong way round.

# The effects with 1/2 in every cell, so that each row has one whatever the fit's own correction.
with_count_effects <- function(effects, fit) {
  effects[c("y", "v")] <- count_effects(fit$measure, fit$counts, 0.5)
  c(effects, list(counts = fit$counts))
}

count_hints <- function(x, effects, deletions) {
  swapped <- swapped_outcomes(effects)
  reversed <- setdiff(swapped_groups(x, effects, deletions), swapped)
  rbind(
    duplicate_count_hints(effects), mirror_hints(effects),
    hints(
      reversed, "sign",
      "would fit the others with its groups the other way round. Are they swapped?"
    ),
    hints(
      swapped, "swapped outcome",
      "has events where the others have non-events. Were those without the event counted?"
    )
  )
}

# The number of other studies that would have the table of row `at` by chance. They would need its
# sizes, which some may have exactly and some nearly, and then its events.
chance_tables <- function(at, effects, distinct) {
  counts <- effects$counts
  own <- counts[at, ]
  sizes <- startsWith(names(counts), "size")
  n <- unlist(own[sizes])
  x <- unlist(own[!sizes])
  same <- Reduce(`&`, Map(`==`, counts[sizes], n))
  near <- abs(log(counts$size1 / n[1])) < 0.4
  # Round numbers are popular, and so are groups of one size.
  spacing <- if (!is_whole(n[1])) 0.1 else if (n[1] %% 10 == 0) 10 else 1
  second <- if (length(n) == 1) 1 else if (n[1] == n[2]) 0.5 else 0.1
  alike <- sum(same & distinct) - 1 + sum(near & distinct) * min(1, spacing / (0.8 * n[1])) * second
  timed <- counts_over_time(effects$measure)
  events <- if (timed) stats::dpois(x, x) else stats::dbinom(x, n, x / n)
  alike * prod(events)
}

duplicate_count_hints <- function(effects) {
  twins <- find_twins(effects, data.frame(effects$counts, effects$design))
  distinct <- !seq_len(twins$count) %in% twins$at
  unlikely <- if (twins$few) {
    vapply(twins$at, chance_tables, 0, effects, distinct) * twins$count / 2 < 0.05
  }
  twin_hints(effects, twins, twins$same_label | (unlikely %||% FALSE), "counts")
}

# The rows whose share of events is far from all others', while their share of non-events is not.
swapped_outcomes <- function(effects) {
  counts <- effects$counts
  if (counts_over_time(effects$measure) || nrow(counts) < 5) {
    return(integer(0))
  }
  events <- total_events(counts) + 0.5
  others <- total_size(counts) + 1 - events
  logit <- log(events / others)
  usual <- stats::median(logit)
  spread <- sqrt(max(stats::mad(logit), 0.5)^2 + 1 / events + 1 / others)
  opposed <- logit * usual < 0
  odd <- opposed & abs(logit - usual) > 4 * (1 + 2 / nrow(counts)) * spread &
    abs(logit + usual) < 2.5 * spread
  # Where more studies lie on that side, the event is simply common in some.
  if (sum(odd) <= 2 && sum(opposed) == sum(odd)) which(odd) else integer(0)
}

swapped_groups <- function(x, effects, deletions) {
  others <- x$refits[["outlying"]]
  outlying <- effects$unit %in% flagged_positions(x, "outlying")
  predicted <- if (is.null(others) || anyNA(others$estimates$estimate.without)) {
    list(estimate = deletions$predicted, se = sqrt(deletions$predicted_variance), fit = x$fit)
  } else {
    c(estimate_contrasts(others$fit, effects$contrasts), list(fit = others$fit))
  }
  heterogeneity <- stats::median(predicted$fit[["effect.var"]] %||% 0)
  se <- sqrt(predicted$se^2 + effects$v + heterogeneity)
  # The exact residual knows a zero cell better, and the other one is not masked by a second slip.
  z <- pmax(abs(deletions$residual), outlying * abs(effects$y - predicted$estimate) / se)
  flipped_effects(
    effects, list(mean = predicted$estimate, se = se, gross = is_gross(x, z, outlying))
  )
}
