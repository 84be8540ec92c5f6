# What a check could not compute, and why.

fit_notes <- function(fit) {
  # Studies that are left out for want of events have a caution of their own.
  gaps <- take_rows(fit, !fit$not.na & !double_zero_rows(fit))
  c(
    if (length(gaps$ids) > 0) {
      paste0("Left out for missing values: ", name_rows(gaps$ids, gaps$slab, "row", 4), ".")
    },
    if (length(fit[["unidentified"]]) > 0) {
      paste0(
        "The data cannot identify ", enumerate(fit$unidentified),
        ", so these results may be arbitrary."
      )
    }
  )
}

untested_positions <- function(x) which(is.na(unit_residuals(x$limits)))

deletion_notes <- function(x) {
  units <- x$influence$units
  # The essential units have a statement of their own.
  status <- replace(x$influence$status, essential_positions(x), "ok")
  untested <- seq_along(status) %in% setdiff(untested_positions(x), essential_positions(x))
  singular <- setdiff(which(untested & status == "ok"), oversized_units(units))
  partly <- replace(status, untested, "ok")
  c(
    status_notes(replace(status, !untested, "ok"), units, "No test of "),
    status_notes(partly, units, "Only a partial check of "), oversize_note(units, "test of"),
    if (length(singular) > 0) {
      paste0("No test of ", name_units(units, singular), ": the covariance matrix is singular.")
    }
  )
}

own_limits_note <- function(x) {
  if (!is.null(x[["outliers"]]) && x$limits$B == 0) {
    paste0(
      "No limits for unusual ", plural(unit_word(x$influence$units)),
      ": they would take long for this model. Give `B`, or use boot_influence()."
    )
  }
}
