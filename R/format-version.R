# Fits and results are plain lists that users store. A release that changes their fields raises
# this number, and brings older objects up to date in `current_format()`.
format_version <- 2L

new_result <- function(fields, class) {
  fields$format.version <- format_version
  class(fields) <- class
  fields
}

current_format <- function(x) {
  if (isTRUE(x[["format.version"]] > format_version)) {
    abort(
      "format", "This object was saved by a newer metainfluence (format ", x$format.version,
      "; this release reads format ", format_version, ").\nUpdate the package to use it."
    )
  }
  upgrade <- if (isTRUE(x[["format.version"]] == 1)) from_format_1[[class(x)[1]]]
  if (is.null(upgrade)) x else new_result(upgrade(unclass(x)), class(x))
}
