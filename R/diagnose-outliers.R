#' Find outliers, with a controlled chance of a false flag
#'
#' `find_outliers()` says whether any studies lie too far from the others to be put down to chance,
#' and which they are. It allows for the fact that you look at all studies at once: a meta-analysis
#' with no outlier should get a flag in no more than a share `alpha` of cases. With `cluster` it
#' looks for outlying clusters, and in a network for outlying trials.
#'
#' The search removes studies one after another. That helps against *masking*, in which several
#' outliers hide one another, and against *swamping*, in which they make an ordinary study look bad.
#'
#' @section How far to trust the result:
#' The chance of a false flag is set by simulation from your fit, so it is close to `alpha` but not
#' exact. In simulations with `alpha = 0.05` it was at most about 7%, and well below 5% with few
#' studies or little heterogeneity. `vignette("methods", package = "metainfluence")` has the
#' figures. When there is a true outlier, an ordinary study is flagged beside it somewhat more
#' often.
#'
#' With few studies, even a gross outlier can pass for heterogeneity. Many flags at once suggest
#' that the effects are skewed, or that the model lacks a moderator or a level, rather than that
#' many studies are faulty. [qqnorm.metafit()] helps to see that.
#'
#' For a fit from [countfit()], the residuals come from the exact probability of each study's
#' counts, and the simulation draws counts. A study with few events can hardly be shown to be an
#' outlier. One with no events in either group agrees with any odds, risk or rate ratio, and is
#' never flagged for these measures.
#'
#' If a fit has robust tests but no random effect for their clusters, the search is under a model
#' that has one. Simulated data would otherwise lack the dependence, and most clusters would be
#' flagged.
#'
#' @section The procedure:
#' The procedure is this package's own, and has four stages.
#'
#' 1. It removes the study with the largest standardized residual, fits the model again, and notes
#'    that study's deleted residual. It repeats this for `max_outliers` steps. The residuals that it
#'    notes are the *path*.
#' 2. It simulates `B` data sets from the fit, and finds the path of each. This gives every step a
#'    p-value. The p-value of the first step is halved, because a single outlier is the commonest
#'    case. The smallest p-value of the path is then compared with the smallest of each simulated
#'    path, which gives the overall p-value. If that is above `alpha`, nothing is flagged. In the
#'    plot, this is when the path stays within its shaded *envelope*.
#' 3. Otherwise it flags the studies up to the step that lies furthest outside the envelope. It goes
#'    on to a later step outside the envelope only if that step's residual is extreme in itself:
#'    larger than the largest residual in 90% of the simulated data sets.
#' 4. It compares each flagged study with the fit that leaves out all of them, and clears a study
#'    that agrees with that fit.
#'
#' A cluster or a trial with several effects is judged by its chi-square, which is converted to the
#' size of a single residual that would be as unlikely. Sometimes a study alone determines a
#' coefficient, as the only trial of a treatment does. It is then tested only on what the other
#' studies can predict.
#'
#' The procedure builds on the stepwise deletion of Rosner (1983), the envelopes of the forward
#' search (Atkinson and Riani 2000), the minimum p-value of Westfall and Young (1993), and the
#' bootstrap of Noma et al. (2020).
#'
#' @inheritParams boot_influence
#' @param alpha Number: the intended chance that a meta-analysis with no outlier gets a flag.
#' @param max_outliers Integer: the most outliers to look for, which is the number of steps. By
#'   default it is a fifth of the number of studies, but at least 1 and at most 20.
#' @param x A result of `find_outliers()`.
#' @param main String: the title.
#' @return A list with the overall `pval`, the `outliers` and their `labels`. The outliers are given
#'   by their row numbers in the data, or by the numbers of the clusters or trials. The data frame
#'   `path` has one row for each step, with these columns:
#'   * `z` is the size of the deleted residual of the study that the step removes.
#'   * `median` and `envelope` are the middle and the upper limit of the simulated paths.
#'   * `pval` is the step's p-value, after allowing for all the steps.
#'   * `outlier` says whether the study is flagged. If it is, `z.final` is the size of its residual
#'     against the fit of stage 4.
#' @references Rosner, B. (1983). Percentage points for a generalized ESD many-outlier procedure.
#'   *Technometrics*, 25, 165–172.
#'
#'   Atkinson, A. C., & Riani, M. (2000). *Robust Diagnostic Regression Analysis*. Springer.
#'
#'   Westfall, P. H., & Young, S. S. (1993). *Resampling-Based Multiple Testing*. Wiley.
#' @examples
#' planted <- transform(dose, yi = yi + 4 * (study %in% c(2, 9, 15)))
#' found <- find_outliers(metafit(yi, vi, data = planted), seed = 1)
#' found
#' plot(found)
#' @export
find_outliers <- function(
  fit, alpha = 0.05, B = 2000, seed = NULL, max_outliers = NULL, cluster = NULL, progbar = NULL,
  threads = NULL, cl = NULL, ...
) {
  check_no_dots(...)
  fit <- as_metafit(fit)
  units <- read_units(fit)
  run <- run_options(progbar, threads, cl)
  found <- search_outliers(searched_fit(fit), units, alpha, B, seed, max_outliers, run)$outliers
  found["notes"] <- list(c(unsearched_notes(fit, units, run), found$notes))
  found
}

# Robust tests say that the rows of a cluster are dependent, even where the model does not. Its
# replicates would then be independent, and most clusters would look outlying. So the search is
# under a model with a random effect for each cluster, and one for each row if it has no others.
searched_fit <- function(fit) {
  spans_clusters <- function(term) is_nested_in(fit$cluster, term$outer)
  terms <- fit[["terms.random"]]
  if (is.null(fit[["robust"]]) || !anyDuplicated(fit$cluster) ||
        any(vapply(terms, spans_clusters, TRUE))) {
    return(fit)
  }
  groupings <- list(cluster = fit$cluster, row = if (length(terms) == 0) seq_len(fit$k))
  groupings <- Filter(length, groupings)
  added <- unname(Map(new_term, "intercept", names(groupings), lapply(groupings, factor)))
  own <- c("robust", "weights", "W.blocks", "dfs", "theta", "I2", "H2", "R2", "method.label")
  model <- unclass(fit)[setdiff(names(fit), own)]
  model[c("method", "test", "weighted", "has.added.clusters")] <- list("REML", "z", TRUE, TRUE)
  suppressWarnings(estimate_fit(with_terms(model, c(added, terms))), "metainfluence_warning")
}

added_clusters_note <- function(fit) {
  if (isTRUE(fit[["has.added.clusters"]])) {
    "The search is under a model with a random effect for each cluster of the robust tests."
  }
}

default_steps <- function(units) min(20, max(1, length(units$ids) %/% 5))

# Gives the result `outliers`. The first `with_deletions` replicates also lose each unit in turn,
# which gives the `statistics` that `own_limits()` takes.
search_outliers <- function(fit, units, alpha, replicates, seed, steps, run, with_deletions = 0) {
  check_between(alpha, "alpha", 0, 1)
  count <- length(units$ids)
  if (count < 3 || fit$k < fit$p + 2) {
    abort(
      "too_few", "A search for outliers needs at least ", count_of(max(3, fit$p + 2), units$noun),
      ", but the fit has ", count, "."
    )
  }
  steps <- check_count(steps %||% default_steps(units), "max_outliers", most = (count - 1) %/% 2)
  if (check_replicates(replicates) < (steps + 1) / alpha) {
    bad_argument(
      "B", paste("at least", ceiling((steps + 1) / alpha), "for this `alpha` and these steps"),
      replicates
    )
  }
  check_memory(64 * steps * replicates, "The simulated paths", "Use a smaller `B`.")
  seed <- choose_seed(seed)
  request <- core_request(fit, units)
  options <- list(
    steps = steps, seed = seed, replicates = replicates, tail = alpha,
    with_deletions = with_deletions
  )
  parts <- call_in_parts(rs_outlier_paths, c(request, options), replicates, run)
  path <- parts[[1]]
  if (length(path$groups) == 0) {
    abort(
      "too_few", "No ", units$noun,
      " can be removed without losing the fit.\nSee `summary(influence(fit))`."
    )
  }
  simulated <- unlist(lapply(parts, `[[`, "simulated"))
  verdict <- call_core(
    rs_judge_outliers,
    c(request, list(path = path$groups, sizes = path$sizes, simulated = simulated, alpha = alpha))
  )
  flagged <- sort(path$groups[verdict$is_outlier])
  outliers <- new_result(
    class = "metafit_outliers",
    list(
      outliers = units$ids[flagged], labels = units$slab[flagged], pval = verdict$p_value,
      path = data.frame(
        step = seq_along(path$groups), id = units$ids[path$groups], study = units$slab[path$groups],
        z = path$sizes, median = verdict$median, envelope = verdict$envelope,
        pval = verdict$step_p_values, z.final = verdict$final_sizes, outlier = verdict$is_outlier
      ),
      alpha = alpha, B = replicates, seed = seed, units = units[c("ids", "slab", "noun")],
      notes = c(
        warn_of_oversize(units, "test of"), covariance_note(fit), exact_residual_note(fit, "z"),
        simulated_counts_note(fit), silent_studies_note(fit), expected_tails_note(fit),
        added_clusters_note(fit)
      )
    )
  )
  list(outliers = outliers, statistics = unlist(lapply(parts, `[[`, "statistics")))
}

is_close_verdict <- function(x) abs(x$pval - x$alpha) < 2 * sqrt(x$alpha * (1 - x$alpha) / x$B)

close_verdict_note <- function(x) {
  if (is_close_verdict(x)) {
    "Another seed could change whether there are outliers: raise `B`."
  }
}

#' @rdname find_outliers
#' @export
print.metafit_outliers <- function(x, digits = 3, ...) {
  units <- x$units
  found <- length(x$outliers)
  cat("\n")
  say(
    if (found == 0) {
      "No outlier"
    } else {
      paste0(plural("Outlier", found), ": ", name_units(units, match(x$outliers, units$ids)))
    },
    " among ", count_of(length(units$ids), units$noun), " (p ", p_text(x$pval, digits, TRUE),
    "; alpha = ", x$alpha, ")."
  )
  columns <- c(
    as.list(x$path[c("step", "z", "envelope", "pval")]),
    list(outlier = ifelse(x$path$outlier, "*", ""))
  )
  print_table(columns, shorten(x$path$study, 36), digits)
  print_notes(c(
    paste0(
      "z is the size of the deleted residual once the rows above are out (B = ", big_number(x$B),
      "; seed ", x$seed, ")."
    ),
    if (utils::tail(x$path$outlier, 1)) {
      "The last step is flagged, so there may be more: raise `max_outliers`."
    },
    close_verdict_note(x), x$notes
  ))
  invisible(x)
}

#' @rdname find_outliers
#' @export
as.data.frame.metafit_outliers <- function(x, ...) x$path
