# How a check words the answer of another model to its question. `other` is laid out like the
# check's `estimate`, and at most `most` of its rows are given.

# The first row, and then those whose conclusion differs.
other_estimates_text <- function(x, other, most) {
  differs <- other$side != x$estimate$side
  rows <- other[sort(utils::head(order(seq_along(differs) > 1, !differs %in% TRUE), most)), ]
  paste0(scaled_subject(rows), linking_verb(rows), shown_result(rows), collapse = "; ")
}

# "the effect of dose (ratio of odds ratios per unit)".
scaled_subject <- function(rows) {
  plain <- rows$label == "estimate" | is_omnibus(rows)
  paste0(focal_subject(rows), ifelse(plain, "", paste0(" (", rows$scale, ")")))
}

# NULL if it cannot be told whether a conclusion differs.
other_conclusion_text <- function(x, other, most) {
  differs <- other$side != x$estimate$side
  if (!any(differs, na.rm = TRUE)) {
    same <- if (length(differs) > 1) "No conclusion differs." else still_text(other)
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
