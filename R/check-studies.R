#' The whole check in one call
#'
#' Says which studies are outlying, which are influential, what could not be computed, what the
#' estimate is without the flagged studies, and how few studies it takes to change the verdict. It
#' also points out likely errors in the data.
#'
#' An *outlying* study does not fit the model of the others, as judged by [find_outliers()]. An
#' *influential* study moves the results: it has an asterisk in [influence.metafit()]. A study can
#' be either, or both. This is a sensitivity analysis, and no flag is a reason to leave a study out.
#'
#' The hints about the data look for a standard error entered as a variance or the reverse, a
#' standard error taken for a standard deviation, a flipped sign, and a row entered twice. They are
#' guesses from the numbers alone: check them against the studies' reports.
#' A slip that leaves a number within the range of the other studies cannot be seen.
#'
#' @inheritParams find_outliers
#' @param coef Integer or string: the coefficient whose tipping set is sought. By default the first
#'   that is not the intercept; for a network, the one whose test is closest to changing.
#' @param B Integer: the replicates of the search for outliers. By default 2,000, or fewer for a
#'   costly model; if even the fewest would take minutes, the search waits for `B` to be given.
#' @param x A result of `check_studies()`.
#' @param ... Ignored.
#' @return A list with the data frames `outlying`, `influential` and `hints`; `notes` on what could
#'   not be computed; the `fit`; and the results behind them: `outliers`, `influence`, `refits` and
#'   `tipping`. `as.data.frame()` has one row a study, and `plot()` draws an overview.
#' @seealso [write_report()]
#' @examples
#' check <- check_studies(metafit(yi, vi, mods = ~dose, data = dose), seed = 1)
#' check
#' plot(check)
#' @export
check_studies <- function(
  fit, alpha = 0.05, B = NULL, seed = NULL, coef = NULL, cluster = NULL, progbar = FALSE,
  threads = NULL, cl = NULL
) {
  fit <- as_metafit(fit)
  units <- read_units(fit)
  run <- run_options(progbar, threads, cl)
  check_between(alpha, "alpha", 0, 1)
  if (is.null(coef) && is_network(fit)) {
    coef <- which.min(abs(log(fit$pval / fit$level)))
  }
  coef <- choose_coefficient(fit, coef)
  seed <- choose_seed(seed)
  notes <- character(0)
  attempt <- function(what, result) {
    note <- function(error) {
      notes <<- c(notes, paste0(what, ": ", sub("\n.*", "", conditionMessage(error))))
      NULL
    }
    tryCatch(
      suppressWarnings(result, "metainfluence_warning"), metainfluence_error_too_few = note,
      metainfluence_error_fit = note, metainfluence_error_zero_variance = note,
      metainfluence_error_costly = note
    )
  }

  diagnostics <- without_padding(influence_of(fit, units, TRUE, fit$digits, run))
  outliers <- attempt(
    "No search for outliers",
    search_outliers(
      fit, units, alpha, B %||% affordable_replicates(fit, units, alpha), seed, NULL, run
    )$outliers
  )
  found <- worst_outliers_first(outliers)
  outlying <- match(found$id, units$ids)
  influential <- which(diagnostics$is.infl)
  influential <- influential[order(-diagnostics$inf$cook.d[influential])]
  sets <- Filter(length, list(outlying = sort(outlying), influential = sort(influential)))
  refit <- function(set, name) {
    attempt(paste("No fit without the", name, plural(units$noun)), compare_without(fit, units, set))
  }
  refits <- Map(refit, sets, names(sets))[!duplicated(sets)]
  question <- list(
    coef = coef, criterion = "significance", threshold = 0,
    budget = floor(min(2e5, 4e5 / refit_cost(fit)))
  )
  question$max_size <- min(
    50, length(units$ids) %/% 2, max(1, floor(2e6 / refit_cost(fit) / length(units$ids)))
  )
  tipping <- attempt("No tipping set", search_tipping_set(fit, units, question, run))

  new_result(
    class = "metafit_check",
    list(
      outlying = flagged_table(units, outlying, outlier_reasons(found, diagnostics)),
      influential = flagged_table(units, influential, rule_details(diagnostics, influential)),
      hints = data_hints(fit, units, outlying),
      notes = c(fit_notes(fit), status_notes(diagnostics$status, units), notes), fit = fit,
      outliers = outliers, influence = diagnostics, refits = Filter(Negate(is.null), refits),
      tipping = tipping, coef = coef, alpha = alpha, seed = seed,
      versions = c(
        R = format(getRversion()), metainfluence = unname(getNamespaceVersion("metainfluence"))
      )
    )
  )
}

fit_notes <- function(fit) {
  gaps <- take_rows(fit, !fit$not.na)
  c(
    if (length(gaps$ids) > 0) {
      paste0("Left out for missing values: ", name_rows(gaps$ids, gaps$slab), ".")
    },
    if (length(fit[["unidentified"]]) > 0) {
      paste0(
        "The data cannot identify ", enumerate(fit$unidentified),
        ", so these results may be arbitrary."
      )
    }
  )
}

affordable_replicates <- function(fit, units, alpha) {
  steps <- default_steps(units)
  fewest <- max(200, ceiling((steps + 1) / alpha))
  # A block model with few rows, several peaks or a variance of zero searches from several starts.
  starts <- if (is_block_model(fit)) 6 else 1
  each <- (starts * steps + 5) * (refit_cost(fit) + fit$k / 30)
  if (fewest * each > 6e7) {
    abort("costly", "it would take minutes for this model, so it runs only if `B` is given.")
  }
  max(fewest, min(2000, signif(4e6 / each, 1)))
}

flagged_table <- function(units, positions, reasons) {
  data.frame(
    id = units$ids[positions], study = units$slab[positions], reason = as.character(reasons)
  )
}

worst_outliers_first <- function(outliers) {
  if (length(outliers$outliers) > 0) {
    found <- outliers$path[outliers$path$outlier, ]
    found[order(-found$z.final), ]
  }
}

outlier_reasons <- function(found, diagnostics) {
  if (is.null(found)) {
    return(character(0))
  }
  paste0(
    "deleted residual ", brief(diagnostics$inf$rstudent[match(found$id, diagnostics$ids)]),
    if (nrow(found) > 1) paste0("; ", brief(found$z.final), " in size without the other outliers")
  )
}

#' @rdname check_studies
#' @export
as.data.frame.metafit_check <- function(x, ...) {
  diagnostics <- x$influence
  data.frame(
    id = diagnostics$ids, study = diagnostics$inf$slab,
    outlying = if (is.null(x[["outliers"]])) NA else diagnostics$ids %in% x$outlying$id,
    influential = diagnostics$is.infl,
    as.data.frame(diagnostics)[c(
      "rstudent", "cook.d", "hat", "weight", "tau2.change", "reason", "status"
    )],
    row.names = NULL
  )
}

check_marks <- function(x) {
  table <- as.data.frame(x)
  ifelse(table$outlying %in% TRUE, "outlying", as_marks(table$influential, "influential"))
}

#' @rdname check_studies
#' @export
plot.metafit_check <- function(x, ...) {
  check_no_dots(...)
  marks <- check_marks(current_format(x))
  key <- function(marks) add_mark_key(marks, c(outlying = "outlying", influential = "influential"))
  comparison <- c(x$refits, list(x$tipping$refit))[[1]]
  local_panels(4)
  if (is_network(x$fit)) {
    plot_network(x$fit, which(marks != "plain"))
  } else {
    plot_forest(x$fit, row_marks(x$influence, marks), key = key)
  }
  if (!is.null(x[["outliers"]])) {
    plot(x$outliers)
  }
  local_style()
  plot_leverage(x$influence, marks, "Sized by Cook's distance", key)
  if (is.null(comparison)) {
    measure_panel(x$influence, "cook.d")
  } else {
    comparison_panel(
      comparison, x$coef,
      paste0(shorten(focus_label(x), 18), if (length(x$refits) == 0) ": tipping set")
    )
  }
  invisible(as.data.frame(x))
}
