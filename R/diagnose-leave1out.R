#' Leave-one-out estimates
#'
#' `leave1out()` leaves out one study at a time, and gives the estimate, its test and the
#' heterogeneity of each fit that remains. With `cluster` it leaves out one cluster at a time, and
#' in a network one trial at a time. If the fit has cluster-robust tests, each refit has them too.
#'
#' For a fit from [countfit()], the studies that remain may have no events in one group. The
#' estimate is then infinite on the scale of the model, so its row is NA and a note says why. For a
#' mixed or beta-binomial model, `Q` is the likelihood-ratio statistic for heterogeneity.
#'
#' For a network, `Q` is also split into its parts [within and between designs][netfit]. Their
#' columns are `Q.within` and `Q.between`, with the degrees of freedom in `df.within` and
#' `df.between`, and the p-values in `Qp.within` and `Qp.between`.
#'
#' @inheritParams influence.metafit
#' @param x A fit from [metafit()], [countfit()] or [netfit()]; other classes go on to metafor. For
#'   `plot()`, a result of `leave1out()`.
#' @param coef Integer or string: the coefficient to follow. By default the first that is not the
#'   intercept.
#' @param transf Function to apply to estimates and limits, such as `exp`.
#' @param targs Any further argument for `transf`.
#' @param xlab,main Strings: the axis label and the title.
#' @param ... For `plot()`, [graphical arguments][metainfluence-graphics]. `leave1out()` passes it
#'   on for other classes, and otherwise it must be empty.
#' @return A [table][metafit_table] with metafor's columns, and one row for each study that is left
#'   out. Its field `status` says why a row is NA, and `iterations` counts the steps of each refit's
#'   search, as in [influence.metafit()]. `plot()` draws the table as a forest plot around the
#'   estimate from all studies, and marks the studies whose removal changes its significance.
#' @examples
#' results <- leave1out(metafit(yi, vi, data = bcg, slab = paste(author, year)), transf = exp)
#' results
#' plot(results)
#' @export
leave1out <- function(x, ...) UseMethod("leave1out")

#' @rdname leave1out
#' @export
#' @rawNamespace S3method(metafor::leave1out, metafit)
leave1out.metafit <- function(
  x, digits = x$digits, transf = NULL, targs = NULL, cluster = NULL, coef = NULL, reestimate = TRUE,
  progbar = NULL, threads = NULL, cl = NULL, ...
) {
  check_no_dots(...)
  fit <- x
  units <- read_units(fit)
  j <- choose_coefficient(fit, coef)
  null <- tested_nulls(fit)[j]
  out <- estimate_without_each(
    fit, units, diag(fit$p)[j, , drop = FALSE], null, check_flag(reestimate, "reestimate"),
    run_options(progbar, threads, cl)
  )
  inference <- deleted_contrast(out, 1)
  warn_of_failures(out$status, fit, units)
  test <- contrast_tests(without_zero_se(inference), fit$level, null)
  if (fit$test != "z") {
    names(test)[1] <- "tval"
  }
  columns <- c(
    inference[c("estimate", "se")], test,
    list(Q = out$qe, Qp = heterogeneity_p(out$qe, out$qe_df)),
    if (!has_equal_effects(fit)) stats::setNames(out$theta, names(fit$theta)),
    if (measures_i2(fit)) list(I2 = out$i2, H2 = out$h2), deletion_columns(fit)
  )
  full <- list(
    estimate = fit$beta[j], ci.lb = fit$ci.lb[j], ci.ub = fit$ci.ub[j], pval = fit$pval[j]
  )
  label <- coefficient_labels(fit)[j]
  axis <- list(
    label = if (fit$int.only) effect_label(fit, transf, targs) else label,
    log = identical(transf, exp), noun = units$noun
  )
  extra <- list(
    axis = axis,
    status = pad_units(deletion_status(out$status, fit, units), units),
    full = transform_columns(full, transf, targs), null = transformer(transf, targs)(null),
    level = fit$level, coef = colnames(fit$X)[j], covariance = fit[["robust"]] %||% "model-based",
    notes = c(
      if (fit$p > 1) paste0("Coefficient: ", label, "."),
      if (!is.null(fit[["robust"]])) {
        paste0("Tests and intervals use the ", fit$robust, " covariance.")
      },
      count_q_note(fit, "Q"), if (fits_counts(fit)) eventless_notes(fit, units, out$status),
      counted_q_note(fit), null_note(fit), profile_note(fit), parameter_note(fit),
      if (has_terms(fit)) deletion_component_notes(out, units), singular_v_note(fit),
      own_sizes_note(fit, transf, targs)
    ),
    iterations = deletion_iterations(out, units)
  )
  columns <- transform_deletions(columns, fit, transf, targs, units)
  units$slab <- paste0("-", units$slab)
  if (!is.null(units[["all"]])) {
    units$all$slab <- paste0("-", units$all$slab)
  }
  new_table(columns, units, digits, "metafit_leave1out", extra)
}

# `estimate`, `se` and `df` are lists, with one vector for each row of `contrasts`. Each row is
# tested against its value of `nulls`. Each of `omnibus` has coefficients to test together.
estimate_without_each <- function(fit, units, contrasts, nulls, reestimate, run, omnibus = NULL) {
  options <- deletion_request(fit, contrasts, nulls, omnibus, reestimate)
  delete_each(rs_leave_one_out, fit, units, options, run)
}

deletion_request <- function(fit, contrasts, nulls, omnibus, reestimate = TRUE) {
  c(
    contrast_request(contrasts, NULL, fit$level, nulls),
    list(omnibus = omnibus_contrasts(fit, omnibus), reestimate = reestimate)
  )
}

# For each set of coefficients, the weights that pick each of them, one after the other.
omnibus_contrasts <- function(fit, sets) lapply(unname(sets), function(at) c(diag(fit$p)[, at]))
