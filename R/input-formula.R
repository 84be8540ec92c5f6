# From a formula of moderators to a model matrix, and a recipe that rebuilds it for other values.

# The variables and table columns that a formula uses as they are, outside any call that could
# convert them.
bare_terms <- function(expression) {
  if (is.name(expression) || is_call_to(expression, c("$", "[[", "["))) {
    return(list(expression))
  }
  transparent <- c("~", "+", "-", "*", "/", ":", "^", "(", "I", "log", "sqrt", "poly", "scale")
  if (is_call_to(expression, transparent)) {
    unique(unlist(lapply(as.list(expression)[-1], bare_terms)))
  }
}

check_moderator_type <- function(values, expression, name, data) {
  if (is.function(values) || is.environment(values) || is.null(values)) {
    missing_column(deparse1(expression), "mods", data)
  }
  if (!is.atomic(plain_column(values)) || is.complex(values) || is.raw(values)) {
    abort("value", name, " must be numbers or categories, but it is ", describe_value(values), ".")
  }
}

check_bare_term <- function(expression, data, env, rows, k) {
  name <- paste("The moderator", ticked(deparse1(expression)))
  values <- evaluate_in_data(expression, "mods", data, env)
  check_moderator_type(values, expression, name, data)
  if (NROW(values) != 1) {
    check_length(values, deparse1(expression), k, "the data")
  }
  if (is_text_or_factor(values)) {
    check_text_categories(values, name, if (length(values) == k) rows$ids[is_used(rows)] else TRUE)
  } else if (inherits(values, "haven_labelled") && is.numeric(unclass(values))) {
    inform(
      "categories", name, " has value labels but counts as a number. For categories, write ",
      "`factor()` around it."
    )
  }
}

# R would go on with a table or a function that has the name of an absent column.
check_formula_variables <- function(formula, data) {
  variables <- as.list(attr(stats::terms(formula), "variables"))[-1]
  for (variable in variables) {
    for (name in setdiff(free_variables(variable), names(data))) {
      if (is_no_column(name, variable, environment(formula), FALSE)) {
        missing_column(name, "mods", data)
      }
    }
  }
}

# Stops with our message if the cause of R's `error` is a known one, and otherwise returns.
explain_frame_error <- function(error, terms, data, k) {
  env <- environment(terms)
  for (variable in as.list(attr(terms, "variables"))[-1]) {
    values <- attempt(eval(variable, data, env))
    if (is.atomic(values) && !is.null(values)) {
      check_length(values, deparse1(variable), k, "the data")
      next
    }
    for (name in setdiff(free_variables(variable), names(data))) {
      if (is.data.frame(attempt(find_variable(name, env)))) missing_column(name, "mods", data)
    }
  }
  if (is_call_to(conditionCall(error), c("poly", "stats::poly"))) {
    abort(
      "value", ticked(deparse1(conditionCall(error))), " in `mods` cannot be computed: ",
      conditionMessage(error), ".\nCheck its variable and its degree."
    )
  }
}

# The formula's variables that have a value for each of the `k` rows.
formula_variables <- function(formula, data, k) {
  find <- function(name) {
    if (name %in% names(data)) data[[name]] else find_variable(name, environment(formula))
  }
  variables <- lapply(stats::setNames(nm = as.character(free_variables(formula))), find)
  lapply(
    Filter(function(values) NROW(values) == k && !is.function(values), variables), plain_column
  )
}

# Categories lose the spaces around them, and a blank one is missing. `rows` is NULL for new data.
tidy_categories <- function(frame, rows = NULL) {
  for (name in names(Filter(function(values) is.character(values) || is.factor(values), frame))) {
    values <- if (is.factor(frame[[name]])) frame[[name]] else factor(as_utf8(frame[[name]]))
    label <- paste("The moderator", ticked(name))
    grouping <- as_grouping(values, label)
    marked <- which(grouping %in% levels(grouping)[is_missing_word(levels(grouping))])
    if (length(marked) > 0 && !is.null(rows)) {
      warn(
        "missing", label, " has ", quoted(grouping[marked[1]]), " in ", name_rows(rows$ids[marked]),
        ", which counts as a category.\nIf it marks a missing value, replace it with NA."
      )
    }
    frame[[name]] <- if (identical(levels(grouping), levels(values))) values else grouping
  }
  frame
}

# Puts the value of a summary such as `mean(x)` in its place, so that new data do not change it.
freeze_summaries <- function(expression, variables, env, k) {
  if (!is.call(expression) || !any(all.vars(expression) %in% names(variables))) {
    return(expression)
  }
  value <- tryCatch(suppressWarnings(eval(expression, variables, env)), error = function(error) {
    NULL
  })
  if (is.atomic(value) && length(value) > 0 && NROW(value) != k) {
    return(value)
  }
  as.call(c(expression[[1]], lapply(as.list(expression)[-1], freeze_summaries, variables, env, k)))
}

term_frame <- function(terms, variables) {
  stats::model.frame(terms, variables, na.action = stats::na.pass)
}

# The terms of a `frame` that was made from the `k` rows of `variables`, fixed for other rows.
frozen_terms <- function(frame, variables, k) {
  terms <- attr(frame, "terms")
  attr(terms, "predvars")[-1] <- lapply(
    as.list(attr(terms, "predvars"))[-1], freeze_summaries, variables, environment(terms), k
  )
  terms
}

# One missing or infinite value spoils `poly(x, 2)` or `x - mean(x)` in every row. Such terms are
# fixed on the rows that can be fitted. Any other failure is left for the caller to meet.
terms_without_gaps <- function(terms, variables, rows, k) {
  numbers <- Filter(function(values) is.numeric(values) && is.null(dim(values)), variables)
  if (all(vapply(numbers, function(values) all(is.finite(values)), TRUE))) {
    return(terms)
  }
  quietly <- function(code) tryCatch(suppressWarnings(code), error = function(error) NULL)
  used <- which(is_used(all_rows(rows, k)) & Reduce(`&`, lapply(numbers, is.finite)))
  works <- function(terms) {
    frame <- term_frame(terms, variables)[used, , drop = FALSE]
    is_finite <- function(values) !is.numeric(values) || any(is.finite(values))
    all(vapply(frame, is_finite, TRUE))
  }
  if (isTRUE(quietly(works(terms)))) {
    return(terms)
  }
  kept <- lapply(variables, take_values, used)
  quietly(frozen_terms(term_frame(terms, kept), kept, length(used))) %||% terms
}

model_matrix <- function(terms, frame, contrasts = NULL) {
  x <- stats::model.matrix(terms, frame, contrasts.arg = contrasts)
  colnames(x)[colnames(x) == "(Intercept)"] <- "intrcpt"
  x
}

# As in `lm()`, terms are computed from all `k` rows before `rows$ids` are taken.
formula_moderators <- function(formula, data, rows, k, read_text = FALSE) {
  check_formula_specials(formula)
  if (read_text) {
    env <- environment(formula)
    scope <- list(data = match_headers(formula[[2]], data, env), env = env)
    scope <- read_text_moderators(formula, scope, rows, k)
    data <- scope$data
    environment(formula) <- scope$env
  }
  env <- environment(formula)
  check_formula_variables(formula, data)
  lapply(bare_terms(formula), check_bare_term, data, env, rows, k)
  check_bases(formula[[2]], data, env)
  terms <- stats::terms(formula)
  if (length(attr(terms, "term.labels")) == 0) {
    return(matrix_moderators(NULL, attr(terms, "intercept") == 1, rows, k))
  }
  variables <- formula_variables(formula, data, k)
  build <- function() term_frame(terms_without_gaps(terms, variables, rows, k), variables)
  frame <- withCallingHandlers(
    evaluate_in_data(formula[[2]], "mods", data, env, build),
    simpleError = function(error) explain_frame_error(error, terms, data, k)
  )
  check_length(frame, "mods", k, "the data")
  terms <- frozen_terms(frame, variables, k)
  frame <- tidy_categories(
    if (length(rows$ids) < k) frame[rows$ids, , drop = FALSE] else frame, rows
  )
  levels <- stats::.getXlevels(terms, frame)
  check_levels(levels)
  check_design_size(terms, frame)
  if (length(levels) > 0 || any(vapply(frame, is.logical, TRUE))) check_contrasts_option()
  x <- model_matrix(terms, frame)
  design <- list(
    X = matrix(x, nrow(x), dimnames = list(NULL, colnames(x))),
    recipe = list(terms = terms, levels = levels, contrasts = attr(x, "contrasts")),
    variables = lapply(variables, take_values, rows$ids)
  )
  design$recipe$rowwise <- is_rowwise(design)
  design
}

check_formula_specials <- function(formula) {
  if ("." %in% all.vars(formula)) {
    abort("argument", "`mods` cannot use `.`.\nName each moderator.")
  }
  check_term_count(formula)
  terms <- tryCatch(stats::terms(formula), error = function(error) {
    abort("argument", "`mods` is no valid formula: ", conditionMessage(error), ".")
  })
  if (!is.null(attr(terms, "offset"))) {
    abort("argument", "`mods` cannot hold an offset.\nSubtract it from `yi`.")
  }
}

check_levels <- function(levels) {
  for (name in names(levels)) {
    if (length(levels[[name]]) < 2) {
      abort(
        "value", "The moderator ", ticked(name),
        " needs two or more categories, but these rows have ", length(levels[[name]]),
        ".\nRemove it from `mods`."
      )
    }
    check_limit(
      length(levels[[name]]), "coefficients", c("Categories of the moderator ", ticked(name)),
      "Merge categories, or use it in `random`."
    )
  }
}

# New values of a fit's variables, under the names and with the numbers that the fit has.
read_new_variables <- function(fit, variables) {
  collect_readings(environment(), fit)
  variables <- with_similar_columns(names(fit$variables), variables)
  for (name in names(Filter(is.numeric, fit$variables))) {
    values <- variables[[name]]
    if (is_text_or_factor(values)) {
      label <- paste(ticked(name), "in `newdata`")
      variables[[name]] <- read_numbers(values, label, read_labels(NULL, length(values)))
    }
  }
  variables
}

# The model matrix of a fit or a design, for other values of its variables.
rebuild_moderators <- function(fit, variables) {
  recipe <- fit$recipe
  variables <- read_new_variables(fit, variables)
  frame <- term_frame(recipe$terms, variables)
  frame <- suppressMessages(suppressWarnings(tidy_categories(frame)))
  for (name in names(recipe$levels)) {
    unknown <- setdiff(levels(frame[[name]]), recipe$levels[[name]])
    if (length(unknown) > 0) {
      stop(name, " has the unknown category ", quoted(unknown[1]), ".", call. = FALSE)
    }
    frame[[name]] <- factor(frame[[name]], recipe$levels[[name]])
  }
  classes <- attr(recipe$terms, "dataClasses")
  stats::.checkMFClasses(classes[!names(classes) %in% names(recipe$levels)], frame)
  model_matrix(recipe$terms, frame, recipe$contrasts)[, colnames(fit$X), drop = FALSE]
}

# Whether a row of the matrix follows from that row's variables alone, as it does not for `rank(x)`.
is_rowwise <- function(design) {
  rebuilds <- function(row) {
    x <- rebuild_moderators(design, lapply(design$variables, take_values, c(row, row)))
    isTRUE(all.equal(unname(x[1, ]), unname(design$X[row, ]))) && nrow(x) == 2
  }
  rows <- unique(round(seq(1, nrow(design$X), length.out = 3)))
  tryCatch(suppressWarnings(all(vapply(rows, rebuilds, TRUE))), error = function(error) FALSE)
}
