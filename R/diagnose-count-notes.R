# The notes that the verbs add for a model of counts. Each is NULL for any other model.

# `name` is what the table calls the residual.
exact_residual_note <- function(fit, name) {
  if (fits_counts(fit)) {
    paste0(
      name, " comes from the exact probability of each study's counts (a mid-p value, given as a ",
      "normal deviate)."
    )
  }
}

residual_table_notes <- function(fit) {
  if (!fits_counts(fit)) {
    return(NULL)
  }
  rows <- row_units(fit)
  lacking <- which(is.na(fit$yi) & is.na(silence_reasons(fit)))
  c(
    paste(
      exact_residual_note(fit, "z"), "It is not resid/se: resid is the observed minus the",
      "predicted", paste0(measure_scale(fit)$model, ","), "and se its large-sample standard error."
    ),
    if (length(lacking) > 0) {
      paste0(
        "No resid for ", name_units(rows, lacking), ": a zero cell leaves no observed effect."
      )
    },
    silent_studies_note(fit)
  )
}

# The fitted rows that say nothing about a ratio.
silent_positions <- function(fit) if (fits_counts(fit)) which(!is.na(silence_reasons(fit)))

silent_studies_note <- function(fit) {
  positions <- silent_positions(fit)
  if (length(positions) > 0) {
    one <- length(positions) == 1
    paste0(
      capitalize(name_briefly(row_units(fit), positions)), if (one) " has " else " have ",
      double_zero_phrase(fit$counts[positions, ]), ". That agrees with any ",
      measure_of(fit)$name, ", so ", if (one) "it" else "they", " cannot be outlying."
    )
  }
}

# How the bootstrap makes a data set, to follow "draws" or "drew".
simulated_counts_text <- function(fit) {
  paste0(
    "new counts from the fitted model",
    if (keeps_totals(fit)) ", keeping each study's total number of events"
  )
}

simulated_counts_note <- function(fit) {
  if (fits_counts(fit)) paste0("The bootstrap draws ", simulated_counts_text(fit), ".")
}

count_q_note <- function(fit, name) {
  if (fits_counts(fit) && !sums_tables(fit)) {
    paste(name, "is the likelihood-ratio statistic of the test for heterogeneity.")
  }
}

count_shift_notes <- function(fit) {
  if (fits_counts(fit)) {
    c(
      if (sums_tables(fit)) {
        paste0(
          "The ", model_phrase(fit), " has no likelihood, so LR is that of the common-effect ",
          if (counts_over_time(fit$measure)) "Poisson" else "binomial",
          " model with one baseline for each study."
        )
      },
      paste(
        simulated_counts_note(fit), "With few events, trust pval.boot rather than pval."
      ),
      silent_studies_note(fit)
    )
  }
}

# One sentence for each unit whose deletion, with the core's status `code`, runs out of events.
eventless_notes <- function(fit, units, code) {
  note <- function(at) {
    paste0("Without ", name_units(units, at), ", ", eventless_clause(fit, units, at), ".")
  }
  first_lines(vapply(which(code %in% eventless_statuses), note, ""), 5)
}

# The search for outliers passes over a unit without which there is no fit.
unsearched_notes <- function(fit, units, run) {
  if (fits_counts(fit)) {
    code <- delete_units(fit, units, TRUE, run_options(threads = run$threads))$status
    status_notes(deletion_status(code, fit, units), units, "No test of ")
  }
}

# The core's status of each unit of `x`, a result of `influence()`; NA where it was put in words.
status_codes <- function(x) match(x$status[!is_padding(x$status)], statuses) - 1

# Under the table of `x`, a result of `influence()`.
count_influence_notes <- function(x) {
  fit <- x$fit
  if (fits_counts(fit)) {
    c(
      paste(c(exact_residual_note(fit, "rstudent"), count_q_note(fit, "QE.del")), collapse = " "),
      silent_studies_note(fit), eventless_notes(fit, x$units, status_codes(x))
    )
  }
}

lost_subsets_note <- function(fit, fitted) {
  if (fits_counts(fit) && !all(fitted) && any(has_zero_count(fit))) {
    paste(
      "A subset whose zero cells leave no finite estimate has no fit. So the most extreme subsets",
      "may be missing from these figures and from the plot."
    )
  }
}
