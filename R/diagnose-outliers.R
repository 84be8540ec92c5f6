#' Find outliers, with a controlled chance of a false flag
#'
#' Searches for one or several outlying studies, clusters or trials in a way that resists masking,
#' where outliers hide one another, and swamping, where they make an ordinary study look bad.
#' `alpha` is the chance that a meta-analysis with no outlier gets any flag at all.
#'
#' The procedure is this package's own:
#'
#' 1. Remove the study with the largest standardized residual, refit, and note its deleted residual.
#'    Repeat for `max_outliers` steps.
#' 2. Run that whole search on `B` data sets simulated from the fit, which gives each step a
#'    p-value. Halve the first, since one outlier is the commonest case, and refer the smallest to
#'    its own bootstrap distribution. Nothing is flagged unless the result is at most `alpha`, which
#'    is when the path leaves its envelope.
#' 3. Flag the studies up to the step that is furthest outside. Go on to a later step outside the
#'    envelope only if its residual is larger than the largest of 90% of the simulated data sets.
#' 4. Check each flagged study against the fit without them all, and release those that fit it.
#'
#' It builds on the stepwise deletion of Rosner (1983), the envelopes of the forward search
#' (Atkinson and Riani 2000), the minimum p-value of Westfall and Young (1993), and the bootstrap of
#' Noma et al. (2020). A unit of several rows is measured by its chi-square, put on the scale of one
#' residual. Where a unit alone determines a coefficient, as the only trial of a treatment does, it
#' is tested on those combinations of its rows that the other units can predict.
#'
#' `alpha` holds when no study is an outlier. Beside a true outlier, an ordinary study is flagged
#' somewhat more often. With few studies even a gross outlier can pass for heterogeneity. Many
#' flags at once suggest skewed effects or a missing moderator or level, rather than many bad
#' studies; see [qqnorm.metafit()].
#'
#' @inheritParams boot_influence
#' @param alpha Number: the chance of any false flag.
#' @param max_outliers Integer: the number of steps. By default a fifth of the studies, from 1 to
#'   20.
#' @param x A result of `find_outliers()`.
#' @param main String: the title.
#' @return A list with `outliers` (row numbers in the data, or the numbers of clusters or trials),
#'   their `labels`, the overall `pval`, and the data frame `path`. For each step, that has the size
#'   `z` of the deleted residual, the `median` and `envelope` of the simulated paths, a `pval` that
#'   allows for all steps, whether the study is an `outlier`, and if so its residual `z.final`
#'   against the studies that were never removed.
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
  fit, alpha = 0.05, B = 2000, seed = NULL, max_outliers = NULL, cluster = NULL, progbar = FALSE,
  threads = NULL, cl = NULL
) {
  fit <- as_metafit(fit)
  units <- read_units(fit)
  run <- run_options(progbar, threads, cl)
  search_outliers(fit, units, alpha, B, seed, max_outliers, run)$outliers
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
      notes = c(warn_of_oversize(units, "test of"), covariance_note(fit))
    )
  )
  list(outliers = outliers, statistics = unlist(lapply(parts, `[[`, "statistics")))
}

close_verdict_note <- function(x) {
  if (abs(x$pval - x$alpha) < 2 * sqrt(x$alpha * (1 - x$alpha) / x$B)) {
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
