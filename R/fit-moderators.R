# A fit's numeric moderators, for plots and tests along one of them.

# The formula's numeric variables in the fitted rows, if the model can be rebuilt from them.
numeric_variables <- function(fit) {
  recipe <- fit[["recipe"]]
  if (!isTRUE(recipe$rowwise)) {
    return(list())
  }
  terms <- as.list(attr(recipe$terms, "variables"))[-1]
  numeric <- grepl("^(numeric|nmatrix)", attr(recipe$terms, "dataClasses"))
  used <- setdiff(
    unlist(lapply(terms[numeric], all.vars)), unlist(lapply(terms[!numeric], all.vars))
  )
  variables <- Filter(function(values) is.numeric(values) && is.null(dim(values)), fit$variables)
  lapply(variables[names(variables) %in% used], function(values) as.double(values[fit$not.na]))
}

# Those variables, or failing them the columns of the model matrix.
numeric_moderators <- function(fit) {
  variables <- numeric_variables(fit)
  names <- stats::setNames(nm = setdiff(colnames(fit$X), "intrcpt"))
  if (length(variables) > 0) variables else lapply(names, function(name) fit$X[, name])
}

# How the user gets a model with moderators.
moderator_advice <- function(fit) {
  if (compares_treatments(fit)) {
    "A network takes no moderators. Fit one comparison with `metafit()` and `mods`."
  } else if (sums_tables(fit)) {
    random_effects_advice(fit$measure)
  } else if (is_from_meta(fit)) {
    "Hand over `metareg(x, ~ moderator)`."
  } else {
    "Add one with `mods`."
  }
}

check_takes_moderators <- function(fit) {
  if (sums_tables(fit)) {
    abort(
      "unsupported", "This needs a moderator, and the ", model_phrase(fit), " takes none.\n",
      moderator_advice(fit)
    )
  }
}

choose_moderators <- function(fit, moderator, count) {
  values <- if (has_moderators(fit)) numeric_moderators(fit)
  if (length(values) < min(count)) {
    abort(
      "model", "This needs ", count_of(min(count), "numeric moderator"), ", but the model has ",
      length(values), ".\n", moderator_advice(fit)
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
  if (!name %in% names(numeric_variables(fit))) {
    rows <- matrix(colMeans(fit$X), length(at), fit$p, byrow = TRUE)
    rows[, match(name, colnames(fit$X))] <- at
    return(rows)
  }
  average <- function(value) {
    variables <- lapply(fit$variables, take_values, fit$not.na)
    variables[[name]][] <- value
    colMeans(rebuild_moderators(fit, variables))
  }
  do.call(rbind, lapply(at, average))
}
