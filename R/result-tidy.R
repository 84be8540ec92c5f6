#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' Tidy summaries
#'
#' `tidy()` gives a data frame with one row for each coefficient of a fit, or with one row for each
#' study of a diagnostic. `glance()` gives a single row that describes the whole fit or result.
#'
#' @param x A fit, or a result of one of this package's functions.
#' @param conf.int Logical: whether to give the confidence limits of a fit's coefficients.
#' @param exponentiate Logical: whether to give those coefficients and their limits as ratios.
#' @param conf.level Number: the confidence level of the limits, as 0.9 or 90. By default it is the
#'   level of the fit.
#' @param effects,parametric A string and a logical, which `mice::pool()` passes to every model.
#'   They must be `"fixed"` and `TRUE`, which ask for the coefficients.
#' @param ... Not used. Any argument here gets a warning. The arguments above are for fits only, so
#'   they get that warning too if `x` is another result.
#' @return A data frame.
#' @examples
#' fit <- metafit(yi, vi, mods = ~ablat, data = bcg)
#' tidy(fit)
#' tidy(fit, conf.level = 0.9, exponentiate = TRUE)
#' glance(fit)
#' glance(check_studies(fit, seed = 1))
#' @export
tidy.metafit <- function(
  x,
  conf.int = TRUE, # nolint: object_name_linter.
  exponentiate = FALSE,
  ...,
  conf.level = NULL, # nolint: object_name_linter.
  effects = "fixed", parametric = TRUE
) {
  warn_of_unused(...)
  if (!identical(effects, "fixed") || !isTRUE(parametric)) {
    warn(
      "argument", "`tidy()` gives the coefficients, whatever `effects` and `parametric` ask for.",
      "\nFor the random effects, use `ranef()`."
    )
  }
  scale <- if (check_flag(exponentiate, "exponentiate")) exp else identity
  estimate <- unname(x$beta[, 1])
  alpha <- if (is.null(conf.level)) x$level else tidy_alpha(conf.level)
  limits <- contrast_limits(coefficient_inference(x, alpha), alpha)
  table <- data.frame(
    term = rownames(x$beta), estimate = scale(estimate), std.error = x$se, statistic = x$zval,
    p.value = x$pval, conf.low = scale(limits$ci.lb), conf.high = scale(limits$ci.ub)
  )
  if (check_flag(conf.int, "conf.int")) table else table[1:5]
}

#' A fit's rows with their fitted values
#'
#' `augment()` gives one row for each fitted effect, with the columns of the fit's data and those
#' below. For a network it gives one row for each pair of arms. All numbers are on the scale of the
#' model. For the measures of influence, use `tidy(influence(fit))`.
#'
#' The names are those of broom. Here `.fitted` is always the value of `fitted()`, so that `.fitted`
#' and `.resid` add up to `.observed`. For a fit of metafor, broom has the values of [blup()] there.
#'
#' @param x A fit from [metafit()], [countfit()] or [netfit()].
#' @param data Data frame with the rows of the fit's data, whose columns take the place of those.
#' @param newdata Data frame with values of the moderators, to predict for in place of the fitted
#'   rows. The result then has no `.rownames`, `.observed` and `.resid`.
#' @param ... Not used. Any argument here gets a warning.
#' @return A data frame. `.rownames` has the labels, `.observed` the effects, `.fitted` the average
#'   effects that the model predicts, `.se.fit` their standard errors, `.lower` and `.upper` their
#'   confidence limits, and `.resid` the observed less the fitted effects.
#' @examples
#' augment(metafit(yi, vi, mods = ~ablat, data = bcg))
#' @export
augment.metafit <- function(x, data = NULL, newdata = NULL, ...) {
  warn_of_unused(...)
  predicted <- function(rows) {
    out <- estimate_rows(x, rows, x$level)
    limits <- contrast_limits(out, x$level)
    list(.fitted = out$estimate, .se.fit = out$se, .lower = limits$ci.lb, .upper = limits$ci.ub)
  }
  if (!is.null(newdata)) {
    columns <- read_data(newdata, "newdata")
    rows <- if (x$int.only) matrix(1, row_count(columns)) else read_newdata(x, newdata)
    return(beside_columns(columns, predicted(rows)))
  }
  rows <- effect_rows(x, deletion_units(x))
  fitted <- predicted(rows$x)
  added <- c(
    list(.rownames = as.character(rows$labels), .observed = rows$yi), fitted,
    list(.resid = rows$yi - fitted$.fitted)
  )
  beside_columns(fitted_columns(x, rows, read_data(data)), added)
}

fitted_columns <- function(fit, rows, data) {
  if (compares_treatments(fit)) {
    if (!is.null(data)) {
      abort("argument", "A network's rows are its pairs of arms, so `data` cannot go beside them.")
    }
    return(as.list(rows$keys))
  }
  if (!is.null(data)) {
    lapply(data, check_length, "data", fit$k.all, "the fit's data")
  }
  columns <- Filter(function(values) NROW(values) == fit$k.all, data %||% fit[["data"]])
  lapply(columns, take_values, rows$units$ids)
}

beside_columns <- function(columns, added) {
  columns[names(added)] <- lapply(added, unname)
  structure(columns, class = "data.frame", row.names = seq_along(added$.fitted))
}

# In broom 0.1 is a level of 10%, and not the tail that it is in metafor.
tidy_alpha <- function(level) {
  if (!is_number(level) || level <= 0 || level == 1 || level >= 100) {
    bad_argument("conf.level", "a share such as 0.9, or a percentage such as 90", level)
  }
  1 - if (level < 1) level else level / 100
}

# Packages that make tables pass the same arguments to every tidier, so these are no error.
warn_of_unused <- function(...) {
  if (...length() > 0) {
    names <- c(...names(), character(...length()))[seq_len(...length())]
    known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
    warn(
      "argument", "This result was not changed by ",
      enumerate(ifelse(names %in% c("", NA), "an unnamed argument", ticked(names)), last = "or"),
      ".", suggestion(names[1], known) %||% "\nSee ?tidy.metafit for the arguments that apply."
    )
  }
}

#' @rdname tidy.metafit
#' @export
glance.metafit <- function(x, ...) {
  warn_of_unused(...)
  statistics <- x$fit.stats[[1 + (x$method == "REML")]]
  beta <- offers(x, "beta_risks")
  row <- data.frame(
    nobs = x$k, method = x$method, tau.squared = if (beta) NA_real_ else total_heterogeneity(x),
    i.squared = x[["I2"]] %||% NA_real_, h.squared = x[["H2"]] %||% NA_real_, cochran.qe = x$QE,
    p.value.cochran.qe = x$QEp, cochran.qm = x$QM, p.value.cochran.qm = x$QMp,
    df.residual = x[["QE.df"]] %||% (x$k - x$p), logLik = statistics[1], AIC = statistics[3],
    BIC = statistics[4]
  )
  if (has_other_tails(x)) {
    row$tau.squared <- x$tau2
    return(data.frame(row, dist = x$dist, as.list(x$theta[-1])))
  }
  if (beta) cbind(row, rho = x$rho) else row
}

#' @export
#' @rawNamespace S3method(tidy, metafit_influence, tidy.metafit_table)
tidy.metafit_table <- function(x, ...) {
  warn_of_unused(...)
  table <- as.data.frame(x)
  keys <- list(id = x[["ids"]], study = row.names(table))
  data.frame(keys[lengths(keys) > 0], table, row.names = NULL, check.names = FALSE)
}

#' @evalNamespace shared_method("tidy", except = c("influence", "table"))
tidy.metafit_result <- function(x, ...) {
  warn_of_unused(...)
  as.data.frame(x)
}

#' @rdname tidy.metafit
#' @export
glance.metafit_influence <- function(x, ...) {
  warn_of_unused(...)
  data.frame(
    nobs = length(x$units$ids), n.influential = sum(x$is.infl, na.rm = TRUE),
    n.failed = sum(x$status != "ok" & !is_padding(x$status)), n.beyond.1.96 = summary(x)$count,
    max.cook.d = max(x$inf$cook.d, 0, na.rm = TRUE)
  )
}

#' @rdname tidy.metafit
#' @export
glance.metafit_outliers <- function(x, ...) {
  warn_of_unused(...)
  data.frame(
    nobs = length(x$units$ids), n.outlying = length(x$outliers), p.value = x$pval, alpha = x$alpha,
    B = x$B, seed = x$seed
  )
}

#' @rdname tidy.metafit
#' @section A check in one row:
#' `glance()` of [check_studies()] has these columns. Those that count studies count the rows of the
#' fit, or the trials of a network, or the clusters if the check was given `cluster`.
#' * `nobs` is the number of studies.
#' * `n.outlying` is the number of outlying studies, and `p.value.outlying` is the p-value of the
#'   search for them. Both are NA if there was no search.
#' * `n.influential` is the number of studies with metafor's asterisk.
#' * `n.hints` is the number of hints about the data.
#' * `conclusion.changes` is `TRUE` if some conclusion changes without one study or cluster, or
#'   without the outlying ones. That is when the verdict is `"fragile"`.
#' * `tipping.size` is the number of studies in the tipping set, or NA if none was found.
#' * `seed` is the seed of the simulation.
#' * `n.unusual` is the number of studies beyond their own limits, or NA if there are no limits.
#' * `n.decisive` is the number of decisive studies, or NA if none could be judged.
#' * `verdict` is `"fragile"`, `"caution"`, `"stable"` or `"untested"`.
#' * `n.clusters` and `n.decisive.clusters` count the clusters of `by.cluster`, and the decisive
#'   ones among them. Both are NA if the check has none.
#' @export
glance.metafit_check <- function(x, ...) {
  warn_of_unused(...)
  searched <- !is.null(x[["outliers"]])
  clusters <- x[["by.cluster"]]
  count_decisive <- function(x) {
    if (length(x$unjudged) < length(x$influence$ids)) nrow(x$decisive) else NA_integer_
  }
  data.frame(
    nobs = length(x$influence$ids), n.outlying = if (searched) nrow(x$outlying) else NA_integer_,
    p.value.outlying = x[["outliers"]]$pval %||% NA_real_, n.influential = nrow(x$influential),
    n.hints = nrow(x$hints), conclusion.changes = x$verdict == "fragile",
    tipping.size = x[["tipping"]]$size %||% NA_integer_, seed = x$seed,
    n.unusual = if (x$limits$B > 0) nrow(x$unusual) else NA_integer_,
    n.decisive = count_decisive(x), verdict = x$verdict,
    n.clusters = if (is.null(clusters)) NA_integer_ else length(clusters$influence$ids),
    n.decisive.clusters = count_decisive(clusters)
  )
}
