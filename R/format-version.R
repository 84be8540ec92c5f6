# Fits and results are plain lists that users store. Step n of `migrations` takes the fields and the
# class of an object of format n, and gives its fields in format n + 1.
migrations <- list(from_format_1, from_format_2, from_format_3)

format_version <- length(migrations) + 1L

new_result <- function(fields, class) {
  fields$format.version <- format_version
  class(fields) <- class
  fields
}

# The gate for stored objects. `R/zzz-gate.R` puts it in front of every method, and the functions
# that take a fit reach it through `as_metafit()`. Code behind it sees only today's format.
current_format <- function(x) {
  saved <- if (is.list(x)) .subset2(x, "format.version")
  if (is.null(saved) || saved == format_version) {
    return(x)
  }
  if (saved > format_version) {
    abort(
      "format", "This object was saved by a newer metainfluence (format ", saved,
      "; this release reads format ", format_version, ").\nUpdate the package to use it."
    )
  }
  fields <- with_current_parts(unclass(x))
  for (migrate in migrations[saved:length(migrations)]) {
    fields <- migrate(fields, class(x))
  }
  new_result(fields, class(x))
}

# The fits and results within an object go first, so that its own migration can use them.
with_current_parts <- function(fields) {
  update <- function(part) if (is.object(part)) current_format(part) else with_current_parts(part)
  nested <- vapply(fields, is.list, TRUE) & !vapply(fields, is.data.frame, TRUE)
  fields[nested] <- lapply(fields[nested], update)
  fields
}
