# From `V`, or the matrix of another `name`, to its diagonal and its blocks of two or more rows,
# each as list(rows, V).

is_covariance_matrix <- function(v) {
  (is.list(v) &&
    !is.data.frame(v) &&
    all(vapply(v, is.matrix, TRUE) | lengths(v) == 1) &&
    any(vapply(v, is.matrix, TRUE))) ||
    (length(dim(v)) == 2 && ncol(v) > 1)
}

# The diagonal, and the entries off it that are not zero.
matrix_entries <- function(v, offset, name) {
  if (NROW(v) != NCOL(v)) {
    abort(
      "length", ticked(name), " must be square, but ",
      if (offset > 0) c("its block from row ", offset + 1) else "it", " is ", NROW(v), " by ",
      NCOL(v), "."
    )
  }
  if (inherits(v, "Matrix")) {
    at <- Matrix::which(v != 0 | is.na(v), arr.ind = TRUE)
    diagonal <- Matrix::diag(v)
  } else {
    v <- as.matrix(v)
    if (!is.numeric(v) && !all(is.na(v))) {
      bad_argument(name, "numeric", v[1])
    }
    at <- which(if (anyNA(v)) v != 0 | is.na(v) else v != 0, arr.ind = TRUE)
    diagonal <- diag(v)
  }
  at <- at[at[, 1] != at[, 2], , drop = FALSE]
  list(
    diagonal = as.double(diagonal), i = at[, 1] + offset, j = at[, 2] + offset, x = as.double(v[at])
  )
}

covariance_entries <- function(v, name = "V") {
  if (!is.list(v) || is.data.frame(v)) {
    return(matrix_entries(v, 0, name))
  }
  parts <- Map(matrix_entries, v, cumsum(c(0, vapply(v, NROW, 0)))[seq_along(v)], name)
  field <- function(name) unlist(lapply(parts, `[[`, name), use.names = FALSE)
  lapply(stats::setNames(nm = names(parts[[1]])), field)
}

check_block <- function(v, rows, name) {
  label <- ticked(name)
  noun <- if (name == "V") "covariance" else "weight"
  pair <- function(cells) {
    at <- which(cells, arr.ind = TRUE)[1, 2:1]
    list(at = at, text = name_rows(rows$ids[at], rows$slab[at]))
  }
  if (!all(is.finite(v))) {
    abort(
      "value", label, " has no finite ", noun, " for ", pair(!is.finite(v))$text,
      ".\nFill it in, or leave one of the rows out with `subset`."
    )
  }
  sd <- pmax(sqrt(diag(v)), 1e-100)
  correlations <- v / outer(sd, sd)
  uneven <- abs(correlations - t(correlations)) > 1e-7
  if (any(uneven)) {
    wrong <- pair(uneven)
    abort(
      "value", label, " must be symmetric, but for ", wrong$text, " it has ", v[rbind(wrong$at)],
      " and ", v[rbind(rev(wrong$at))], ".\nCorrect one of the two."
    )
  }
  if (!is_semidefinite(correlations)) {
    abort(
      "value", label, " must be positive semi-definite, but its block of ",
      name_rows(rows$ids, rows$slab), " is not.\nCheck those ", noun, "s, and that ", label,
      " has the rows in the order of the data."
    )
  }
  (v + t(v)) / 2
}

# Whether no eigenvalue is below `-slack`.
is_semidefinite <- function(correlations, slack = 1e-8) {
  factor <- tryCatch(chol(correlations + diag(slack, nrow(correlations))), error = identity)
  is.matrix(factor)
}

# The blocks among the rows `rows$ids`, which become rows 1, 2, ....
covariance_blocks <- function(entries, rows, name = "V") {
  i <- match(entries$i, rows$ids)
  j <- match(entries$j, rows$ids)
  kept <- which(!is.na(i) & !is.na(j))
  part <- connected_parts(i[kept], j[kept], length(rows$ids))
  members <- split(seq_along(part), part)
  sizes <- lengths(members)
  instead <- if (name == "V") "Use random effects instead." else "Use a vector of weights instead."
  check_limit(max(sizes), "dense_rows", c("Rows in one block of ", ticked(name)), instead)
  check_memory(64 * sum(as.double(sizes)^2), c("The blocks of ", ticked(name)), instead)
  build <- function(members, cells) {
    v <- diag(entries$diagonal[rows$ids[members]], length(members))
    v[cbind(match(i[cells], members), match(j[cells], members))] <- entries$x[cells]
    list(rows = members, V = check_block(v, take_rows(rows, members), name))
  }
  unname(Map(build, members[sizes > 1], split(kept, part[i[kept]])))
}
