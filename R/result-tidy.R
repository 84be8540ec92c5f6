#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' Tidy summaries
#'
#' `tidy()` gives one row for each coefficient of a fit, or for each study of a diagnostic.
#' `glance()` gives one row for the whole.
#'
#' @param x A fit, or a result of one of this package's verbs.
#' @param conf.int Logical: whether to give the confidence limits.
#' @param exponentiate Logical: whether to give estimates and limits as ratios.
#' @param ... Ignored.
#' @return A data frame.
#' @examples
#' fit <- metafit(yi, vi, mods = ~ablat, data = bcg)
#' tidy(fit)
#' glance(fit)
#' glance(check_studies(fit, seed = 1))
#' @export
tidy.metafit <- function(
  x,
  conf.int = TRUE, # nolint: object_name_linter.
  exponentiate = FALSE,
  ...
) {
  scale <- if (check_flag(exponentiate, "exponentiate")) exp else identity
  table <- data.frame(
    term = rownames(x$beta), estimate = scale(unname(x$beta[, 1])), std.error = x$se,
    statistic = x$zval, p.value = x$pval, conf.low = scale(x$ci.lb), conf.high = scale(x$ci.ub)
  )
  if (check_flag(conf.int, "conf.int")) table else table[1:5]
}

#' @rdname tidy.metafit
#' @export
glance.metafit <- function(x, ...) {
  statistics <- x$fit.stats[[1 + (x$method == "REML")]]
  data.frame(
    nobs = x$k, method = x$method, tau.squared = total_heterogeneity(x),
    i.squared = x[["I2"]] %||% NA_real_, h.squared = x[["H2"]] %||% NA_real_, cochran.qe = x$QE,
    p.value.cochran.qe = x$QEp, cochran.qm = x$QM, p.value.cochran.qm = x$QMp,
    df.residual = x$k - x$p, logLik = statistics[1], AIC = statistics[3], BIC = statistics[4]
  )
}

#' @export
#' @rawNamespace S3method(tidy, metafit_influence, tidy.metafit_table)
tidy.metafit_table <- function(x, ...) {
  table <- as.data.frame(x)
  keys <- list(id = x[["ids"]], study = row.names(table))
  data.frame(keys[lengths(keys) > 0], table, row.names = NULL, check.names = FALSE)
}

#' @noRd
#' @rawNamespace S3method(tidy, metafit_anova, tidy_plain)
#' @rawNamespace S3method(tidy, metafit_boot, tidy_plain)
#' @rawNamespace S3method(tidy, metafit_check, tidy_plain)
#' @rawNamespace S3method(tidy, metafit_gosh, tidy_plain)
#' @rawNamespace S3method(tidy, metafit_linearity, tidy_plain)
#' @rawNamespace S3method(tidy, metafit_metaoutliers, tidy_plain)
#' @rawNamespace S3method(tidy, metafit_outliers, tidy_plain)
#' @rawNamespace S3method(tidy, metafit_refit, tidy_plain)
#' @rawNamespace S3method(tidy, metafit_residuals, tidy_plain)
#' @rawNamespace S3method(tidy, metafit_sampling, tidy_plain)
#' @rawNamespace S3method(tidy, metafit_shift, tidy_plain)
#' @rawNamespace S3method(tidy, metafit_tipping, tidy_plain)
tidy_plain <- function(x, ...) as.data.frame(x)

#' @rdname tidy.metafit
#' @export
glance.metafit_influence <- function(x, ...) {
  data.frame(
    nobs = length(x$units$ids), n.influential = sum(x$is.infl, na.rm = TRUE),
    n.failed = sum(!x$status %in% c("ok", "missing values")), n.beyond.1.96 = summary(x)$count,
    max.cook.d = max(x$inf$cook.d, 0, na.rm = TRUE)
  )
}

#' @rdname tidy.metafit
#' @export
glance.metafit_outliers <- function(x, ...) {
  data.frame(
    nobs = length(x$units$ids), n.outlying = length(x$outliers), p.value = x$pval, alpha = x$alpha,
    B = x$B, seed = x$seed
  )
}

#' @rdname tidy.metafit
#' @export
glance.metafit_check <- function(x, ...) {
  searched <- !is.null(x[["outliers"]])
  refits <- x$refits[names(x$refits) != "unusual"]
  data.frame(
    nobs = length(x$influence$ids), n.outlying = if (searched) nrow(x$outlying) else NA_integer_,
    p.value.outlying = x[["outliers"]]$pval %||% NA_real_, n.influential = nrow(x$influential),
    n.hints = nrow(x$hints),
    conclusion.changes = any(lengths(lapply(refits, `[[`, "changes")) > 0),
    tipping.size = x[["tipping"]]$size %||% NA_integer_, seed = x$seed,
    n.unusual = if (x$limits$B > 0) nrow(x$unusual) else NA_integer_,
    n.decisive = if (length(x$unjudged) < length(x$influence$ids)) nrow(x$decisive) else NA_integer_
  )
}
