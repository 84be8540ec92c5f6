# Tells the user how data were read, in one message for a call, however many columns it reads.

# Notes are kept in `frame`, and said when the function that owns it returns. If it returns a fit,
# that fit keeps them as `readings`, so that no later call on it says them again. `fit` is the one
# that such a later call works on.
collect_readings <- function(frame, fit = fit_being_updated()) {
  if (is.null(frame[[".readings"]])) {
    frame$.readings <- logical()
    frame$.said <- fit[["readings"]]
    closing <- quote({
      .noted <- close_readings(environment(), returnValue(environment()))
      if (!is.null(.noted)) return(.noted)
    })
    do.call(on.exit, list(closing, add = TRUE), envir = frame)
  }
}

# `update()` calls the function that made the fit, which has no argument for this.
fit_being_updated <- function() {
  is_update <- function(at) identical(sys.function(at), update.metafit)
  at <- Find(is_update, seq_len(sys.nframe()), right = TRUE)
  if (!is.null(at)) sys.frame(at)$object
}

# The innermost call that collects notes, or NULL.
reading_frame <- function() {
  Find(function(frame) !is.null(frame[[".readings"]]), sys.frames(), right = TRUE)
}

# A note that `explains_errors` is said even if the call fails.
note_reading <- function(..., explains_errors = FALSE) {
  note <- paste(c(...), collapse = "")
  frame <- reading_frame()
  if (is.null(frame)) {
    say_readings(note)
  } else {
    frame$.readings <- c(frame$.readings, stats::setNames(explains_errors, note))
  }
}

# Says what is new, and gives the fit to return in place of `value`, or NULL. A call that has failed
# has its `frame` for a value.
close_readings <- function(frame, value) {
  failed <- identical(value, frame)
  notes <- unique(names(frame$.readings)[frame$.readings | !failed])
  say_readings(if (failed) notes else setdiff(notes, frame$.said))
  if (length(notes) > 0 && inherits(value, "metafit")) {
    replace(value, "readings", list(unique(c(frame$.said, value[["readings"]], notes))))
  }
}

say_readings <- function(notes) {
  if (length(notes) > 0) {
    inform(
      "typed", "The data were read as follows (see ?`metainfluence-data`):", paste0("\n* ", notes)
    )
  }
}

# The value of `code` without its notes, messages and warnings, or NULL if it fails.
attempt <- function(code) {
  .readings <- logical() # nolint: object_usage_linter. `reading_frame()` finds it.
  tryCatch(suppressMessages(suppressWarnings(code)), error = function(error) NULL)
}
