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
  question <- list(
    coef = choose_coefficient(fit, coef), criterion = criterion,
    threshold = check_between(
      if (criterion == "threshold") threshold else threshold %||% 0, "threshold", -Inf, Inf
    ),
    max_size = max_size, scale = measure_scale(fit, transf, targs), better = usual_direction(fit),
    budget = check_count(budget, "budget", 0, 1e12)
  )
  search_tipping_set(fit, units, question, run_options(progbar, threads))
}

# -1, 0 or 1: the side of the threshold on which the estimate, or its whole interval, lies.
verdict_of <- function(estimate, lower, upper, question) {
  if (question$criterion == "significance") {
    return((lower > question$threshold) - (upper < question$threshold))
  }
  if (estimate >= question$threshold) 1 else -1
}

largest_set <- function(count) min(default_counts$largest_tipping_set, count %/% 2)

search_tipping_set <- function(fit, units, question, run) {
  count <- length(units$ids)
  if (count < 2) {
    abort("too_few", "A tipping set needs two or more ", plural(units$noun), ".")
  }
  largest <- check_count(question$max_size %||% largest_set(count), "max_size", most = count - 1)
  j <- question$coef
  answer <- call_core(
    rs_tipping_set, run = run,
    c(
      core_request(fit, units),
      list(
        contrast = diag(fit$p)[j, ], alpha = if (question$criterion == "significance") fit$level,
        threshold = question$threshold, largest = largest, budget = question$budget, omnibus = FALSE
      )
    )
  )
  size <- length(answer$set)
  verdict <- verdict_of(fit$beta[j], fit$ci.lb[j], fit$ci.ub[j], question)
  refit <- if (size > 0) {
    compare_without(fit, units, answer$set, better = question$better, scale = question$scale)
  }
  after <- refit$estimates[j, paste0(c("estimate", "ci.lb", "ci.ub"), ".without")]
  if (size > 0 && !isTRUE(verdict_of(after[[1]], after[[2]], after[[3]], question) != verdict)) {
    abort(
      "fit", "A separate refit without ", name_units(units, answer$set),
      " does not confirm the search.",
      "\nThe estimate is at the threshold, or the likelihood has several peaks."
    )
  }
  new_result(
    class = "metafit_tipping",
    list(
      studies = units$ids[answer$set], labels = units$slab[answer$set],
      size = if (size > 0) size else NA_integer_,
      exact = answer$enumerated >= if (size > 0) size - 1 else largest,
      enumerated = answer$enumerated, max.size = largest, alternatives = answer$alternatives,
      unfitted = answer$unfitted, refit = refit, coef = colnames(fit$X)[j],
      label = if (fit$int.only) "the estimate" else coefficient_labels(fit)[j],
      criterion = question$criterion, threshold = question$threshold, verdict = verdict,
      count = count, noun = units$noun,
      shown = shown_threshold(fit, j, question$threshold, question$scale)
    )
  )
}

# What the print needs to say of the threshold, even where no set is found.
shown_threshold <- function(fit, j, threshold, scale) {
  scale <- coefficient_scales(fit, scale)[[j]]
  list(
    scale = scale$name, model = scale$model, threshold = scale$to(threshold), null = scale$null,
    subject = subject_of(coefficient_labels(fit)[j], scale$name, scale$effect),
    effect = scale$effect,
    direction = if (isTRUE(scale$to(fit$ci.lb[j]) > scale$to(fit$ci.ub[j]))) -1 else 1
  )
}

#' @rdname tipping_set
#' @export
as.data.frame.metafit_tipping <- function(x, ...) data.frame(id = x$studies, study = x$labels)
