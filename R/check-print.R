# The words of a check, shared by its print and its report.

model_phrase <- function(fit) {
  multilevel <- is_block_model(fit) && !is_network(fit)
  name <- if (multilevel) "multilevel or multivariate model" else tolower(model_name(fit))
  paste0(name, if (estimates_heterogeneity(fit)) paste0(" (", fit$method, ")"))
}

model_sentence <- function(x) {
  fit <- x$fit
  units <- x$influence$units
  paste0(
    capitalize(model_phrase(fit)), " of ",
    if (units$noun == "cluster") paste(count_of(fit$k, row_units(fit)$noun), "in "),
    count_of(length(units$ids), units$noun),
    if (length(fit$theta) %in% 1:4 && !fit$method %in% c("EE", "FE")) {
      symbols <- sub("([au])2", "\\1^2", names(fit$theta))
      paste0("; ", symbols, " = ", brief(fit$theta), collapse = "")
    },
    if (!is_block_model(fit) && !is.na(fit$I2)) paste0("; I^2 = ", round(fit$I2), "%"),
    if (!is.null(fit[["robust"]])) paste0("; ", fit$robust, " tests, model-based flags"), "."
  )
}

estimate_text <- function(estimates, suffix = "") {
  column <- function(name) estimates[[paste0(name, suffix)]]
  text <- interval_text(column("estimate"), column("ci.lb"), column("ci.ub"))
  if (text == "NA") "cannot be estimated" else paste0(text, ", p ", p_text(column("pval"), 3, TRUE))
}

focus_label <- function(x) {
  if (x$fit$int.only) "Estimate" else shorten(coefficient_labels(x$fit)[x$coef])
}

flagged_lines <- function(table, units, most = Inf) {
  shown <- seq_len(min(nrow(table), most))
  names <- vapply(match(table$id[shown], units$ids), name_units, "", units = units)
  c(
    paste0(capitalize(names), ": ", table$reason[shown], ".", recycle0 = TRUE),
    more_line(nrow(table) - length(shown))
  )
}

more_line <- function(count) if (count > 0) paste("and", count, "more.")

first_lines <- function(lines, most) c(utils::head(lines, most), more_line(length(lines) - most))

few_studies_text <- function(units) {
  count <- length(units$ids)
  if (count < 10) {
    paste0(
      "With only ", count_of(count, units$noun),
      " little can be concluded: an outlier can pass for heterogeneity, ",
      "and most such analyses have an influential ", units$noun, "."
    )
  }
}

next_calls <- function(x) {
  flagged <- nrow(x$outlying) + nrow(x$influential) > 0
  by_row <- is_block_model(x$fit) && is.null(x$influence$units$codes)
  calls <- c(
    "plot()", "write_report()", if (flagged) "refit_without()",
    if (by_row) "check_studies(cluster =)"
  )
  paste0(
    if (flagged) "A flag calls for a look at the study, not for its removal. ", "Next: ",
    enumerate(calls, last = "or"), "."
  )
}

# The lines of a check, with at most `most` entries in each list.
check_lines <- function(x, most) {
  units <- x$influence$units
  section <- function(heading, lines) if (length(lines) > 0) c(heading, paste0("  ", lines))
  searched <- !is.null(x[["outliers"]])
  test <- if (searched) paste0(" (p ", p_text(x$outliers$pval, 3, TRUE), " for the whole search)")
  refit_lines <- function(refit, kind) {
    counted <- paste("the", length(refit$studies), kind, plural(units$noun))
    named <- length(refit$studies) == 1 || nchar(refit$removed) <= 60
    told <- paste(coefficient_labels(x$fit)[x$coef], "cannot be estimated.")
    section(
      paste0("Without ", if (named) refit$removed else counted, ":"),
      c(
        paste0(
          focus_label(x), ": ", estimate_text(refit$estimates[x$coef, ], ".without"), ".",
          if (length(refit$changes) == 0) " No conclusion changes."
        ),
        first_lines(setdiff(refit$changes, told), min(most, 3))
      )
    )
  }
  c(
    model_sentence(x),
    paste0(focus_label(x), ": ", estimate_text(as.data.frame.metafit(x$fit)[x$coef, ]), "."), "",
    section(paste0("Outlying", test, ":"), flagged_lines(x$outlying, units, most)) %||%
      if (searched) paste0("Outlying: none", test, "."),
    if (searched) close_verdict_note(x$outliers),
    section("Influential:", flagged_lines(x$influential, units, most)) %||% "Influential: none.",
    section("Possible data errors:", first_lines(x$hints$hint, most)),
    section("Not computed:", first_lines(x$notes, most)),
    unlist(Map(refit_lines, x$refits, names(x$refits)), use.names = FALSE),
    if (!is.null(x[["tipping"]])) paste("Tipping set:", tipping_text(x$tipping, 120)),
    few_studies_text(units), "", next_calls(x)
  )
}

wrap_lines <- function(lines) {
  indent <- 2 * startsWith(lines, "  ")
  wrap <- function(line, indent) {
    strwrap(line, min(getOption("width"), 100), indent = indent, exdent = indent + 2)
  }
  unlist(Map(wrap, lines, indent), use.names = FALSE)
}

#' @rdname check_studies
#' @export
print.metafit_check <- function(x, ...) {
  # Lists are shortened until the whole fits a screen.
  for (most in 5:1) {
    lines <- wrap_lines(check_lines(current_format(x), most))
    if (length(lines) <= 28) break
  }
  writeLines(c("", lines, ""))
  invisible(x)
}
