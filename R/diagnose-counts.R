# What the verbs need of a model of counts, whose `yi` and `vi` serve only for display.

fits_counts <- function(fit) offers(fit, "exact_residuals")

# Mantel-Haenszel and Peto: sums over the tables, with neither moderators nor random effects.
sums_tables <- function(fit) fits_counts(fit) && !offers(fit, "blups")

# A mixed model's I^2 comes from its tau^2, so with a common effect it is 0 whatever the data say.
measures_i2 <- function(fit) {
  has_i2(fit) && !(has_equal_effects(fit) && fits_counts(fit) && !sums_tables(fit))
}

# For these measures a study's residual and its simulated counts keep its total of events.
keeps_totals <- function(fit) fit$measure %in% c("OR", "IRR")

# For each fitted row, why it says nothing about the fit's ratio; NA if it says something.
silence_reasons <- function(fit) {
  counts <- fit$counts
  silent <- switch(
    fit$measure,
    OR = , IRR = is_double_zero(counts, fit$measure), RR = total_events(counts) == 0, FALSE
  )
  replace(double_zero_reasons(counts), !silent, NA)
}

has_zero_count <- function(fit) smallest_cell(fit$measure, fit$counts) == 0

# What a figure shows of each fitted row beside its effect: its `counts`, whether it has a `zero`
# count, and the `gap` that stands in place of an effect that it does not have, or NA.
drawn_counts <- function(fit) {
  if (!fits_counts(fit)) {
    return(NULL)
  }
  gap <- silence_reasons(fit)
  empty <- total_events(fit$counts) == 0
  gap <- ifelse(is.na(gap) & is.na(fit$yi), ifelse(empty, "no events", "a zero cell"), gap)
  list(counts = counts_text(fit$counts, "vs"), zero = has_zero_count(fit), gap = gap)
}

# The effects for a figure. One that would be nothing but the constant added to its cells is NA.
drawn_effects <- function(fit, yi = fit$yi) {
  if (fits_counts(fit)) replace(yi, !is.na(silence_reasons(fit)), NA) else yi
}

# The weights by which a figure sizes the effects, whose sampling variances are `vi`.
drawn_weights <- function(fit, vi = fit$vi) {
  if (!has_deviates(fit)) {
    return(1 / (vi + total_heterogeneity(fit)))
  }
  call_core(rs_projection, c(core_request(fit), list(matrix = "none")))$weights
}

# The core's residuals are normal deviates. These put the observed effects in their place, for
# `rstudent()` and for `rstandard()`.
deleted_effect_gaps <- function(fit, out) {
  list(
    residual = fit$yi - out$predicted,
    se = sqrt(fit$vi + out$effect_variance + out$predicted_variance)
  )
}

fitted_effect_gaps <- function(fit, out) {
  spread <- if (has_other_tails(fit)) matching_variance(fit) else fit[["effect.var"]] %||% 0
  list(residual = fit$yi - as.vector(fit$X %*% fit$beta), se = out$se * sqrt(fit$vi + spread))
}

# The core's statuses of a fit that has run out of events: its estimate is infinite, or no study
# says anything about it.
eventless_statuses <- c(6, 8)

# "no study has an event in group 1, so the odds ratio cannot be estimated", for the deletion of the
# units at `positions`.
eventless_clause <- function(fit, units, positions) {
  rest <- keep_rows(fit, !in_units(units, positions))
  cause <- extreme_counts(rest$counts, fit$measure)
  subject <- paste("the", measure_of(fit)$name)
  if (is.null(cause) && has_moderators(fit)) {
    cause <- extreme_category(rest, extreme_counts) %||%
      "the moderators set apart some studies with a zero cell"
    subject <- "a coefficient"
  }
  cause <- paste(unlist(cause %||% "every study has a zero cell"), collapse = "")
  paste0(cause, ", so ", subject, " cannot be estimated")
}

# Which of all the fit's `ids` it left out as double-zero studies.
dropped_rows <- function(fit) fit$ids %in% fit[["dropped"]]

# Those, and the rows for which meta gives no effect size for the same reason.
double_zero_rows <- function(fit) dropped_rows(fit) | fit$ids %in% fit[["double.zero"]]

# Says why a study that the user names is not in the fit, if the model left it out itself.
check_not_dropped <- function(fit, units, wanted, name) {
  known <- if (is.numeric(wanted)) fit$ids else fit$slab
  at <- which(dropped_rows(fit) & known %in% wanted)
  if (length(at) > 0 && is.null(units$codes)) {
    abort(
      "argument", ticked(name), " has ", name_rows(fit$ids[at], fit$slab[at], "study"),
      ", which the model has left out already, for having ",
      double_zero_phrase(fit$counts.f[at, ]), ".\nName only studies of the fit."
    )
  }
}
