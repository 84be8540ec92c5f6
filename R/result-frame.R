# A result stands for the data frame that `as.data.frame()` gives of it. These methods serve many
# classes of result, so that R's functions for tables see that frame, and not the list behind it.

result_classes <- paste0(
  "metafit_",
  c(
    "anova", "boot", "check", "confint", "forward", "gosh", "influence", "influence_summary",
    "linearity", "metaoutliers", "outliers", "refit", "residuals", "sampling", "shift", "table",
    "tails_test", "tipping"
  )
)

# These print as sentences. With dimensions, `replicate()` would arrange their fields differently.
sentence_results <- c("linearity", "tails_test", "tipping")

# The lines of NAMESPACE that give each class of result, apart from some, the shared method.
shared_method <- function(generic, except = sentence_results) {
  classes <- setdiff(result_classes, paste0("metafit_", except))
  sprintf("S3method(\"%s\", %s, \"%1$s.metafit_result\")", generic, classes)
}

# `unname()` asks for these after it has taken the names off the fields.
#' @evalNamespace shared_method("dim")
dim.metafit_result <- function(x) if (!is.null(names(x))) dim(as.data.frame(x))

#' @evalNamespace shared_method("dimnames")
dimnames.metafit_result <- function(x) if (!is.null(names(x))) dimnames(as.data.frame(x))

# Beside a column of text, the data frame's own method would round the numbers to seven digits.
#' @evalNamespace shared_method("as.matrix")
as.matrix.metafit_result <- function(x, ...) {
  frame <- as.data.frame(x)
  if (!all(vapply(frame, is.numeric, TRUE) | vapply(frame, is.logical, TRUE))) {
    frame[] <- with_plain_numbers(lapply(frame, function(values) {
      if (is.numeric(values)) replace(format(values, digits = 15), is.na(values), NA) else values
    }))
  }
  cells <- unlist(lapply(frame, as.vector), use.names = FALSE)
  matrix(cells %||% numeric(0), nrow(frame), ncol(frame), dimnames = dimnames(frame))
}

#' @evalNamespace shared_method("t")
t.metafit_result <- function(x) t(as.matrix(x))

# One index still picks fields of the list.
#' @evalNamespace shared_method("[", except = c("table", sentence_results))
`[.metafit_result` <- function(x, i, j, drop = TRUE) {
  if (nargs() - (!missing(drop)) < 3) {
    return(if (missing(i)) x else unclass(x)[i])
  }
  frame <- as.data.frame(x)
  if (missing(drop)) frame[i, j] else frame[i, j, drop = drop]
}
