# What a fit keeps of its arguments, so that `update()` never depends on what a variable has become.
#
# Each entry of `fit$arguments` has a `value`, which for a plain column of the data is its name. If
# the value was computed from the data, `source` has the formula that computes it from other data.

# data.table sorts and changes columns in place, even those of a data frame, so sharing them is not
# safe. An empty index makes R copy a list to its full depth.
own_copy <- function(x) list(x)[][[1]]

# `frame` is that of the function that has made the `fit` by this `call`.
with_arguments <- function(fit, call, frame, data) {
  columns <- lapply(frame$.columns, held_column, data)
  flags <- eval(quote(list(...)), frame)
  names <- setdiff(names(call)[-1], c(names(columns), names(flags), "data"))
  options <- c(mget(Filter(function(name) is_given(name, frame), names), frame), flags)
  fit$call <- own_copy(call)
  hold_arguments(fit, c(table_as_columns(columns), lapply(options, held_value, data)), data)
}

hold_arguments <- function(fit, arguments, data) {
  if (compares_treatments(fit)) {
    # The rows of a network are not those of its data, so verbs must not find these as `data`.
    fit$network.data <- data
  } else {
    for (name in intersect(names(arguments), compact_arguments)) {
      arguments[[name]]$value <- compact_value(arguments[[name]]$value, name, fit)
    }
  }
  fit$arguments <- arguments
  fit
}

compact_arguments <- c("yi", "vi", "V", "W")

# A fit of all rows has these values in its own fields. Otherwise a matrix is kept without zeros.
compact_value <- function(value, name, fit) {
  if (is.language(value) || (is.atomic(value) && length(value) == 1)) {
    value
  } else if (fit$k == fit$k.all) {
    NULL
  } else if (name != "yi" && is_covariance_matrix(value) && !is_text_matrix(value, fit$k.all)) {
    as_entries(covariance_entries(value, name))
  } else {
    value
  }
}

# `argument` is from `read_argument()`.
held_column <- function(argument, data) {
  expression <- argument[["expression"]]
  if (is.name(expression) && as.character(expression) %in% names(data)) {
    return(list(value = expression))
  }
  held <- held_value(argument$value, data)
  if (!is.null(expression)) {
    held$source <- frozen_formula(stats::as.formula(call("~", expression), argument$env), data)
  }
  held
}

held_value <- function(value, data = NULL) {
  hold <- function(part) {
    if (inherits(part, "formula")) frozen_formula(part, data) else own_copy(part)
  }
  list(value = if (is.list(value) && !is.object(value)) lapply(value, hold) else hold(value))
}

# `metafit(table)` stands for the table's columns of effects and variances.
table_as_columns <- function(columns) {
  table <- columns[["yi"]]$value
  if (is_whole_table(table)) {
    names <- lapply(effect_column_names(table), function(name) list(value = as.name(name)))
    columns[c("yi", "vi")] <- list(names[[1]], columns[["vi"]] %||% names[[2]])
  }
  columns
}

# The formula with copies of what it takes from outside `data`, and with nothing else of the
# function in which it was written.
frozen_formula <- function(formula, data) {
  env <- environment(formula) %||% globalenv()
  names <- setdiff(looked_up_names(formula), names(data))
  find <- function(name) {
    value <- tryCatch(find_variable(name, env), error = function(error) NULL)
    if (!is_found_in_package(value, name)) own_copy(used_columns(value, name, formula))
  }
  variables <- Filter(Negate(is.null), lapply(stats::setNames(nm = names), find))
  home <- topenv(env)
  environment(formula) <- if (length(variables) > 0) list2env(variables, parent = home) else home
  formula
}

# The variables and functions of an expression, but for the operators of formulas.
looked_up_names <- function(expression) {
  if (!is.call(expression)) {
    return(all.vars(expression))
  }
  parts <- as.list(unclass(expression))
  if (is_call_to(expression, c("~", "|", "+", "/", "$", "@"))) {
    parts <- parts[if (is_call_to(expression, c("$", "@"))) 2 else -1]
  }
  if (!is_call_to(expression, c("::", ":::"))) unique(unlist(lapply(parts, looked_up_names)))
}

is_found_in_package <- function(value, name) {
  home <- if (is.function(value)) environment(value) %||% .BaseNamespaceEnv
  isNamespace(home) && identical(value, get0(name, home))
}

# Of a table that `formula` uses only as in `table$column`, those columns.
used_columns <- function(value, name, formula) {
  by_name <- is.data.frame(value) && !name %in% free_variables(formula) &&
    !"[[" %in% all.names(formula)
  used <- if (by_name) intersect(names(value), all.vars(formula))
  if (length(used) > 0) .subset(value, used) else value
}

# A matrix as `covariance_entries()` gives it, marked so that it can be given in place of one.
as_entries <- function(entries) structure(entries, class = "metainfluence_entries")

matrix_as_entries <- function(values, name) {
  if (inherits(values, "metainfluence_entries")) {
    unclass(values)
  } else if (is_covariance_matrix(values)) {
    covariance_entries(values, name)
  }
}

# A fit of metafor shares its data with the user's data.table, which may since have been sorted. Its
# rows are then no longer those of the fit.
without_changed_data <- function(fit) {
  events <- fit[["counts.f"]]$events1 %||% fit[["source.counts"]]$events1[fit$ids]
  fitted <- list(yi = fit$yi.f, ai = events, xi = events, x1i = events)
  for (name in names(Filter(length, fitted))) {
    given <- fit$call[[name]]
    column <- if (is.name(given)) fit[["data"]][[as.character(given)]]
    if (is.numeric(column) && any(column[fit$ids] != fitted[[name]], na.rm = TRUE)) {
      warn(
        "data", "The data of this fit of metafor were sorted or changed after it was made, so ",
        "their columns are not used.\nFit the model again if you need them."
      )
      return(replace(fit, "data", NULL))
    }
  }
  fit
}
