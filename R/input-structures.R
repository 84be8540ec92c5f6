# The structures of a `~ inner | outer` term, and what each makes of its inner side.

spatial_structures <- c("SPEXP", "SPGAU", "SPLIN", "SPRAT", "SPSPH")

slope_structures <- c("GEN", "GDIAG")

structures <- c(
  "ID", "DIAG", "CS", "HCS", "UN", "AR", "HAR", "CAR", slope_structures, spatial_structures
)

# Those with a variance for each inner level, and those with a correlation for each pair of them.
has_level_variances <- function(struct) struct %in% c("DIAG", "HCS", "UN", "HAR", slope_structures)

is_unstructured <- function(struct) struct %in% c("UN", "GEN")

# Those whose inner side lists variables, in place of one factor.
has_inner_variables <- function(struct) struct %in% c(slope_structures, spatial_structures)

correlation_count <- function(struct, levels) {
  if (is_unstructured(struct)) {
    return(choose(levels, 2))
  }
  as.double(!struct %in% c("intercept", "ID", "DIAG", "GDIAG"))
}

# In space, `rho` is a distance and no correlation.
correlation_range <- function(struct) {
  if (struct %in% spatial_structures) {
    c(0, limits$magnitude)
  } else {
    c(if (struct == "CAR") 0 else -1, 1)
  }
}

# `loadings` has a named column for each random slope.
slope_term <- function(struct, name, outer, loadings) {
  term <- new_term(struct, name, outer, factor(NULL, make.unique(colnames(loadings))))
  term$loadings <- matrix(as.double(loadings), nrow(loadings))
  term
}

# `places` has the time of each level of `inner`, or the matrix of their distances.
placed_term <- function(struct, name, outer, inner, places) {
  term <- new_term(struct, name, outer, inner)
  term$places <- places
  term
}

inner_label <- function(expression) paste(ticked(deparse1(expression)), "in `random`")

# The numbers of a variable that no fitted row may lack.
read_inner_numbers <- function(values, label, rows) {
  values <- check_finite(read_numbers(values, label, rows), label, rows)
  read_grouping(values, label, rows)
  values
}

# Whether a column holds times or coordinates, as numbers or as text that spells them.
holds_positions <- function(values) {
  !is.factor(values) && (is.numeric(unclass(values)) || is_mostly_numbers(values))
}

read_slopes <- function(entry, source) {
  check_variables(free_variables(entry$inner), "random", source$data, entry$env)
  formula <- stats::as.formula(call("~", entry$inner), entry$env)
  loadings <- formula_moderators(formula, source$data, source$rows, source$k)$X
  for (j in seq_len(ncol(loadings))) {
    label <- paste(ticked(colnames(loadings)[j]), "in `random`")
    read_inner_numbers(loadings[, j], label, source$rows)
  }
  loadings
}

read_times <- function(entry, source) {
  values <- random_values(entry$inner, entry$env, source)
  label <- inner_label(entry$inner)
  if (!holds_positions(values)) {
    abort(
      "value", "`struct = \"CAR\"` needs times as numbers, but ", label, " holds categories.",
      "\nGive the time of each row, or use `struct = \"AR\"` for equally spaced occasions."
    )
  }
  read_inner_numbers(if (is.character(values)) values else as.double(values), label, source$rows)
}

# An occasion keeps its place in the sequence even if all its effects are missing.
read_occasions <- function(entry, source) {
  occasions <- random_grouping(entry$inner, entry$env, source)
  if (is_call_to(entry$inner, ":")) {
    return(occasions)
  }
  values <- random_values(entry$inner, entry$env, source, source$subset, of_ids = TRUE)
  all <- suppressMessages(suppressWarnings(as_grouping(values, inner_label(entry$inner))))
  if (!is.factor(values) && !is.numeric(unclass(values))) {
    inform(
      "categories", inner_label(entry$inner), " is text, so the occasions are taken in the order ",
      enumerate(quoted(levels(all)), 8), ". For another order, use numbers or a factor."
    )
  }
  factor(occasions, levels(all))
}

check_structure <- function(struct, entry) {
  if (!struct %in% structures) {
    abort(
      "unsupported", "`struct = ", quoted(struct), "` is not supported.\nThe structures are ",
      enumerate(quoted(structures), length(structures)), "; see ?`metainfluence-structures`."
    )
  }
  if (length(entry$outer) > 1) {
    abort(
      "argument",
      "`random` cannot nest the outer factor of `~ inner | outer`.\nUse `interaction()`."
    )
  }
  if (is_call_to(entry$inner, c("+", "*", "-")) && !has_inner_variables(struct)) {
    abort(
      "argument", "`struct = ", quoted(struct), "` takes one inner variable, but `random` has ",
      ticked(deparse1(entry$inner)), ".\nUse `struct = \"GEN\"` for random slopes, or a spatial ",
      "structure such as \"SPEXP\" for coordinates."
    )
  }
}

multivariate_term <- function(entry, struct, distance, source) {
  check_structure(struct, entry)
  name <- c(deparse1(entry$inner), deparse1(entry$outer[[1]]))
  outer <- random_grouping(entry$outer[[1]], entry$env, source)
  if (struct %in% slope_structures) {
    slope_term(struct, name, outer, read_slopes(entry, source))
  } else if (struct %in% spatial_structures) {
    spatial_term(struct, name, outer, read_locations(entry, distance, source), distance)
  } else if (struct == "CAR") {
    times <- read_times(entry, source)
    placed_term(struct, name, outer, as_grouping(times), sort(unique(times)))
  } else if (struct %in% c("AR", "HAR")) {
    new_term(struct, name, outer, read_occasions(entry, source))
  } else {
    new_term(struct, name, outer, random_grouping(entry$inner, entry$env, source))
  }
}
