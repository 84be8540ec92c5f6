#' The fewest studies whose removal changes the verdict
#'
#' `tipping_set()` looks for the fewest studies whose removal would change the verdict on one
#' coefficient, such as whether it is significant. With `cluster` it removes clusters, and in a
#' network it removes trials. For each set that it tries, it fits the model again with the estimator
#' and the test of your fit.
#'
#' It first tries every single study, then every pair, and so on, for as long as `budget` allows.
#' After that it builds a set one study at a time, always adding the study that moves the verdict
#' most. A smaller set than the one found in this way may exist, and the print then calls its size
#' an upper bound. The set that is reported is confirmed by a separate fit, as in [refit_without()].
#'
#' The studies of a tipping set are not outliers, and nothing speaks for leaving them out. The size
#' of the set says how fragile the verdict is.
#'
#' For a fit from [countfit()], a set whose removal leaves no finite estimate has no verdict and
#' does not count. The print says how many such sets there were.
#'
#' @inheritParams leave1out
#' @inheritParams boot_influence
#' @param coef Integer or string: the coefficient. By default it is the first moderator, or else the
#'   first coefficient. For a network it can be any comparison, such as `"A vs B"`.
#' @param criterion String: what counts as the verdict. With `"significance"`, it is whether the
#'   confidence interval lies above `threshold`, below it or around it. With `"sign"`, it is the
#'   side of zero on which the estimate lies, and with `"threshold"` the side of `threshold`. The
#'   default is `"threshold"` if you give one, and `"significance"` if you do not.
#' @param threshold Number: the value to compare with, which is 0 by default. Give it on the scale
#'   of the model, such as `log(0.8)` for an odds ratio of 0.8. The print and the plot show it on
#'   [the scale that people report][metainfluence-scales].
#' @param transf Function that takes the place of the measure's own back-transformation in the print
#'   and the plot; or `FALSE` for the scale of the model.
#' @param max_size Integer: the largest set to look for. By default half the studies, up to 50.
#' @param budget Number: the most refits to spend on trying all sets. By default a million for a
#'   small ordinary model, and fewer where refits cost more.
#' @param x A result of `tipping_set()`.
#' @param ... For `plot()`, [graphical arguments][metainfluence-graphics]. `tipping_set()`
#'   takes no further argument, and the other methods ignore any.
#' @return A list with these fields:
#'   * `studies` has the row numbers of the set, or the numbers of its clusters or trials. It is
#'     empty if no set was found. `labels` has their labels, and `size` their number.
#'   * `exact` is `TRUE` if every smaller set was tried. If no set was found, it is `TRUE` if every
#'     set of up to `max_size` was tried.
#'   * `enumerated` is the size up to which every set was tried.
#'   * `alternatives` is the number of sets of the same size that change the verdict.
#'   * `refit` compares the fits with and without the set, as [refit_without()] does. `plot()` draws
#'     it.
#' @examples
#' fit <- metafit(yi, vi, mods = ~ ablat + year, data = bcg)
#' tipping_set(fit, "ablat")
#' tipping_set(metafit(yi, vi, data = bcg), threshold = log(0.6))
#' @export
tipping_set <- function(
  fit, coef = NULL, criterion = NULL, threshold = NULL, max_size = NULL, budget = NULL,
  cluster = NULL, progbar = NULL, threads = NULL, transf = NULL, targs = NULL, ...
) {
  check_no_dots(...)
  fit <- as_metafit(fit)
  units <- read_units(fit)
  criterion <- criterion %||% if (is.null(threshold)) "significance" else "threshold"
  check_choice(criterion, "criterion", c("significance", "sign", "threshold"))
  if (criterion == "sign" && !is.null(threshold)) {
    abort(
      "argument", "`criterion = \"sign\"` has no `threshold`.\nUse `criterion = \"threshold\"`."
    )
  }
  budget <- budget %||% affordable_refits(fit, budgets$tipping, default_counts$tipping_refits)
  coef <- check_one_coef(coef %||% choose_coefficient(fit, NULL))
  scale <- measure_scale(fit, transf, targs)
  question <- list(
    focus = read_focus(fit, coef, NULL, scale), criterion = criterion,
    threshold = check_between(
      if (criterion == "threshold") threshold else threshold %||% 0, "threshold", -Inf, Inf
    ),
    max_size = max_size, scale = scale, better = usual_direction(fit),
    budget = check_count(budget, "budget", 0, 1e12)
  )
  search_tipping_set(fit, units, question, run_options(progbar, threads))
}

# -1, 0 or 1: the side of the threshold on which the estimate, or its whole interval, lies. `values`
# are on the model's scale.
verdict_of <- function(values, question) {
  if (question$criterion == "significance") {
    return(values$side)
  }
  ifelse(values$estimate >= question$threshold, 1, -1)
}

follows_coefficient <- function(focus) length(focus$omnibus) == 0 && !is.na(focus$at)

# The one conclusion of `focus`, `with` all units and `without` those of `set`, if it has any. A
# coefficient's is taken from the separate fit `refit`, and tested against `threshold`.
conclusion_sides <- function(fit, units, focus, set = NULL, refit = NULL, threshold = NULL) {
  full <- focal_results(fit, focus)
  with <- conclusion_rows(full, focus$judged)
  values <- if (length(set) == 0) {
    NULL
  } else if (follows_coefficient(focus)) {
    kept <- !is.na(refit$estimates$estimate.without[focus$at])
    at <- if (kept) match(focus$names, colnames(refit$fit$X)) else NA_integer_
    inference <- take_contrasts(coefficient_inference(refit$fit), at)
    shown_estimates(inference, focus$scales[[1]], threshold, fit$level)
  } else {
    deletion <- focus_without_set(fit, units, set, focus, full)
    deletion_values(conclusion_columns(deletion, focus$judged), 1, 1)
  }
  list(with = with, without = replace(with, names(values), values))
}

largest_set <- function(count) min(default_counts$largest_tipping_set, count %/% 2)

search_tipping_set <- function(fit, units, question, run) {
  count <- length(units$ids)
  if (count < 2) {
    abort("too_few", "A tipping set needs two or more ", plural(units$noun), ".")
  }
  largest <- check_count(question$max_size %||% largest_set(count), "max_size", most = count - 1)
  focus <- replace(question$focus, "thresholds", question$threshold)
  answer <- call_core(
    rs_tipping_set, run = run,
    c(
      core_request(fit, units),
      list(
        contrast = c(omnibus_contrasts(fit, focus$omnibus), list(c(focus$contrasts)))[[1]],
        alpha = if (question$criterion == "significance") fit$level,
        omnibus = length(focus$omnibus) > 0, threshold = question$threshold, largest = largest,
        budget = question$budget
      ),
      moving_threshold_request(fit, focus)
    )
  )
  size <- length(answer$set)
  refit <- if (size > 0) {
    compare_without(fit, units, answer$set, better = question$better, scale = question$scale)
  }
  model_scale <- c(unnamed_scale("estimate"), list(effect = FALSE))
  plain <- conclusion_sides(
    fit, units, replace(focus, "scales", list(list(model_scale))), answer$set, refit,
    focus_without(focus, units, answer$set)$thresholds[[1]]
  )
  verdict <- verdict_of(plain$with, question)
  if (size > 0 && !isTRUE(verdict_of(plain$without, question) != verdict)) {
    abort(
      "fit", "A separate refit without ", name_units(units, answer$set),
      " does not confirm the search.",
      "\nThe estimate is at the threshold, or the likelihood has several peaks."
    )
  }
  tipping <- new_result(
    class = "metafit_tipping",
    list(
      studies = units$ids[answer$set], labels = units$slab[answer$set],
      size = if (size > 0) size else NA_integer_,
      exact = answer$enumerated >= if (size > 0) size - 1 else largest,
      enumerated = answer$enumerated, max.size = largest, alternatives = answer$alternatives,
      unfitted = answer$unfitted, refit = refit, coef = plain$with$coef,
      label = if (fit$int.only) "the estimate" else plain$with$label,
      criterion = question$criterion, threshold = question$threshold, verdict = verdict,
      count = count, noun = units$noun,
      shown = shown_threshold(focus, plain$with)
    )
  )
  tipping$name <- units[["name"]]
  # What is no coefficient is not in `refit`.
  if (size > 0 && !follows_coefficient(focus)) {
    tipping$sides <- conclusion_sides(fit, units, focus, answer$set)
  }
  tipping
}

# What the print needs to say of the threshold, even where no set is found. `row` is the conclusion
# of `focus` on the model's scale.
shown_threshold <- function(focus, row) {
  scale <- focus$scales[[1]]
  if (length(focus$omnibus) > 0) {
    scale <- c(unnamed_scale(omnibus_scale), list(effect = FALSE))
  }
  list(
    scale = scale$name, model = scale$model, threshold = scale$to(focus$thresholds),
    null = scale$null, subject = subject_of(row$label, scale$name, scale$effect),
    effect = scale$effect,
    direction = if (isTRUE(scale$to(row$ci.lb) > scale$to(row$ci.ub))) -1 else 1
  )
}

#' @rdname tipping_set
#' @export
as.data.frame.metafit_tipping <- function(x, ...) data.frame(id = x$studies, study = x$labels)
