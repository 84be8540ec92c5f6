#' GOSH: the fit of every subset of the studies
#'
#' `gosh()` fits the model to every subset of the studies, or to a random sample of the subsets if
#' there are too many (Olkin et al. 2012; Viechtbauer 2021, section 11.5.4). With `cluster` the
#' subsets are of clusters, and in a network they are of trials.
#'
#' If the studies agree, the plot of the results is one cloud. A study that is a source of
#' heterogeneity splits it in two: the subsets with that study, and those without it. `summary()`
#' ranks the studies by how clearly they do so.
#'
#' For a fit from [countfit()], a subset with no events in one group has no finite estimate. It
#' counts as not fitted, so the plot lacks the most extreme subsets.
#'
#' @inheritParams boot_influence
#' @inheritParams influence.metafit
#' @param x A fit from [metafit()], [countfit()] or [netfit()]; other classes go on to metafor. For
#'   the methods, a result of `gosh()`.
#' @param object A result of `gosh()`.
#' @param subsets Number: the most subsets to fit. If there are more, this many are drawn at random,
#'   with replacement. `Inf` asks for all of them. By default all subsets of up to 20 studies are
#'   fitted, and a million subsets of more. The default is smaller where that would take much time
#'   or memory, as it does for a multilevel model.
#' @param ... Passed on for other classes; otherwise it must be empty.
#' @return A list with these fields, of which the first three are as in metafor:
#'   * `res` is a data frame with the size, heterogeneity and coefficients of each subset.
#'   * `incl` is a logical matrix that says which studies each subset holds.
#'   * `fit` says whether each subset could be fitted. The rows of those that could not are NA.
#'   * `inestimable` is the number of subsets that could not be fitted.
#'
#'   With very many subsets, `incl` and the columns that follow from others take their memory only
#'   when you first read them. Saving the result, or changing it, works as for any list.
#'
#'   `summary()` gives a data frame with one row for each study. `without` and `with` are the means
#'   of a `statistic` among the subsets without and with that study. `split` is the distance between
#'   those means, in standard deviations within the two halves, for the statistic where it is
#'   largest. As a rule of thumb, a split above 2 shows as two clouds.
#' @references Olkin, I., Dahabreh, I. J., & Trikalinos, T. A. (2012). GOSH: a graphical display of
#'   study heterogeneity. *Research Synthesis Methods*, 3, 214–223.
#' @seealso [plot.metafit_gosh()]
#' @examples
#' subsets <- gosh(metafit(yi, vi, data = dose, method = "EE"))
#' subsets
#' head(summary(subsets), 3)
#' @export
gosh <- function(x, ...) UseMethod("gosh")

#' @rdname gosh
#' @export
#' @rawNamespace S3method(metafor::gosh, metafit)
gosh.metafit <- function(
  x, subsets = NULL, cluster = NULL, reestimate = TRUE, seed = NULL, progbar = NULL,
  threads = NULL, cl = NULL, ..., parallel = "no", ncpus = NULL
) {
  check_no_dots(...)
  fit <- x
  units <- read_units(fit)
  run <- run_options(progbar, threads, cl, parallel, ncpus)
  model <- if (check_flag(reestimate, "reestimate")) fit else hold_components(fit)
  plan <- plan_subsets(fit, units, subsets, seed, fewest_rows(model))
  out <- fit_subsets(model, units, plan, run)
  coefficients <- if (fit$int.only) "estimate" else colnames(fit$X)
  columns <- stats::setNames(
    out$columns, make.unique(c("k", "QE", "I2", "H2", names(fit$theta), coefficients))
  )
  result <- new_result(
    class = "metafit_gosh",
    list(
      res = list2DF(if (measures_i2(fit)) columns else columns[-(3:4)]),
      incl = subset_membership(plan, as.character(units$slab), threads), fit = out$fitted,
      inestimable = out$unfitted, sampled = !is.null(plan$seed),
      seed = plan$seed, k = length(units$ids), p = fit$p, int.only = fit$int.only,
      method = fit$method, digits = fit$digits,
      units = units[setdiff(names(units), c("codes", "all"))]
    )
  )
  result$notes <- c(
    count_q_note(fit, if (fit$int.only) "Q" else "QE"), lost_subsets_note(fit, out$fitted),
    parameter_note(fit)
  )
  # No one parameter of these distributions measures the heterogeneity.
  result$het <- if (has_other_tails(fit)) "QE"
  result
}

# The smallest subsets are the first that can hold this many `rows`.
plan_subsets <- function(fit, units, subsets, seed, rows) {
  count <- length(units$ids)
  smallest <- min(which(cumsum(sort(unit_sizes(units), decreasing = TRUE)) >= rows))
  total <- sum(choose(count, smallest:count))
  bytes <- 4 * count + 8 * (5 + length(fit$theta) + fit$p)
  subsets <- min(check_count(subsets %||% affordable_subsets(fit, total, bytes), "subsets"), total)
  check_memory(
    subsets * bytes, c(big_number(subsets), " subsets of ", count_of(count, units$noun)),
    "Draw a random sample of them, as with `subsets = 1e5`."
  )
  list(
    group_count = count, smallest = smallest, subsets = subsets,
    seed = if (subsets < total) choose_seed(seed)
  )
}

# The `columns` are k, QE, I^2, H^2, the variance components and the coefficients. Memory costs a
# million simple fits more time than their arithmetic, so what follows from the rest is deferred.
fit_subsets <- function(model, units, plan, run) {
  count <- plan$subsets
  has_zero_tau2 <- has_equal_effects(model) && identical(model$theta, c(tau2 = 0))
  wanted <- c(
    FALSE, TRUE, FALSE, TRUE, rep(!has_zero_tau2, length(model$theta)), rep(TRUE, model$p)
  )
  make_room(8 * count * sum(wanted))
  request <- c(core_request(model, units), plan, list(wanted = wanted))
  parts <- call_in_parts(rs_gosh, request, count, run)
  columns <- if (length(parts) == 1) {
    parts[[1]]$columns
  } else {
    do.call(Map, c(c, lapply(parts, `[[`, "columns")))
  }
  last <- columns[[length(columns)]]
  unfitted <- if (anyNA(last)) as.double(sum(is.na(last))) else 0
  fitted <- if (unfitted > 0) !is.na(last) else defer("logical", count, rep, list(TRUE, count))
  columns[[1]] <- defer("double", count, rep, list(parts[[1]]$sizes, parts[[1]]$counts))
  columns[[3]] <- defer("double", count, i2_of_h2, columns[4])
  if (has_zero_tau2) {
    columns[[5]] <- defer("double", count, zero_where, list(fitted))
  }
  list(columns = columns, fitted = fitted, unfitted = unfitted)
}

# Viechtbauer (2021), equation 11.10. Some processors would turn NA into NaN.
i2_of_h2 <- function(h2) replace(100 * (1 - 1 / pmax(h2, 1)), is.na(h2), NA)

zero_where <- function(fitted) c(NA, 0)[fitted + 1L]

subset_membership <- function(plan, labels, threads) {
  shape <- list(dim = c(plan$subsets, plan$group_count), dimnames = list(NULL, labels))
  request <- c(plan, shape["dimnames"])
  defer("logical", prod(shape$dim), lay_out_membership, list(request, threads), shape)
}

lay_out_membership <- function(request, threads) {
  call_core(rs_gosh_membership, request, run_options(threads = threads))$incl
}

gosh_coefficients <- function(x) utils::tail(names(x$res), x$p)

# The statistic of heterogeneity that the chapter's figures use.
gosh_heterogeneity <- function(x) {
  components <- if (!has_equal_effects(x)) c("tau2", names(x$res)[3])
  preferred <- c(x[["het"]], if (x$int.only || has_equal_effects(x)) "I2", components, "QE")
  usable <- Filter(
    function(name) !all(is.na(x$res[[name]])), setdiff(preferred, gosh_coefficients(x))
  )
  c(usable, "k")[1]
}

#' @rdname gosh
#' @export
summary.metafit_gosh <- function(object, ...) {
  check_no_dots(...)
  x <- object
  names <- c(gosh_coefficients(x), gosh_heterogeneity(x))
  splits <- call_core(
    rs_gosh_splits, list(statistics = as.list(x$res[names]), incl = x$incl)
  )$splits
  sizes <- matrix(abs(splits[[3]]), x$k)
  best <- max.col(replace(sizes, is.na(sizes), -1), "first")
  at <- seq_len(x$k) + x$k * (best - 1)
  table <- data.frame(
    id = x$units$ids, study = x$units$slab, split = sizes[at], statistic = names[best],
    without = splits[[1]][at], with = splits[[2]][at]
  )
  structure(table[order(-table$split), ], row.names = seq_len(x$k), format.version = format_version)
}

#' @rdname gosh
#' @export
print.metafit_gosh <- function(x, digits = x$digits, ...) {
  labels <- c("Model fits attempted:", "Model fits succeeded:")
  counts <- format(c(length(x$fit), sum(x$fit)), scientific = FALSE)
  writeLines(c("", paste(labels, counts), ""))
  describe <- function(values) {
    c(mean(values, na.rm = TRUE), stats::quantile(values, na.rm = TRUE, names = FALSE))
  }
  cells <- t(vapply(x$res, function(values) fixed(describe(values), digits), character(6)))
  colnames(cells) <- c("mean", "min", "q1", "median", "q3", "max")
  first <- seq_len(nrow(cells) - x$p)
  if (has_equal_effects(x)) {
    first <- setdiff(first, match(c("tau2", "rho"), rownames(cells)))
  }
  if (x$int.only) {
    rownames(cells)[2] <- "Q"
  }
  print_cells(rbind(
    cells[first, ], if (!x$int.only) "", cells[gosh_coefficients(x), , drop = FALSE]
  ))
  cat("\n")
  print_notes(c(
    if (x$sampled) paste0("The subsets are a random sample (seed ", x$seed, ")."), x[["notes"]]
  ))
  invisible(x)
}

#' @rdname gosh
#' @export
as.data.frame.metafit_gosh <- function(x, ...) x$res
