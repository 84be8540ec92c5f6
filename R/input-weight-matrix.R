# From `W` to the `weights` on its diagonal, and `W.blocks` like the blocks of `V`.

# `given` is a vector, a matrix or a list of blocks for `k` rows, of which `rows` are fitted.
with_weight_matrix <- function(model, given, rows, k) {
  entries <- matrix_as_entries(given, "W")
  diagonal <- entries$diagonal %||% if (length(given) == 1) rep(given, k) else given
  check_length(diagonal, "W", k, "`yi`")
  weights <- take_numbers(diagonal, "`W`", rows)
  remedy <- "Correct it, or leave the row out with `subset`."
  check_rows(!is.na(weights), weights, "`W`", "known", rows, remedy)
  model$weights <- check_nonnegative(weights, "`W`", rows, remedy = remedy)
  model$W.blocks <- if (!is.null(entries)) covariance_blocks(entries, rows, "W")
  model
}
