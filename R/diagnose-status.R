# Words for the core's `Status`, in the order of its numbers from 0.

statuses <- c(
  "ok", "a coefficient is inestimable", "too few studies remain",
  "a study with zero variance gets infinite weight",
  "the search for the variance components did not converge",
  "a variance that the measure needs is zero"
)

status_remedies <- c(
  "Remove moderators that depend on one another.", "Use fewer moderators.",
  "Correct the zero variances.", "Simplify `random`, or fix some of its components.",
  "Check that `V` and the fixed components give a positive definite covariance matrix."
)

status_text <- function(code) statuses[code + 1]

# The status of each unit's deletion. Where one leaves coefficients inestimable, it names them.
deletion_status <- function(code, fit, units) {
  status <- status_text(code)
  lost <- which(code == 1)
  status[lost] <- inestimable_text(fit, units, lost)
  status
}

# One sentence for each reason that some units have NA values.
status_notes <- function(status, units, opening = "NA for ") {
  failed <- which(status != "ok" & status != "missing values")
  note <- function(positions) {
    paste0(
      opening, name_units(units, positions), ": without ",
      if (length(positions) == 1) "it, " else "each, ", status[positions[1]], "."
    )
  }
  notes <- unname(vapply(split(failed, factor(status[failed], unique(status[failed]))), note, ""))
  if (length(notes) <= 6) {
    notes
  } else {
    c(notes[1:5], paste("See `status` for", length(notes) - 5, "more reasons."))
  }
}

warn_of_failures <- function(code, fit, units) {
  if (any(code > 0)) {
    warn("deletion", paste(status_notes(deletion_status(code, fit, units), units), collapse = "\n"))
  }
}
