# The models of meta that are fitted to the counts themselves.

# Apart from a GLMM, meta's random-effects model pools effect sizes, whatever its `method`.
models_meta_counts <- function(x) {
  x$method == "GLMM" ||
    x$effects == "common" && x$method %in% pooled_models && is.null(x[["weights.common"]])
}

meta_count_model <- function(x, studies) {
  counts <- take_counts(meta_counts(x), studies$kept)
  check_meta_counts(counts, x, take_rows(studies, studies$kept))
  options <- if (x$method == "GLMM") meta_glmm(x, nrow(counts)) else meta_pooling(x)
  model <- count_model(counts, options, NULL, take_rows(studies, studies$kept), studies$k)
  model$prediction.rule <- meta_prediction_rule(x)
  model$i2.from.q <- if (x$method == "GLMM") has_i2_from_q(x)
  model
}

# The residuals of these models come from the exact law of the counts.
check_meta_counts <- function(counts, x, studies) {
  counted <- if (counts_over_time(meta_measure(x))) startsWith(names(counts), "events") else TRUE
  broken <- take_rows(studies, rowSums(as.matrix(counts[counted]) %% 1 != 0, na.rm = TRUE) > 0)
  if (length(broken$ids) > 0) {
    refuse_object(
      x$maker, " with `method = ", quoted(x$method), "`, because a count is not a whole number in ",
      name_rows(broken$ids, broken$slab, "study"), ".\nRound the counts, or hand over ",
      "`update(x, method = \"Inverse\")`."
    )
  }
}

# meta's continuity correction, as `add` and `to`.
meta_correction <- function(x) {
  add <- if (is.numeric(x$incr) && length(unique(x$incr)) == 1) x$incr[[1]] else 0.5
  list(add = add, to = if (x$method.incr == "user") "only0" else x$method.incr)
}

meta_glmm <- function(x, k) {
  measure <- meta_measure(x)
  model <- if (group_count(measure) == 1) "GLMM" else x[["model.glmm"]] %||% "UM.FS"
  method <- if (x$effects == "random") "ML" else "EE"
  res <- list(call = x[["call"]], model = model, method = method, measure = measure)
  given <- c(meta_correction(x), list(nAGQ = adopt_points(res)))
  settings <- list(measure, model, method, test = meta_test(x, k), level = x$level.ma)
  do.call(count_options, c(settings, given[names(given) %in% count_option_names(model, method)]))
}

# The options of a Mantel-Haenszel, Peto or Cochran estimate, with the `variants` in which meta's
# rules depart from metafor's. `Variants` in the core explains them.
meta_pooling <- function(x) {
  measure <- meta_measure(x)
  if (measure == "PETO") {
    return(count_options(measure, add = 0, drop00 = c(TRUE, TRUE), level = x$level.ma))
  }
  correction <- meta_correction(x)
  exact <- x$maker == "metainc" || isTRUE(x[["MH.exact"]])
  drops <- measure %in% c("OR", "RR") && !isTRUE(x[["allstudies"]])
  options <- count_options(
    measure, "MH", add = correction$add * c(1, !exact), to = rep(correction$to, 2),
    drop00 = c(drops, drops), correct = FALSE, level = x$level.ma
  )
  options$model <- x$method
  options$variants <- list(
    by_group_size = identical(x$incr, "TACC"), keeps_all_events = measure == "RR",
    events_only = measure == "RR" && !isTRUE(x[["RR.Cochrane"]]),
    variance_only = measure %in% c("RD", "IRD"), greenland_robins = measure == "RD",
    q_about_mean = !has_revman_q(x)
  )
  options
}

# Whether Q measures the distances from the pooled counts' estimate, as in RevMan, and not from the
# inverse-variance mean. meta's rule for that has changed, so the object's own Q decides.
has_revman_q <- function(x) {
  distances <- ((x$TE - x$TE.common[1]) / x$seTE)[!is_excluded(x)]
  x$method %in% c("MH", "Cochran") &&
    same_number(sum(distances[is.finite(distances)]^2), x$Q[1])
}
