# Finds the columns that a call names, and explains why one is missing.

# Stray encodings break regular expressions and HTML, so all text is made valid UTF-8 first.
as_utf8 <- function(text) {
  text <- plain_text(text)
  unmarked <- which(Encoding(text) != "latin1" & !is.na(text))
  valid <- validUTF8(text[unmarked])
  text[unmarked[!valid]] <- iconv(text[unmarked[!valid]], "latin1", "UTF-8")
  Encoding(text[unmarked[valid]]) <- "UTF-8"
  enc2utf8(text)
}

trim_spaces <- function(text) {
  trimws(as_utf8(text), whitespace = "[\\h\\v\u00a0\u200b\ufeff]")
}

read_data <- function(data, name = "data") {
  if (is.null(data)) {
    return(NULL)
  }
  if (is.matrix(data)) {
    data <- as.data.frame(data)
  }
  if (!is.list(data)) {
    bad_argument(name, "a data frame", data)
  }
  columns <- own_copy(lapply(unclass(data), apply_missing_codes))
  # What a byte-order mark becomes, depending on the locale and the reader.
  marks <- "^(\ufeff|\u00ef\u00bb\u00bf|\u00ef\\.\\.|X\\.U\\.FEFF\\.|X\\.\\.\\.)(?=.)"
  if (length(names(columns)) > 0) {
    first <- sub(marks, "", as_utf8(names(columns)[1]), perl = TRUE)
    if (!first %in% names(columns)) columns[[first]] <- columns[[1]]
  }
  columns
}

row_count <- function(columns) max(0, vapply(columns, NROW, 0))

missing_column <- function(name, argument, data) {
  abort(
    "column", if (is.null(data)) "There is no variable " else "`data` has no column ", ticked(name),
    if (name != argument) c(", which ", ticked(argument), " uses"), ".",
    if (is.null(data)) {
      "\nIf it is a column, pass its data frame as `data`."
    } else {
      column_advice(name, data)
    }
  )
}

# NULL where there is no such variable, or it is an argument that was not given.
find_variable <- function(name, env) {
  found <- mget(name, env, ifnotfound = list(NULL), inherits = TRUE)
  if (!is.name(found[[1]]) || nzchar(found[[1]])) found[[1]]
}

# Stops at the first variable that is in neither `data` nor `env`. A function does not count, since
# `weights` or `sd` would otherwise be found in base R. A similar header does, and the caller takes
# it with `with_similar_columns()`.
check_variables <- function(variables, argument, data, env) {
  for (name in variables) {
    if (sum(names(data) == name) > 1) {
      abort("column", "`data` has several columns named ", ticked(name), ".\nRename all but one.")
    }
    found <- name %in% names(data) || !is.null(similar_column(name, data, variables))
    value <- if (found) TRUE else find_variable(name, env)
    if (is.null(value) || is.function(value)) missing_column(name, argument, data)
  }
}

is_call_to <- function(expression, names) {
  is.call(expression) && deparse1(expression[[1]]) %in% names
}

# The name of the column that an argument gives as it is, as in `vi` or `data$vi`; otherwise NULL.
column_name <- function(expression) {
  if (is.name(expression) || is_call_to(expression, "$")) utils::tail(all.vars(expression), 1)
}

# The variables of an expression, apart from those in `table$column` or `table[["column"]]`: a table
# may well have a column of its own name.
free_variables <- function(expression) {
  if (!is.call(expression)) {
    return(all.vars(expression))
  }
  if (!is_call_to(expression, c("$", "[[", "::", "function"))) {
    unique(unlist(lapply(as.list(expression)[-1], free_variables)))
  }
}

# Where an argument of the function that owns `frame` was written: in its caller, or further up if
# it came through `...`.
argument_home <- function(expression, frame) {
  repeat {
    arguments <- as.list(do.call(sys.call, list(), envir = frame))[-1]
    frame <- do.call(parent.frame, list(), envir = frame)
    holds <- function(value) any(vapply(arguments, identical, TRUE, value))
    if (holds(expression) || !holds(quote(...)) || identical(frame, globalenv())) {
      return(frame)
    }
  }
}

# R compares text by the alphabet, so `dose > 5` on a column read as text keeps the wrong rows.
check_comparisons <- function(expression, data) {
  # The terms of a formula are checked when it is evaluated.
  if (!is.call(expression) || is_call_to(expression, "~")) {
    return()
  }
  operands <- as.list(expression)[-1]
  if (is_call_to(expression, comparisons)) {
    for (name in intersect(as.character(Filter(is.name, operands)), names(data))) {
      check_not_numeric_text(data[[name]], paste("The column", ticked(name)))
    }
  }
  lapply(Filter(is.call, operands), check_comparisons, data)
}

# `evaluate()` takes the place of plain evaluation, for an expression that is ready as it is.
evaluate_in_data <- function(expression, argument, data, env, evaluate = NULL) {
  scope <- list(data = data, env = env)
  if (is.null(evaluate)) {
    scope <- read_scope(expression, scope)
  }
  evaluate_in_scope(expression, argument, scope, evaluate)
}

read_scope <- function(expression, scope, tables = FALSE) {
  scope["data"] <- list(match_headers(expression, scope$data, scope$env, tables))
  read_operands(expression, scope)
}

# R warns of each column whose name the locale cannot spell, even if it is not used.
unspellable_names <- function(data) {
  names <- as.character(names(data))
  names[Encoding(names) == "UTF-8" & is.na(iconv(names, "UTF-8", ""))]
}

evaluate_in_scope <- function(expression, argument, scope, evaluate = NULL) {
  data <- scope$data
  env <- scope$env
  variables <- free_variables(expression)
  masked <- setdiff(c(all.vars(expression), unspellable_names(data)), variables)
  check_variables(intersect(variables, names(data)), argument, data, env)
  check_comparisons(expression, data)
  value <- withCallingHandlers(
    if (is.null(evaluate)) eval(expression, data[!names(data) %in% masked], env) else evaluate(),
    error = function(error) explain_absent_name(error, expression, argument, data, env)
  )
  mark_unread(value, scope[["unread"]], expression, argument)
}

is_given <- function(name, frame) !eval(call("missing", as.name(name)), frame)

# Evaluates the argument `name` of the function that owns `frame`, looking in `data` first. The
# frame keeps what was read, for `with_arguments()`.
read_column <- function(name, frame, data) {
  if (!is_given(name, frame)) {
    return(NULL)
  }
  collect_readings(frame)
  expression <- eval(call("substitute", as.name(name)), frame)
  home <- argument_home(expression, frame)
  argument <- read_argument(expression, name, data, home, function() frame[[name]])
  frame$.columns[[name]] <- argument
  resolve_column(argument$value, expression, name, data)
}

# The `value` of an argument that was written in `env`, and its `expression` and `env` if it uses
# the data. `as_written()` evaluates it without them.
read_argument <- function(expression, name, data, env, as_written = NULL, in_formula = FALSE) {
  scope <- list(data = data, env = env)
  has_formula <- "~" %in% all.names(expression)
  if (!has_formula) {
    scope <- read_scope(expression, scope, tables = name %in% c("yi", "vi", "V", "W", "mods"))
  }
  in_data <- !has_formula && any(free_variables(expression) %in% names(scope$data))
  plain <- has_formula || (!in_data && identical(scope$env, env))
  whole <- if (plain) as_written
  evaluate <- function(part) {
    evaluate_in_scope(part, name, scope, if (identical(part, expression)) whole)
  }
  value <- if (name %in% grouping_arguments) {
    grouping_values(expression, name, evaluate, in_formula)
  } else {
    evaluate(expression)
  }
  if (name != "mods" && is_one_sided(value)) {
    return(read_argument(value[[2]], name, data, environment(value), in_formula = TRUE))
  }
  c(list(value = value), if (in_data) list(expression = expression, env = env))
}

is_one_sided <- function(value) inherits(value, "formula") && length(value) == 2

resolve_column <- function(value, expression, name, data) {
  if (is.function(value)) {
    missing_column(deparse1(expression), name, data)
  }
  if (is.null(value) && is_call_to(expression, c("$", "[["))) {
    abort("column", ticked(name), " is NULL: ", ticked(deparse1(expression)), " does not exist.")
  }
  check_column_shape(value, name)
  if (is_text(value) && max(0, lengths(data)) > 1) {
    if (!value %in% names(data)) {
      at <- similar_column(value, data) %||% missing_column(value, name, data)
      note_header(value, data, at)
      value <- names(data)[at]
    }
    return(if (name == "mods") stats::reformulate(ticked(value)) else data[[value]])
  }
  value
}

check_column_shape <- function(value, name) {
  is_formula <- inherits(value, "formula") && name %in% c("yi", "mods")
  is_code <- is.environment(value) || is.function(value) || is.language(value)
  if ((is_code && !is_formula) || length(dim(value)) > 2) {
    bad_argument(name, "a vector", value)
  }
}

check_length <- function(values, name, k, against) {
  if (NROW(values) != k) {
    abort(
      "length", ticked(name), " has ", count_of(NROW(values), "value"), ", but ", against, " has ",
      big_number(k), ".\nGive one for each row."
    )
  }
}

# The rows that `subset` keeps, in data order.
read_subset <- function(subset, k) {
  rows <- seq_len(k)
  if (is.null(subset)) {
    return(rows)
  }
  if (is.logical(subset)) {
    check_length(subset, "subset", k, "the data")
    if (anyNA(subset)) {
      warn("missing", "`subset` is NA in ", name_rows(which(is.na(subset))), ", now left out.")
    }
    return(which(subset))
  }
  if (!is.numeric(subset) || !(all(subset %in% rows) || all(-subset %in% rows))) {
    abort(
      "argument", "`subset` must be logical, or row numbers from 1 to ", k,
      " that are all positive or all negative."
    )
  }
  if (anyDuplicated(subset[subset > 0])) {
    abort("argument", "`subset` has row ", subset[duplicated(subset)][1], " twice.\nGive it once.")
  }
  sort(rows[subset])
}
