# Every result stands for the data frame that `as.data.frame()` gives of it. These methods serve all
# classes of result, so that R's functions for tables see that frame, and not the list behind it.

result_classes <- paste0(
  "metafit_",
  c(
    "anova", "boot", "check", "confint", "gosh", "influence", "influence_summary", "linearity",
    "metaoutliers", "outliers", "refit", "residuals", "sampling", "shift", "table", "tipping"
  )
)

# The lines of NAMESPACE that give each class of result, apart from some, the shared method.
shared_method <- function(generic, except = NULL) {
  classes <- setdiff(result_classes, paste0("metafit_", except))
  sprintf("S3method(\"%s\", %s, \"%1$s.metafit_result\")", generic, classes)
}

#' @evalNamespace shared_method("dim")
dim.metafit_result <- function(x) dim(as.data.frame(x))

#' @evalNamespace shared_method("dimnames")
dimnames.metafit_result <- function(x) dimnames(as.data.frame(x))

# Beside a column of text, the data frame's own method would round the numbers to seven digits.
#' @evalNamespace shared_method("as.matrix")
as.matrix.metafit_result <- function(x, ...) {
  frame <- as.data.frame(x)
  cells <- unlist(lapply(frame, as.vector), use.names = FALSE)
  matrix(cells %||% numeric(0), nrow(frame), ncol(frame), dimnames = dimnames(frame))
}

# One index still picks fields of the list.
#' @evalNamespace shared_method("[", except = "table")
`[.metafit_result` <- function(x, i, j, drop = TRUE) {
  if (nargs() - (!missing(drop)) < 3) {
    return(if (missing(i)) x else unclass(x)[i])
  }
  frame <- as.data.frame(x)
  if (missing(drop)) frame[i, j] else frame[i, j, drop = drop]
}
