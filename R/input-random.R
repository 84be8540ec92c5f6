# From `random`, `struct` and `R` to terms. `src/rust/core/src/block/term.rs` gives their meaning.

new_term <- function(struct, name, outer, inner = NULL, correlation = NULL) {
  levels <- max(1, nlevels(inner))
  separate <- has_level_variances(struct)
  if (separate) {
    check_limit(
      levels, "inner_levels", c("Levels of ", ticked(name[1]), " with `struct = \"", struct, "\"`"),
      "Merge levels, or use a structure with one variance, such as \"CS\" or \"AR\"."
    )
  }
  variances <- if (separate) levels else 1
  correlations <- correlation_count(struct, levels)
  list(
    struct = struct, name = name, outer = as.integer(outer), inner = as.integer(inner),
    levels = levels, level.names = levels(inner), R = correlation, variances = variances,
    fixed = rep(NA_real_, variances + correlations), outer.names = levels(outer)
  )
}

check_fixed <- function(values, kind, count, range = c(0, limits$magnitude^2)) {
  valid <- is.numeric(values) || (is.logical(values) && all(is.na(values)))
  if (valid && length(values) == 1) {
    values <- rep(values, max(1, count))
  }
  if (
    !valid || length(values) != count || any(values < range[1] | values > range[2], na.rm = TRUE)
  ) {
    abort(
      "argument",
      if (count == 0) {
        c("The model has no ", ticked(kind), " to fix.")
      } else {
        c(
          ticked(kind), " must hold ", count_of(count, "number"), " from ", range[1], " to ",
          range[2], ", with NA for those to estimate."
        )
      }
    )
  }
  values
}

# `given` has any of sigma2, tau2, rho, gamma2 and phi, with NA for what is to be estimated.
fix_components <- function(terms, given) {
  layout <- component_layout(terms)
  fixed <- fixed_components(terms)
  struct <- c(Filter(function(name) name != "intercept", lapply(terms, `[[`, "struct")), "CS", "CS")
  ranges <- list(rho = correlation_range(struct[[1]]), phi = correlation_range(struct[[2]]))
  for (kind in names(Filter(Negate(is.null), given))) {
    range <- ranges[[kind]] %||% c(0, limits$magnitude^2)
    fixed[layout[[kind]]] <- check_fixed(given[[kind]], kind, length(layout[[kind]]), range)
  }
  set_fixed(terms, fixed)
}

# Marks one row for each inner level of each outer level.
is_first_of_cell <- function(term) !duplicated(term$outer + max(term$outer) * as.double(term$inner))

# As in metafor, a component about which the design says nothing at all is fixed at zero.
fix_uninformed <- function(term) {
  if (term$struct %in% slope_structures) {
    return(term)
  }
  cells <- is_first_of_cell(term)
  if (term$struct == "intercept" && max(term$outer) == 1 && is.na(term$fixed)) {
    warn("unidentified", ticked(term$name), " has only one level, so its variance is fixed at 0.")
    term$fixed <- 0
  } else if (!anyDuplicated(term$outer[cells]) && anyNA(term$fixed[-seq_len(term$variances)])) {
    warn(
      "unidentified", "No level of ", ticked(term$name[2]), " has two levels of ",
      ticked(term$name[1]), ", so their correlation is fixed at 0."
    )
    term$fixed[is.na(term$fixed) & seq_along(term$fixed) > term$variances] <- 0
  }
  term
}

# The part of a square matrix with names that belongs to these `levels`.
read_level_matrix <- function(given, label, levels) {
  given <- attempt(as.matrix(given)) %||% matrix(NA)
  names <- trim_spaces(rownames(given) %||% colnames(given))
  if (
    !is.numeric(given) || nrow(given) != ncol(given) || length(names) == 0 || anyDuplicated(names)
  ) {
    abort("argument", label, " must be a square numeric matrix with each level once as a row name.")
  }
  absent <- setdiff(levels, names)
  if (length(absent) > 0) {
    abort(
      "value", label, " has no row for ", enumerate(quoted(absent)), ".",
      suggestion(absent[1], names, quoted) %||% "\nAdd it, or leave those rows out with `subset`."
    )
  }
  columns <- if (setequal(trim_spaces(colnames(given)), names)) {
    trim_spaces(colnames(given))
  } else {
    names
  }
  unname(given[match(levels, names), match(levels, columns), drop = FALSE]) + 0
}

read_correlation <- function(given, name, outer) {
  label <- paste0("`R$", name, "`")
  # The matrix of an adopted fit stays as metafor has scaled it.
  scaled <- isTRUE(attr(given, "scaled"))
  given <- read_level_matrix(given, label, levels(outer))
  scale <- if (scaled) 1 else sqrt(outer(abs(diag(given)), abs(diag(given))))
  check_correlation(given / scale, label, levels(outer))
}

check_correlation <- function(correlations, label, levels) {
  wrong <- which(
    !is.finite(correlations) | abs(correlations - t(correlations)) > 1e-7, arr.ind = TRUE
  )
  if (nrow(wrong) > 0) {
    abort(
      "value", label, " must be finite and symmetric, but it is not for ",
      enumerate(quoted(levels[unique(wrong[1, 2:1])])), ".\nCorrect that entry."
    )
  }
  if (!is_semidefinite(correlations)) {
    abort("value", label, " must be positive semi-definite.\nCheck how it was built.")
  }
  (correlations + t(correlations)) / 2
}

nested_parts <- function(expression) {
  expression <- without_wrappers(expression)
  if (is_call_to(expression, "/")) {
    return(c(nested_parts(expression[[2]]), nested_parts(expression[[3]])))
  }
  list(expression)
}

cross_levels <- function(a, b) {
  cells <- (as.integer(a) - 1) * as.double(nlevels(b)) + as.integer(b)
  factor(match(cells, sort(unique(cells))))
}

split_random <- function(formula) {
  bar <- if (is_one_sided(formula)) formula[[2]]
  if (
    !is_call_to(bar, "|") || is_call_to(bar[[2]], "|") || is_call_to(bar[[3]], c("+", "*", "-"))
  ) {
    abort(
      "argument", "Each entry of `random` must look like `~ 1 | study`, `~ 1 | study/effect` or ",
      "`~ outcome | study`.\nPut several entries in a list."
    )
  }
  list(
    inner = if (!identical(bar[[2]], 1)) bar[[2]], outer = nested_parts(bar[[3]]),
    env = environment(formula)
  )
}

# `source` has the `data` of `k` rows, the fitted `rows`, and the `subset` that holds those.
random_values <- function(expression, env, source, ids = source$rows$ids, of_ids = FALSE) {
  evaluate <- function(part) {
    values <- evaluate_in_data(part, "random", source$data, env)
    if (is.function(values) || (is.name(part) && is_whole_table(values))) {
      missing_column(deparse1(part), "random", source$data)
    }
    if (is.environment(values) || NCOL(values) > 1) {
      abort("value", inner_label(part), " must be one column of ids or numbers.")
    }
    values
  }
  values <- if (of_ids) {
    grouping_values(expression, "random", evaluate, in_formula = TRUE)
  } else {
    evaluate(expression)
  }
  check_length(values, deparse1(expression), source$k, "`yi`")
  take_values(values, ids)
}

random_grouping <- function(expression, env, source) {
  if (is_call_to(expression, ":")) {
    return(Reduce(cross_levels, lapply(as.list(expression)[-1], random_grouping, env, source)))
  }
  values <- random_values(expression, env, source, of_ids = TRUE)
  read_grouping(values, inner_label(expression), source$rows)
}

intercept_terms <- function(entry, source, correlations) {
  names <- Reduce(
    function(a, b) paste0(a, "/", b), vapply(entry$outer, deparse1, ""), accumulate = TRUE
  )
  groupings <- lapply(entry$outer, random_grouping, entry$env, source)
  groupings <- Reduce(cross_levels, groupings, accumulate = TRUE)
  build <- function(name, outer) {
    given <- correlations[[name]]
    new_term(
      "intercept", name, outer,
      correlation = if (!is.null(given)) read_correlation(given, name, outer)
    )
  }
  unname(Map(build, names, groupings))
}

# The terms of the fitted rows: intercepts first, as in metafor.
read_random <- function(random, struct, correlations, dist, source) {
  entries <- lapply(if (is.list(random)) random else c(random), split_random)
  multivariate <- Filter(function(entry) !is.null(entry$inner), entries)
  if (length(multivariate) > 2) {
    abort("unsupported", "`random` can hold at most two entries of the form `~ inner | outer`.")
  }
  if (!is.null(correlations) && (!is.list(correlations) || is.null(names(correlations)))) {
    bad_argument("R", "a named list such as `list(species = matrix)`", correlations)
  }
  intercepts <- Filter(function(entry) is.null(entry$inner), entries)
  terms <- unlist(lapply(intercepts, intercept_terms, source, correlations), recursive = FALSE)
  unused <- setdiff(names(correlations), vapply(terms, `[[`, "", "name"))
  if (length(unused) > 0) {
    abort(
      "argument", "`R` has a matrix for ", quoted(unused[1]), ", but `random` has no `~ 1 | ",
      unused[1], "`."
    )
  }
  struct <- rep_len(as.character(struct), length(multivariate))
  distances <- read_distances(dist, struct)
  c(list(), terms, unname(Map(multivariate_term, multivariate, struct, distances, list(source))))
}
