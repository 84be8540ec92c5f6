# A check as a table.

#' @rdname check_studies
#' @export
as.data.frame.metafit_check <- function(x, ...) {
  table <- check_table(x)
  index <- x$padding[["index"]]
  if (!is.null(index)) {
    table <- list2DF(lapply(table, `[`, index))
    table[c("id", "study")] <- x$padding[c("ids", "slab")]
    table[is.na(index), c("reason", "status")] <- list("", padding_status(x$fit))
  }
  table
}

# One row for each unit that was fitted.
check_table <- function(x) {
  diagnostics <- x$influence
  ids <- diagnostics$ids
  tested <- !is.na(unit_residuals(x$limits)) & x$limits$B > 0
  decisive <- ids %in% x$decisive$id
  table <- data.frame(
    id = ids, study = diagnostics$inf$slab,
    outlying = if (is.null(x[["outliers"]])) NA else ids %in% x$outlying$id,
    influential = diagnostics$is.infl,
    as.data.frame(diagnostics)[c(
      "rstudent", "cook.d", "hat", "weight", "tau2.change", "reason", "status"
    )],
    unusual = ids %in% x$unusual$id | ifelse(tested, FALSE, NA),
    decisive = decisive | ifelse(seq_along(ids) %in% x$unjudged, NA, FALSE), row.names = NULL
  )
  table$essential <- if (!is.null(x[["essential"]])) ids %in% x$essential$id
  table$iterations <- stored_iterations(diagnostics)
  table
}
