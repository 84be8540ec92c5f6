#' The forward search
#'
#' `forward_search()` starts from a few studies that agree with the bulk of the data, and adds the
#' others one at a time, always the one that is closest to those already in. Outliers therefore
#' enter last, and you can watch what each does to the results. Several similar outliers can hide
#' one another when you leave out one study at a time, but here the first of them has to face the
#' others alone. With `cluster` the search adds whole clusters, and in a network whole trials.
#'
#' Some study has to be last, so entering last does not make it an outlier. What counts is whether
#' its residual goes beyond the *envelope*, which comes from searching data sets that are simulated
#' from your fit.
#'
#' @section The start:
#' The start holds about a fifth of the studies, or more if the model needs more. They are those
#' closest to a robust fit, which outliers cannot pull away while they are a clear minority. The
#' start can estimate every coefficient, so in a network it connects all treatments. A study that
#' alone determines a coefficient, such as the only trial of a treatment, must therefore be in the
#' start. The search cannot judge such a study, and the print names it.
#'
#' The order of entry does not depend on `seed`. Neither the order nor the envelope depends on the
#' order of the rows or arms, on the unit of the effects, or on a network's reference. The exception
#' is a model such as `struct = "UN"` whose variance components the early subsets cannot all
#' identify. If only two studies inform a coefficient and they disagree, the data cannot say which
#' is wrong: one is in the start, and the other enters late.
#'
#' @section Reading the path:
#' The first studies are chosen for agreeing with each other. So the heterogeneity starts near zero
#' and rises even in clean data, and the early standard errors are too small. Look for a jump near
#' the end, and do not report an early step as an analysis of its own.
#'
#' The envelope holds for all steps at once: clean data go beyond it somewhere in about a share
#' `alpha` of cases. It starts once more than half of the studies are in, and is never below 1.96.
#' When a group of outliers enters, often only the first goes beyond it, because that one makes room
#' for the others. If your model has heavy tails, so have the simulated data, and a study that the
#' model already allows for stays within the envelope.
#'
#' [find_outliers()] is the test to report, since it says which studies are outliers.
#' `vignette("methods", package = "metainfluence")` describes the search in full.
#'
#' @inheritParams boot_influence
#' @param seed Integer: the seed for the envelope. By default one is drawn from R's generator.
#' @param B Integer: the number of simulated data sets, or 0 for no envelope. By default it is from
#'   200 to 1,000, depending on what the model costs, and 0 if 200 would take minutes.
#' @param envelope Logical: whether to simulate the envelope.
#' @param alpha Number: the intended chance that clean data go beyond the envelope.
#' @param better String: for a network, whether `"lower"` or `"higher"` effects rank first. By
#'   default it is what the fit says, or else `"lower"`.
#' @param x A result of `forward_search()`.
#' @param which Strings: the panels to draw, from `"residual"`, `"estimates"`, `"heterogeneity"`,
#'   `"cook.d"`, `"cov.r"`, `"Q"`, `"all.residuals"` and, for a network, `"ranking"`. By default the
#'   first five, with the ranking for a network and all residuals otherwise.
#' @return A list. `order` has all studies as they enter, by their row numbers in the data, or by
#'   the numbers of the clusters or trials. `labels` has their labels. The first of them are the
#'   `start`, among which the `essential` ones alone determine a coefficient. `beyond` has those
#'   that go beyond the envelope, and `pval` is the p-value of the whole path (NA without an
#'   envelope).
#'
#'   The data frame `path` has a row for the start, which is step 0, and one for each step. Its last
#'   row is the full fit. No study enters at step 0, so `id`, `study`, `z`, `cook.d` and `cov.r` are
#'   NA there.
#'   * `k` counts the studies, clusters or trials that are in, and `id` and `study` name the one
#'     that has just entered.
#'   * `z` is the size of its deleted residual, against the fit of the step before. That of a
#'     cluster or of a trial with several arms is its chi-square, converted to the size of a single
#'     residual.
#'   * `median` and `envelope` are the middle and the upper limit of the simulated `z`, and `beyond`
#'     says whether `z` exceeds the limit. The limit is infinite in the first half of the search.
#'     Without an envelope these columns are left out.
#'   * `cook.d` and `cov.r` are its Cook's distance and COVRATIO, as [influence.metafit()] would
#'     give them for the studies that are now in. A small `cov.r` means that it cost precision.
#'   * The variance components, `Q` and its p-value `Qp` describe the heterogeneity.
#'   * The estimates follow. A network has its P-scores instead, since they need no reference.
#'   * `status` says why any other value is NA.
#'
#'   The matrices `estimates`, `se`, `p.scores` (for a network) and `residuals` have the same rows.
#'   `residuals` has a column for each study, with the size of its deleted residual before it enters
#'   and of its standardized residual after that. It is left out beyond 1,000 studies.
#' @references Mavridis, D., Moustaki, I., Wall, M., & Salanti, G. (2017). Detecting outlying
#'   studies in meta-regression models using a forward search algorithm. *Research Synthesis
#'   Methods*, 8, 199–211.
#'
#'   Petropoulou, M., Salanti, G., Rücker, G., Schwarzer, G., Moustaki, I., & Mavridis, D. (2021). A
#'   forward search algorithm for detecting extreme study effects in network meta-analysis.
#'   *Statistics in Medicine*, 40, 5642–5656.
#' @examples
#' net <- netfit(id, treatment, events, n, data = antihypertensive, slab = study)
#' search <- forward_search(net, seed = 1, B = 200)
#' search
#' plot(search)
#'
#' # Five similar outliers hide one another from rstudent(), but not from the search.
#' planted <- transform(dose, yi = ifelse(study %in% 1:5, 6 + yi / 10, yi))
#' plot(forward_search(metafit(yi, vi, data = planted), seed = 1), which = "residual")
#' @export
forward_search <- function(
  fit, seed = NULL, B = NULL, envelope = TRUE, alpha = 0.05, cluster = NULL, better = NULL,
  progbar = NULL, threads = NULL, cl = NULL, ...
) {
  check_no_dots(...)
  fit <- as_metafit(fit)
  units <- read_units(fit)
  run <- run_options(progbar, threads, cl)
  better <- check_better(better %||% usual_direction(fit))
  check_searchable(fit, units)
  replicates <- envelope_replicates(fit, units, B, check_flag(envelope, "envelope"), alpha)
  seed <- if (replicates > 0 || !is.null(seed)) choose_seed(seed)
  canonical <- canonical_request(fit, units)
  out <- follow_search(fit, units, canonical, better, run)
  limits <- if (replicates > 0) {
    simulate_envelope(canonical$request, out$sizes, replicates, seed, alpha, run)
  }
  options <- list(alpha = alpha, B = replicates, seed = seed, better = better)
  result <- c(forward_fields(fit, units, out, limits), options)
  too_costly <- envelope && is.null(B) && replicates == 0
  result["notes"] <- list(forward_notes(fit, units, out, result$path, too_costly))
  new_result(result, "metafit_forward")
}

# Beyond this many units, their residuals at every step would fill much memory.
most_traced_units <- 1000

check_searchable <- function(fit, units) {
  count <- length(units$ids)
  if (count < 3) {
    abort(
      "too_few", "A forward search needs at least ", count_of(3, units$noun), ", but the fit has ",
      count, "."
    )
  }
  check_limit(
    max(unit_sizes(units)), "cluster_rows", c("Rows in the largest ", units$noun),
    "Leave out `cluster`, or use a finer one."
  )
  check_memory(
    8 * count * (12 * fit$p + 4 * length(fit$theta) + 40), "The path of the search",
    "Use fewer rows or moderators."
  )
}

envelope_replicates <- function(fit, units, asked, envelope, alpha) {
  check_between(alpha, "alpha", 0, 1)
  fewest <- ceiling(2 / alpha)
  if (!is.null(asked) && check_count(asked, "B", least = 0) > 0 && asked < fewest) {
    bad_argument("B", paste("0, or at least", big_number(fewest), "for this `alpha`"), asked)
  }
  replicates <- if (envelope) asked %||% forward_replicates(fit, units, fewest) else 0
  check_limit(replicates, "replicates", "`B`", "Use fewer.")
  check_memory(40 * length(units$ids) * replicates, "The simulated paths", "Use a smaller `B`.")
  replicates
}

# The core's search, with positions among `units`, and a matrix for all that has several columns.
follow_search <- function(fit, units, canonical, better, run) {
  ranked <- ranked_effects(fit)
  count <- length(units$ids)
  options <- list(
    ranked = contrast_request(ranked)$contrasts * if (better == "lower") -1 else 1,
    all_residuals = count <= most_traced_units
  )
  out <- call_core(rs_forward_search, c(canonical$request, options), replace(run, "progbar", FALSE))
  if (out$start == count) {
    abort(
      "too_few", "The model needs all ", count_of(count, units$noun), " for the start of the ",
      "search, so none is left to add.\nUse a simpler model."
    )
  }
  out[c("order", "essential")] <- lapply(out[c("order", "essential")], function(groups) {
    canonical$positions[groups]
  })
  columns <- list(
    theta = names(fit$theta), estimates = colnames(fit$X), se = colnames(fit$X),
    p_scores = rownames(ranked), residuals = if (options$all_residuals) units$slab
  )
  by_step <- function(values, names) {
    if (length(names) > 0) matrix(values, ncol = length(names), byrow = TRUE)
  }
  out[names(columns)] <- Map(by_step, out[names(columns)], columns)
  out["residuals"] <- list(out$residuals[, order(canonical$positions), drop = FALSE])
  for (name in names(Filter(length, columns))) {
    colnames(out[[name]]) <- columns[[name]]
  }
  out
}

simulate_envelope <- function(request, sizes, replicates, seed, alpha, run) {
  options <- list(seed = seed, replicates = replicates, tail = alpha)
  parts <- call_in_parts(rs_forward_paths, c(request, options), replicates, run)
  simulated <- unlist(lapply(parts, `[[`, "simulated"))
  call_core(rs_forward_envelope, list(sizes = sizes, simulated = simulated, alpha = alpha))
}

# The columns of the path that hold its estimates. Those of a network need no reference.
estimate_columns <- function(fit, out) {
  columns <- function(values, prefix) {
    stats::setNames(as.data.frame(values), paste0(prefix, ".", colnames(values)))
  }
  if (!is.null(out$p_scores)) {
    columns(out$p_scores, "p.score")
  } else if (fit$int.only) {
    list(estimate = out$estimates[, 1], se = out$se[, 1])
  } else {
    columns(out$estimates, "estimate")
  }
}

forward_path <- function(fit, units, out, limits) {
  k <- seq(out$start, length(out$order))
  entering <- c(NA, out$order[k[-1]])
  columns <- c(
    list(
      step = k - k[1], k = k, id = units$ids[entering], study = units$slab[entering],
      z = out$sizes[k]
    ),
    if (!is.null(limits)) {
      list(median = limits$median[k], envelope = limits$limit[k], beyond = limits$is_beyond[k])
    },
    list(cook.d = out$cooks_distance, cov.r = out$covariance_ratio),
    if (!has_equal_effects(fit)) as.data.frame(out$theta),
    list(Q = out$qe, Qp = heterogeneity_p(out$qe, out$qe_df)), estimate_columns(fit, out),
    list(status = status_text(out$status))
  )
  list2DF(lapply(columns, unname))
}

forward_fields <- function(fit, units, out, limits) {
  ids <- units$ids[out$order]
  theta <- if (estimates_heterogeneity(fit)) as.data.frame(out$theta)
  list(
    order = ids, labels = units$slab[out$order], path = forward_path(fit, units, out, limits),
    start = ids[seq_len(out$start)], essential = units$ids[sort(out$essential)],
    beyond = ids[which(limits$is_beyond %||% FALSE)], pval = limits$p_value %||% NA_real_,
    estimates = out$estimates, se = out$se, p.scores = out$p_scores, residuals = out$residuals,
    heterogeneity = if (!is.null(theta)) total_heterogeneity(fit, theta),
    reference = fit[["reference"]], has.moderators = has_moderators(fit),
    components = names(theta), units = units[c("ids", "slab", "noun")]
  )
}
