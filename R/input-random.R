# From `random`, `struct` and `R` to terms. `src/rust/core/src/block/term.rs` gives their meaning.

structures <- c("ID", "DIAG", "CS", "HCS", "UN")

new_term <- function(struct, name, outer, inner = NULL, correlation = NULL) {
  levels <- max(1, nlevels(inner))
  separate <- struct %in% c("DIAG", "HCS", "UN")
  if (separate) {
    check_limit(
      levels, "inner_levels", c("Levels of ", ticked(name[1]), " with `struct = \"", struct, "\"`"),
      "Use `struct = \"CS\"`, or merge levels."
    )
  }
  variances <- if (separate) levels else 1
  correlations <- switch(struct, CS = 1, HCS = 1, UN = choose(levels, 2), 0)
  list(
    struct = struct, name = name, outer = as.integer(outer), inner = as.integer(inner),
    levels = levels, level.names = levels(inner), R = correlation, variances = variances,
    fixed = rep(NA_real_, variances + correlations), outer.names = levels(outer)
  )
}

check_fixed <- function(values, kind, count) {
  if (length(values) == 1) {
    values <- rep(values, max(1, count))
  }
  range <- if (kind %in% c("rho", "phi")) c(-1, 1) else c(0, limits$magnitude^2)
  valid <- is.numeric(values) || all(is.na(values))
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
  for (kind in names(Filter(Negate(is.null), given))) {
    fixed[layout[[kind]]] <- check_fixed(given[[kind]], kind, length(layout[[kind]]))
  }
  set_fixed(terms, fixed)
}

# As in metafor, a component about which the design says nothing at all is fixed at zero.
fix_uninformed <- function(term) {
  cells <- !duplicated(term$outer + max(term$outer) * as.double(term$inner))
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

read_correlation <- function(given, name, outer) {
  label <- paste0("`R$", name, "`")
  given <- as.matrix(given)
  names <- trim_spaces(rownames(given) %||% colnames(given))
  if (
    !is.numeric(given) || nrow(given) != ncol(given) || length(names) == 0 || anyDuplicated(names)
  ) {
    abort("argument", label, " must be a square numeric matrix with each level once as a row name.")
  }
  absent <- setdiff(levels(outer), names)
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
  given <- unname(given[match(levels(outer), names), match(levels(outer), columns), drop = FALSE])
  check_correlation(given / sqrt(outer(abs(diag(given)), abs(diag(given)))), label, levels(outer))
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
  if (is_call_to(expression, "/")) {
    return(c(nested_parts(expression[[2]]), expression[[3]]))
  }
  list(expression)
}

cross_levels <- function(a, b) {
  cells <- (as.integer(a) - 1) * as.double(nlevels(b)) + as.integer(b)
  factor(match(cells, sort(unique(cells))))
}

split_random <- function(formula) {
  bar <- if (inherits(formula, "formula") && length(formula) == 2) formula[[2]]
  if (!is_call_to(bar, "|") || any(vapply(as.list(bar), is_call_to, TRUE, c("+", "*", "|", "-")))) {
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

intercept_terms <- function(entry, read, correlations) {
  names <- Reduce(
    function(a, b) paste0(a, "/", b), vapply(entry$outer, deparse1, ""), accumulate = TRUE
  )
  groupings <- Reduce(cross_levels, lapply(entry$outer, read, entry$env), accumulate = TRUE)
  build <- function(name, outer) {
    given <- correlations[[name]]
    new_term(
      "intercept", name, outer,
      correlation = if (!is.null(given)) read_correlation(given, name, outer)
    )
  }
  unname(Map(build, names, groupings))
}

multivariate_term <- function(entry, struct, read) {
  if (!struct %in% structures) {
    abort(
      "unsupported", "`struct = ", quoted(struct), "` is not supported.\nThe structures are ",
      enumerate(quoted(structures)), "."
    )
  }
  if (length(entry$outer) > 1) {
    abort(
      "argument",
      "`random` cannot nest the outer factor of `~ inner | outer`.\nUse `interaction()`."
    )
  }
  names <- c(deparse1(entry$inner), deparse1(entry$outer[[1]]))
  new_term(struct, names, read(entry$outer[[1]], entry$env), read(entry$inner, entry$env))
}

# The terms for the rows `rows$ids` of `k`: intercepts first, as in metafor.
read_random <- function(random, struct, correlations, data, rows, k) {
  read <- function(expression, env) {
    if (is_call_to(expression, ":")) {
      return(cross_levels(read(expression[[2]], env), read(expression[[3]], env)))
    }
    values <- evaluate_in_data(expression, "random", data, env)
    if (is.function(values)) {
      missing_column(deparse1(expression), "random", data)
    }
    check_length(values, deparse1(expression), k, "`yi`")
    read_grouping(
      take_values(values, rows$ids), paste(ticked(deparse1(expression)), "in `random`"), rows
    )
  }
  entries <- lapply(if (is.list(random)) random else c(random), split_random)
  multivariate <- Filter(function(entry) !is.null(entry$inner), entries)
  if (length(multivariate) > 2) {
    abort("unsupported", "`random` can hold at most two entries of the form `~ inner | outer`.")
  }
  if (!is.null(correlations) && (!is.list(correlations) || is.null(names(correlations)))) {
    bad_argument("R", "a named list such as `list(species = matrix)`", correlations)
  }
  intercepts <- Filter(function(entry) is.null(entry$inner), entries)
  terms <- unlist(lapply(intercepts, intercept_terms, read, correlations), recursive = FALSE)
  unused <- setdiff(names(correlations), vapply(terms, `[[`, "", "name"))
  if (length(unused) > 0) {
    abort(
      "argument", "`R` has a matrix for ", quoted(unused[1]), ", but `random` has no `~ 1 | ",
      unused[1], "`."
    )
  }
  struct <- rep_len(as.character(struct), length(multivariate))
  c(list(), terms, unname(Map(multivariate_term, multivariate, struct, list(read))))
}
