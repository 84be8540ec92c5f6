#' Influence diagnostics
#'
#' `influence()` shows how much the fit depends on each study. It leaves out one study at a time,
#' fits the model again, and compares the two fits by the measures of Viechtbauer and Cheung (2010).
#' With `cluster` it leaves out one cluster at a time, and in a network one trial at a time. The
#' [glossary][metainfluence-glossary] defines each measure.
#'
#' The result prints in metafor's layout, where an asterisk marks a study that passes a conventional
#' cut-off. Call `summary()` on it to read which cut-off each marked study passes, why any value is
#' NA, and how many deleted residuals are beyond 1.96.
#'
#' @section Clusters, trials and robust fits:
#' A cluster or a trial can hold several effects. Its `rstudent` and `dffits` are then those of its
#' most extreme effect, while its `hat` and `weight` are the sums over its effects. The cut-offs use
#' the number of clusters or trials where they would use the number of studies. [check_studies()]
#' and [find_outliers()] judge all effects of a cluster together, so their deleted residual differs.
#'
#' In a network, the table `dfbs` shows the comparisons with the reference treatment. The rule for
#' the asterisk looks at every pair of treatments, so that it gives the same answer whichever
#' treatment is the reference.
#'
#' All measures use the covariance matrix that the model implies, even if the fit has cluster-robust
#' tests. The print says so.
#'
#' @section Models of counts:
#' For a fit from [countfit()], `rstudent` comes from the exact probability of the study's counts,
#' and `hat` and `weight` from the model's own weights. If the other studies have no events in one
#' group, the estimate without the study is infinite. Its row is then NA, and a note says why: such
#' a study has no asterisk, although no study could be more influential.
#'
#' @section Why the last digit can differ from metafor's:
#' By default metafor stops its search when \eqn{\tau^2} changes by less than 0.00001, and this
#' package searches further. For example, metafor's help gives 7.3179 as Cook's distance of the
#' fourth BCG trial. With a tighter tolerance metafor gives 7.3180, as this package does.
#'
#' @param model A fit from [metafit()], [countfit()] or [netfit()].
#' @param cluster Vector, or the name of a column of the fit's data, that says which rows belong
#'   together. The rows of one cluster are left out together. With `~ paper / sample` the clusters
#'   are the papers, and `~ paper:sample` gives the combinations; see [metainfluence-data].
#' @param reestimate Logical: whether each refit estimates the heterogeneity again. With `FALSE`, it
#'   keeps the variance components of the full fit.
#' @param digits Integer: the decimal places to print.
#' @param progbar Logical: `TRUE` shows a progress bar, and `FALSE` shows nothing. By default, a
#'   call in an interactive session that has taken two seconds shows a line with its time so far,
#'   and removes that line when it ends. Work on the nodes of `cl` shows no progress.
#' @param threads Integer: the number of threads to use. The default is
#'   `getOption("metainfluence.threads")`. If that is not set, all available cores are used, or one
#'   on each node of `cl`.
#' @param cl A cluster from [parallel::makeCluster()], whose nodes then share the work. The results
#'   do not depend on the number of threads or nodes.
#' @param parallel,ncpus String and integer, as in metafor: `"no"`, `"snow"` or `"multicore"`, and
#'   the number of cores. Whichever `parallel` is, the work runs on `ncpus` threads, unless you give
#'   `threads` or `cl`.
#' @param x,object A result of `influence()`.
#' @param infonly Logical: whether to print only the flagged studies.
#' @param ... Must be empty.
#' @return `cooks.distance()` gives a named vector, and `dfbetas()` gives a [table][metafit_table].
#'   `influence()` gives a list with these fields:
#'   * `inf` is a table of the measures, and `dfbs` is a table of DFBETAS.
#'   * `is.infl` says whether each study has an asterisk, and `ids` gives its row number in the
#'     data.
#'   * `reason` names the cut-offs that each study passes, and `cutoffs` gives their values.
#'   * `status` is `"ok"` for a study whose refit worked. Otherwise it says why values are NA.
#'   * `iterations` counts the steps of the search for each refit, over all its starting points. It
#'     is 0 where the estimates need no search, as with `method = "DL"`. What a step is depends on
#'     the model, so compare the counts only within one result.
#'   * `tau2.change` is the percentage by which the heterogeneity *falls* without the study. The
#'     heterogeneity is \eqn{\tau^2}, or the sum of the variance components.
#'   * `psi.r` is each study's PSIRATIO.
#'   * `largest.dfbs`, in a network, is each trial's largest DFBETAS among all pairs of treatments,
#'     without its sign.
#' @references Viechtbauer, W., & Cheung, M. W.-L. (2010). Outlier and influence diagnostics for
#'   meta-analysis. *Research Synthesis Methods*, 1, 112–125.
#' @seealso [plot.metafit_influence()], [boot_influence()] for thresholds that fit the data at hand.
#' @examples
#' fit <- metafit(yi, vi, mods = ~ ablat + year, data = bcg)
#' diagnostics <- influence(fit)
#' diagnostics
#' summary(diagnostics)
#' cooks.distance(fit, cluster = author)
#' @export
influence.metafit <- function(
  model, cluster = NULL, reestimate = TRUE, digits = model$digits, progbar = NULL, threads = NULL,
  cl = NULL, ..., parallel = "no", ncpus = NULL
) {
  check_no_dots(...)
  units <- read_units(model)
  run <- run_options(progbar, threads, cl, parallel, ncpus)
  influence_of(model, units, reestimate, digits, run)
}

delete_each <- function(entry, fit, units, options, run) {
  count <- length(units$ids)
  if (count < 2 && !isTRUE(run[["allows.one"]])) {
    abort(
      "too_few", "Deleting the only ", units$noun,
      " leaves nothing to fit.\nThis needs two or more."
    )
  }
  merge_deletions(call_in_parts(entry, c(core_request(fit, units), options), count, run))
}

delete_units <- function(fit, units, reestimate, run, detailed = FALSE) {
  options <- list(reestimate = check_flag(reestimate, "reestimate"), detailed = detailed)
  delete_each(rs_influence, fit, units, options, run)
}

rule_names <- c(dffits = "DFFITS", cook.d = "Cook's distance", hat = "hat value", dfbs = "DFBETAS")

# The reason for each combination of the core's four bits.
rule_reasons <- vapply(
  0:15, function(bits) paste(rule_names[bitwAnd(bits, 2^(0:3)) > 0], collapse = ", "), ""
)

influence_columns <- function(out, fit, units) {
  c(
    if (units$noun == "cluster") list(k = unit_sizes(units)),
    list(
      rstudent = out$rstudent, dffits = out$dffits, cook.d = out$cooks_distance,
      cov.r = out$covariance_ratio
    ),
    if (offers(fit, "psi_column") && !all(fit$theta.fix)) list(psi.r = out$psi_ratio),
    stats::setNames(out$theta, paste0(names(fit$theta), ".del", recycle0 = TRUE)),
    list(QE.del = out$qe, hat = out$hat, weight = out$weight)
  )
}

# metafor makes the names of moderators syntactic.
dfbetas_columns <- function(out, fit) {
  names <- colnames(fit$X)
  stats::setNames(out$dfbetas, if (has_moderators(fit)) make.unique(make.names(names)) else names)
}

# The percentage by which the heterogeneity falls (Viechtbauer and Cheung 2010, equation 27).
tau2_change <- function(before, after) {
  change <- 100 * (before - after) / before
  if (before == 0) replace(change, which(after == 0), 0) else change
}

influence_of <- function(fit, units, reestimate, digits, run) {
  influence_result(delete_units(fit, units, reestimate, run), fit, units, reestimate, digits)
}

influence_result <- function(out, fit, units, reestimate, digits) {
  flagged <- out$rules > 0
  columns <- c(influence_columns(out, fit, units), list(inf = c("", "*")[flagged + 1]))
  failed <- out$status > 0
  if (any(failed)) {
    flagged[failed & !flagged] <- NA
  }
  after <- rep_len(total_heterogeneity(fit, out$theta), length(flagged))
  fields <- list(
    is.infl = flagged, reason = rule_reasons[out$rules + 1],
    status = if (any(failed)) {
      deletion_status(out$status, fit, units)
    } else {
      rep("ok", length(failed))
    },
    tau2.change = tau2_change(total_heterogeneity(fit), after), psi.r = out$psi_ratio
  )
  if (length(out$comparison_dfbetas) > 0) {
    fields$largest.dfbs <- out$comparison_dfbetas
  }
  inf <- new_table(columns, units, digits)
  if (length(inf$slab) > length(flagged)) {
    fields <- lapply(fields, pad_units, units)
    gaps <- is.na(fields$status)
    inf$inf[gaps] <- fields$reason[gaps] <- ""
    fields$status[gaps] <- padding_status(fit)
  }
  new_result(
    class = "metafit_influence",
    c(
      list(inf = inf, dfbs = new_table(dfbetas_columns(out, fit), units, digits), ids = inf$ids),
      fields,
      list(
        cutoffs = stats::setNames(out$cutoffs, names(rule_names)), tau2 = fit$tau2, QE = fit$QE,
        k = fit$k, p = fit$p, digits = digits, covariance = "model-based", reestimate = reestimate,
        units = units, fit = fit, iterations = deletion_iterations(out, units)
      )
    )
  )
}

# Said under any table of a robust fit whose measures do not use the robust covariance.
covariance_note <- function(fit) {
  if (!is.null(fit[["robust"]])) {
    paste0(
      "These measures use the model-based covariance, not the fit's ", fit$robust, " covariance."
    )
  }
}

#' @rdname influence.metafit
#' @export
cooks.distance.metafit <- function(
  model, cluster = NULL, reestimate = TRUE, progbar = NULL, threads = NULL, cl = NULL, ...,
  parallel = "no", ncpus = NULL
) {
  check_no_dots(...)
  units <- read_units(model)
  run <- run_options(progbar, threads, cl, parallel, ncpus)
  out <- delete_units(model, units, reestimate, run)
  warn_of_failures(out$status, model, units)
  distances <- named_by_unit(out$cooks_distance, units)
  if (!is.null(model[["robust"]])) {
    attr(distances, "covariance") <- "model-based"
  }
  distances
}

#' @rdname influence.metafit
#' @export
dfbetas.metafit <- function(
  model, cluster = NULL, reestimate = TRUE, digits = model$digits, progbar = NULL, threads = NULL,
  cl = NULL, ..., parallel = "no", ncpus = NULL
) {
  check_no_dots(...)
  units <- read_units(model)
  run <- run_options(progbar, threads, cl, parallel, ncpus)
  out <- delete_units(model, units, reestimate, run)
  warn_of_failures(out$status, model, units)
  columns <- dfbetas_columns(out, model)
  new_table(columns, units, digits, extra = list(notes = covariance_note(model)))
}

#' @rdname influence.metafit
#' @export
as.data.frame.metafit_influence <- function(x, ...) {
  dfbs <- table_columns(x$dfbs)
  names(dfbs) <- if (x$p == 1) "dfbs" else paste0("dfbs.", names(dfbs))
  measures <- table_columns(x$inf)
  columns <- c(
    measures[names(measures) != "inf"], dfbs, measures["inf"],
    x[c("tau2.change", "reason", "status")], list(iterations = stored_iterations(x))
  )
  as_frame(columns, x$inf$slab)
}

# The result without the rows that `na.action` added.
without_padding <- function(x) {
  rows <- which(!is_padding(x$status))
  for (name in c("inf", "dfbs")) {
    x[[name]] <- x[[name]][rows, ]
  }
  for (name in c("ids", "is.infl", "reason", "status", "tau2.change", "psi.r")) {
    x[[name]] <- x[[name]][rows]
  }
  x$iterations <- x[["iterations"]][rows]
  x
}
