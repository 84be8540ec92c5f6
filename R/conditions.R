# Every error and warning has a class, so that scripts can catch one kind. Messages are pasted
# together and never used as a format, because they hold the user's labels.

condition <- function(type, kind, parts) {
  classes <- paste0("metainfluence_", type, c(paste0("_", kind), ""))
  structure(
    class = c(classes, type, "condition"),
    list(message = with_plain_numbers(paste0(unlist(parts), collapse = "")), call = NULL)
  )
}

abort <- function(kind, ...) stop(condition("error", kind, list(...)))

warn <- function(kind, ...) warning(condition("warning", kind, list(...)))

inform <- function(kind, ...) message(condition("message", kind, list(..., "\n")))
