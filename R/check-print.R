# The print of a check.

next_calls <- function(x) {
  flags <- function(level) length(flagged_positions(level, c("outlying", "unusual", "decisive")))
  paste0(
    if (any(vapply(told_levels(x), flags, 0) > 0)) {
      "A flag is no reason to drop a study. "
    },
    "Next: plot() or write_report()."
  )
}

statement_lines <- function(statement) {
  c(paste0(statement$name, ": ", statement$text), paste0("  ", statement$items, recycle0 = TRUE))
}

# The lines of a check, with at most `most` entries in each list.
check_lines <- function(x, most, terse = FALSE) {
  levels <- told_levels(x)
  level_lines <- function(level, heading) {
    lines <- unlist(lapply(check_statements(level, most, terse), statement_lines))
    c(if (nzchar(heading)) paste0("== ", heading, " =="), lines, "")
  }
  lead <- levels[[1]]
  hints <- listing("Possible data errors", x$hints$hint, max(most, 3))
  c(
    model_sentence(x), estimate_lines(x, max(most, 2)), fit_cautions(x$fit),
    sparse_lines(x, min(most, 2)), "",
    unlist(Map(level_lines, levels, names(levels) %||% ""), use.names = FALSE),
    if (!is.null(hints)) statement_lines(hints), asterisk_line(lead),
    low_power_text(lead), next_calls(x)
  )
}

wrap_lines <- function(lines) {
  unlist(Map(wrap_to_console, lines, 2 * startsWith(lines, "  "), 4), use.names = FALSE)
}

#' @rdname check_studies
#' @export
print.metafit_check <- function(x, ...) {
  # Lists are shortened until each level of the check fits a screen.
  room <- 10 + 20 * length(told_levels(x))
  for (most in 5:1) {
    lines <- wrap_lines(check_lines(x, most))
    if (length(lines) <= room) break
  }
  if (length(lines) > room && length(fitted_tails(x)) > 0) {
    lines <- wrap_lines(check_lines(x, 1, terse = TRUE))
  }
  writeLines(c("", lines, ""))
  invisible(x)
}
