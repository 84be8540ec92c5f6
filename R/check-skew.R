# Whether the flags of a check point to the shape of the effects, and not to faulty studies.

logit_of_proportions <- function(fit, p) {
  v <- fit$vi
  n <- switch(
    fit$measure,
    PR = p * (1 - p) / v, PLN = (1 - p) / (p * v), PAS = 1 / (4 * v), PFT = freeman_tukey_sizes(fit)
  )
  half <- ifelse(pmin(p, 1 - p) * n < 1e-6, 0.5, 0)
  events <- p * n + half
  others <- (1 - p) * n + half
  list(yi = log(events / others), vi = 1 / events + 1 / others, measure = "PLO", name = "logit")
}

log_of_rates <- function(fit, rate) {
  time <- if (fit$measure == "IR") rate / fit$vi else freeman_tukey_sizes(fit)
  events <- rate * time + ifelse(rate * time < 1e-6, 0.5, 0)
  list(yi = log(events / time), vi = 1 / events, measure = "IRLN", name = "log")
}

# The effects on the scale where their measure has no bounds, if they are not on it already. The
# variances follow from the counts that they imply, or by the delta method.
unbounded_effects <- function(fit) {
  x <- usual_scale(fit, by_row = TRUE)$to(fit$yi)
  v <- fit$vi
  effects <- suppressWarnings(switch(
    fit$measure,
    PR = , PLN = , PAS = , PFT = logit_of_proportions(fit, x),
    IR = , IRS = , IRFT = log_of_rates(fit, x),
    COR = , UCOR = list(yi = atanh(x), vi = v / (1 - x^2)^2, measure = "ZCOR", name = "Fisher's z"),
    MN = list(yi = log(x), vi = v / x^2, measure = "MNLN", name = "log"),
    ARAW = list(yi = -log(1 - x), vi = v / (1 - x)^2, measure = "ABT", name = "Bonett's")
  ))
  if (all(is.finite(c(effects$yi, effects$vi, 1 / v)))) effects
}

# The same model of other effects.
fit_to_effects <- function(fit, effects) {
  model <- unclass(fit)
  stretch <- sqrt(effects$vi / fit$vi)
  model[c("yi", "vi", "measure")] <- effects[c("yi", "vi", "measure")]
  model[["theta"]] <- NULL
  for (at in seq_along(model[["V.blocks"]])) {
    block <- model$V.blocks[[at]]
    model$V.blocks[[at]]$V <- block$V * tcrossprod(stretch[block$rows])
  }
  estimate_fit(model, fit$btt)
}

# Repeats the search on the unbounded scale. A variance that the user fixed has no meaning there.
# For `sparse` counts the check recommends an exact model, and so not another approximation.
rescaled_note <- function(fit, units, outliers, run, sparse) {
  effects <- if (length(outliers$outliers) > 0) unbounded_effects(fit)
  if (is.null(effects) || any(fit$theta.fix & fit$theta != 0)) {
    return(NULL)
  }
  again <- search_outliers(
    searched_fit(fit_to_effects(fit, effects)), units, outliers$alpha, outliers$B, outliers$seed,
    NULL, run
  )
  stays <- outliers$outliers %in% again$outliers$outliers
  name <- function(ids) name_units(units, match(ids, units$ids), 4)
  scale <- paste0("On the ", effects$name, " scale (`measure = \"", effects$measure, "\"`), ")
  if (all(stays)) {
    return(paste0(scale, name(outliers$outliers), " would be outlying too."))
  }
  paste0(
    scale, if (any(stays)) paste("only", name(outliers$outliers[stays])) else "none of these",
    " would be outlying. So ", if (any(stays)) "the other flags point" else "this points",
    " to a skewed scale, not to faulty ", plural(unit_word(units)),
    if (sparse) "." else ": consider fitting on that one."
  )
}

# The sample skewness over its standard error under normality.
skewness_z <- function(values) {
  n <- length(values)
  centred <- values - mean(values)
  mean(centred^3) / mean(centred^2)^1.5 / sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))
}

# `z` has each unit's signed residual. The side on which the flags gather and their `kind`, or NULL.
crowded_side <- function(z, outlying, flagged) {
  sides <- sign(z[flagged[!is.na(z[flagged])]])
  side <- sign(sum(sides))
  count <- sum(sides == side)
  crowded <- count == length(sides) && count >= 3 - (length(outlying) > 0) ||
    2 * stats::pbinom(count - 1, length(sides), 0.5, lower.tail = FALSE) < 0.05
  if (crowded) {
    return(list(side = side, kind = "flagged"))
  }
  sides <- sign(z[outlying])
  if (length(sides) > 1 && isTRUE(all(sides == sides[1]))) {
    list(side = sides[1], kind = "outlying")
  }
}

# `outlying` and `flagged` are the positions that count as evidence.
one_sided_note <- function(x, outlying, flagged) {
  z <- x$influence$inf$rstudent
  nouns <- plural(unit_word(x$influence$units))
  crowd <- crowded_side(z, outlying, flagged)
  if (!is.null(crowd)) {
    named <- flagged_positions(x, c("outlying", if (crowd$kind == "flagged") "unusual"))
    count <- sum(sign(z[named]) == crowd$side, na.rm = TRUE)
    return(paste(
      if (count < length(named)) paste(count, "of the") else "The", length(named), crowd$kind,
      nouns, "lie on one side,", side_word(crowd$side),
      "the others. That can come from skewed effects or a missing moderator, with no fault in them."
    ))
  }
  rest <- stats::na.omit(z[-outlying])
  if (length(outlying) == 1 && isTRUE(sign(z[outlying]) * skewness_z(rest) > stats::qnorm(0.9))) {
    paste0(
      "The other ", nouns, " also trail off on the outlier's side, so the effects may be skewed."
    )
  }
}

# Under a model with no heterogeneity, any that there is shows as flags.
unmodelled_note <- function(fit, flagged) {
  homogeneous <- has_equal_effects(fit) || (all(fit$theta == 0) && !estimates_heterogeneity(fit))
  if (length(flagged) > 1 && homogeneous && isTRUE(fit$QEp < fit$level)) {
    paste0(
      "This model allows for no heterogeneity, but the test for it has ",
      p_words(fit$QEp), ". That alone can cause flags: compare a random-effects model."
    )
  }
}

# A network's residuals have no sides, because each comparison could be written the other way round.
# Residuals of counts allow for the skew of counts already.
skew_notes <- function(x, run) {
  units <- x$influence$units
  unmodelled <- unmodelled_note(x$fit, flagged_positions(x, c("outlying", "unusual")))
  if (!offers(x$fit, "signed_residuals") || offers(x$fit, "exact_residuals")) {
    return(as.character(unmodelled))
  }
  # Effects of one cluster lie on one side because they belong together, so they count once.
  owner <- (if (is.null(units$codes)) outermost_clusters(x$fit)$codes) %||% seq_along(units$ids)
  apart <- function(kinds) {
    positions <- listed_positions(x, kinds)
    positions[!duplicated(owner[positions])]
  }
  rescaled <- tryCatch(
    suppressWarnings(rescaled_note(x$fit, units, x$outliers, run, !is.null(x[["sparse"]]))),
    metainfluence_error = function(error) NULL
  )
  flagged <- apart(c("outlying", "unusual"))
  # No more flags than chance gives need no explanation.
  notable <- nrow(x$outlying) > 0 || isTRUE(length(flagged) > x$limits$by.chance + 1)
  one_sided <- if (notable) one_sided_note(x, apart("outlying"), flagged)
  as.character(c(rescaled %||% one_sided, unmodelled))
}
