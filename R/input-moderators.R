# From `mods` to a model matrix.

read_moderator_column <- function(values, name, rows) {
  name <- paste("The moderator", ticked(name))
  values <- plain_column(values)
  if (is_text_or_factor(values)) {
    whole <- all_rows(rows, length(values))
    if (is_numbered_factor(values) || may_be_codes(values, is_used(whole))) {
      refuse_text(values, name, whole, " For categories, use a formula, as in `~ factor(x)`.")
    }
  }
  take_numbers(if (is.logical(values)) values + 0 else values, name, rows)
}

matrix_moderators <- function(mods, intercept, rows, k) {
  columns <- list()
  if (!is.null(mods)) {
    check_length(mods, "mods", k, "the data")
    check_columns(NCOL(mods) + intercept, length(rows$ids))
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
    rows <- leave_out_missing(rows, unname(columns), k)
    check_unread(mods, rows)
    columns <- Map(read_moderator_column, columns, names(columns), list(rows))
  }
  if (!intercept && length(columns) == 0) {
    abort("argument", "The model has neither an intercept nor a moderator.\nKeep one of them.")
  }
  list(X = do.call(cbind, c(if (intercept) list(intrcpt = rep(1, length(rows$ids))), columns)))
}

# The model matrix for the rows `rows$ids` of `k`; for a formula also what rebuilds it for new data.
# Another package's formula took text for categories, so it is read without `read_text`.
read_moderators <- function(mods, intercept, data, rows, k, read_text = FALSE) {
  design <- if (inherits(mods, "formula")) {
    if (!intercept) {
      mods[[length(mods)]] <- call("-", mods[[length(mods)]], 1)
    }
    formula_moderators(mods[c(1, length(mods))], data, rows, k, read_text)
  } else {
    matrix_moderators(mods, intercept, rows, k)
  }
  check_columns(ncol(design$X), length(rows$ids))
  rows <- leave_out_incomplete(rows, design$X)
  for (j in seq_len(ncol(design$X))) {
    name <- paste("The moderator", ticked(colnames(design$X)[j]))
    design$X[, j] <- check_finite(design$X[, j], name, rows)
  }
  design
}
