# From the arguments of `metafit()` to the rows of a model.
#
# As in metafor, `ids`, `slab`, `not.na` and the fields ending in `.f` cover all rows that `subset`
# keeps, while `yi`, `vi`, `X` and `weights` cover those among them that are complete.

used_rows <- function(model) {
  if (length(model$yi) == length(model$ids)) {
    model[c("ids", "slab")]
  } else {
    take_rows(model, model$not.na)
  }
}

# A data frame of one column holds the effects alone, unless a whole file was read into that column.
is_whole_table <- function(effects) {
  if (!is.data.frame(effects) || ncol(effects) != 1) {
    return(is.data.frame(effects) && ncol(effects) > 1)
  }
  mostly_has(first_cells(effects, 1), "\t") || mostly_has(first_cells(effects, 1), ";")
}

effect_column_names <- function(table) {
  c(attr(table, "yi.names")[1] %||% "yi", attr(table, "vi.names")[1] %||% "vi")
}

# The effects, with what a formula or an escalc() frame in their place brings along.
unpack_effects <- function(effects, column, data) {
  out <- list(yi = effects, mods = column("mods"), data = data)
  if (inherits(effects, "formula")) {
    if (length(effects) != 3 || !is.null(out$mods)) {
      abort("argument", "A formula in `yi` must look like `yi ~ x`, and takes the place of `mods`.")
    }
    out$yi <- evaluate_in_data(effects[[2]], "yi", data, environment(effects))
    out$mods <- effects
  } else if (is_whole_table(effects)) {
    out$data <- read_data(effects)
    names <- effect_column_names(effects)
    check_variables(names, "yi", out$data, emptyenv())
    out[c("yi", "vi")] <- with_similar_columns(names, out$data)[names]
  }
  if (length(out$yi) == 0) {
    abort(
      "argument", "`yi` has no values.\nGive the effect sizes, as in `metafit(yi, vi, data = d)`."
    )
  }
  out
}

# The one argument that gives the variances: its `name`, its `values` and any matrix `entries`.
given_variances <- function(given, rows, k) {
  given <- Filter(Negate(is.null), given)
  if (length(given) != 1) {
    abort("argument", "Give exactly one of `vi` (variances), `sei` (standard errors) and `V`.")
  }
  name <- names(given)
  values <- given[[1]]
  if (is_text_matrix(values, k)) {
    values <- read_text_matrix(values, ticked(name), all_rows(rows, k))
  }
  entries <- if (name != "sei") matrix_as_entries(values, "V")
  values <- entries$diagonal %||% values
  if (length(values) == 1 && is.atomic(values)) {
    values <- rep(values, k)
  }
  check_length(values, name, k, "`yi`")
  list(name = name, values = values, entries = entries %||% if (name == "V") list())
}

# The variances of the rows `rows$ids` of `k`, and the entries of a covariance matrix if given.
read_variances <- function(given, call, rows, k) {
  label <- argument_label(given$name, call)
  values <- read_row_numbers(given$values, given$name, call, rows, k)
  if (given$name == "sei") {
    return(list(vi = check_nonnegative(values, label, rows, power = 1)^2))
  }
  remedy <- "Check that this column holds sampling variances; pass standard errors as `sei`."
  list(vi = check_nonnegative(values, label, rows, remedy = remedy), entries = given$entries)
}

read_row_numbers <- function(values, name, call, rows, k) {
  check_length(values, name, k, "`yi`")
  take_numbers(values, argument_label(name, call), rows, name)
}

# Which rows have a value in each of the named `columns`.
complete_rows <- function(columns, rows) {
  action <- na_action()
  incomplete <- Filter(anyNA, columns)
  if (length(incomplete) == 0) {
    return(rep(TRUE, length(rows$ids)))
  }
  complete <- do.call(stats::complete.cases, unname(incomplete))
  names <- enumerate(ticked(names(incomplete)), last = "or")
  gaps <- c(names, " is missing in ", name_rows(rows$ids[!complete], rows$slab[!complete]))
  if (!any(complete)) {
    abort("too_few", names, " is missing in every row.\nCheck that the right columns were read.")
  }
  if (action == "na.fail") {
    abort("missing", gaps, ", and `na.action` is \"na.fail\".")
  }
  warn("missing", gaps, ", now left out of the fit.")
  complete
}

# The numbers and labels of the rows that `subset` keeps of `k`.
read_rows <- function(slab, subset, k) {
  rows <- take_rows(read_labels(slab, k), read_subset(subset, k))
  if (length(rows$ids) == 0) {
    abort("too_few", "`subset` keeps no row.")
  }
  rows
}

read_model <- function(effects, column, data, call, intercept) {
  given <- unpack_effects(effects, column, data)
  if (NCOL(given$yi) > 1) {
    bad_argument("yi", "a numeric vector", given$yi)
  }
  k <- NROW(given$yi)
  slab <- column("slab")
  if (is.null(slab) && length(attr(given$yi, "slab")) == k) {
    slab <- attr(given$yi, "slab")
  }
  rows <- leave_out_missing(read_rows(slab, column("subset"), k), given["yi"], k)
  variances <- list(vi = column("vi") %||% given[["vi"]], V = column("V"), sei = column("sei"))
  variances <- given_variances(variances, rows, k)
  weights <- column("weights")
  rows <- leave_out_missing(rows, list(vi = variances$values, weights = weights), k)
  design <- read_moderators(given$mods, intercept, given$data, rows, k, read_text = TRUE)
  rows <- leave_out_incomplete(rows, design$X)

  yi <- read_row_numbers(given$yi, "yi", call, rows, k)
  yi <- check_finite(yi, argument_label("yi", call), rows)
  variances <- read_variances(variances, call, rows, k)
  if (!is.null(weights)) {
    weights <- read_row_numbers(weights, "weights", call, rows, k)
    weights <- check_nonnegative(weights, argument_label("weights", call), rows)
  }
  complete <- complete_rows(
    list(yi = yi, vi = variances$vi, mods = design$X, weights = weights), rows
  )

  model <- new_model(yi, variances$vi, design$X, weights, rows, complete, k)
  model[c("recipe", "variables", "data")] <- list(design$recipe, design$variables, given$data)
  model$measure <- attr(given$yi, "measure") %||% "GEN"
  model$ni <- read_sample_sizes(column("ni"), given$yi, call, rows, k)[complete]
  if (!is.null(variances$entries)) {
    model$V.blocks <- covariance_blocks(variances$entries, used_rows(model))
  }
  model
}

read_sample_sizes <- function(sizes, yi, call, rows, k) {
  if (is.null(sizes)) {
    carried <- attr(yi, "ni")
    return(if (is.numeric(carried) && length(carried) == k) as.double(carried[rows$ids]))
  }
  sizes <- read_row_numbers(sizes, "ni", call, rows, k)
  check_rows(sizes > 0 & sizes < Inf, sizes, argument_label("ni", call), "positive", rows)
}

new_model <- function(yi, vi, x, weights, rows, complete, k) {
  whole <- all(complete)
  list(
    yi = if (whole) yi else yi[complete], vi = if (whole) vi else vi[complete],
    X = if (whole) x else x[complete, , drop = FALSE], weights = weights[complete], yi.f = yi,
    vi.f = vi, X.f = x, ids = rows$ids, slab = rows$slab, not.na = complete, k.all = k
  )
}

# A grouping of the fitted rows, from a vector for all the data, the subset, or those rows alone.
read_cluster <- function(model, cluster) {
  if (NCOL(cluster) > 1 || (is.list(cluster) && length(cluster) > 1 && all(lengths(cluster) > 1))) {
    refuse_two_way("several columns")
  }
  rows <- used_rows(model)
  if (NROW(cluster) == length(model$ids) && NROW(cluster) != model$k.all) {
    cluster <- take_values(cluster, model$not.na)
  } else if (NROW(cluster) != length(rows$ids)) {
    check_length(cluster, "cluster", model$k.all, "the data")
    cluster <- take_values(cluster, rows$ids)
  }
  read_grouping(cluster, "`cluster`", rows)
}
