#' Results as tables
#'
#' Residuals, predictions and other results with one row for each study are *tables*. They print in
#' metafor's layout, and you can use them much as you would a data frame: `dim()`, `rownames()`,
#' `colnames()`, `head()`, `tail()`, `as.matrix()`, `write.csv()` and `x[rows, columns]` all see the
#' rows and columns that are printed. `x$z` gives the column `z` as a vector.
#'
#' The same functions work on the other results of this package, such as those of
#' [influence.metafit()], [boot_influence()] and [check_studies()]. There they see the data frame
#' that `as.data.frame()` gives. For a fit, and for the results of [linearity_test()] and
#' [tipping_set()], which print as sentences, call `as.data.frame()` first.
#'
#' As in metafor, a table is stored as a list. Its columns come first, then the row labels `slab`,
#' and then `digits` and `ids`, which holds the numbers of the rows in your data. `names()` and
#' `length()` describe that list, so use `colnames()` and `ncol()` for the table.
#'
#' @param x A table.
#' @param i Integer, logical or character vector: the rows, by position or by label. A row whose
#'   logical index is NA is left out. If `i` is the only index and holds names of fields, such as
#'   columns, it gives those fields as a plain list.
#' @param j Integer, logical or character vector: the columns.
#' @param drop Logical: `TRUE` gives a single column as a named vector.
#' @param digits Integer: the decimal places to print.
#' @param ... Ignored.
#' @return `x[i, j]` gives a smaller table. `as.data.frame()` and `as.matrix()` use the labels as
#'   row names. As for a data frame, the matrix holds text if any column does, such as the asterisks
#'   of `influence()`. To compute with it, first choose the numeric columns.
#' @examples
#' fit <- metafit(yi, vi, mods = ~ablat, data = bcg, slab = paste(author, year))
#' residuals <- rstudent(fit)
#' residuals[abs(residuals$z) > 1, ]
#' head(as.matrix(dfbetas(fit)), 3)
#' write.csv(residuals, tempfile(fileext = ".csv"))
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
    row.names(frame) <- if (anyDuplicated(labels)) make.unique(as.character(labels)) else labels
  }
  frame
}

#' @rdname metafit_table
#' @export
as.data.frame.metafit_table <- function(x, ...) as_frame(table_columns(x), x$slab)

#' @rdname metafit_table
#' @export
`[.metafit_table` <- function(x, i, j, drop = FALSE) {
  if (missing(i)) {
    i <- seq_along(x$slab)
  }
  columns <- names(table_columns(x))
  alone <- nargs() - (!missing(drop)) < 3
  if (alone && is.character(i) && any(i %in% names(x))) {
    return(unclass(x)[i])
  }
  chosen <- if (missing(j)) columns else table_column_names(columns, j)
  table <- table_part(x, table_rows(x, i), chosen)
  single <- check_flag(drop, "drop") & length(chosen) == 1
  if (single) stats::setNames(table[[1]], table$slab) else table
}

# With all its columns, a table keeps its class and what the methods of that need.
table_part <- function(x, rows, columns) {
  whole <- identical(columns, names(table_columns(x)))
  others <- if (whole) names(x) else intersect(c("slab", "digits", "ids", "notes"), names(x))
  fields <- unclass(x)[union(columns, others)]
  by_row <- intersect(c(columns, "slab", "ids", "status", "iterations"), names(fields))
  fields[by_row] <- lapply(fields[by_row], `[`, rows)
  new_result(fields, if (whole) class(x) else "metafit_table")
}

table_rows <- function(x, i) {
  if (is.factor(i)) {
    i <- as.character(i)
  }
  rows <- if (is.character(i)) match(i, rownames(x)) else seq_along(x$slab)[i]
  if (is.character(i) && anyNA(rows)) {
    absent <- i[is.na(rows)]
    warn(
      "label", "The table has no row ", enumerate(quoted(absent), last = "or"), ".",
      suggestion(absent[1], as.character(x$slab), quoted)
    )
  }
  rows[!is.na(rows)]
}

table_column_names <- function(names, j) {
  chosen <- if (is.character(j)) j else names[j]
  if (!all(chosen %in% names)) {
    match_positions(if (is.logical(j)) which(j) else j, "j", names)
  }
  unique(chosen)
}

#' @rdname metafit_table
#' @export
print.metafit_table <- function(x, digits = x$digits, ...) {
  print_table(table_columns(x), x$slab, digits)
  print_notes(x[["notes"]])
  invisible(x)
}

#' @export
summary.metafit_table <- function(object, ...) summary(as.data.frame(object), ...)

# Applies `transf` to estimates and limits, and drops the standard errors, which no longer apply.
transform_columns <- function(columns, transf, targs) {
  apply <- transformer(transf, targs)
  if (identical(apply, identity)) columns else map_estimates(columns, apply)
}

map_estimates <- function(columns, apply) {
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
