# Words for the core's `Status`, in the order of its numbers from 0.

statuses <- c(
  "ok", "a coefficient is inestimable", "too few studies remain",
  "a study with zero variance gets infinite weight",
  "the search for the variance components did not converge",
  "a variance that the measure needs is zero",
  "zero counts leave no estimate, since its log or logit is infinite",
  "the counts set no upper limit to the heterogeneity", "no study says anything about the effect",
  "the covariance matrix of the effects is singular"
)

unconverged_status <- 4

singular_status <- 9

status_remedies <- c(
  "Remove moderators that depend on one another.", "Use fewer moderators.",
  "Correct the zero variances.", "Simplify `random`, or fix some of its components.",
  "Check that `V` and the fixed components give a positive definite covariance matrix.",
  "Look for a group, or a level of a moderator, in which nobody or everybody has the event.",
  "Use `method = \"EE\"`.", "Check that the right columns hold the events.",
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

# The iterations of each deletion, with NA in the rows that `na.action` adds.
deletion_iterations <- function(out, units) pad_units(as.integer(out$iterations), units)

# Results that earlier releases saved have none.
stored_iterations <- function(x) x[["iterations"]] %||% rep(NA_integer_, length(x$status))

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

# The positions of the units that have too many rows for a chi-square.
oversized_units <- function(units) which(unit_sizes(units) > limits$cluster_rows)

# Says that the units at `positions` lack the measure `what` for that reason, if there are any.
oversize_note <- function(units, what, positions = oversized_units(units)) {
  if (length(positions) > 0) {
    paste0(
      "No ", what, " ", name_units(units, positions), ", with ",
      enumerate(big_number(unit_sizes(units)[positions])), " rows: the limit for one ", units$noun,
      " is ", big_number(limits$cluster_rows), "."
    )
  }
}

# The same as a warning too, since a table's notes do not reach those who take its numbers.
warn_of_oversize <- function(...) {
  note <- oversize_note(...)
  if (!is.null(note)) {
    warn("limit", note, "\nLeave out `cluster`, or use a finer one, to test those rows.")
  }
  note
}

# Why chi-squares are NA. The `status` of the deletions is NULL for the residuals of the full fit.
chi_square_notes <- function(values, fit, units, status) {
  lacking <- setdiff(which(is.na(values)), c(oversized_units(units), which(status > 0)))
  reason <- if (is.null(status)) {
    "the model fits some combination of the effects there exactly"
  } else {
    "the deleted residuals there have a singular covariance matrix"
  }
  c(
    warn_of_oversize(units, "chi-square for"),
    if (any(status > 0)) {
      status_notes(deletion_status(status, fit, units), units, "No chi-square for ")
    },
    if (length(lacking) > 0) {
      paste0("No chi-square for ", name_units(units, lacking), ": ", reason, ".")
    }
  )
}
