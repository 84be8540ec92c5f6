# What results of format 1 lack: their numbers on the shown scale, and most of a check's verdict.
# The fields that fits gained in format 2 are optional.

upgrade_refit <- function(x) {
  fit <- x$full
  stored <- x$estimates
  at <- ifelse(is.na(stored$estimate.without), NA, match(stored$coef, colnames(x$fit$X)))
  # A transformation dropped the standard errors. The function itself was not kept.
  transformed <- is.null(stored[["se"]])
  x$shown <- shown_comparison(fit, x$fit, at, measure_scale(fit, if (transformed) FALSE))
  if (transformed) {
    columns <- c("estimate", "ci.lb", "ci.ub")
    as_stored <- function(side, suffix) {
      side[columns] <- stored[paste0(columns, suffix)]
      side[c("pi.lb", "pi.ub", "scale")] <- list(NA_real_, NA_real_, "transformed estimate")
      side$threshold <- ifelse(is.na(side$threshold), NA, x$null)
      side
    }
    x$shown <- Map(as_stored, x$shown, c("", ".without"))
  }
  x
}

# Without a set, a result of `tipping_set()` has no fit to name its measure.
upgrade_tipping <- function(x, fit = x[["refit"]]$full) {
  x$shown <- if (is.null(fit)) {
    list(
      scale = "estimate", model = "estimate", threshold = x$threshold, null = 0, subject = x$label,
      effect = FALSE, direction = 1
    )
  } else {
    j <- match(x$coef, colnames(fit$X))
    focus <- replace(read_focus(fit, j, NULL, measure_scale(fit)), "thresholds", x$threshold)
    shown_threshold(focus, list(label = focus$labels, ci.lb = fit$ci.lb[j], ci.ub = fit$ci.ub[j]))
  }
  x
}

# Takes one round of deletions. The bootstrap is not repeated, so there are no own limits.
upgrade_check <- function(x) {
  fit <- x$fit
  units <- x$influence$units
  scale <- measure_scale(fit)
  settings <- list(run = run_options(), scale = scale, focus = read_focus(fit, x$coef, NULL, scale))
  deletions <- delete_units(fit, units, TRUE, settings$run, detailed = TRUE)
  if (!is.null(x[["tipping"]])) {
    x$tipping <- upgrade_tipping(x$tipping, fit)
  }
  x <- with_deletions(
    x, own_limits(fit, units, NULL, x$alpha, settings$run),
    shown_effects(fit, units, deletions, measure_scale(fit, by_row = TRUE)), deletions, settings
  )
  x$padding$index <- NULL
  x$skew <- character(0)
  x$older <- paste0(
    "No limits for unusual ", plural(units$noun), ": this check was saved by an earlier release. ",
    "Run check_studies() on its `$fit`."
  )
  x
}

from_format_1 <- function(x, class) {
  upgrades <- list(
    metafit_refit = upgrade_refit, metafit_tipping = upgrade_tipping, metafit_check = upgrade_check
  )
  (upgrades[[class[1]]] %||% identity)(x)
}
