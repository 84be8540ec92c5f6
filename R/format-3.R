# What objects of format 3 lack: a check's conclusions, findings and verdict, and whether the user
# gave a network's reference.

# The stored focus, if the usual scale gives the stored estimates back. `transf` was not kept.
stored_focus <- function(x) {
  thresholds <- x$estimate$threshold
  focus <- tryCatch(
    read_focus(x$fit, x$estimate$coef, if (!anyNA(thresholds)) thresholds, measure_scale(x$fit)),
    metainfluence_error = function(error) NULL
  )
  columns <- c("estimate", "threshold")
  same <- function() isTRUE(all.equal(focal_estimates(x$fit, focus)[columns], x$estimate[columns]))
  if (!is.null(focus) && same()) focus
}

# No deletion or search is repeated, so each stored estimate is a conclusion.
add_findings <- function(x) {
  fit <- x$fit
  x$judged <- seq_len(nrow(x$estimate))
  focus <- stored_focus(x)
  units <- study_check(x)$influence$units
  lacking <- c(
    if (is.null(focus)) "another model",
    if (length(read_focus(fit, NULL, NULL, measure_scale(fit))$omnibus) > 0) "its omnibus tests",
    if (is.null(units$codes) && !is.null(label_clusters(fit))) "its repeated labels"
  )
  if (length(lacking) > 0 && is.null(x[["older"]])) {
    x$older <- paste0(
      "This check was saved by an earlier release, without ", enumerate(lacking),
      ". Run check_studies() on its `$fit`."
    )
  }
  with_verdict(with_fit_tests(x, units, focus, measure_scale(fit)))
}

# The call of an adopted network names a reference even where nobody chose one.
was_reference_given <- function(net) {
  named <- any(c("reference", "reference.group") %in% names(net$call))
  named && !isTRUE(net[["reference.first"]])
}

from_format_3 <- function(x, class) {
  if ("netfit" %in% class) {
    x$reference.given <- x[["reference.given"]] %||% was_reference_given(x)
  }
  if (class[1] == "metafit_check") add_findings(x) else x
}
