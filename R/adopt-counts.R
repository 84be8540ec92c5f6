# Turns a fit of `rma.mh()`, `rma.peto()` or `rma.glmm()` into ours, by refitting its counts.

count_classes <- c("rma.mh", "rma.peto", "rma.glmm")

adopt_counts <- function(res, class) {
  options <- adopt_count_options(res, class)
  model <- adopt_count_rows(res, options)
  fit <- withCallingHandlers(
    fit_counts(with_totals(model), res$btt),
    metainfluence_error_fit = function(error) explain_their_estimate(error, res)
  )
  for (name in unread_options(res, options)) {
    fit <- with_nearest_option(fit, res, name)
  }
  gaps <- count_gaps(fit, res)
  with_differences(fit, res, gaps, count_difference_cause(fit, res, gaps))
}

adopt_count_options <- function(res, class) {
  if (class == "rma.glmm" && !res$measure %in% c("OR", "IRR", "PLO", "IRLN")) {
    abort(
      "unsupported", "metainfluence cannot diagnose a fit of `rma.glmm()` with ",
      setting("measure", res$measure), ".\nIt adopts the measures OR, IRR, PLO and IRLN. ",
      "For a risk ratio or a risk difference, it also adopts `rma.mh()`."
    )
  }
  model <- switch(
    class,
    rma.mh = "MH", rma.peto = "Peto",
    rma.glmm = if (group_count(res$measure) == 1) "GLMM" else res$model
  )
  method <- if (res$method == "CE") "EE" else res$method
  given <- list(
    add = res$add, to = res$to, drop00 = res$drop00, correct = res[["correct"]],
    nAGQ = adopt_points(res), coding = constant_in_call(res, "coding"),
    # A correlation beside a variance of zero is NaN, and one that was not asked for is NA.
    cor = isTRUE(is.nan(res[["rho"]]) | !is.na(res[["rho"]]))
  )
  common <- list(res$measure, model, method, test = res$test, level = res$level)
  given <- given[count_option_names(model, method)]
  do.call(count_options, c(common, given, digits = res$digits[[1]]))
}

# metafor keeps `nAGQ` and `coding` only in its call. A variable there may have changed since, so
# only a number or a fraction is read.
constant_in_call <- function(res, name) {
  given <- res$call[[name]]
  if (all(all.names(given) %in% c("/", "("))) eval(given, baseenv())
}

# For these two models, metafor has one way to integrate, which is also our default.
ignores_points <- function(res) {
  model <- if (group_count(res$measure) == 2) res[["model"]]
  identical(model, "UM.RS") && res$method == "ML" ||
    identical(model, "CM.EL") && res$measure == "OR"
}

# glmmTMB has only the Laplace approximation, and `nAGQ = 0` is a rougher form of that.
adopt_points <- function(res) {
  points <- if (identical(res$control$package, "glmmTMB")) 1 else constant_in_call(res, "nAGQ")
  if (!is.null(points) && !ignores_points(res)) max(points, 1)
}

# The values to try for an option that the call gives as a variable. The default comes first.
option_candidates <- list(coding = c(0.5, 1, 0), nAGQ = c(7, 1:6, 10, 25))

unread_options <- function(res, options) {
  used <- setdiff(count_option_names(options$model, options$method), "nAGQ"[ignores_points(res)])
  given <- intersect(names(option_candidates), intersect(used, names(res$call)))
  Filter(function(name) is.null(constant_in_call(res, name)), given)
}

# The fit with that value of the option `name` which comes nearest to metafor's.
with_nearest_option <- function(fit, res, name) {
  fits <- lapply(option_candidates[[name]], quiet_refit, fit = fit, name = name)
  fits <- Filter(Negate(is.null), fits)
  distance <- function(fit) max(unlist(number_gaps(fit, res)[c("beta", "tau2", "sigma2")]))
  distances <- vapply(fits, distance, 0)
  fits[[which(distances <= min(distances) + gap_limits[["same"]])[1]]]
}

adopt_count_rows <- function(res, options) {
  counts <- stored_counts(res$outdat.f, options$measure)
  x <- matrix(as.double(res$X.f), nrow(counts), dimnames = list(NULL, coefficient_names(res)))
  erased <- erased_rows(res, counts, options)
  if (any(erased)) {
    counts[erased, ] <- erased_counts(res, counts, erased)
  }
  model <- count_model(counts, options, x, adopted_labels(res), res$k.all, as.vector(res$not.na))
  model$dropped <- res$ids[erased]
  model$data <- if (is.list(res[["data"]])) read_data(res$data)
  model[c("call", "adopted")] <- list(res$call, TRUE)
  c(model, adopt_formula(res, model))
}

# These are the counts as the user gave them, without the constant that `add` asks for.
stored_counts <- function(cells, measure) {
  columns <- switch(
    measure,
    PLO = list(cells$xi, cells$xi + cells$mi), IRLN = cells[c("xi", "ti")],
    IRR = , IRD = cells[c("x1i", "t1i", "x2i", "t2i")],
    list(cells$ai, cells$ai + cells$bi, cells$ci, cells$ci + cells$di)
  )
  list2DF(stats::setNames(lapply(columns, as.double), count_columns_of(group_count(measure))))
}

# metafor erases the counts of a double-zero study that it drops, but keeps the study's size. A
# person-time is there even if the events were missing, which only the data can tell.
erased_rows <- function(res, counts, options) {
  if (!utils::tail(options$drop00, 1)) {
    return(logical(nrow(counts)))
  }
  missing <- is.na(column_in_call(res, "x1i") %||% 0)
  is.na(counts$events1) & is.na(counts$events2) & !is.na(res$ni.f) & !missing
}

# The counts of those rows, for the figures and the text. They stay NA unless the data give a table
# that is double-zero and has the size which metafor kept.
erased_counts <- function(res, counts, erased) {
  counts <- counts[erased, ]
  if (counts_over_time(res$measure)) {
    return(replace(counts, c("events1", "events2"), 0))
  }
  column <- function(name) column_in_call(res, name)[erased]
  size <- function(total, events, others) column(total) %||% (column(events) + column(others))
  found <- list(column("ai"), size("n1i", "ai", "bi"), column("ci"), size("n2i", "ci", "di"))
  if (any(lengths(found) == 0)) {
    return(counts)
  }
  found <- list2DF(stats::setNames(found, names(counts)))
  fits <- is_double_zero(found, res$measure) & found$size1 + found$size2 == res$ni.f[erased]
  if (isTRUE(all(fits))) found else counts
}

# The values of an argument that is a numeric column of the fit's data, or a sum or difference of
# such columns. Any other expression is not run again.
column_in_call <- function(res, name) {
  given <- res$call[[name]]
  columns <- if (is.list(res[["data"]])) Filter(is.numeric, as.list(res$data))
  if (is.language(given) && all(all.names(given) %in% c(names(columns), "+", "-", "("))) {
    values <- eval(given, columns, baseenv())
    if (length(values) == res$k.all) as.double(values[res$ids])
  }
}

# The user has seen numbers from metafor, and must learn why there are none here.
explain_their_estimate <- function(error, res) {
  at <- which.max(abs(res$beta))
  if (length(at) == 1) {
    error$message <- paste0(
      error$message, "\nmetafor gives an estimate of ", brief(res$beta[at]), " with a standard ",
      "error of ", brief(res$se[at]), ", which may only be where its search stopped."
    )
    stop(error)
  }
}
