# The *essential* units of a check: those without which a model of counts has no finite estimate.

# NULL for any other model. `code` has the core's status of each deletion.
essential_table <- function(fit, units, code) {
  if (fits_counts(fit)) {
    positions <- which(code %in% eventless_statuses)
    reason <- function(position) {
      rows <- in_units(units, position)
      paste0(
        if (sum(rows) == 1) paste0(counts_text(fit$counts[rows, ]), "; "), "without it ",
        eventless_clause(fit, units, position)
      )
    }
    flagged_table(units, positions, vapply(positions, reason, ""))
  }
}

essential_positions <- function(x) sort(match(x[["essential"]]$id, x$influence$units$ids))

essential_statement <- function(x, most) {
  units <- x$influence$units
  count <- length(essential_positions(x))
  if (count > 0) {
    statement(
      "Essential", if (x$fit$int.only) "the whole estimate" else "a coefficient", " rests on ",
      if (count > 1) "each of ", count, " of ", count_of(length(units$ids), unit_word(units)),
      ". Check ", if (count > 1) "their" else "its", " counts, and report this.",
      items = flagged_lines(x$essential, units, most)
    )
  }
}
