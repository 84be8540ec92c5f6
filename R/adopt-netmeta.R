# Adopts the objects of netmeta, and those of meta's `pairwise()`. Each becomes a call to `netfit()`
# that holds its data, so `update()` works on the fit, and neither package need be installed.

adopt_netmeta <- function(object, effects = NULL) {
  x <- netmeta_fields(object, effects)
  fit <- as_netmeta_shows(eval(netfit_call(x), baseenv()), x)
  announce_adoption(
    join_sentences(c("Taking ", netmeta_model_name(x), "."), if (!x$counted) other_model_advice(x))
  )
  if (x$maker == "pairwise") fit else compare_with_netmeta(fit, x)
}

# `netfit(object, ...)`, where the other arguments of the `call` take the place of the object's own.
netfit_of_object <- function(object, call, env) {
  changes <- as.list(call)[-1]
  changes <- changes[!names(changes) %in% c("study", "data")]
  if (length(changes) == 0) {
    return(as_metafit(object))
  }
  x <- netmeta_fields(object)
  check_object_changes(changes, x, env)
  arguments <- as.list(netfit_call(x))
  overruled <- c(
    if ("reference.group" %in% names(changes)) "reference", if ("sm" %in% names(changes)) "measure",
    if ("method" %in% names(changes)) "tau2", if ("struct" %in% names(changes)) "method"
  )
  arguments[c(overruled, names(changes))] <- NULL
  fit <- eval(as.call(c(arguments, changes)), env)
  if (keeps_netmeta_model(changes)) {
    fit <- as_netmeta_shows(fit, x)
  }
  if (!any(c("reference", "reference.group") %in% names(changes))) {
    fit[reference_fields] <- x[reference_fields]
  }
  fit
}

check_object_changes <- function(changes, x, env) {
  measure <- eval(changes[["measure"]] %||% changes[["sm"]], env) %||% x$measure
  if (x$measure != "GEN" && !identical(measure, x$measure)) {
    abort(
      "argument", "The object's effects have the measure ", quoted(x$measure),
      ", which `measure` cannot change.\nMake it again with another `sm`, or give `netfit()` the ",
      "arms."
    )
  }
}

netfit_call <- function(x) {
  # With no degrees of freedom netmeta estimates no heterogeneity, and its two models are one.
  common <- x$effects == "common" || (is.null(x[["tau.preset"]]) && isTRUE(x[["df.Q"]] == 0))
  sizes <- if (all(c("n1", "n2") %in% names(x$table))) c("n1", "n2")
  columns <- c(pair_columns, if (x$counted) pair_counts else c("TE", "seTE", sizes))
  options <- list(
    data = x$table, measure = x$measure, reference = x[["reference"]],
    method = if (x$counted) x$method else if (common) "EE" else x$method.tau,
    level = 100 * x$level.ma,
    tau2 = if (!common && !is.null(x[["tau.preset"]])) x$tau.preset^2,
    tol.multiarm = if (x$maker != "pairwise") Inf, better = x[["better"]],
    components = if (x$additive) x$C.matrix
  )
  as.call(c(
    quote(metainfluence::netfit), lapply(stats::setNames(nm = columns), as.name),
    Filter(Negate(is.null), options)
  ))
}

# Whether these `changes` of a call leave the model as netmeta had it.
keeps_netmeta_model <- function(changes) {
  all(names(changes) %in% c("reference", "reference.group", "level", "digits", "better", "slab"))
}

# What a fit from netmeta has beyond its call. netmeta takes I^2 from Q, which is the same as from
# tau^2 only for the method of moments.
netmeta_rules <- c(
  "i2.from.q", "baselines", "source.reference", "prediction.rule", "source.package", "source.note",
  "baseline.covariances", "test"
)

# The call names a reference even where the object's maker chose none.
reference_fields <- c("reference.first", "reference.given")

as_netmeta_shows <- function(fit, x) {
  baselines <- if (fit$method %in% c("REML", "ML")) netmeta_baselines(fit, x)
  rules <- list(
    i2.from.q = if (fit$tau2.fix || fit$method %in% c("REML", "ML")) TRUE, baselines = baselines,
    source.reference = x$reference, prediction.rule = netmeta_prediction_rule(x),
    source.package = "netmeta", source.note = netmeta_note(x, fit$method, baselines),
    baseline.covariances = if (identical(baselines, "sizes")) smd_covariances(fit, x),
    test = if (identical(x[["method.random.ci"]], "t-dist") && !has_equal_effects(fit)) "t"
  )
  fit <- with_netmeta_rules(fit, rules)
  fit[reference_fields] <- x[reference_fields]
  fit
}

with_netmeta_rules <- function(fit, source) {
  rules <- Filter(Negate(is.null), unclass(source)[netmeta_rules])
  fit[names(rules)] <- rules
  changes_numbers <- isTRUE(fit[["i2.from.q"]]) || fit$test != "z"
  if (changes_numbers) fit_network(unclass(fit), fit$reference) else fit
}

# Before netmeta had `method.predict`, its interval was that of meta's "HTS".
netmeta_prediction_rule <- function(x) {
  prediction_rules[[x[["method.predict"]] %||% if (is.null(x[["upper.predict"]])) "V" else "HTS"]]
}

# How netmeta estimates tau^2 by REML or ML, or NULL if that is how `netfit()` does. It takes the
# covariance of a trial's contrasts from their baseline arm's numbers, and as zero without those.
netmeta_baselines <- function(fit, x) {
  columns <- switch(
    toupper(x$sm),
    OR = , RR = , RD = , ASD = c("event1", "n1"), IRR = , IRD = , IRSD = c("event1", "time1"),
    MD = , SMD = c("n1", "sd1")
  )
  if (fit$tau2.fix || !anyDuplicated(fit$trial)) {
    NULL
  } else if (is.null(columns) || !all(columns %in% names(x))) {
    "independent"
  } else if (x$measure == "SMD") {
    "sizes"
  } else if (!is.null(fit[["uneven"]])) {
    "correlated"
  }
}

# For each trial, one over the size of its baseline arm. That leaves out the part of the covariance
# of two SMDs which comes from their estimated standard deviation.
smd_covariances <- function(fit, x) {
  rows <- x$table
  covariance <- function(at) {
    arms <- trim_spaces(as.character(c(rows$treat1[at], rows$treat2[at])))
    1 / c(rows$n1[at], rows$n2[at])[baseline_arm(arms, x$reference, last = TRUE)]
  }
  stats::setNames(vapply(fit$trials$rows, covariance, 0), fit$trials$keys)
}

netmeta_model_name <- function(x) {
  if (x$maker != "pairwise") {
    return(meta_model_name(x))
  }
  c("the ", effects_name(x$effects), " model that netmeta() fits to a pairwise() object")
}

netmeta_note <- function(x, method, baselines) {
  join_sentences(
    c("Source: ", netmeta_model_name(x), "."),
    if (identical(baselines, "independent")) {
      c(
        "As in netmeta, its tau^2 ignores the sampling covariances within multi-arm trials. To ",
        "allow for them, use netfit(x, method = ", quoted(method), ")."
      )
    },
    if (identical(baselines, "sizes")) {
      c(
        "As in netmeta 3.3, its tau^2 takes the sampling covariance within a multi-arm trial as ",
        "one over the size of the shared arm."
      )
    },
    if (isFALSE(x[["baseline.reference"]])) {
      "Each treatment is compared with the reference, and not the other way round."
    }
  )
}
