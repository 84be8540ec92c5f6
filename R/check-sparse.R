# Whether the counts behind an ordinary fit are too sparse for its normal approximation. The
# methods vignette has the evidence for the rule.

sparse_rule <- list(
  cell = 5, # a study is sparse if it has a count below this
  share = 0.3, # the approximation is poor if such studies have this share of the weight,
  least_share = 0.1, # or if they have this share,
  # and the exact model moves an estimate by this many standard errors, for one group and for two
  shift = c(0.5, 1)
)

# The field `sparse` of a check: NULL, unless the approximation is poor. It is an aside, so no
# failure in it may cost the user the check.
sparse_counts <- function(fit, focus) {
  if (offers(fit, "exact_counterpart") && fit$measure %in% c("GEN", measures_of_counts)) {
    tryCatch(suppressWarnings(judge_sparseness(fit, focus)), error = function(error) NULL)
  }
}

# The share of the fit's weight that lies in the rows `among`.
weight_share <- function(fit, among) {
  weights <- if (fit$weighted) fit[["weights"]] %||% (1 / (fit$vi + fit$tau2)) else rep(1, fit$k)
  sum(weights[which(among)]) / sum(weights)
}

# With these measures a small count always gives a large variance, which spares most the search.
plainly_ample <- function(fit) {
  fit$measure %in% c("OR", "IRR", "PLO", "IRLN") && all(fit$not.na) &&
    weight_share(fit, fit$vi > 1 / (sparse_rule$cell + 1)) < sparse_rule$least_share
}

# `cells` has each fitted study's smallest count.
sparse_studies <- function(fit, cells, measure, recovered) {
  sparse <- cells < sparse_rule$cell
  list(
    studies = used_rows(fit)$ids[which(sparse)], share = weight_share(fit, sparse),
    measure = measure, recovered = recovered
  )
}

judge_sparseness <- function(fit, focus) {
  if (plainly_ample(fit)) {
    return(NULL)
  }
  found <- recover_counts(fit)
  if (is.null(found)) {
    out <- sparse_studies(fit, implied_events(fit), fit$measure, FALSE)
    return(if (out$share >= sparse_rule$share) out)
  }
  cells <- smallest_cell(found$measure, found$counts)[fit$not.na]
  out <- sparse_studies(fit, cells, found$measure, TRUE)
  restored <- rows_lost_to_zeros(fit, found)
  out$restored <- fit$ids[restored & !is_double_zero(found$counts, found$measure)]
  poor <- out$share >= sparse_rule$share || length(out$restored) > 0
  if (poor || out$share >= sparse_rule$least_share) {
    out <- c(out, exact_counterpart(fit, focus, found, fit$not.na | restored))
    least_shift <- sparse_rule$shift[group_count(found$measure)]
    if (poor || isTRUE(exact_shift(fit, focus, out) >= least_shift)) out
  }
}

# About the smallest count that each variance implies, erring on the large side. NULL if the fit
# names no measure.
implied_events <- function(fit) {
  v <- fit$vi
  switch(
    fit$measure,
    GEN = NULL,
    OR = , PETO = 3 / v,
    RR = , IRR = 2 / v,
    RD = , IRD = v * study_sizes(fit)[["n"]]^2 / 8,
    round(smallest_cell(fit$measure, implied_group(fit)), 3)
  )
}

# The rows that the fit lacks only because a zero left them without an effect. If it has studies
# with one zero cell, then the user left the others out on purpose.
rows_lost_to_zeros <- function(fit, found) {
  zero <- possible_counts(found$measure, found$counts) &
    smallest_cell(found$measure, found$counts) == 0
  empty <- is_double_zero(found$counts, found$measure)
  undefined <- !is.finite(count_effects(found$measure, found$counts, 0)$y) &
    !any((zero & !empty)[fit$not.na])
  lacking <- is.na(fit$yi.f + fit$vi.f) & stats::complete.cases(fit$X.f)
  (lacking & zero & (empty | undefined)) %in% TRUE
}
