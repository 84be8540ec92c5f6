# Which data and rows the arguments of an updated fit are read from.

# The vectors that the fit took from outside its data, by the names that they had there.
held_variables <- function(fit, arguments) {
  values <- lapply(arguments, `[[`, "value")
  named <- Filter(is.name, as.list(fit$call)[setdiff(names(values), "subset")])
  formulas <- c(values["yi"], values["mods"], values[["random"]])
  formulas <- unname(Filter(function(value) inherits(value, "formula"), formulas))
  variables <- c(
    stats::setNames(values[names(named)], as.character(named)),
    do.call(c, lapply(formulas, frozen_variables))
  )
  is_column <- function(values) is.atomic(values) && NROW(values) == fit$k.all && fit$k.all > 1
  Filter(is_column, variables[!duplicated(names(variables))])
}

# The `variables` of the fit count as its data, except where one is given again as it is.
read_new_arguments <- function(changes, fit, data, variables) {
  scope <- function(expression, env) {
    used <- setdiff(intersect(free_variables(expression), names(variables)), names(data))
    lapply(used, note_held_variable, variables, env)
    in_front_of(env, variables[used])
  }
  in_scope <- function(value) {
    if (inherits(value, "formula")) environment(value) <- scope(value, environment(value))
    value
  }
  read <- function(change, name) {
    if (!name %in% fitter_of(fit)$columns) {
      value <- change$value()
      is_list <- name == "random" && is.list(value)
      return(held_value(if (is_list) lapply(value, in_scope) else in_scope(value), data))
    }
    env <- if (is.name(change$expression)) change$env else scope(change$expression, change$env)
    as_written <- if (identical(env, change$env)) function() in_scope(change$value())
    argument <- read_argument(change$expression, name, data, env, as_written)
    resolve_column(argument$value, change$expression, name, data)
    held_column(argument, data)
  }
  changes <- changes[names(changes) != "data"]
  Filter(function(argument) !is.null(argument$value), Map(read, changes, names(changes)))
}

note_held_variable <- function(name, variables, env) {
  yours <- find_variable(name, env)
  if (is.atomic(yours) && !is.null(yours) && !is_same_value(yours, variables[[name]])) {
    note_reading(
      ticked(name), " has the values that the fit holds, and not those of your variable of that ",
      "name. To use yours, give it another name."
    )
  }
}

is_same_value <- function(a, b) isTRUE(all.equal(a, b, check.attributes = FALSE, tolerance = 1e-12))

for_new_data <- function(arguments, fit, old_data, data, env) {
  for (name in intersect(names(arguments), c(fitter_of(fit)$columns, "random"))) {
    source <- arguments[[name]][["source"]]
    value <- arguments[[name]]$value
    if (!is.null(source)) {
      argument <- read_argument(source[[2]], name, data, environment(source), in_formula = TRUE)
      arguments[[name]] <- held_column(argument, data)
    } else if (is.name(value)) {
      check_variables(as.character(value), name, data, emptyenv())
    } else if (!is.null(arguments[[name]][["rows"]]) || is_own_vector(value, name)) {
      check_stays_with_new_data(name, arguments[[name]], fit, old_data, env)
    }
  }
  arguments
}

is_own_vector <- function(value, name) {
  name != "random" && !is.language(value) && !is_text(value) && length(value) > 1
}

# Values from outside the data can go with other data only if nothing says that they have changed.
check_stays_with_new_data <- function(name, argument, fit, old_data, env) {
  expression <- fit$call[[name]]
  now <- attempt(eval(expression, env))
  has_changed <- !is.null(now) && !isTRUE(attempt(is_same_argument(now, argument$value, name)))
  is_unknown <- is.null(expression) || !is.null(argument[["rows"]])
  if (has_changed || is_unknown || any(free_variables(expression) %in% names(old_data))) {
    abort(
      "argument", "The fit holds the values of ", ticked(name), " for its old data, and cannot ",
      "tell what they are for the new.\nGive ", ticked(name), " together with `data`."
    )
  }
}

# A fit without some studies has the numbers of its remaining rows in its call.
has_deleted_rows <- function(fit) {
  rows <- fit$call[["subset"]]
  is.integer(rows) && !identical(rows, fit[["arguments"]][["subset"]]$value)
}

check_rows_stay_deleted <- function(fit, old_data, data) {
  if (has_deleted_rows(fit) && length(old_data) > 0 && row_count(data) != row_count(old_data)) {
    abort(
      "argument", "This fit leaves out some of ", count_of(row_count(old_data), "row"), ", but ",
      "`data` has ", row_count(data), ".\nUpdate the fit of all studies instead."
    )
  }
}

column_values <- function(argument, name, data) {
  value <- argument$value
  if (is.name(value)) data[[as.character(value)]] else resolve_column(value, value, name, data)
}

# The rows that the `subset` among these `arguments` keeps.
chosen_rows <- function(arguments, fit, data) {
  columns <- intersect(names(arguments), setdiff(fitter_of(fit)$columns, "subset"))
  vectors <- Filter(is.atomic, lapply(arguments[columns], `[[`, "value"))
  k <- if (compares_treatments(fit)) row_count(c(data, vectors)) else fit$k.all
  read_subset(column_values(arguments[["subset"]], "subset", data), k)
}

without_deleted_rows <- function(arguments, fit, data) {
  if (has_deleted_rows(fit)) {
    rows <- fit$call$subset
    if (!is.null(arguments[["subset"]])) {
      rows <- intersect(rows, chosen_rows(arguments, fit, data))
    }
    arguments$subset <- list(value = rows)
  }
  arguments
}
