# The overview plot of a check.

# The types of finding that mark a unit in a figure, the strongest first.
marked_types <- c("decisive", "outlying", "shift", "scattered", "unusual")

# For each unit, the first of these `types` that a finding gives it.
check_marks <- function(x, types = marked_types) {
  marks <- replace(rep("plain", length(x$influence$ids)), downweighted_positions(x), "lightened")
  for (type in rev(types)) {
    marks[found_positions(x, type)] <- type
  }
  marks
}

# The marks of a figure of residuals.
residual_marks <- function(x) check_marks(x, c("outlying", "scattered", "unusual"))

mark_words <- function() {
  c(stats::setNames(type_facts(marked_types, "words"), marked_types), lightened = "weighed down")
}

add_flag_key <- function(marks) add_mark_key(marks, mark_words())

#' @rdname check_studies
#' @export
plot.metafit_check <- function(x, ...) {
  local_look(list(...))
  view <- by_conclusion(x)
  check <- leading_check(view)
  marks <- check_marks(check)
  heading <- strwrap(verdict_sentence(view), 11 * graphics::par("din")[1])
  local_par(mfrow = c(2, 2), oma = c(0, 0, length(heading) + 0.5, 0))
  local_style()
  overview_panel(check$fit, check, marks)
  residual <- extreme_limits(check$limits, "residual")
  index_panel(
    residual$observed, drawn_units(check), residual_marks(check),
    "Deleted residuals and own limits", 0, limits = residual[c("lower", "upper")]
  )
  add_flag_key(residual_marks(check))
  # A study on several rows is deleted whole.
  leave_one_out_panel(study_check(view))
  sensitivity_panel(check, marks)
  graphics::mtext(
    paste(heading, collapse = "\n"), 3, 0.1, outer = TRUE, at = 0.01, adj = 0, font = 2, cex = 0.9
  )
  invisible(as.data.frame(x))
}

# The check's units under the names that its sentences give them.
drawn_units <- function(x) {
  units <- x$influence$units
  replace(units, c("slab", "noun"), list(units[["titles"]] %||% units$slab, unit_word(units)))
}

effects_panel <- function(x, marks) {
  effects <- x$effects[order(x$effects$unit), ]
  units <- drawn_units(x)
  rows <- interval_rows(
    units$slab[effects$unit], effects$estimate, effects$ci.lb, effects$ci.ub, NULL,
    marks[effects$unit]
  )
  rows <- study_rows(rows, effects$weight, effects[intersect(c("zero", "gap"), names(effects))])
  if (is.null(units$codes)) {
    rows <- with_dropped_rows(rows, x$fit)
  }
  if (x$fit$int.only) {
    rows <- append_rows(rows, shown_interval_rows("Pooled", x$estimate))
  }
  forest_panel(
    rows, capitalize(x$axis$name), "Effects", x$axis$null, log = x$axis$log,
    key = function() add_flag_key(marks)
  )
}

leave_one_out_panel <- function(x) {
  row <- x$estimate[1, ]
  units <- drawn_units(x)
  values <- deletion_values(x$leave.one.out, TRUE, 1)
  marks <- check_marks(x)
  marks[marks == "decisive" & !values$changed %in% TRUE] <- "plain"
  if (!any(is_estimated(row, values))) {
    return(invisible())
  }
  if (is_omnibus(row)) {
    title <- paste("Test of", shorten(row$label, 18), "without each")
    index_panel(values$pval, units, marks, title, row$pval, x$fit$level, log = TRUE, ylab = "p")
    return(add_flag_key(marks))
  }
  key <- function() {
    add_key(paste("all", plural(units$noun)), pch = 15, col = tint(colours[["sky"]], 0.5))
  }
  rows <- shown_interval_rows(units$slab, row, values, marks)
  rows$gap <- gap_texts(x$influence$status, rows$estimate)
  rows$named <- is.na(rows$estimate)
  forest_panel(
    rows, capitalize(row$scale),
    paste0(if (x$fit$int.only) "Without" else paste(shorten(row$label, 18), "without"), " each"),
    row$threshold, unlist(row[c("estimate", "ci.lb", "ci.ub")]), row$log, key
  )
}

# The leading estimate without the flagged units and by other models, or else without the tipping
# set. An omnibus test has no estimate, so its check shows the leverages.
sensitivity_panel <- function(x, marks) {
  set <- x$without[["unusual"]]
  drawable <- !is_omnibus(x$estimate[1, ])
  if (drawable && !is.null(set)) {
    parts <- fitted_tails(x)
    others <- lapply(parts, function(part) part$estimate[1, ])
    names(others) <- vapply(parts, function(part) paste(part$dist, "model"), "")
    others <- c(others, found_model(x))
    shown <- list(with = x$estimate[1, ], without = deletion_values(set, 1, 1), others = others)
    comparison_panel(shown, name_by_label(x$influence$units, set$positions, 3))
  } else if (drawable && !is.null(found_model(x))) {
    models_panel(x)
  } else if (drawable && !is.null(x[["tipping"]]$refit)) {
    tipping_panel(x$tipping, "Tipping set")
  } else {
    plot_leverage(x$influence, marks, "Sized by Cook's distance", add_flag_key)
  }
}

# The first conclusion by the other model, under its name, if a finding is about the model.
found_model <- function(x) {
  other <- x[["other.model"]]
  if (!is.null(other) && "model" %in% x$findings$type) {
    name <- if (other$effects == "common") "common effect" else "random effects"
    stats::setNames(list(other$estimate[1, ]), name)
  }
}

models_panel <- function(x) {
  row <- x$estimate[1, ]
  other <- found_model(x)
  rows <- rbind(
    shown_interval_rows("this model", row),
    shown_interval_rows(names(other), row, other[[1]], "model")
  )
  title <- paste(if (x$fit$int.only) "By" else paste(shorten(row$label, 18), "by"), "another model")
  forest_panel(rows, capitalize(row$scale), title, row$threshold, log = row$log)
}
