# From `mods` to a model matrix.

# The variables that a formula uses as they are, outside any call that converts or compares them.
bare_variables <- function(expression) {
  if (is.name(expression)) {
    return(as.character(expression))
  }
  transparent <- c("~", "+", "-", "*", "/", ":", "^", "(", "I", "log", "sqrt", "poly", "scale")
  if (is_call_to(expression, transparent)) {
    unique(unlist(lapply(as.list(expression)[-1], bare_variables)))
  }
}

# A column of numbers with one stray cell arrives as text, and must not become a factor.
clean_categories <- function(values, name, rows) {
  text <- as_utf8(values)
  present <- !is.na(text) & !is_missing_word(text)
  if (any(present) && mean(looks_numeric(text[present])) >= 0.5) {
    if (is.character(values) || !all(is_plain_number(text[!is.na(text)]))) {
      refuse_text(values, name, rows, " If these are categories, write `factor()` around it.")
    }
    inform("categories", name, " is a factor, so its numbers count as categories.")
  }
  marked <- which(!present & !is.na(text) & trim_spaces(text) != "")
  if (length(marked) > 0) {
    warn(
      "missing",
      name,
      " has ",
      quoted(text[marked[1]]),
      " in ",
      name_rows(rows$ids[marked]),
      ", which counts as a category.\nIf it marks a missing value, replace it with NA."
    )
  }
  if (is.character(values)) {
    values <- factor(text)
  }
  grouping <- as_grouping(values, name)
  if (identical(levels(grouping), levels(values))) values else grouping
}

clean_moderator <- function(values, name, rows) {
  if (inherits(values, "haven_labelled") && is.numeric(unclass(values))) {
    inform(
      "categories",
      name,
      " has value labels but counts as a number. For categories, write ",
      "`factor()` around it."
    )
  }
  values <- plain_column(values)
  if (is.character(values) || is.factor(values)) clean_categories(values, name, rows) else values
}

# The formula's variables in the rows `rows$ids` of `k`.
moderator_variables <- function(formula, data, rows, k) {
  env <- environment(formula)
  bare <- bare_variables(formula)
  check_variables(bare, "mods", data, env)
  variables <- list()
  for (name in all.vars(formula)) {
    values <- if (name %in% names(data)) data[[name]] else get0(name, env)
    if (NROW(values) == k && !is.function(values)) {
      kept <- take_values(values, rows$ids)
      label <- paste("The moderator", ticked(name))
      variables[[name]] <- if (name %in% bare) clean_moderator(kept, label, rows) else kept
    } else if (name %in% bare && NROW(values) > 1) {
      check_length(values, name, k, "`yi`")
    }
  }
  variables
}

formula_moderators <- function(formula, data, rows, k) {
  if ("." %in% all.vars(formula)) {
    abort("argument", "`mods` cannot use `.`.\nName each moderator.")
  }
  variables <- moderator_variables(formula, data, rows, k)
  terms <- stats::terms(formula)
  if (!is.null(attr(terms, "offset"))) {
    abort("argument", "`mods` cannot hold an offset.\nSubtract it from `yi`.")
  }
  if (length(attr(terms, "term.labels")) == 0) {
    return(matrix_moderators(NULL, attr(terms, "intercept") == 1, rows, k))
  }
  frame <- tryCatch(
    stats::model.frame(terms, variables, na.action = stats::na.pass, drop.unused.levels = TRUE),
    error = function(error) {
      check_variables(all.vars(formula), "mods", data, environment(formula))
      abort("column", "`mods` cannot be evaluated: ", conditionMessage(error))
    }
  )
  check_length(frame, "mods", length(rows$ids), "`yi`")
  terms <- attr(frame, "terms")
  levels <- stats::.getXlevels(terms, frame)
  check_levels(levels)
  x <- stats::model.matrix(terms, frame)
  colnames(x)[colnames(x) == "(Intercept)"] <- "intrcpt"
  recipe <- list(terms = terms, levels = levels, contrasts = attr(x, "contrasts"))
  list(
    X = matrix(x, nrow(x), dimnames = list(NULL, colnames(x))),
    recipe = recipe,
    variables = variables
  )
}

check_levels <- function(levels) {
  for (name in names(levels)) {
    if (length(levels[[name]]) < 2) {
      abort(
        "value",
        "The moderator ",
        ticked(name),
        " needs two or more categories, but these rows have ",
        length(levels[[name]]),
        ".\nRemove it from `mods`."
      )
    }
    check_limit(
      length(levels[[name]]),
      "coefficients",
      c("Categories of the moderator ", ticked(name)),
      "Merge categories, or use it in `random`."
    )
  }
}

matrix_moderators <- function(mods, intercept, rows, k) {
  columns <- list()
  if (!is.null(mods)) {
    check_length(mods, "mods", k, "`yi`")
    columns <- if (is.data.frame(mods)) {
      as.list(mods)
    } else if (is.matrix(mods)) {
      asplit(mods, 2)
    } else {
      list(mods)
    }
    names <- colnames(mods) %||% character(length(columns))
    numbered <- if (length(columns) == 1) "mods" else paste0("mods", seq_along(columns))
    names(columns) <- ifelse(names == "", numbered, names)
    read <- function(values, name) {
      values <- plain_column(values)[rows$ids]
      read_numbers(
        if (is.logical(values)) values + 0 else values,
        paste("The moderator", ticked(name)),
        rows
      )
    }
    columns <- Map(read, columns, names(columns))
  }
  if (!intercept && length(columns) == 0) {
    abort("argument", "The model has neither an intercept nor a moderator.\nKeep one of them.")
  }
  list(X = do.call(cbind, c(if (intercept) list(intrcpt = rep(1, length(rows$ids))), columns)))
}

# The model matrix for the rows `rows$ids` of `k`; for a formula also what rebuilds it for new data.
read_moderators <- function(mods, intercept, data, rows, k) {
  design <- if (inherits(mods, "formula")) {
    if (!intercept) {
      mods <- stats::update(mods, ~ . - 1)
    }
    formula_moderators(mods[c(1, length(mods))], data, rows, k)
  } else {
    matrix_moderators(mods, intercept, rows, k)
  }
  check_limit(ncol(design$X), "coefficients", "Coefficients", "Use fewer moderators.")
  for (j in seq_len(ncol(design$X))) {
    check_finite(design$X[, j], paste("The moderator", ticked(colnames(design$X)[j])), rows)
  }
  design
}

# The fit's model matrix for other values of its variables.
rebuild_moderators <- function(fit, variables) {
  recipe <- fit$recipe
  frame <- stats::model.frame(
    recipe$terms,
    variables,
    na.action = stats::na.pass,
    xlev = recipe$levels
  )
  stats::.checkMFClasses(attr(recipe$terms, "dataClasses"), frame)
  x <- stats::model.matrix(recipe$terms, frame, contrasts.arg = recipe$contrasts)
  colnames(x)[colnames(x) == "(Intercept)"] <- "intrcpt"
  x[, colnames(fit$X), drop = FALSE]
}

# The values in the fitted rows of each numeric moderator: the formula's variables, or else columns.
numeric_moderators <- function(fit) {
  variables <- Filter(
    function(values) is.numeric(values) && is.null(dim(values)),
    fit[["variables"]]
  )
  if (!is.null(fit[["recipe"]])) {
    usable <- intersect(names(variables), bare_variables(stats::formula(fit$recipe$terms)))
    return(lapply(variables[usable], function(values) as.double(values[fit$not.na])))
  }
  names <- setdiff(colnames(fit$X), "intrcpt")
  lapply(stats::setNames(nm = names), function(name) fit$X[, name])
}

choose_moderators <- function(fit, moderator, count) {
  values <- if (!is_network(fit)) numeric_moderators(fit)
  if (length(values) < min(count)) {
    abort(
      "model",
      "This needs ",
      count_of(min(count), "numeric moderator"),
      ", but the model has ",
      length(values),
      ".\nAdd one with `mods`."
    )
  }
  if (is.null(moderator)) {
    continuous <- lengths(lapply(values, unique)) > 2
    taken <- min(max(count), max(min(count), sum(continuous)))
    return(values[order(!continuous)][seq_len(taken)])
  }
  if (!length(moderator) %in% count) {
    bad_argument("moderator", paste(enumerate(count, last = "or"), "of the moderators"), moderator)
  }
  values[match_positions(moderator, "moderator", names(values))]
}

# One model row for each of `at`: the average row when the moderator `name` has that value.
moderator_profile <- function(fit, name, at) {
  if (is.null(fit[["recipe"]])) {
    rows <- matrix(colMeans(fit$X), length(at), fit$p, byrow = TRUE)
    rows[, match(name, colnames(fit$X))] <- at
    return(rows)
  }
  average <- function(value) {
    variables <- fit$variables
    variables[[name]][] <- value
    colMeans(rebuild_moderators(fit, variables)[fit$not.na, , drop = FALSE])
  }
  do.call(rbind, lapply(at, average))
}
