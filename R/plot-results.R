# The plots of results that need one or two panels.

#' @rdname leave1out
#' @export
plot.metafit_leave1out <- function(x, xlab = NULL, main = "Leave-one-out estimates", ...) {
  local_look(list(...))
  full <- x$full
  # A result of an earlier release does not describe its axis.
  axis <- x[["axis"]] %||%
    list(label = if (x$coef == "intrcpt") "Estimate" else x$coef, log = FALSE, noun = "study")
  changed <- ((x$pval < x$level) != (full$pval < x$level)) %in% TRUE
  rows <- interval_rows(
    sub("^-", "", x$slab), x$estimate, x$ci.lb, x$ci.ub, NULL,
    ifelse(changed, "influential", "plain")
  )
  # The two largest moves are named even where there is no room to name every study.
  rows$named <- rank(-abs(rows$estimate - full$estimate), ties.method = "first") <= 2
  rows$gap <- gap_texts(x$status, rows$estimate)
  key <- function() {
    add_key(
      c(paste("all", plural(axis$noun)), if (any(changed)) "significance changes"),
      pch = c(15, 23), pt.bg = colours[["influential"]],
      col = c(tint(colours[["sky"]], 0.5), colours[["influential"]])
    )
  }
  forest_panel(
    rows, xlab %||% paste(axis$label, "without each", axis$noun), main, x$null,
    unlist(full[c("estimate", "ci.lb", "ci.ub")]), axis$log, key
  )
}

# What a forest plot writes for each deletion that has no estimate; NULL if all have one.
gap_texts <- function(status, estimate) {
  if (anyNA(estimate)) {
    # A ratio is infinite on the model's scale even where it is 0 on the shown one.
    status[status %in% status_text(eventless_statuses)] <- "no estimate without it"
    ifelse(is.na(estimate), replace(status, is.na(status), "not in the fit"), NA)
  }
}

numbered_units <- function(ids, slab = ids, noun = "study") {
  list(ids = ids, slab = slab, noun = noun)
}

#' @rdname metaoutliers
#' @export
plot.metafit_metaoutliers <- function(
  x, main = paste0("Standardized deleted residuals (", x$model, ")"), ...
) {
  local_look(list(...))
  local_style()
  index_panel(
    x$std.res, numbered_units(seq_along(x$std.res)), as_marks(x$is.outlier), main,
    0, c(-3, 3)
  )
  invisible(as.data.frame(x))
}

#' @rdname boot_influence
#' @export
plot.metafit_boot <- function(x, ...) {
  local_look(list(...))
  flags <- boot_flags(x)
  titles <- c(cov.r = "COVRATIO and its lower limit", psi.r = "PSIRATIO and its lower limit")
  titles <- titles[c(TRUE, !all(is.na(x$ratios$psi.r)))]
  local_panels(length(titles) + 1, columns = 1)
  local_style(c(3.2, 4.2, 2.2, 1))
  rows <- numbered_units(x$residuals$id, x$residuals$study, x$noun)
  index_panel(
    x$residuals$z, rows, as_marks(flags$z), "Deleted residual and its limits", 0,
    limits = x$residuals[c("lower", "upper")]
  )
  for (name in names(titles)) {
    units <- numbered_units(x$ratios$id, x$ratios$study, x$noun)
    index_panel(
      x$ratios[[name]], units, as_marks(flags[[name]]), titles[[name]], 1,
      limits = x$ratios[paste0(name, ".crit")], log = TRUE
    )
  }
  invisible(as.data.frame(x))
}

#' @rdname shift_test
#' @export
plot.metafit_shift <- function(
  x, main = paste0(capitalize(x$shift), "-shift test and its threshold"), ...
) {
  local_look(list(...))
  tests <- x$tests
  local_style()
  units <- numbered_units(tests$id, tests$study, x$noun)
  index_panel(
    tests$LR, units, as_marks(tests$LR > tests$crit), main, 0, limits = tests["crit"],
    ylab = "Likelihood ratio"
  )
  invisible(tests)
}

#' @rdname find_outliers
#' @export
plot.metafit_outliers <- function(x, main = "Search for outliers", ...) {
  local_look(list(...))
  path <- x$path
  local_style()
  steps <- c(0.5, path$step, nrow(path) + 0.5)
  extend <- function(values) values[c(1, path$step, nrow(path))]
  new_panel(
    steps, c(0, path$z, path$envelope), "Step", "Size of the deleted residual", main, share = 0.03,
    xaxt = "n", xaxs = "i"
  )
  graphics::axis(1, path$step)
  add_band(steps, 0 * steps, extend(path$envelope))
  graphics::lines(steps, extend(path$median), lty = 2, col = colours[["sky"]])
  graphics::lines(path$step, path$z, col = colours[["plain"]])
  add_points(path$step, path$z, as_marks(path$outlier), 1.3)
  add_labels(
    path$step, path$z, path$study, order(!path$outlier), 1.3, most = max(5, sum(path$outlier))
  )
  shades <- c(tint(colours[["sky"]], 0.5), colours[["outlying"]])
  add_key(
    c(paste0(100 * (1 - x$alpha), "% of clean paths"), if (any(path$outlier)) "outlier"),
    pch = c(15, 17), col = shades
  )
  invisible(path)
}

#' @rdname refit_without
#' @export
plot.metafit_refit <- function(x, main = NULL, ...) {
  local_look(list(...))
  fit <- x$full
  # Coefficients of moderators have units of their own, and so a panel each.
  panels <- if (has_moderators(fit)) {
    as.list(utils::tail(seq_len(min(fit$p, 7)), 6))
  } else {
    list(seq_len(fit$p))
  }
  local_panels(length(panels), columns = 1 + (length(panels) > 3))
  for (coefficients in panels) {
    comparison_panel(lapply(x$shown, `[`, coefficients, ), removed_briefly(x), main)
  }
  invisible(x$estimates)
}

# What a refit leaves out, short enough for a key: many units lose their labels.
removed_briefly <- function(x) {
  if (nchar(x$removed) <= 60) {
    return(x$removed)
  }
  nouns <- sub(" .*", "", x$removed)
  numbered <- startsWith(x$removed, paste(nouns, x$studies[1]))
  paste(nouns, enumerate(if (numbered) x$studies else x$labels, 10))
}

# Rows of `shown_row()`, or other `values` on their scale, as a forest panel takes them.
shown_interval_rows <- function(label, row, values = row, mark = "plain") {
  ends <- lapply(values[c("estimate", "ci.lb", "ci.ub")], clamp, c(row$least[1], row$most[1]))
  interval_rows(label, ends$estimate, ends$ci.lb, ends$ci.ub, NULL, mark)
}

# `shown` has the data frames `with` and `without`, whose rows share one scale. It may have
# `others`, a named list of further estimates.
comparison_panel <- function(shown, removed, main = NULL) {
  with <- shown$with
  single <- nrow(with) == 1
  rows <- rbind(
    shown_interval_rows(if (single) "with" else with$label, with),
    shown_interval_rows("without", with, shown$without, "influential")
  )
  rows <- rows[order(rep(seq_len(nrow(with)), 2)), ]
  for (label in names(shown[["others"]])) {
    rows <- rbind(rows, shown_interval_rows(label, with, shown$others[[label]]))
  }
  rows$colour <- colours[ifelse(rows$mark == "plain", "ink", rows$mark)]
  rows$gap <- gap_texts("cannot be estimated", rows$estimate)
  key <- function() {
    add_key(paste("without", shorten(removed, 60)), pch = 18, col = colours[["influential"]])
  }
  named <- single && with$label != "estimate"
  forest_panel(
    rows, capitalize(with$scale[1]),
    main %||% if (named) shorten(with$label) else "With and without", with$threshold[1],
    log = with$log[1], key = key
  )
}

#' @rdname tipping_set
#' @export
plot.metafit_tipping <- function(x, ...) {
  local_look(list(...))
  if (is.null(x[["refit"]])) {
    abort("argument", "No tipping set was found, so there is nothing to draw.")
  }
  if (is_omnibus(x$shown)) {
    abort("argument", "An omnibus test has no estimate to draw.\nUse `plot(x$refit)`.")
  }
  tipping_panel(x)
}

tipping_panel <- function(x, main = NULL) {
  shown <- tipping_sides(x)
  shown$with$threshold <- x$shown$threshold
  comparison_panel(shown, removed_briefly(x$refit), main)
}
