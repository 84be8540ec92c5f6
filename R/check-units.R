# The check of one kind of unit: the rows or trials of a fit, or its clusters.

# Runs the parts of a check that may be impossible, and keeps a note of each that was.
note_taker <- function() {
  notes <- character(0)
  attempt <- function(what, result) {
    note <- function(error) {
      notes <<- c(notes, paste0(what, ": ", uncapitalize(sub("\n.*", "", conditionMessage(error)))))
      NULL
    }
    tryCatch(
      suppressWarnings(result, "metainfluence_warning"), metainfluence_error_too_few = note,
      metainfluence_error_fit = note, metainfluence_error_zero_variance = note,
      metainfluence_error_costly = note
    )
  }
  list(attempt = attempt, notes = function() notes)
}

check_units <- function(fit, units, settings) {
  taker <- note_taker()
  units <- with_titles(units, fit)
  deletions <- delete_units(fit, units, TRUE, settings$run, detailed = TRUE)
  diagnostics <- without_padding(influence_result(deletions, fit, units, TRUE, fit$digits))
  # The rows of one label are independent in the model, so it has no place for an outlying label.
  search <- if (!is_by_label(units)) {
    taker$attempt("No search for outliers", search_with_limits(searched_fit(fit), units, settings))
  }
  searched <- search$fit %||% fit
  limits <- own_limits(searched, units, search$statistics, settings$alpha, settings$run)
  influential <- which(diagnostics$is.infl)
  influential <- influential[order(-diagnostics$inf$cook.d[influential])]
  effects <- shown_effects(fit, units, deletions, settings$row_scale)
  against <- prediction_clauses(fit, units, effects, settings$row_scale)
  found <- worst_outliers_first(search$outliers)
  x <- list(
    outlying = outlying_table(units, found, limits, against),
    influential = flagged_table(units, influential, rule_details(diagnostics, influential)),
    hints = NULL, notes = NULL, fit = fit, outliers = search$outliers, influence = diagnostics,
    refits = NULL, tipping = NULL, coef = NULL, alpha = settings$alpha, seed = settings$seed,
    versions = c(
      R = format(getRversion()), metainfluence = unname(getNamespaceVersion("metainfluence"))
    )
  )
  x$unusual <- unusual_table(fit, units, limits, against)
  x$shifts <- outlier_shifts(searched, units, flagged_positions(x, "outlying"), settings$alpha)
  x <- with_deletions(x, limits, effects, deletions, settings)
  x$essential <- essential_table(fit, units, deletions$status)
  x$refits <- flagged_refits(x, settings, taker$attempt)
  settings$focus <- focus_in_order(settings$focus, x)
  if (!is_by_label(units) && !has_too_few_units(x)) {
    x["tipping"] <- list(taker$attempt("No tipping set", leading_tipping_set(x, settings)))
  }
  x["sparse"] <- list(settings$sparse)
  x$hints <- data_hints(x, deletions)
  x$skew <- skew_notes(x, settings$run)
  x["tails"] <- list(other_tails(x, settings))
  x$notes <- c(
    fit_notes(fit), deletion_notes(x), taker$notes(), own_limits_note(x), beta_prediction_note(fit)
  )
  x
}

# Adds what a check finds in the fit as a whole. The `clusters` count as its studies, if it has any.
with_fit_tests <- function(x, clusters, focus, scale) {
  tests <- list(
    small.studies = small_study_test(x$fit, clusters, scale),
    other.model = if (!is.null(focus)) other_model(x$fit, focus),
    inconsistency = inconsistency_test(x$fit)
  )
  x[names(tests)] <- tests
  x
}

search_with_limits <- function(fit, units, settings) {
  replicates <- settings$B %||% affordable_replicates(fit, units, settings$alpha)
  search <- search_outliers(
    fit, units, settings$alpha, replicates, settings$seed, NULL, settings$run,
    own_limit_replicates(fit, units, replicates, asked = !is.null(settings$B))
  )
  c(search, list(fit = fit))
}

flagged_table <- function(units, positions, reasons) {
  list2DF(list(
    id = units$ids[positions], study = units$slab[positions], reason = as.character(reasons)
  ))
}

# The positions among the check's units of those in its tables `kinds`, in the order of the tables.
listed_positions <- function(x, kinds) {
  unique(match(unlist(lapply(x[kinds], `[[`, "id")), x$influence$units$ids))
}

flagged_positions <- function(x, kinds) sort(listed_positions(x, kinds))

# The rows of a forest plot on `scale`, each with its unit and what the other units predict for it.
shown_effects <- function(fit, units, deletions, scale) {
  rows <- effect_rows(fit, units)
  observed <- drawn_effects(fit, rows$yi)
  limits <- wald_inference(observed, sqrt(rows$vi), Inf, fit$level)
  shown <- c(
    list(scale$to(observed)), shown_limits(limits$ci.lb, limits$ci.ub, scale),
    list(scale$to(if (has_deviates(fit)) deletions$predicted else rows$yi - deletions$residual))
  )
  names(shown) <- c("estimate", "ci.lb", "ci.ub", "predicted")
  list2DF(c(
    list(unit = rows$unit, label = rows$within), lapply(shown, clamp, scale$range),
    list(z = deletions$residual / deletions$residual_se, weight = drawn_weights(fit, rows$vi)),
    drawn_counts(fit)
  ))
}

# Adds the focus with all units and without some, and the numbers that the plots draw.
with_deletions <- function(x, limits, effects, deletions, settings) {
  fit <- x$fit
  units <- x$influence$units
  focus <- settings$focus
  sets <- list(
    outlying = flagged_positions(x, "outlying"),
    unusual = flagged_positions(x, c("outlying", "unusual")),
    shifted = if (length(scattered_positions(x)) > 0) sort(shifted_positions(x))
  )
  full <- focal_results(fit, focus)
  each <- focus_without_each(fit, units, focus, full, settings$run)
  sets <- lapply(Filter(length, sets), function(set) {
    focus_without_set(fit, units, set, focus, full)
  })
  rows <- seq_along(focus$at)
  if (focus$ranked) {
    rows <- leading_comparisons(focus, full$estimate, each, sets)
  }
  x$coef <- if (focus$chosen) focus$at else stats::na.omit(focus$at[rows])[1]
  full$estimate <- list2DF(take_each(full$estimate, rows))
  scale <- settings$scale
  x <- c(
    x, full,
    list(
      judged = which(rows %in% focus$judged), average = average_effect(fit, scale),
      leave.one.out = take_focal_columns(each, rows),
      without = lapply(sets, take_focal_columns, rows), limits = limits, effects = effects,
      baujat = list2DF(list(x = deletions$baujat_x, y = deletions$baujat_y)),
      axis = list(name = scale$name, null = scale$to(scale$null), log = scale$link == "log"),
      padding = shown_units(units)
    )
  )
  c(x, decisive_fields(by_conclusion(x)))
}

# A hat value says what a study could do to the fit, not what it does, so it removes none.
flagged_refits <- function(x, settings, attempt) {
  units <- x$influence$units
  moving <- which(x$influence$is.infl & x$influence$reason != rule_names[["hat"]])
  sets <- list(outlying = flagged_positions(x, "outlying"), influential = moving)
  sets <- Filter(length, c(sets[!duplicated(sets)], unusual = list(x$without$unusual$positions)))
  refit <- function(set, name) {
    compare <- function() {
      compare_without(x$fit, units, set, better = settings$better, scale = settings$scale)
    }
    # The print has nothing on the fit without metafor's asterisks, so its failure needs no note.
    noting <- if (name == "influential") note_taker()$attempt else attempt
    noting(paste("No fit without the", name, plural(unit_word(units))), compare())
  }
  Filter(Negate(is.null), Map(refit, sets, names(sets)))
}

leading_tipping_set <- function(x, settings) {
  fit <- x$fit
  units <- x$influence$units
  focus <- leading_focus(settings$focus)
  threshold <- if (length(focus$omnibus) > 0) 0 else focus$thresholds
  if (is.na(threshold)) {
    return(NULL)
  }
  count <- length(units$ids)
  refits <- function(work, most) affordable_refits(fit, check_budget(fit, work), most)
  largest <- min(largest_set(count), max(1, refits("tipping", Inf) %/% count))
  budget <- refits("check_tipping", default_counts$check_tipping_refits)
  question <- list(
    focus = focus, criterion = "significance", threshold = threshold, max_size = largest,
    # A search of one step tries every unit anyway.
    budget = if (largest == 1) count else budget, scale = settings$scale, better = settings$better
  )
  search_tipping_set(fit, units, question, settings$run)
}
