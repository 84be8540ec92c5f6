#' Test whether a moderator's effect is linear
#'
#' A meta-regression assumes that the effect changes along a straight line as a moderator grows.
#' `linearity_test()` tests that in the two ways of Viechtbauer (2021), section 11.5.5. A small
#' p-value in either speaks against the line.
#'
#' The *lack-of-fit test* compares the line with a model in which each distinct value of the
#' moderator has a mean of its own. It is possible only if several studies share a value. The
#' *polynomial test* compares the line with a curve, by adding powers of the moderator. Both larger
#' models estimate the heterogeneity again.
#'
#' For a fit from [countfit()], both are Wald tests in the model of the counts. A larger model has
#' no finite estimate if, say, the studies at one value of the moderator have no events in one
#' group. That test is then not possible, and `status` says so. With [another
#' distribution][metainfluence-distributions], both are likelihood ratio tests.
#'
#' @inheritParams boot_influence
#' @param moderator Name or string: a numeric variable of the model. By default the first with more
#'   than two values.
#' @param degree Integer: the highest power of the polynomial.
#' @param x A result of `linearity_test()`.
#' @return A list with the statistic `QM`, the degrees of freedom `df` and the `pval` of the
#'   lack-of-fit test. If they are NA, `status` says why. The list `polynomial` has the same fields
#'   for all the added powers together, and `zval` for the highest power alone. If the fit uses t
#'   tests, `QM` is an F statistic.
#'
#'   `plot()` draws two panels against the moderator. One has the residuals, and the other has the
#'   effects with the fitted line and curves.
#' @examples
#' test <- linearity_test(metafit(yi, vi, mods = ~dose, data = dose, method = "DL"), "dose")
#' test
#' plot(test)
#' @export
linearity_test <- function(fit, moderator = NULL, degree = 2, ...) {
  check_no_dots(...)
  fit <- as_metafit(fit)
  check_takes_moderators(fit)
  check_count(degree, "degree", least = 2, most = 6)
  named <- substitute(moderator)
  if (is.name(named)) {
    name <- as.character(named)
    known <- name %in% c(names(fit[["variables"]]), colnames(fit$X))
    if (known || !exists(name, argument_home(named, environment()))) moderator <- name
  }
  chosen <- choose_moderators(fit, moderator, 1)
  values <- chosen[[1]]
  levels <- sort(unique(values))
  if (length(levels) < 3) {
    abort(
      "model", "`moderator` has ", length(levels),
      " distinct values, which a line always fits.\nChoose another."
    )
  }
  powers <- function(at) {
    columns <- outer((at - mean(values)) / stats::sd(values), 2:degree, `^`)
    `colnames<-`(columns, paste0(".power", 2:degree))
  }
  dummies <- function(at) {
    `colnames<-`(outer(at, levels, `==`) + 0, paste0(".level", seq_along(levels)))
  }
  replicated <- length(levels) < fit$k && length(levels) + fit$p <= limits$coefficients
  saturated <- if (replicated) larger_fit(fit, dummies(values))
  polynomial <- larger_fit(fit, powers(values))
  lack_of_fit <- added_test(saturated)
  if (!replicated) {
    lack_of_fit$status <- "the moderator has no repeated values, or too many distinct ones"
  }

  curve <- function(model, at, columns) {
    if (!inherits(model, "metafit")) {
      return(NULL)
    }
    rows <- cbind(
      moderator_profile(fit, names(chosen), at),
      if (model$p > fit$p) columns(at)[, colnames(model$X)[-seq_len(fit$p)], drop = FALSE]
    )
    data.frame(x = at, fitted = drop(rows %*% model$beta))
  }
  grid <- seq(min(values), max(values), length.out = 50)
  new_result(
    class = "metafit_linearity",
    c(
      lack_of_fit,
      list(
        polynomial = c(
          added_test(polynomial),
          list(zval = utils::tail(polynomial$zval %||% NA_real_, 1), degree = degree)
        ),
        moderator = names(chosen), digits = fit$digits,
        covariance = fit[["robust"]] %||% "model-based",
        points = data.frame(moderator_points(fit, values), z = residual_z(fit, FALSE)),
        curves = list(
          linear = curve(fit, grid), polynomial = curve(polynomial, grid, powers),
          saturated = curve(saturated, levels, dummies)
        )
      )
    )
  )
}

# The fit with more `columns`. With few events it may not exist, and a list then has the `status`.
larger_fit <- function(fit, columns) {
  if (!fits_counts(fit)) {
    return(fit_with_columns(fit, columns))
  }
  tryCatch(
    fit_with_columns(fit, columns),
    metainfluence_error_fit = function(error) {
      list(status = "the larger model has no finite estimate with these counts")
    }
  )
}

added_test <- function(fit) {
  if (!inherits(fit, "metafit")) {
    status <- fit$status %||% "the model already holds these terms, or has too few studies for them"
    return(list(QM = NA_real_, df = NA_real_, df2 = NA_real_, pval = NA_real_, status = status))
  }
  list(QM = fit$QM, df = fit$m, df2 = fit$QMdf[2], pval = fit$QMp, status = "ok")
}

#' @rdname linearity_test
#' @export
print.metafit_linearity <- function(x, digits = x$digits, ...) {
  line <- function(test) {
    if (test$status != "ok") {
      return(paste0("not possible: ", test$status))
    }
    name <- if (is.na(test$df2)) {
      c("QM(df = ", test$df)
    } else {
      c("F(df1 = ", test$df, ", df2 = ", round(test$df2, 2))
    }
    paste0(
      paste(name, collapse = ""), ") = ", fixed(test$QM, digits), ", p-val ",
      p_text(test$pval, digits, TRUE)
    )
  }
  polynomial <- x$polynomial
  writeLines(c(
    "",
    paste0(
      "Linearity in ", x$moderator,
      if (x$covariance != "model-based") paste0(" (", x$covariance, " covariance)")
    ),
    "", "Lack-of-fit test:", line(x), "",
    paste0("Polynomial test (degree ", polynomial$degree, "):"), line(polynomial),
    if (polynomial$status == "ok") {
      paste(
        "Highest power:", if (is.na(polynomial$df2)) "z =" else "t =",
        fixed(polynomial$zval, digits)
      )
    },
    ""
  ))
  invisible(x)
}

#' @rdname linearity_test
#' @export
as.data.frame.metafit_linearity <- function(x, ...) {
  fields <- c("QM", "df", "df2", "pval", "status")
  data.frame(
    test = c("lack of fit", "polynomial"),
    rbind(data.frame(x[fields]), data.frame(x$polynomial[fields]))
  )
}
