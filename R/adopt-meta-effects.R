# The models of meta that pool effect sizes: ordinary ones, and those with three levels.

meta_model <- function(x, studies) {
  kept <- studies$kept
  yi <- as.double(x$TE)[kept]
  vi <- as.double(x$seTE)[kept]^2
  # meta gives such a study no weight.
  usable <- is.finite(yi) & is.finite(vi) & vi > 0
  nested <- has_three_levels(x, which(kept)[usable])
  weights <- if (!nested) meta_weights(x)[kept]
  check_meta_weights(weights, x, take_rows(studies, kept), usable)
  model <- new_model(
    replace(yi, !usable, NA), replace(vi, !usable, NA), cbind(intrcpt = rep(1, length(yi))),
    weights, take_rows(studies, kept), usable, studies$k
  )
  model <- c(
    model,
    list(
      measure = meta_measure(x), level = level_to_alpha(x$level.ma), weighted = TRUE, digits = 4,
      test = meta_test(x, sum(usable))
    )
  )
  model$ni <- meta_sizes(x)[kept][usable]
  model$source.counts <- counts_by_data_row(x, studies)
  model$double.zero <- meta_double_zeros(x, studies, kept & !is.finite(x$TE + x$seTE))
  model$prediction.rule <- meta_prediction_rule(x)
  if (nested) {
    with_three_levels(model, x, x$cluster[kept][usable])
  } else {
    with_meta_tau2(model, x, which(kept)[usable])
  }
}

# The studies among those `without` an effect size that lack one for want of events or non-events.
meta_double_zeros <- function(x, studies, without) {
  if (x$maker == "metabin") {
    studies$ids[which(without & is_double_zero(meta_counts(x), meta_measure(x)))]
  }
}

counts_by_data_row <- function(x, studies) {
  counts <- meta_counts(x)
  if (!is.null(counts)) lapply(counts, `[`, match(seq_len(studies$k), studies$ids))
}

# The inverse-variance heterogeneity model weighs as a common effect does, but allows for tau^2.
is_ivhet <- function(x) {
  x$effects == "common" && x$method.common.ci == "IVhet" && is.null(given_weights(x))
}

given_weights <- function(x) x[[paste0("weights.", x$effects)]]

# meta has no small-sample standard error for weights other than the inverse variances.
has_other_weights <- function(x) !is.null(meta_weights(x)) && !isTRUE(x[["three.level"]])

# NULL for the inverse variances of the model itself.
meta_weights <- function(x) {
  given <- given_weights(x)
  if (!is.null(given)) {
    as.double(given)
  } else if (x$method == "SSW") {
    as.double(x$n.e) * x$n.c / (x$n.e + x$n.c)
  } else if (is_ivhet(x)) {
    1 / x$seTE^2
  }
}

# meta keeps such a study in Q and tau^2, but not in the estimate.
check_meta_weights <- function(weights, x, studies, usable) {
  if (anyNA(weights[usable])) {
    lacking <- take_rows(studies, usable & is.na(weights))
    refuse_object(
      x$maker, ", because `weights` is missing for ",
      name_rows(lacking$ids, lacking$slab, "study"), ".\nGive a weight there, or use `exclude`."
    )
  }
}

hartung_knapp_tests <- c(se = "adhoc", ci = "adhoc.ci", IQWiG6 = "adhoc.iqwig6")

meta_test <- function(x, k) {
  if (x$effects == "common" || x$method.random.ci == "classic" || k < 2) {
    "z"
  } else if (x$method == "GLMM" || isTRUE(x[["three.level"]])) {
    "t"
  } else if (has_other_weights(x)) {
    if (x$method.random.ci == "HK") "t" else "z"
  } else if (x$method.random.ci == "KR") {
    "kr"
  } else {
    c(hartung_knapp_tests[intersect(x$adhoc.hakn.ci, names(hartung_knapp_tests))], "knha")[[1]]
  }
}

# `used` are the positions of the fitted studies in the object.
with_meta_tau2 <- function(model, x, used) {
  random <- x$effects == "random" || is_ivhet(x)
  model$method <- if (random) x$method.tau else "CE"
  model$i2.from.q <- has_i2_from_q(x)
  preset <- if (random && !is.null(x[["tau.preset"]])) x$tau.preset^2
  if (x$method.tau == "DL" && is.null(preset)) {
    model$q.centre <- meta_q_centre(x, used)
  }
  with_tau2(model, preset)
}

# Within a subgroup, meta does not use `method.I2`.
has_i2_from_q <- function(x) x$method.I2 == "Q" || !is.null(x[["group"]])

# The value from which Q measures the distances for the DerSimonian-Laird estimate, if that is not
# the inverse-variance mean: a number, or the tables of a Mantel-Haenszel estimate as in RevMan.
meta_q_centre <- function(x, used) {
  if (has_revman_q(x)) {
    c(meta_pooling(x), list(counts = take_counts(meta_counts(x), used)))
  } else if (is_number(x[["TE.tau"]])) {
    list(value = as.double(x$TE.tau))
  }
}

has_three_levels <- function(x, used) {
  isTRUE(x[["three.level"]]) && anyDuplicated(x$cluster[used]) > 0
}

with_three_levels <- function(model, x, cluster) {
  cluster <- read_grouping(cluster, "`cluster`", used_rows(model))
  correlate <- function(rows) {
    se <- sqrt(model$vi[rows])
    list(rows = rows, V = outer(se, se) * (x$rho + diag(1 - x$rho, length(rows))))
  }
  shared <- Filter(function(rows) length(rows) > 1, unname(split(seq_along(cluster), cluster)))
  model$V.blocks <- if (x$rho != 0) lapply(shared, correlate)
  model$method <- if (x$effects == "random") x$method.tau else "ML"
  terms <- if (x$effects == "random") {
    list(
      new_term("intercept", "cluster", cluster),
      new_term("intercept", "cluster/estimate", factor(seq_along(cluster)))
    )
  }
  with_terms(model, as.list(terms))
}
