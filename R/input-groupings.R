# Groupings and labels that are written with several variables, as in `cluster = ~ paper / sample`.
# Their values are ids, so `+` and `/` must not be taken for arithmetic.

grouping_arguments <- c(
  "cluster", "slab", "by", "study", "studlab", "treatment", "treat", "treat1", "treat2"
)

id_operators <- c("+", "-", "*", "/", "^", ":", "%in%", "|")

without_wrappers <- function(expression, wrappers = "(") {
  wrapped <- is_call_to(expression, wrappers) && length(expression) == 2
  if (wrapped) without_wrappers(expression[[2]], wrappers) else expression
}

# The operands of a chain such as `a + b / c`, in their order.
joined_parts <- function(expression) {
  expression <- without_wrappers(expression)
  if (!is_call_to(expression, id_operators)) {
    return(list(expression))
  }
  unlist(lapply(as.list(expression)[-1], joined_parts))
}

joining_operators <- function(expression) {
  expression <- without_wrappers(expression)
  if (is_call_to(expression, id_operators)) {
    unique(c(deparse1(expression[[1]]), unlist(lapply(as.list(expression)[-1], joining_operators))))
  }
}

# The values of the grouping `expression`, where `evaluate()` gives those of any part of it.
grouping_values <- function(expression, argument, evaluate, in_formula) {
  bare <- without_wrappers(expression, c("(", "factor", "as.factor", "as.character"))
  operators <- joining_operators(bare)
  parts <- if (length(operators) > 0) lapply(joined_parts(bare), evaluate)
  is_id <- vapply(parts, NROW, 0) > 1
  if (!joins_ids(operators, is_id, in_formula)) {
    return(evaluate(expression))
  }
  if (all(is_id) && all(operators %in% c(":", "%in%"))) {
    lapply(parts, check_length, deparse1(bare), NROW(parts[[1]]), "its first variable")
    Reduce(combine_ids, parts)
  } else if (all(is_id) && argument == "cluster" && is_nesting(bare)) {
    grouping_values(nested_parts(bare)[[1]], argument, evaluate, in_formula)
  } else {
    refuse_id_arithmetic(bare, argument)
  }
}

# Outside a formula, `%in%` and `|` are R's own, and arithmetic that has a single number is meant as
# such, as in `100 * paper + sample`.
joins_ids <- function(operators, is_id, in_formula) {
  if (in_formula) {
    sum(is_id) > 1 || "|" %in% operators
  } else {
    length(is_id) > 1 && all(is_id) && !any(c("%in%", "|") %in% operators)
  }
}

is_nesting <- function(expression) {
  is_call_to(expression, "/") && all(joining_operators(expression) %in% c("/", ":"))
}

# One level for each pair that occurs. `interaction()` would first make all that could.
combine_ids <- function(first, second) {
  ids <- lapply(list(first, second), as_grouping, "A grouping")
  cells <- cross_levels(ids[[1]], ids[[2]])
  at <- match(seq_len(nlevels(cells)), as.integer(cells))
  levels(cells) <- make.unique(paste(ids[[1]][at], ids[[2]][at], sep = ":"))
  cells
}

refuse_id_arithmetic <- function(expression, argument) {
  names <- vapply(Filter(is.language, joined_parts(expression)), deparse1, "")
  if (argument == "cluster" && length(names) > 1) {
    refuse_two_way(ticked(deparse1(expression)), names)
  }
  remedy <- if (length(names) == 1) {
    c("Give the variable alone, as in `", names, "`.")
  } else if (argument == "slab") {
    c("To join labels, write `paste(", paste(names, collapse = ", "), ")`.")
  } else {
    c("For their combinations, write `", paste(names, collapse = ":"), "`.")
  }
  abort(
    "argument", ticked(argument), " has ", ticked(deparse1(expression)), ", which would compute ",
    "with ids.\n", remedy, " If you do mean arithmetic, put `I()` around it."
  )
}

refuse_two_way <- function(given, names = c("a", "b")) {
  abort(
    "unsupported", "`cluster` has ", given, ", but two-way clusters are not supported.\nGive one ",
    "grouping. Write `~ ", paste(names, collapse = " / "), "` if they are nested, or `~ ",
    paste(names, collapse = ":"), "` for their combinations."
  )
}
