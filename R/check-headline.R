# The model of a check and its results, in the words of its print, its summary and its report.

# "16 studies", or "56 effects from 11 districts".
size_phrase <- function(x) {
  units <- study_check(x)$influence$units
  rows <- if (is_by_label(units)) "row" else "effect"
  paste0(
    if (units$noun == "cluster") paste(count_of(x$fit$k, rows), "from "),
    count_of(length(units$ids), unit_word(units))
  )
}

model_sentence <- function(x) {
  fit <- x$fit
  paste0(
    capitalize(model_phrase(fit)), " of ", size_phrase(x),
    if (fits_counts(fit)) paste(" with", count_of(sum(total_events(fit$counts)), "event")),
    if (length(fit$theta) %in% 1:4 && !has_equal_effects(fit)) {
      paste0("; ", component_words(fit), " = ", brief(fit$theta), collapse = "")
    },
    if (!is.null(overall_meaning(fit))) {
      paste0("; overall heterogeneity = ", brief(total_heterogeneity(fit)))
    },
    if (measures_i2(fit) && !is.na(fit$I2)) paste0("; I^2 = ", round(fit$I2), "%"),
    if (!is.null(fit[["robust"]])) paste0("; ", fit$robust, " tests"), "."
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

# The checks in the order in which they are told, each named by its heading if there are two.
told_levels <- function(x) {
  if (!leads_with_clusters(x)) {
    return(list(x))
  }
  x$notes <- setdiff(x$notes, fit_notes(x$fit))
  heading <- function(level) {
    units <- level$influence$units
    paste0("By ", unit_word(units), " (", big_number(length(units$ids)), ")")
  }
  levels <- list(x$by.cluster, x)
  stats::setNames(levels, vapply(levels, heading, ""))
}

# Up to `most` rows of `estimate`: the first, and then those whose conclusion some deletion changes.
leading_rows <- function(x, most) {
  changes <- Reduce(`+`, lapply(c(x$without, list(x$leave.one.out)), changed_counts))
  sort(utils::head(order(seq_along(changes) > 1, changes == 0), most))
}

# ", p = 0.031 against 0.8".
tested_clause <- function(row, x) {
  null <- ifelse(row$effect, x$axis$null, as.double(row$log))
  against <- !is.na(row$threshold) & !(row$threshold == null) %in% TRUE
  paste0(p_clause(row$pval), ifelse(against, paste(" against", brief(row$threshold)), ""))
}

prediction_clause <- function(row) {
  span <- shown_span(row$pi.lb, row$pi.ub, row)
  ifelse(is.na(row$pi.lb), "", paste("; prediction interval", span))
}

# "1.24 (95% CI 1.13 to 1.37), p < .001".
headline_numbers <- function(row, x) {
  numbers <- paste0(
    row_number(row$estimate, row), " (", percent(1 - x$fit$level), " CI ",
    shown_span(row$ci.lb, row$ci.ub, row), ")", tested_clause(row, x)
  )
  ifelse(is_omnibus(row), p_words(row$pval), numbers)
}

# The same after what it is: "Odds ratio 1.24 ...", or "dose: ratio of odds ratios per unit ...".
conclusion_numbers <- function(row, x) {
  named <- paste0(shorten(row$label, 40), ": ", row$scale, ifelse(is_omnibus(row), ",", ""))
  paste(ifelse(row$label == "estimate", capitalize(row$scale), named), headline_numbers(row, x))
}

# The `advice` is for the one who runs R.
estimate_lines <- function(x, most, advice = TRUE) {
  shown <- leading_rows(leading_check(x), most)
  rows <- x$estimate[shown, ]
  verdict <- if (nrow(x$estimate) > 1) paste0("; ", x$conclusions$verdict[shown])
  hidden <- nrow(x$estimate) - nrow(rows)
  c(
    paste0(conclusion_numbers(rows, x), prediction_clause(rows), verdict, "."),
    if (hidden > 0) paste0("(", hidden, " more.)"),
    if (!is.null(x[["average"]])) {
      paste0(
        capitalize(x$average$scale), " at the moderators' means: ",
        headline_numbers(x$average, x), prediction_clause(x$average), "."
      )
    },
    if (advice && x$axis$name == measures$GEN$name) {
      "The fit names no measure. If these are logarithms, add `transf = exp`."
    }
  )
}
