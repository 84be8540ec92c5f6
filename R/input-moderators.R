# From `mods` to a model matrix.

matrix_moderators <- function(mods, intercept, rows, k) {
  columns <- list()
  if (!is.null(mods)) {
    check_length(mods, "mods", k, "the data")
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
        if (is.logical(values)) values + 0 else values, paste("The moderator", ticked(name)), rows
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
