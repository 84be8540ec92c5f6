# Counts the columns that moderators would give, before anything of that size is made.

check_columns <- function(count, k) {
  check_limit(count, "coefficients", "Coefficients", "Use fewer moderators.")
  check_memory(
    32 * count * k, c("The ", count_of(count, "column"), " of moderators"), "Use fewer moderators."
  )
}

# `frame` has the variables of the `terms`.
check_design_size <- function(terms, frame) {
  width <- function(values, coding) {
    if (is.logical(values)) {
      coding
    } else if (is.factor(values)) {
      own <- if (coding == 1) ncol(attr(values, "contrasts"))
      own %||% (nlevels(values) - 2 + coding)
    } else {
      NCOL(values)
    }
  }
  # In `factors`, 1 marks a variable that is coded by contrasts, and 2 one with a column a level.
  columns <- apply(attr(terms, "factors"), 2, function(coding) {
    prod(unlist(Map(width, frame[coding > 0], coding[coding > 0])))
  })
  check_columns(sum(columns) + attr(terms, "intercept"), nrow(frame))
}

# R takes minutes to expand a product of twenty variables. The count takes a repeated term for a new
# one, so a formula is refused here only if it is far beyond the limit.
check_term_count <- function(formula) {
  count <- term_count(formula[[length(formula)]])
  if (count > 8 * limits$coefficients) {
    check_limit(count, "coefficients", "Terms in `mods`", "Use fewer interactions.")
  }
}

term_count <- function(expression) {
  if (!is_call_to(expression, c("(", "+", "-", "*", ":", "/", "^", "%in%"))) {
    return(1)
  }
  first <- term_count(expression[[2]])
  if (length(expression) == 2) {
    return(first)
  }
  second <- term_count(expression[[3]])
  order <- if (is_number(expression[[3]])) max(1, min(expression[[3]], first, 60)) else 1
  switch(
    deparse1(expression[[1]]),
    "+" = , "/" = first + second,
    "*" = first + second + first * second,
    ":" = first * second,
    "^" = sum(choose(first, seq_len(order))),
    first
  )
}

# `poly()` and the splines make all their columns at once.
check_bases <- function(expression, data, env) {
  if (!is.call(expression)) {
    return()
  }
  parts <- as.list(expression)[-1]
  lapply(Filter(is.call, parts), check_bases, data, env)
  basis <- sub(".*::", "", deparse1(expression[[1]]))
  if (basis %in% c("poly", "polym", "ns", "bs")) {
    values <- lapply(parts, function(part) attempt(eval(part, data, env)))
    named <- names(values) %||% character(length(values))
    sizes <- Filter(is_number, values[named %in% c("", "degree", "df")])
    variables <- Filter(function(x) length(x) > 1, values[named %in% c("", "x")])
    degree <- max(1, unlist(sizes))
    count <- if (startsWith(basis, "poly")) sum(vapply(variables, NCOL, 0)) else 1
    what <- c("Columns of ", ticked(deparse1(expression)))
    check_limit(choose(degree + count, count) - 1, "coefficients", what, "Use fewer.")
  }
}
