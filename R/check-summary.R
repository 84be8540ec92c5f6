# The long form of a check: all that it computed.

# A list in the summary has at most this many entries.
most_listed <- 12

statement_lines <- function(statement) {
  c(paste0(statement$name, ": ", statement$text), paste0("  ", statement$items, recycle0 = TRUE))
}

# All that follows the verdict.
summary_lines <- function(view) {
  levels <- told_levels(view)
  level_lines <- function(level, heading) {
    lines <- unlist(lapply(check_statements(level, most_listed), statement_lines))
    c(if (nzchar(heading)) paste0("== ", heading, " =="), lines, "")
  }
  lead <- levels[[1]]
  c(
    paste("*", view$findings$text, recycle0 = TRUE), "", model_sentence(view),
    estimate_lines(view, Inf), fit_cautions(view$fit), sparse_lines(view, most_listed),
    unlist(lapply(fit_statements(view), statement_lines)), "",
    unlist(Map(level_lines, levels, names(levels) %||% ""), use.names = FALSE), asterisk_line(lead),
    low_power_text(lead), "A flag is no reason to drop a study."
  )
}

#' @rdname check_studies
#' @export
summary.metafit_check <- function(object, ...) {
  `class<-`(object, c("metafit_check_summary", "metafit_check"))
}

#' @export
print.metafit_check_summary <- function(x, ...) {
  view <- by_conclusion(x)
  writeLines(c(wrap_lines(verdict_sentence(view)), wrap_lines(summary_lines(view), 4)))
  invisible(x)
}
