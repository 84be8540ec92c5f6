# The print of a check, which says what was found.

# "16 studies, random-effects model; I^2 = 68%".
brief_model_clause <- function(x) {
  fit <- x$fit
  paste0(
    size_phrase(x), ", ", model_words(fit)$phrase,
    if (!is.null(fit[["robust"]])) " with robust tests",
    if (measures_i2(fit) && !is.na(fit$I2) && fit$k > fit$p) paste0("; I^2 = ", round(fit$I2), "%")
  )
}

# Without heterogeneity the prediction interval adds nothing, and with two studies it means little.
is_worth_predicting <- function(x) any(x$fit$theta != 0) && !has_too_few_units(x)

# The one conclusion with its model, or the model and then `most` conclusions with their verdicts.
conclusion_lines <- function(x, most) {
  rows <- x$estimate
  if (nrow(rows) == 1) {
    return(c(
      paste0(conclusion_numbers(rows, x), "."),
      paste0(brief_model_clause(x), if (is_worth_predicting(x)) prediction_clause(rows), ".")
    ))
  }
  verdict <- x$conclusions$verdict
  worst_first <- order(x$judged > 1, match(verdict, verdicts))
  shown <- sort(utils::head(worst_first, most + (nrow(rows) == most + 1)))
  rows <- rows[shown, ]
  scales <- unique(rows$scale[!is_omnibus(rows)])
  own_scale <- if (length(scales) > 1) paste0(rows$scale, " ")
  numbers <- ifelse(
    is_omnibus(rows), paste0(omnibus_scale, p_clause(rows$pval)),
    paste0(own_scale, bracketed_estimate(rows), tested_clause(rows, x))
  )
  heading <- if (length(scales) > 1) "Estimates" else capitalize(scales)
  heading <- paste0(" ", heading, " (", percent(1 - x$fit$level), " CI):", recycle0 = TRUE)
  c(
    paste0(brief_model_clause(x), ".", heading),
    paste0("  ", shorten(rows$label, 40), ": ", numbers, "; ", verdict[shown], "."),
    if (length(shown) < length(verdict)) paste0("  ", tally_of_verdicts(verdict[-shown]), ".")
  )
}

# "6 more: 1 fragile and 5 stable".
tally_of_verdicts <- function(rest) {
  counts <- table(factor(rest, intersect(verdicts, rest)))
  each <- paste(if (length(counts) == 1) "all" else counts, names(counts))
  paste(length(rest), "more:", enumerate(each))
}

# A line that is no item of a list runs on with the indent `hang`.
wrap_lines <- function(lines, hang = 0) {
  indent <- 2 * startsWith(lines, "  ")
  hang <- ifelse(startsWith(lines, "* "), 2, pmax(hang, 2 * indent))
  unlist(Map(wrap_to_console, lines, indent, hang), use.names = FALSE)
}

# A stable check fits in the first number of lines. Any other takes the second for all findings, and
# up to the third for those that make its verdict.
print_room <- c(stable = 12, usual = 16, most = 24)

# The lines of the print with `most` conclusions, and the findings `shown`.
verdict_lines <- function(x, most, shown) {
  left <- nrow(x$findings) - length(shown)
  closing <- closing_sentences(x)
  wrap_lines(c(
    verdict_sentence(x), "", conclusion_lines(x, most), "",
    paste("*", x$findings$text[shown], recycle0 = TRUE),
    if (length(shown) > 0 && length(closing) > 0 && x$verdict != "stable") "",
    if (has_too_few_units(x) || length(closing) == 0) closing else paste(closing, collapse = " "),
    if (left > 0) {
      paste("summary() has", count_of(left, "more finding"), "and the details.")
    } else {
      "summary() has the details; plot() and write_report() show them."
    }
  ))
}

# The findings for which the print has room beside `most` conclusions. The first reason for the
# verdict always has. Every type is heard before any is heard again, and none more than thrice. What
# was left out or not done goes before what chance alone may have given.
printed_findings <- function(x, most) {
  types <- x$findings$type
  alert <- type_facts(types, "alert")
  room <- print_room[ifelse(alert, "most", if (x$verdict == "stable") "stable" else "usual")]
  turn <- stats::ave(seq_along(types), types, FUN = seq_along)
  take <- function(shown, at) {
    wider <- sort(c(shown, at))
    if (length(verdict_lines(x, most, wider)) <= room[at]) wider else shown
  }
  first <- utils::head(which(alert), 1)
  queue <- order(!alert, turn, types %in% c("unusual", "skew"))
  Reduce(take, setdiff(queue[turn[queue] <= 3], first), first)
}

#' @rdname check_studies
#' @export
print.metafit_check <- function(x, ...) {
  view <- by_conclusion(x)
  # A stable check shows fewer conclusions, if that leaves a line for a finding.
  fits <- function(most) length(verdict_lines(view, most, NULL)) < print_room[["stable"]]
  most <- if (x$verdict == "stable") Find(fits, 3:2, nomatch = 1) else 3
  lines <- verdict_lines(view, most, printed_findings(view, most))
  # Long names can leave no room for the blank lines.
  crowded <- x$verdict == "stable" && length(lines) > print_room[["stable"]]
  writeLines(if (crowded) lines[nzchar(lines)] else lines)
  invisible(x)
}
