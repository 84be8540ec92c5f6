#' Outliers by altmeta's rule
#'
#' `metaoutliers()` takes the place of the function of that name in the package altmeta. It calls a
#' study an outlier if the study's deleted residual is 3 or more in size.
#'
#' That rule does not control how often an ordinary study is flagged, and several outliers can hide
#' one another from it. [find_outliers()] is made to deal with both. The rule also takes every
#' effect as normally distributed, so for rare events use `find_outliers()` on a [countfit()].
#'
#' @param y Numeric vector of effect sizes.
#' @param s2 Numeric vector of sampling variances.
#' @param data Data frame in which `y` and `s2` are looked up first.
#' @param model String: `"FE"` for a model with no heterogeneity, or `"RE"` for a random-effects
#'   model with the DerSimonian–Laird estimate. By default it is `"FE"` if \eqn{I_r^2}, a measure of
#'   heterogeneity that outliers affect little, is below 30%. A message then says which was chosen.
#' @param x A result of `metaoutliers()`.
#' @param main String: the title.
#' @param ... For `plot()`, [graphical arguments][metainfluence-graphics]. `metaoutliers()` takes no
#'   further argument, and the other methods ignore any.
#' @return A list with the `model` that was used and the measure `Ir2`. `std.res` has the deleted
#'   residual of each row, and `is.outlier` says whether that row is an outlier. `outliers` has the
#'   row numbers of the outliers, or a sentence if there is none.
#' @references Lin, L., Chu, H., & Hodges, J. S. (2017). Alternative measures of between-study
#'   heterogeneity in meta-analysis. *Biometrics*, 73, 156–166.
#' @examples
#' found <- metaoutliers(yi, vi, data = commitment)
#' found
#' plot(found)
#' @export
metaoutliers <- function(y, s2, data, model, ...) {
  check_no_dots(...)
  frame <- environment()
  call <- match.call()
  data <- if (!missing(data)) read_data(data)
  given <- lapply(c(y = "y", s2 = "s2"), read_column, frame, data)
  if (inherits(given$y, "metafit")) {
    abort(
      "argument", "`y` is a fit, but altmeta's rule takes effect sizes and their variances.",
      "\nUse `find_outliers()`, which works on any fit."
    )
  }
  if (any(lengths(given) == 0)) {
    abort("argument", "Give both `y` (effect sizes) and `s2` (variances).")
  }
  k <- NROW(given$y)
  rows <- leave_out_missing(read_labels(NULL, k), given, k)
  check_length(given$s2, "s2", k, "`y`")
  labels <- lapply(names(given), argument_label, call)
  y <- check_finite(take_numbers(given$y, labels[[1]], rows, "y"), labels[[1]], rows)
  s2 <- check_nonnegative(take_numbers(given$s2, labels[[2]], rows, "s2"), labels[[2]], rows)
  check_rows(s2 > 0, s2, labels[[2]], "positive", rows)
  used <- complete_rows(list(y = y, s2 = s2), rows)
  if (sum(used) < 2) {
    abort("too_few", "`y` has one study that can be used.\nThis needs two or more.")
  }

  ir2 <- call_core(rs_absolute_heterogeneity, list(y = y[used], v = s2[used]))$ir2
  if (missing(model)) {
    model <- if (ir2 < 0.3) "FE" else "RE"
    inform("model", "Using model = \"", model, "\", because Ir^2 is ", round(100 * ir2, 1), "%.")
  }
  method <- c(FE = "EE", RE = "DL")[[check_choice(model, "model", c("FE", "RE"))]]
  # The data go along, so that a total among their rows is noticed.
  fit <- do.call(metafit, list(y, s2, data = data, subset = used, method = method))
  z <- replace(rep(NA_real_, k), used, residual_z(fit, TRUE))
  outliers <- which(abs(z) >= 3)
  new_result(
    class = "metafit_metaoutliers",
    list(
      model = model, std.res = z,
      outliers = if (length(outliers) > 0) {
        outliers
      } else {
        "No standardized residual reaches 3 in size."
      },
      is.outlier = abs(z) >= 3, Ir2 = ir2
    )
  )
}

#' @rdname metaoutliers
#' @export
print.metafit_metaoutliers <- function(x, ...) {
  found <- which(x$is.outlier)
  cat(
    "\nStandardized deleted residuals (model: ", x$model, "; Ir^2 = ", fixed(100 * x$Ir2, 1),
    "%)\n\n", sep = ""
  )
  print(stats::setNames(round(x$std.res, 2), seq_along(x$std.res)))
  cat("\n")
  print_notes(
    if (length(found) == 0) {
      x$outliers
    } else {
      paste0(
        "Outlying, with a residual of 3 or more in size: ", plural("study", length(found)), " ",
        enumerate(found, 50), "."
      )
    }
  )
  invisible(x)
}

#' @rdname metaoutliers
#' @export
as.data.frame.metafit_metaoutliers <- function(x, ...) data.frame(x[c("std.res", "is.outlier")])
