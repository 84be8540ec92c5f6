# Checks of arguments that hold one value.

describe_value <- function(value) {
  if (is.atomic(value) && length(value) == 1) {
    return(if (is.character(value)) quoted(value) else format(value))
  }
  if (is.object(value) && !is.factor(value)) {
    return(paste("of class", ticked(class(value)[1])))
  }
  paste(with_article(class(value)[1]), "of length", length(value))
}

bad_argument <- function(name, rule, value, ...) {
  abort(
    "argument", ticked(name), " must be ", rule, ", but it is ", describe_value(value), ".", ...
  )
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) {
    bad_argument(name, "TRUE or FALSE", value)
  }
  value
}

is_number <- function(value) is.numeric(value) && length(value) == 1 && !is.na(value)

is_text <- function(value) is.character(value) && length(value) == 1 && !is.na(value)

check_count <- function(value, name, least = 1, most = Inf) {
  if (!is_number(value) || value != round(value) || value < least || value > most) {
    range <- if (is.finite(most)) c("from", least, "to", most) else c("of at least", least)
    bad_argument(name, paste(c("a whole number", range), collapse = " "), value)
  }
  value
}

check_between <- function(value, name, lower, upper) {
  if (!is_number(value) || value <= lower || value >= upper) {
    bad_argument(name, paste("a number above", lower, "and below", upper), value)
  }
  as.double(value)
}

check_up_to <- function(value, name, most) {
  if (!is_number(value) || value < 0 || value > most) {
    bad_argument(name, paste("a number from 0 to", most), value)
  }
  value
}

check_replicates <- function(value, name = "B") {
  check_count(value, name)
  check_limit(value, "replicates", ticked(name), "Use fewer.")
  value
}

check_digits <- function(digits) check_count(digits, "digits", least = 0, most = 15)

# As in metafor, 95 and 0.95 both ask for 95%, and so does 0.05. Returns the tail probability.
level_to_alpha <- function(level) {
  check_between(level, "level", 0, 100)
  if (level >= 1) (100 - level) / 100 else min(level, 1 - level)
}

closest_name <- function(name, candidates) {
  distances <- utils::adist(name, candidates, ignore.case = TRUE)
  candidates[distances == min(distances, Inf) & distances <= min(2, nchar(name) %/% 3)][1]
}

suggestion <- function(name, candidates, mark = ticked) {
  near <- closest_name(name, candidates)
  if (!is.na(near)) paste0("\nDid you mean ", mark(near), "?")
}

check_choice <- function(value, name, choices) {
  if (!is_text(value) || !value %in% choices) {
    bad_argument(
      name, enumerate(quoted(choices), 20, "or"), value,
      if (is_text(value)) suggestion(value, choices, quoted)
    )
  }
  value
}

# Methods must take `...`; this stops a misspelt argument from vanishing there.
check_no_dots <- function(...) {
  known <- names(formals(sys.function(sys.parent())))
  if (...length() > 0) {
    refuse_argument(c(...names(), "")[1], known)
  }
  check_whole_names(sys.call(sys.parent()), known, parent.frame(2))
}

# Arguments of some functions, which R would take in others for the start of a longer name: `cl` for
# `cluster`, `subset` for `subsets`, `tau2` for `tau2.levels`.
whole_names <- c("cl", "subset", "add", "tau2", "gamma2", "R", "n")

# `call` is as it was typed in `env`, to a function with the arguments `known`.
check_whole_names <- function(call, known, env) {
  typed <- names(match.call(function(...) NULL, call, envir = env))
  for (name in typed[typed %in% whole_names & !typed %in% known]) {
    refuse_argument(name, known)
  }
}

refuse_argument <- function(given, known) {
  if (is.na(given) || given == "") {
    abort("argument", "There is one unnamed argument too many.\nName the arguments.")
  }
  abort(
    "argument", "There is no argument ", ticked(given), ".",
    foreign_advice(given, known) %||% suggestion(given, setdiff(known, "..."))
  )
}

# Positions among `names`, from positions or from the names themselves.
match_positions <- function(value, name, names) {
  known <- if (is.character(value)) names else seq_along(names)
  positions <- if (is.atomic(value) || is.list(value)) match(value, known)
  if (length(positions) == 0 || is.logical(value) || anyNA(positions)) {
    wrong <- if (anyNA(positions)) value[is.na(positions)][1] else value
    bad_argument(
      name, paste0(enumerate(quoted(names), 8, "or"), ", or a position from 1 to ", length(names)),
      wrong, if (is.character(wrong)) suggestion(wrong[1], names, quoted)
    )
  }
  positions
}

# The coefficient of interest: by default the first that is not the intercept.
choose_coefficient <- function(fit, coef) {
  if (is.null(coef)) {
    return(min(fit$p, 1L + fit$int.incl))
  }
  match_positions(check_one_coef(coef), "coef", colnames(fit$X))
}

check_one_coef <- function(coef) {
  if (length(coef) != 1) {
    bad_argument("coef", "one coefficient", coef)
  }
  coef
}

# A function that applies `transf` to each value, as metafor does.
transformer <- function(transf, targs = NULL) {
  if (is.null(transf) || isFALSE(transf)) {
    return(identity)
  }
  if (!is.function(transf)) {
    bad_argument("transf", "a function such as `exp`", transf)
  }
  one <- function(x) {
    value <- if (is.null(targs)) transf(x) else transf(x, targs)
    if (length(value) != 1 || !(is.numeric(value) || is.logical(value))) {
      abort("argument", "`transf` must return one number for one number, as `exp` does.")
    }
    as.double(value)
  }
  function(x) vapply(x, function(value) if (is.na(value)) NA_real_ else one(value), 0)
}

`%||%` <- function(value, default) if (is.null(value)) default else value
