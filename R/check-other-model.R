# How a check words the answer of another model to its question. `other` is laid out like the
# check's `estimate`, and at most `most` of its rows are given.

# The first row, and then those whose conclusion differs.
other_estimates_text <- function(x, other, most) {
  differs <- other$side != x$estimate$side
  rows <- other[sort(utils::head(order(seq_along(differs) > 1, !differs %in% TRUE), most)), ]
  subjects <- paste0(focal_subject(rows), if (!x$fit$int.only) paste0(" (", rows$scale, ")"))
  paste(subjects, "is", shown_result(rows), collapse = "; ")
}

# The sentence `same` if no conclusion differs, and NULL if that cannot be told.
other_conclusion_text <- function(x, other, most, same) {
  differs <- other$side != x$estimate$side
  if (!any(differs, na.rm = TRUE)) {
    return(if (!anyNA(differs)) same)
  }
  changed <- utils::head(which(differs), most)
  rows <- other[changed, ]
  rows$side <- x$estimate$side[changed]
  clauses <- paste(focal_subject(rows), side_change(rows, other$side[changed]))
  more <- sum(differs, na.rm = TRUE) - length(changed)
  clauses <- c(clauses, if (more > 0) more_changes(more))
  paste0("The conclusion differs: ", paste(clauses, collapse = "; "), ".")
}
