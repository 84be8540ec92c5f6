# The exact model of counts that stands beside an ordinary fit whose counts are sparse.

# Up to this risk, events in people are so like events in time that a rate ratio is a risk ratio.
rare_risk <- 0.1

# The `measure` and `model` of `countfit()` that come nearest to the fit, and whether their
# coefficients are on the `same` scale as its own. No mixed model has a difference or a risk ratio.
exact_choice <- function(fit, measure, counts) {
  choice <- function(exact, model, same = exact == measure) {
    list(measure = exact, model = model, same = same)
  }
  if (!measure %in% two_group_measures) {
    return(choice(if (counts_over_time(measure)) "IRLN" else "PLO", "GLMM"))
  }
  if (measure %in% c("RR", "RD", "IRD") && has_one_effect(fit)) {
    return(choice(measure, "MH"))
  }
  if (counts_over_time(measure) || (measure == "RR" && has_rare_events(counts))) {
    choice("IRR", "CM.EL", measure != "IRD")
  } else {
    choice("OR", "CM.EL", measure %in% c("OR", "PETO"))
  }
}

has_rare_events <- function(counts) {
  events <- total_events(counts)
  sum(events^2 / total_size(counts)) <= rare_risk * sum(events)
}

has_one_effect <- function(fit) fit$int.only && is_common_effect(fit)

is_common_effect <- function(fit) !estimates_heterogeneity(fit) && fit$tau2 == 0

# The exact model of the rows `kept`: its `choice`, and its `fit` and `estimate` or else the
# `problem` that it has none.
exact_counterpart <- function(fit, focus, found, kept) {
  counts <- take_counts(found$counts, kept)
  choice <- exact_choice(fit, found$measure, counts)
  without <- function(...) list(choice = choice, problem = paste0(...))
  if (!is.null(fit[["robust"]])) {
    return(without("it would ignore the clusters"))
  }
  if (!is.null(fit[["weights"]]) || !fit$weighted) {
    return(without("it cannot take this fit's weights"))
  }
  if (exact_fit_terms(choice, counts) > most_exact_terms) {
    return(without("it would take long"))
  }
  exact <- tryCatch(fit_exact(fit, choice, counts, kept), metainfluence_error = identity)
  if (inherits(exact, "error")) {
    reason <- sub("[.](\\s.*)?$", "", conditionMessage(exact))
    reason <- sub("^The (model cannot be fitted:|.* cannot be estimated, because) ", "", reason)
    return(without(uncapitalize(reason)))
  }
  if (exact$p < fit$p) {
    return(without("the studies with events do not determine every coefficient"))
  }
  results <- focal_results(exact, exact_focus(fit, focus, found$measure, exact, choice$same))
  c(list(choice = choice, fit = exact), results)
}

# Up to here the exact fit takes about a tenth of the check's time, and at most a second or two.
most_exact_terms <- 1e5

# The terms in one evaluation of the likelihood, at each point of its integral.
exact_fit_terms <- function(choice, counts) {
  tabled <- choice$measure == "OR"
  sum(10 + if (tabled) 10 * sqrt(smallest_cell("OR", counts)) else numeric(nrow(counts)))
}

fit_exact <- function(fit, choice, counts, kept) {
  pooled <- choice$model == "MH"
  options <- count_options(
    choice$measure, choice$model, method = if (is_common_effect(fit)) "EE" else "ML",
    test = if (fit$test == "z" || pooled) "z" else "t", level = fit$level, digits = fit$digits
  )
  model <- count_model(
    counts, options, fit$X.f[kept, , drop = FALSE], take_rows(fit, kept), fit$k.all
  )
  model[c("data", "recipe")] <- list(fit[["data"]], fit[["recipe"]])
  model$call <- exact_call(model)
  model["variables"] <- list(lapply(fit[["variables"]], take_values, kept))
  fit_counts(model, fit$btt)
}

# A call that holds the counts themselves, so that `update()` works wherever they came from.
exact_call <- function(model) {
  rows <- match(seq_len(model$k.all), model$ids)
  counts <- stats::setNames(take_each(model$counts.f, rows), count_argument_names(model$measure))
  intercept <- colnames(model$X)[1] == "intrcpt"
  slopes <- model$X.f[rows, seq_len(ncol(model$X)) > intercept, drop = FALSE]
  arguments <- list(
    mods = if (ncol(slopes) > 0) slopes, intercept = intercept,
    slab = if (is.character(model$slab)) ifelse(is.na(rows), seq_along(rows), model$slab[rows]),
    subset = model$ids, level = 100 * (1 - model$level),
    method = if (model$model != "MH") model$method
  )
  options <- c(model[c("measure", "model", "test")], Filter(length, arguments))
  as.call(c(quote(metainfluence::countfit), counts, options))
}

count_argument_names <- function(measure) {
  timed <- counts_over_time(measure)
  if (measure %in% two_group_measures) {
    if (timed) c("x1i", "t1i", "x2i", "t2i") else c("ai", "n1i", "ci", "n2i")
  } else {
    c("xi", if (timed) "ti" else "ni")
  }
}

# The check's question, put to the exact model. A proportion or a rate is the same quantity whatever
# its transformation. On any other new scale only the test of no effect carries over.
exact_focus <- function(fit, focus, measure, exact, same) {
  if (same) {
    return(focus)
  }
  theirs <- usual_scale(replace(fit, "measure", measure))
  ours <- usual_scale(exact)
  scales <- coefficient_scales(exact, ours)[focus$at]
  carry_over <- function(i) {
    shown <- focus$scales[[i]]
    if (shown$effect && theirs$name == ours$name) {
      to <- function(y) shown$to(theirs$from(ours$to(y)))
      list(replace(shown, "to", list(to)), ours$from(theirs$to(focus$thresholds[i])))
    } else {
      list(scales[[i]], if (focus$thresholds[i] %in% 0) 0 else NA_real_)
    }
  }
  carried <- lapply(seq_along(focus$at), carry_over)
  focus$scales <- lapply(carried, `[[`, 1)
  focus$thresholds <- vapply(carried, `[[`, 0, 2)
  focus
}

# How far the exact model moves the focus, in standard errors. The normal model is fitted by maximum
# likelihood too, so that the estimator of tau^2 has no part in it. NA on another scale.
exact_shift <- function(fit, focus, out) {
  if (is.null(out[["fit"]]) || !out$choice$same) {
    return(NA)
  }
  normal <- fit
  if (!is_common_effect(fit)) {
    normal <- estimate_fit(with_tau2(replace(unclass(fit), "method", "ML"), NULL), fit$btt)
  }
  max((abs(out$fit$beta - normal$beta) / fit$se)[focus$at])
}
