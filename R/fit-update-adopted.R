# What `update()` does for an adopted fit, beyond what it does for any.

# `metafor::rma()` can compute the effects itself, from these arguments of `escalc()`.
raw_effect_options <- c("measure", "vtype", "add", "to", "drop00")

raw_effect_columns <- c(
  "ai", "bi", "ci", "di", "n1i", "n2i", "x1i", "x2i", "t1i", "t2i", "m1i", "m2i", "sd1i", "sd2i",
  "xi", "mi", "ri", "ti", "fi", "pi", "sdi", "r2i", "ni"
)

raw_effect_arguments <- c(raw_effect_columns, raw_effect_options)

has_raw_effects <- function(fit) {
  fitter_of(fit)$name == "metafit" && !is_from_meta(fit) && !"yi" %in% names(fit$call) &&
    any(setdiff(raw_effect_columns, "ni") %in% names(fit$call))
}

# Those arguments take the place of the effects, if they still give them.
with_raw_effects <- function(arguments, fit, data, env) {
  if (!has_raw_effects(fit)) {
    return(arguments)
  }
  given <- function(names) stats::setNames(nm = intersect(names, names(fit$call)))
  options <- lapply(given(raw_effect_options), function(name) attempt(eval(fit$call[[name]], env)))
  read <- function(name) from_call(fit, name, data, env, is.numeric)
  options$measure <- fit$measure
  raw <- c(lapply(given(raw_effect_columns), read), as_arguments(options))
  computed <- attempt(with_computed_effects(lapply(raw, `[[`, "value"), fit, data))
  agrees <- function(name) is_same_argument(computed[[name]], arguments[[name]]$value, name)
  if (!agrees("yi") || !agrees("vi")) {
    return(arguments)
  }
  c(arguments[setdiff(names(arguments), c("yi", "vi"))], raw)
}

with_computed_effects <- function(values, fit, data) {
  if (!has_raw_effects(fit) || "yi" %in% names(values)) {
    return(values)
  }
  raw <- values[names(values) %in% raw_effect_arguments]
  raw <- lapply(raw, function(value) if (is.name(value)) data[[as.character(value)]] else value)
  effects <- tryCatch(do.call(metafor::escalc, raw), error = function(error) {
    abort("argument", "`metafor::escalc()` cannot compute the effects: ", conditionMessage(error))
  })
  c(values[!names(values) %in% raw_effect_arguments], list(yi = effects$yi, vi = effects$vi))
}

# Stops at a change that needs what the fit does not hold.
check_can_change <- function(fit, arguments, changes) {
  if (is_rebuilt(arguments)) {
    check_rebuilt_changes(fit, changes)
  }
  if (isTRUE(arguments[["random"]]$lost) && !"random" %in% names(changes)) {
    abort(
      "unsupported", "The fit does not hold the variables of its `random`.\nGive `random` again, ",
      "or fit the model from the data."
    )
  }
  if ("yi" %in% setdiff(names(arguments), names(changes)) && has_computed_effects(fit)) {
    for (name in intersect(names(changes), setdiff(raw_effect_arguments, "ni"))) {
      abort(
        "unsupported", "The fit holds its effects, but not what they were computed from, so ",
        "`update()` cannot change ", ticked(name), ".\nCompute them again, and hand that fit over."
      )
    }
  }
}

# For these, another `measure` asks for other effects, and not for another name of the same.
has_computed_effects <- function(fit) {
  has_raw_effects(fit) || (is_from_meta(fit) && fit$measure != "GEN")
}

# meta has rules that no argument of ours can ask for, so these changes go into the model itself.
keeps_meta_model <- function(fit, changes) {
  kept <- if (identical(names(changes), "dist")) "dist" else c("level", "digits", "subset")
  is_from_meta(fit) && all(names(changes) %in% kept)
}

refit_meta_model <- function(fit, changes, data) {
  given <- read_new_arguments(changes, fit, data, NULL)
  model <- replace(fit, "call", list(changed_call(fit, changes)))
  if ("dist" %in% names(changes)) {
    return(metafit(model, dist = given[["dist"]]$value %||% "normal"))
  }
  model$level <- if (is.null(given[["level"]])) fit$level else level_to_alpha(given$level$value)
  model$digits <- check_digits(given[["digits"]]$value %||% fit$digits)
  if ("subset" %in% names(changes)) {
    rows <- chosen_rows(without_deleted_rows(given, fit, data), fit, data)
    check_rows_are_held(list(yi = list(rows = fit$ids)), rows)
    model <- drop_redundant(keep_rows(model, used_rows(fit)$ids %in% rows))
    if (has_deleted_rows(fit)) model$call$subset <- model$ids
  }
  btt <- match(colnames(fit$X)[fit$btt], colnames(model$X))
  estimate_fit(model, if (!anyNA(btt)) btt)
}

# What describes the studies and how they are reported, whatever their model.
source_fields <- c("source.counts", "double.zero", "null.effect", "reporting", "subgroup.name")

with_source_rules <- function(updated, fit, changes) {
  if (identical(fit[["source.package"]], "netmeta")) {
    keeps <- keeps_netmeta_model(changes[names(changes) != "subset"])
    return(if (keeps) with_netmeta_rules(updated, fit) else updated)
  }
  if (is_from_meta(fit)) {
    updated$source.package <- "meta"
  }
  other_effects <- c("data", "yi", "vi", "V", "sei", setdiff(raw_effect_arguments, "ni"))
  if (!any(other_effects %in% names(changes))) {
    fields <- intersect(source_fields, names(fit))
    updated[fields] <- fit[fields]
  }
  # The tests were made against zero.
  if (isTRUE(updated[["null.effect"]] != 0)) {
    updated <- suppressWarnings(estimate_fit(updated, updated$btt))
  }
  updated
}

# The fit's call in the words of this package, where its arguments allow that.
own_call <- function(fit) {
  call <- fit$call
  if (!isTRUE(fit[["adopted"]]) || is_call_to(call, "update")) {
    call
  } else if (is_from_meta(fit) || !is.null(fit[["robust"]])) {
    call("update", call("metafit", call))
  } else if (has_counts(fit)) {
    countfit_call(fit)
  } else if (all(names(call)[-1] %in% c(names(formals(metafit)), metafor_flags))) {
    replace(call, 1, list(quote(metainfluence::metafit)))
  } else {
    call
  }
}
