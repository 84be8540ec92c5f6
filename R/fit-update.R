#' Change a fit and fit it again
#'
#' `update()` fits the model again with the arguments that you change. Everything else comes from
#' the fit: its data, its rows and the values that its options had. So it also works for a fit that
#' was made in a loop or a function, or read from a file, whatever has since become of the variables
#' in its call.
#'
#' A new argument is looked up in the data that the fit holds, and then among your variables. A
#' column that you have added to the data frame since is found too, if its other columns are as they
#' were. To use corrected or other data, give `data`.
#'
#' A new `subset` takes the place of the old one, and chooses among all rows of the data. The
#' exception is a fit from [refit_without()], whose deleted rows stay deleted.
#'
#' With `data`, each argument that was computed from the old data is computed from the new. A vector
#' or matrix that you gave from outside the data, such as `V`, stays as it was. If your variable has
#' changed since, an error asks you to give it again.
#'
#' A fit from metafor, meta or netmeta can be updated too, with the arguments of this package. It
#' may hold nothing of the rows outside its subset, nor the counts behind its effects, and a change
#' that needs those is an error. `level`, `digits`, `subset` and a network's `reference` keep the
#' rules of meta and netmeta. Any other change gives this package's own model of the same studies.
#'
#' @param object A fit from [metafit()], [countfit()] or [netfit()].
#' @param formula Formula: changes to the moderators, such as `~ . + year`. `mods` takes it too.
#' @param ... Named arguments of the function that made the fit. `NULL` removes one.
#' @param evaluate Logical: `FALSE` returns the changed call and fits nothing. The call names your
#'   variables as you wrote them, so running it uses the values that they have then.
#' @return A fit, or with `evaluate = FALSE` a call.
#' @examples
#' fits <- lapply(split(bcg, bcg$ablat > 35), function(part) metafit(yi, vi, data = part))
#' update(fits[[1]], ~ . + year, method = "DL")
#' update(fits[[2]], subset = year > 1950)
#' @export
update.metafit <- function(object, formula, ..., evaluate = TRUE) {
  frame <- environment()
  changes <- read_changes(object, frame)
  if (!missing(formula)) {
    if (!inherits(formula, "formula")) {
      bad_argument("formula", "a formula such as `~ . + year`", formula)
    }
    changes$mods <- new_change(formula[c(1, length(formula))], parent.frame())
  }
  changes <- with_whole_formula(changes, object, needs_formula = !missing(formula))
  if (!check_flag(evaluate, "evaluate")) {
    return(changed_call(object, changes))
  }
  collect_readings(frame, object)
  refit_with(object, changes, parent.frame())
}

# A change is an `expression` that was written in `env`. `value()` evaluates it there.
new_change <- function(expression, env, value = function() eval(expression, env)) {
  list(expression = expression, env = env, value = value)
}

# The changes in the `...` of `frame`, under the full names of their arguments.
read_changes <- function(fit, frame) {
  expressions <- as.list(eval(quote(substitute(list(...))), frame))[-1]
  names <- names(expressions)
  if (length(expressions) != sum(nzchar(names)) || anyDuplicated(names) > 0) {
    abort("argument", "`update()` needs the name of each argument to change, and each only once.")
  }
  known <- names(formals(fitter_of(fit)$name))
  leading <- known[cumsum(known == "...") == 0]
  whole <- names %in% c(known, whole_names, raw_effect_arguments)
  full <- leading[replace(pmatch(names, leading), whole, NA)]
  change <- function(at) {
    value <- function() eval(call("...elt", at), frame)
    new_change(expressions[[at]], argument_home(expressions[[at]], frame), value)
  }
  given <- which(!vapply(expressions, function(x) is.name(x) && !nzchar(x), TRUE))
  stats::setNames(lapply(given, change), ifelse(is.na(full), names, full)[given])
}

# The function that fits this kind, and its arguments that have a value for each row.
fitter_of <- function(fit) {
  if (compares_treatments(fit)) {
    list(name = "netfit", columns = c(column_arguments(), "slab", "subset"))
  } else if (has_counts(fit)) {
    list(name = "countfit", columns = c(count_arguments, "mods", "slab", "subset"))
  } else {
    columns <- c("yi", "vi", "V", "sei", "weights", "W", "mods", "slab", "subset", "cluster")
    list(name = "metafit", columns = c(columns, raw_effect_columns))
  }
}

# Puts the fit's moderators in place of the point in `mods = ~ . + year`.
with_whole_formula <- function(changes, fit, needs_formula) {
  given <- changes[["mods"]]$expression
  is_variable <- is.name(given) && !as.character(given) %in% names(fit[["data"]])
  formula <- if (is_call_to(given, c("~", "as.formula", "reformulate"))) {
    changes$mods$value()
  } else if (is_variable) {
    find_variable(as.character(given), changes$mods$env)
  }
  if (!inherits(formula, "formula") || !(needs_formula || "." %in% all.vars(formula))) {
    return(changes)
  }
  old <- fit[["arguments"]][["mods"]]$value
  old <- if (inherits(old, "formula")) old[c(1, length(old))] else moderator_formula(fit)
  check_term_count(formula)
  whole <- stats::update(old, formula[c(1, length(formula))])
  kept <- frozen_formula(old, fit[["data"]])
  environment(whole) <- in_front_of(environment(formula), frozen_variables(kept))
  changes$mods <- new_change(call("~", whole[[2]]), changes$mods$env, function() whole)
  changes
}

in_front_of <- function(env, variables) {
  if (length(variables) > 0) list2env(variables, parent = env) else env
}

frozen_variables <- function(formula) {
  env <- environment(formula)
  if (!identical(env, topenv(env))) as.list(env, all.names = TRUE)
}

# The fit with these named `changes`, each from `new_change()`. `env` is the user's.
refit_with <- function(fit, changes, env) {
  data <- with_later_columns(held_data(fit), fit, env)
  if (keeps_meta_model(fit, changes)) {
    return(refit_meta_model(fit, changes, data))
  }
  arguments <- arguments_of(fit, data, env)
  check_can_change(fit, arguments, changes)
  if (is_rebuilt(arguments) && is.null(fit[["arguments"]])) {
    fit$call$subset <- NULL
  }
  arguments <- with_effects_apart(arguments, changes, data)
  variables <- held_variables(fit, arguments)
  arguments <- arguments[setdiff(names(arguments), overruled_arguments(fit, changes))]
  if ("data" %in% names(changes)) {
    old_data <- data
    data <- read_data(changes$data$value())
    check_rows_stay_deleted(fit, old_data, data)
    arguments <- for_new_data(arguments, fit, old_data, data, env)
    variables <- NULL
  }
  arguments <- c(arguments, read_new_arguments(changes, fit, data, variables))
  arguments <- without_deleted_rows(arguments, fit, data)
  updated <- with_source_rules(fit_arguments(fit, arguments, data), fit, changes)
  updated$call <- changed_call(fit, changes)
  if (has_deleted_rows(fit)) {
    updated$call$subset <- arguments$subset$value
    arguments$subset <- NULL
  }
  if (is_from_meta(updated)) {
    return(replace(updated, "arguments", NULL))
  }
  hold_arguments(updated, arguments, data)
}

# A network that an earlier release adopted has its data in its call.
held_data <- function(fit) {
  written <- fit$call[["data"]]
  fit[["data"]] %||% fit[["network.data"]] %||% if (is.list(written)) read_data(written)
}

# The same data frame may have got further columns since it was fitted.
with_later_columns <- function(data, fit, env) {
  name <- fit$call[["data"]]
  later <- if (length(data) > 0 && is.name(name)) {
    tryCatch(find_variable(as.character(name), env), error = function(error) NULL)
  }
  if (!is.data.frame(later) || all(names(later) %in% names(data))) {
    return(data)
  }
  later <- read_data(later)
  if (identical(later[names(data)], data[names(data)])) later else data
}

# Arguments of which a call can have only one.
rival_arguments <- list(
  c("vi", "V", "sei"), c("reference", "reference.group"), c("measure", "sm"),
  c("test", "tdist", "knha")
)

# The old arguments that the `changes` replace, or that the new model would refuse although the user
# gave them to another.
overruled_arguments <- function(fit, changes) {
  option <- function(name) if (name %in% names(changes)) changes[[name]]$value()
  removed <- names(Filter(function(change) is.null(change$expression), changes))
  rivals <- Filter(function(set) any(set %in% setdiff(names(changes), removed)), rival_arguments)
  dist <- option("dist") %||% "normal"
  c(
    names(changes), unlist(rivals),
    if (has_counts(fit)) unused_count_options(fit, option("model"), option("method")),
    if (!identical(dist, "normal") && !is_distance(dist)) normal_options,
    if ("cluster" %in% removed) "robust",
    if ("random" %in% removed) c("struct", "R", "sigma2", "rho", "gamma2", "phi")
  )
}

# A formula in `yi` holds the moderators too, so new ones need the effects alone.
with_effects_apart <- function(arguments, changes, data) {
  formula <- arguments[["yi"]]$value
  if (inherits(formula, "formula") && length(formula) == 3 && "mods" %in% names(changes)) {
    effects <- read_argument(formula[[2]], "yi", data, environment(formula))
    arguments$yi <- held_column(effects, data)
  }
  arguments
}

# Runs the function that fits this kind on values alone, where it can see no variable of the user's.
fit_arguments <- function(fit, arguments, data) {
  partial <- Filter(function(argument) !is.null(argument[["rows"]]), arguments)
  if (length(partial) > 0) {
    rows <- suppressWarnings(chosen_rows(arguments, fit, data))
    check_rows_are_held(partial, setdiff(rows, fit$ids))
  }
  values <- with_computed_effects(lapply(arguments, `[[`, "value"), fit, data)
  options <- !names(values) %in% fitter_of(fit)$columns
  values[options] <- lapply(values[options], function(x) if (is.language(x)) enquote(x) else x)
  fitter <- call("::", quote(metainfluence), as.name(fitter_of(fit)$name))
  updated <- eval(as.call(c(fitter, values, if (!is.null(data)) list(data = data))), baseenv())
  check_rows_are_held(partial, used_rows(updated)$ids)
  updated
}

check_rows_are_held <- function(partial, rows) {
  for (name in names(partial)) {
    unknown <- setdiff(rows, partial[[name]]$rows)
    if (length(unknown) > 0) {
      abort(
        "unsupported", "The fit does not hold ", ticked(name), " for ", name_rows(unknown),
        ", which it left out.\nKeep to its own rows with `subset`, or fit the model from the data."
      )
    }
  }
}

# The call that the user would have typed. It is there to be read, and is never run.
changed_call <- function(fit, changes) {
  call <- as.list(own_call(fit))
  expressions <- lapply(changes, `[[`, "expression")
  if (!identical(call[[1]], quote(update))) {
    expressions <- Filter(Negate(is.null), expressions)
  }
  if (is_call_to(call[["yi"]], "~") && "mods" %in% names(changes)) {
    call$yi <- call$yi[[2]]
  }
  call[setdiff(overruled_arguments(fit, changes), names(expressions))] <- NULL
  call[names(expressions)] <- own_copy(expressions)
  as.call(call)
}
