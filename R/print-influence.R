#' @rdname influence.metafit
#' @export
print.metafit_influence <- function(x, digits = x$digits, infonly = FALSE, ...) {
  rows <- if (check_flag(infonly, "infonly")) which(x$is.infl) else seq_along(x$ids)
  show <- function(columns) print_table(lapply(columns, `[`, rows), x$inf$slab[rows], digits)
  measures <- table_columns(x$inf)
  if (x$p == 1) {
    show(c(measures[names(measures) != "inf"], list(dfbs = x$dfbs[[1]]), measures["inf"]))
  } else {
    cat("$inf\n")
    show(measures)
    cat("$dfbs\n")
    show(table_columns(x$dfbs))
  }
  print_notes(c(
    covariance_note(x$fit), count_influence_notes(x), tails_influence_notes(x),
    random_term_notes(x)
  ))
  invisible(x)
}

random_term_notes <- function(x) {
  if (has_terms(x$fit)) {
    components <- unclass(x$inf)[paste0(names(x$fit$theta), ".del", recycle0 = TRUE)]
    c(singular_v_note(x$fit), lost_level_note(components, x$status == "ok", table_units(x)))
  }
}

# For the table rows `rows`: each rule that fired, with its value and its cut-off.
rule_details <- function(x, rows) {
  describe <- function(row) {
    dfbs <- vapply(table_columns(x$dfbs), `[`, 0, row)
    largest <- which.max(abs(dfbs))[1]
    values <- c(x$inf$dffits[row], x$inf$cook.d[row], x$inf$hat[row], dfbs[largest])
    names <- replace(
      rule_names, 4,
      paste0("DFBETAS", if (x$p > 1) paste(" of", shorten(coefficient_labels(x$fit)[largest])))
    )
    if (isTRUE(x[["largest.dfbs"]][row] > abs(values[4]))) {
      values[4] <- x$largest.dfbs[row]
      names[4] <- "DFBETAS of a comparison without the reference"
    }
    fired <- rule_names %in% strsplit(x$reason[row], ", ")[[1]]
    paste(
      paste0(names, " ", brief(values), " (cut-off ", brief(x$cutoffs), ")")[fired], collapse = "; "
    )
  }
  vapply(rows, describe, "")
}

# The table's rows as units; they include the rows that `na.action` added.
table_units <- function(x) list(ids = x$ids, slab = x$inf$slab, noun = x$units$noun)

#' @rdname influence.metafit
#' @export
summary.metafit_influence <- function(object, ...) {
  check_no_dots(...)
  x <- object
  flagged <- which(x$is.infl)
  flagged <- flagged[order(-x$inf$cook.d[flagged])]
  z <- x$inf$rstudent
  beyond <- which(abs(z) > 1.96)
  tested <- sum(!is.na(z)) - silent_count(x)
  units <- table_units(x)
  explained <- is_padding(x$status) | x$status %in% status_text(eventless_statuses)
  result <- new_result(
    class = "metafit_influence_summary",
    list(
      flagged = data.frame(
        id = x$ids[flagged], study = x$inf$slab[flagged], reason = x$reason[flagged],
        details = rule_details(x, flagged), tau2.change = x$tau2.change[flagged]
      ),
      count = length(beyond), tested = tested, beyond = x$ids[beyond],
      # The most extreme of several residuals is beyond 1.96 more often than one is.
      probability = if (all(unit_sizes(x$units) == 1)) {
        stats::pbinom(length(beyond) - 1, tested, 0.05, FALSE)
      } else {
        NA_real_
      },
      notes = c(
        status_notes(replace(x$status, explained, "ok"), units), heterogeneity_note(x),
        covariance_note(x$fit), exact_residual_note(x$fit, "The deleted residual"),
        if (fits_counts(x$fit) && length(beyond) > 0 && is.null(x$units$codes)) {
          "With few events, such residuals are less likely than the probability above says."
        },
        silent_studies_note(x$fit), deviate_note(x$fit, "The deleted residual")
      ),
      units = units,
      heterogeneity = if (!all(x$fit$theta.fix) && x$reestimate) engine_words(x$fit)$heterogeneity
    )
  )
  result$essential <- if (fits_counts(x$fit)) eventless_notes(x$fit, x$units, status_codes(x))
  result
}

heterogeneity_note <- function(x) {
  padding_note <- function(status) {
    paste0("NA for ", name_units(table_units(x), which(x$status == status)), ": ", status, ".")
  }
  c(
    if (is.na(x$QE) && !fits_counts(x$fit)) {
      "QE.del is NA wherever the sampling variances or covariances that remain are singular."
    },
    random_term_notes(x), unname(vapply(intersect(padding_statuses, x$status), padding_note, ""))
  )
}

# The single studies that have a residual of 0 only because they say nothing about the ratio.
silent_count <- function(x) {
  if (!is.null(x$units$codes)) {
    return(0L)
  }
  sum(!is.na(x$inf$rstudent[x$ids %in% x$units$ids[silent_positions(x$fit)]]))
}

change_text <- function(name, change) {
  if (is.na(change) || abs(change) < 0.5) {
    return("")
  }
  paste0(
    " Without it ", name, if (change > 0) " falls" else " rises",
    if (is.finite(change)) paste0(" by ", round(abs(change)), "%.") else " from zero."
  )
}

#' @export
print.metafit_influence_summary <- function(x, ...) {
  units <- x$units
  flagged <- nrow(x$flagged)
  cat("\n")
  if (length(x[["essential"]]) > 0) {
    print_notes(c(x$essential, "That is the greatest influence, although no measure can show it."))
  }
  say(
    if (flagged == 0) "None" else flagged, " of ", count_of(length(units$ids), units$noun),
    if (flagged > 1) " are" else " is", " flagged as influential", if (flagged > 0) ":" else "."
  )
  for (row in seq_len(min(flagged, 15))) {
    say(
      capitalize(name_units(units, match(x$flagged$id[row], units$ids))), ": ",
      x$flagged$details[row], ".",
      if (!is.null(x$heterogeneity)) change_text(x$heterogeneity, x$flagged$tau2.change[row]),
      indent = 2, hang = 2
    )
  }
  if (flagged > 15) {
    say("and ", flagged - 15, " more; see as.data.frame().", indent = 2)
  }
  cat("\n")
  say(
    "Deleted residuals beyond 1.96: ", x$count, " of ", x$tested,
    if (x$count > 0) paste0(", in ", name_units(units, match(x$beyond, units$ids))), ".",
    if (x$count > 0 && !is.na(x$probability)) {
      paste0(
        " If the model holds, ", x$count, " or more have probability ", brief(x$probability), "."
      )
    }
  )
  cat("\n")
  print_notes(c(
    x$notes, if (flagged > 0) "The cut-offs are conventions; see ?`metainfluence-glossary`."
  ))
  invisible(x)
}

#' @export
as.data.frame.metafit_influence_summary <- function(x, ...) x$flagged
