# A model of counts, from a table with the columns `events1`, `size1`, `events2` and `size2`. A size
# is a number of participants or a person-time, and a model of one group has only the first two.

has_counts <- function(fit) !is.null(fit[["counts"]])

# `counts` and `x` cover the `rows` that `subset` keeps of `k`, and `complete` marks those to fit.
# `options` come from `count_options()`.
count_model <- function(counts, options, x = NULL, rows = NULL, k = nrow(counts), complete = NULL) {
  rows <- rows %||% read_labels(NULL, nrow(counts))
  x <- x %||% cbind(intrcpt = rep(1, nrow(counts)))
  counts <- check_count_table(counts, options, rows)
  known <- stats::complete.cases(counts)
  spared <- isTRUE(options[["variants"]]$keeps_all_events) & total_events(counts) > 0
  dropped <- known & utils::tail(options$drop00, 1) & is_double_zero(counts, options$measure) &
    !spared
  fitted <- (complete %||% stats::complete.cases(x)) & known & !dropped
  if (!any(known & !dropped)) {
    if (any(dropped)) refuse_uninformative(c(options, list(counts = counts[known, ])))
    abort("too_few", "No row has all of its counts.\nCheck that the right columns were read.")
  }
  observed <- observed_effects(options, counts)
  model <- new_model(observed$yi, observed$vi, x, NULL, rows, fitted, k)
  model$counts.f <- counts
  model$counts <- take_counts(counts, fitted)
  model$dropped <- rows$ids[dropped]
  model$ni <- total_size(model$counts)
  c(model, options)
}

# `yi` and `vi` of each row of `counts`.
observed_effects <- function(options, counts) {
  known <- stats::complete.cases(counts)
  observed <- call_core(rs_observed_counts, counts_request(options, counts[known, ]))
  lapply(observed[c("yi", "vi")], `[`, match(seq_along(known), which(known)))
}

# With `to = "if0all"`, the zero of a deleted study may be why the others were corrected.
with_own_corrections <- function(model) {
  if (has_counts(model) && identical(model[["to"]][1], "if0all")) {
    model[c("yi.f", "vi.f")] <- observed_effects(model, model$counts.f)
    model[c("yi", "vi")] <- take_each(model[c("yi.f", "vi.f")], model$not.na)
  }
  model
}

check_count_table <- function(counts, options, rows) {
  groups <- group_count(options$measure)
  check <- function(group) {
    of_group <- if (groups == 2) paste(" in group", group)
    timed <- counts_over_time(options$measure)
    labels <- list(
      events = paste0("The number of events", of_group),
      size = paste0(if (timed) "The person-time" else "The number of participants", of_group)
    )
    values <- lapply(counts[paste0(names(labels), group)], as.double)
    check_group(stats::setNames(values, names(labels)), labels, rows, timed)
  }
  list2DF(stats::setNames(do.call(c, lapply(seq_len(groups), check)), count_columns_of(groups)))
}

# What the core needs to know of the counts and of their observed effects. `variants` are flags for
# the rules in which meta departs from metafor; see `meta_pooling()`.
counts_request <- function(fit, counts = fit$counts) {
  # The core keeps each study's derivatives and tabled law, in at most about this many bytes.
  check_memory(
    8000 * nrow(counts), c("A model of ", count_of(nrow(counts), "table")),
    "Fit the effect sizes with `metafit()`."
  )
  c(
    as.list(counts), as.list(fit[["variants"]]),
    list(
      measure = fit$measure, model = fit$model, add = fit$add[1], add_to = fit[["to"]][1],
      drop00 = fit$drop00[1]
    )
  )
}

fit_counts <- function(model, btt = NULL) {
  if (nrow(model$X) < ncol(model$X)) {
    too_few_rows(model, nrow(model$X), ncol(model$X))
  }
  estimate_fit(drop_redundant(model), btt)
}

# Fits by the core's `entry`. If there is no fit, the error says what in the counts is the cause.
call_count_fit <- function(entry, model, question) {
  check_estimable(model, needs_row = TRUE)
  withCallingHandlers(
    call_core(entry, c(core_request(model), question)),
    metainfluence_error_fit = function(error) explain_count_failure(model, error[["status"]])
  )
}

# The fields that all fits of counts share. `df` belongs to the test of heterogeneity.
count_fields <- function(model, out) {
  list(
    QEp = heterogeneity_p(out$common$qe, out$qe_df), QE.df = out$qe_df,
    k.yi = sum(!is.na(model$yi)), se.tau2 = out[["tau2_se"]] %||% NA_real_
  )
}

refuse_whitening <- function() {
  abort(
    "unsupported", "Cholesky residuals need a normal model, which a fit of counts is not.",
    "\nIts studies are independent, so use `type = \"pearson\"`."
  )
}
