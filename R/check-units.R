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
  deletions <- delete_units(fit, units, TRUE, settings$run, detailed = TRUE)
  diagnostics <- without_padding(influence_result(deletions, fit, units, TRUE, fit$digits))
  search <- taker$attempt("No search for outliers", search_with_limits(fit, units, settings))
  limits <- own_limits(fit, units, search$statistics, settings$alpha, settings$run)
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
  x <- with_verdict(x, limits, effects, deletions, settings)
  x$essential <- essential_table(fit, units, deletions$status)
  x$refits <- flagged_refits(x, settings, taker$attempt)
  x["tipping"] <- list(taker$attempt("No tipping set", leading_tipping_set(x, settings)))
  x["sparse"] <- list(sparse_counts(fit, settings$focus))
  x$hints <- data_hints(x, deletions)
  x$skew <- skew_notes(x, settings$run)
  x["tails"] <- list(other_tails(x, settings))
  x$notes <- c(
    fit_notes(fit), deletion_notes(x), taker$notes(), own_limits_note(x),
    if (offers(fit, "beta_risks")) beta_prediction_note(fit)
  )
  new_result(x, "metafit_check")
}

search_with_limits <- function(fit, units, settings) {
  replicates <- settings$B %||% affordable_replicates(fit, units, settings$alpha)
  search_outliers(
    fit, units, settings$alpha, replicates, settings$seed, NULL, settings$run,
    own_limit_replicates(fit, units, replicates, asked = !is.null(settings$B))
  )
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

# Adds what the check says of the focus, and the numbers that its plots draw.
with_verdict <- function(x, limits, effects, deletions, settings) {
  fit <- x$fit
  units <- x$influence$units
  focus <- settings$focus
  sets <- list(
    outlying = flagged_positions(x, "outlying"),
    unusual = flagged_positions(x, c("outlying", "unusual"))
  )
  estimate <- focal_estimates(fit, focus)
  each <- focus_without_each(fit, units, focus, estimate, settings$run)
  sets <- lapply(Filter(length, sets), function(set) {
    focus_without_set(fit, units, set, focus, estimate)
  })
  judged <- !is.na(estimate$threshold)
  unjudged <- which(rowSums(is.na(each$changed[, judged, drop = FALSE])) > 0)
  rows <- if (focus$ranked) {
    leading_comparisons(focus, estimate, each, sets)
  } else {
    seq_along(focus$at)
  }
  x$coef <- if (focus$chosen) focus$at else stats::na.omit(focus$at[rows])[1]
  estimate <- list2DF(lapply(estimate, `[`, rows))
  each <- take_focal_columns(each, rows)
  scale <- settings$scale
  c(
    x,
    list(
      decisive = decisive_table(units, estimate, each), estimate = estimate,
      average = average_effect(fit, scale), leave.one.out = each, unjudged = unjudged,
      compared = sum(judged),
      without = lapply(sets, take_focal_columns, rows), limits = limits, effects = effects,
      baujat = list2DF(list(x = deletions$baujat_x, y = deletions$baujat_y)),
      axis = list(name = scale$name, null = scale$to(scale$null), log = scale$link == "log"),
      padding = shown_units(units)
    )
  )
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
    noting(paste("No fit without the", name, plural(units$noun)), compare())
  }
  Filter(Negate(is.null), Map(refit, sets, names(sets)))
}

leading_tipping_set <- function(x, settings) {
  fit <- x$fit
  units <- x$influence$units
  threshold <- settings$focus$thresholds[match(x$coef[1], settings$focus$at)]
  if (is.na(threshold)) {
    return(NULL)
  }
  count <- length(units$ids)
  refits <- function(work, most) affordable_refits(fit, check_budget(fit, work), most)
  largest <- min(largest_set(count), max(1, refits("tipping", Inf) %/% count))
  budget <- refits("check_tipping", default_counts$check_tipping_refits)
  question <- list(
    coef = x$coef[1], criterion = "significance", threshold = threshold, max_size = largest,
    # A search of one step tries every unit anyway.
    budget = if (largest == 1) count else budget, scale = settings$scale, better = settings$better
  )
  search_tipping_set(fit, units, question, settings$run)
}
