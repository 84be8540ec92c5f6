# Whether a conclusion depends on the choice of model.

# Dependent rows, weights of the user's and other distributions have no model with the other kind of
# effects, and nor has a network of counts.
has_counterpart <- function(fit) {
  obstacles <- c(
    !is.null(fit[["robust"]]), !is.null(fit[["weights"]]), !fit$weighted, has_terms(fit),
    has_other_tails(fit), is_counted(fit)
  )
  !any(obstacles)
}

# The common-effect model of a random-effects fit, or the reverse.
counterpart_fit <- function(fit) {
  model <- unclass(fit)[setdiff(names(fit), c("theta", "dfs", "tau2.init", "tau2.rows"))]
  random <- if (fits_counts(fit)) "ML" else "REML"
  model$method <- if (has_equal_effects(fit)) random else "EE"
  model[c("test", "tau2.fix")] <- list("z", FALSE)
  if (sums_tables(fit)) {
    model <- effects_model(model)
  }
  if (compares_treatments(fit)) fit_network(model, fit$reference) else estimate_fit(model, fit$btt)
}

# Mantel-Haenszel and Peto have no random effects, so their effects go into an ordinary model.
effects_model <- function(model) {
  usable <- is.finite(model$yi + model$vi) & model$vi > 0
  model <- keep_rows(model, usable)
  model[c("counts", "counts.f", "method")] <- list(NULL, NULL, "REML")
  with_tau2(model, NULL)
}

# The field `other.model` of a check: its `effects`, its `estimate` and `omnibus` as in the check,
# and each row's share of the `weight` of a common effect. NULL without any heterogeneity.
other_model <- function(fit, focus) {
  other <- if (has_counterpart(fit) && (has_equal_effects(fit) || any(fit$theta != 0))) {
    tryCatch(
      suppressWarnings(counterpart_fit(fit), "metainfluence_warning"),
      metainfluence_error = function(error) NULL
    )
  }
  if (is.null(other) || all(c(fit$theta, other$theta) == 0)) {
    return(NULL)
  }
  common <- has_equal_effects(other)
  weights <- if (common && fit$int.only) drawn_weights(other)
  c(
    list(effects = if (common) "common" else "random"), focal_results(other, focus),
    list(weight = weights / sum(weights))
  )
}

outside_interval <- function(estimate, rows) estimate < rows$ci.lb | estimate > rows$ci.ub

model_findings <- function(x) {
  fit <- x$fit
  other <- x[["other.model"]]
  notes <- c(
    few_df_note(fit), invalid_correlation_note(fit), collapsed_estimate_note(fit),
    model_words(fit)[["notes"]]
  )
  cautions <- first_sentence(sub("^Caution: ", "", grep("^Caution: ", notes, value = TRUE)))
  c(
    if (identical(other$effects, "common")) common_effect_finding(x, other),
    if (identical(other$effects, "random")) {
      concerns <- which(other$estimate$side != x$estimate$side)
      disagreement(x, other$estimate, concerns, "a random-effects model")
    },
    disagreement(x, x$sparse$estimate, exact_disagreements(x), "an exact model", "Events are few."),
    plain_findings(x, "model", cautions, "the model itself is in doubt"),
    if (differs_in_estimates(fit)) {
      finding(x, "model", difference_note(fit), "the refit differs from the fit that was given")
    }
  )
}

differs_in_estimates <- function(fit) {
  any(fit[["differences"]]$field %in% c("k", coefficient_numbers))
}

# Without a threshold, the exact model disagrees if its estimate is outside the fit's interval.
exact_disagreements <- function(x) {
  exact <- x[["sparse"]][["estimate"]]
  rows <- x$estimate
  if (!is.null(exact)) {
    open <- is.na(rows$threshold) & exact$scale == rows$scale
    which(exact$side != rows$side | open & outside_interval(exact$estimate, rows))
  }
}

# The finding that the conclusions `concerns` are not those of the rows `other` of that `model`.
disagreement <- function(x, other, concerns, model, opening = NULL) {
  if (length(concerns) == 0) {
    return(NULL)
  }
  theirs <- other[concerns[1], ]
  side <- x$estimate$side[concerns[1]]
  change <- if (!is.na(side)) side_change(replace(theirs, "side", side), theirs$side)
  text <- paste0(
    "By ", model, ", ", focal_subject(theirs), linking_verb(theirs),
    if (is_omnibus(theirs)) p_words(theirs$pval) else bracketed_estimate(theirs),
    if (!is.null(change)) paste(", and", change),
    if (length(concerns) > 1) paste0("; ", more_changes(length(concerns) - 1)), "."
  )
  clause <- paste(model, if (is.null(change)) "gives another estimate" else "disagrees")
  finding(x, "model", c(opening, text), clause, concerns = concerns)
}

# It names a unit that has a quarter of the common effect's weight.
common_effect_finding <- function(x, other) {
  concerns <- which(outside_interval(other$estimate$estimate, x$estimate))
  if (length(concerns) == 0) {
    return(NULL)
  }
  row <- other$estimate[concerns[1], ]
  units <- x$influence$units
  shares <- if (x$fit$int.only) drop(rowsum(other$weight, units$codes %||% seq_len(x$fit$k)))
  heaviest <- if (max(shares, 0) >= 0.25) unname(which.max(shares)) else integer(0)
  text <- c(
    paste0(
      "A common-effect model gives ", bracketed_estimate(row),
      if (!x$fit$int.only) paste(" for", focal_subject(row)), "."
    ),
    if (length(heaviest) > 0) {
      paste(
        name_by_label(units, heaviest, opening = TRUE), "has", whole_percent(shares[heaviest]),
        "of its weight, and", whole_percent(weight_shares(x)[heaviest]), "here."
      )
    }
  )
  finding(x, "model", text, "a common-effect model gives another result", heaviest, concerns)
}
