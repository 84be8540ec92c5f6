# The opening of a check, shared by its print and its report: the model and its result.

model_sentence <- function(x) {
  fit <- x$fit
  units <- leading_check(x)$influence$units
  paste0(
    capitalize(model_phrase(fit)), " of ",
    if (units$noun == "cluster") paste(count_of(fit$k, row_units(fit)$noun), "in "),
    count_of(length(units$ids), units$noun),
    if (fits_counts(fit)) paste(" with", count_of(sum(total_events(fit$counts)), "event")),
    if (length(fit$theta) %in% 1:4 && !has_equal_effects(fit)) {
      paste0("; ", component_words(fit), " = ", brief(fit$theta), collapse = "")
    },
    if (!is.null(overall_meaning(fit))) {
      paste0("; overall heterogeneity = ", brief(total_heterogeneity(fit)))
    },
    if (measures_i2(fit) && !is.na(fit$I2)) paste0("; I^2 = ", round(fit$I2), "%"),
    if (!is.null(fit[["robust"]])) paste0("; ", fit$robust, " tests, model-based residuals"), "."
  )
}

# In a model of counts, sigma^2 and rho would say nothing without a word on what they measure.
# Beside degrees of freedom, tau^2 is no variance.
component_words <- function(fit) {
  symbols <- sub("([au])2", "\\1^2", names(fit$theta))
  if ("df" %in% symbols) {
    return(sub("^tau", "squared scale tau", symbols))
  }
  if (!fits_counts(fit)) {
    return(symbols)
  }
  rho <- if (offers(fit, "beta_risks")) "heterogeneity " else "their correlation "
  paste0(c(tau2 = "", sigma2 = "baseline ", rho = rho)[names(fit$theta)], symbols)
}

leading_check <- function(x) x[["by.cluster"]] %||% x

# The checks in the order in which they are told, each named by its heading if there are two.
told_levels <- function(x) {
  if (is.null(x[["by.cluster"]])) {
    return(list(x))
  }
  units <- x$by.cluster$influence$units
  headings <- c(
    paste0(
      "By ", shorten(units[["name"]] %||% "cluster"), " (", count_of(length(units$ids), "cluster"),
      ")"
    ),
    paste0("By ", x$influence$units$noun, " (", big_number(x$fit$k), ")")
  )
  x$notes <- setdiff(x$notes, fit_notes(x$fit))
  stats::setNames(list(x$by.cluster, x), headings)
}

# Up to `most` rows of `estimate`: the first, and then those whose conclusion some deletion changes.
leading_rows <- function(x, most) {
  changes <- Reduce(`+`, lapply(c(x$without, list(x$leave.one.out)), changed_counts))
  sort(utils::head(order(seq_along(changes) > 1, changes == 0), most))
}

# "1.24 (95% CI 1.13 to 1.37), p < .001; prediction interval 0.91 to 1.69".
headline_numbers <- function(row, x) {
  null <- ifelse(row$effect, x$axis$null, as.double(row$log))
  against <- !is.na(row$threshold) & !(row$threshold == null) %in% TRUE
  predicted <- paste("; prediction interval", shown_span(row$pi.lb, row$pi.ub, row))
  paste0(
    row_number(row$estimate, row), " (", percent(1 - x$fit$level), " CI ",
    shown_span(row$ci.lb, row$ci.ub, row), ")", p_clause(row$pval),
    ifelse(against, paste(" against", brief(row$threshold)), ""),
    ifelse(is.na(row$pi.lb), "", predicted)
  )
}

# The `advice` is for the one who runs R.
estimate_lines <- function(x, most, advice = TRUE) {
  fit <- x$fit
  rows <- x$estimate[leading_rows(leading_check(x), most), ]
  names <- if (fit$int.only) {
    capitalize(rows$scale)
  } else {
    paste0(shorten(rows$label, 40), ", ", rows$scale)
  }
  hidden <- nrow(x$estimate) - nrow(rows)
  c(
    paste0(names, ": ", headline_numbers(rows, x), "."),
    if (hidden > 0) paste0("(", hidden, " more", if (advice) " in `$estimate`", ".)"),
    if (!is.null(x[["average"]])) {
      paste0(
        capitalize(x$average$scale), " at the moderators' means: ",
        headline_numbers(x$average, x), "."
      )
    },
    if (advice && x$axis$name == measures$GEN$name) {
      "The fit names no measure. If these are logarithms, add `transf = exp`."
    }
  )
}
