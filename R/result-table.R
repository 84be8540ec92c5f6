#' Tables of results
#'
#' Residuals, predictions and other results with one row a study are lists of columns followed by
#' `slab`, the row labels, as in metafor. `ids` holds the rows' numbers in the data. They print in
#' metafor's layout, take `[rows, columns]`, and convert to a data frame.
#'
#' @param x A table.
#' @param i,j Integer, logical or character vectors: the rows and the columns.
#' @param digits Integer: the decimal places to print.
#' @param ... Ignored.
#' @return `[` gives a table, and `as.data.frame()` a data frame with the labels as row names.
#' @examples
#' residuals <- rstudent(metafit(yi, vi, data = bcg, slab = paste(author, year)))
#' residuals[abs(residuals$z) > 1, ]
#' as.data.frame(residuals)
#' @name metafit_table
NULL

# `columns` has one entry for each of `units`; `na.action` may add rows of NA.
new_table <- function(columns, units, digits, class = NULL, extra = NULL) {
  shown <- shown_units(units)
  if (!is.null(shown$index)) {
    columns <- lapply(columns, `[`, shown$index)
  }
  fields <- c(
    columns, list(slab = shown$slab, digits = check_digits(digits), ids = shown$ids), extra
  )
  new_result(fields, c(class, "metafit_table"))
}

table_columns <- function(x) unclass(x)[seq_len(max(which(names(x) == "slab")) - 1)]

as_frame <- function(columns, labels) {
  frame <- list2DF(columns)
  if (!identical(labels, "")) {
    row.names(frame) <- labels
  }
  frame
}

#' @rdname metafit_table
#' @export
as.data.frame.metafit_table <- function(x, ...) as_frame(table_columns(x), x$slab)

#' @rdname metafit_table
#' @export
`[.metafit_table` <- function(x, i, j) {
  if (nargs() < 3 && !missing(i) && is.character(i)) {
    return(unclass(x)[i])
  }
  rows <- stats::setNames(seq_along(x$slab), x$slab)[i]
  rows <- unname(rows[!is.na(rows)])
  new_table(lapply(table_columns(x)[j], `[`, rows), take_rows(x, rows), x$digits)
}

#' @rdname metafit_table
#' @export
print.metafit_table <- function(x, digits = x$digits, ...) {
  print_table(table_columns(x), x$slab, digits)
  print_notes(x[["notes"]])
  invisible(x)
}

# Applies `transf` to estimates and limits, and drops the standard errors, which no longer apply.
transform_columns <- function(columns, transf, targs) {
  apply <- transformer(transf, targs)
  if (identical(apply, identity)) {
    return(columns)
  }
  for (name in intersect(c("pred", "estimate"), names(columns))) {
    columns[[name]] <- apply(columns[[name]])
  }
  for (lower in intersect(c("ci.lb", "pi.lb"), names(columns))) {
    both <- c(lower, sub("lb", "ub", lower))
    limits <- lapply(unname(columns[both]), apply)
    columns[both] <- list(do.call(pmin, limits), do.call(pmax, limits))
  }
  columns[names(columns) != "se"]
}
