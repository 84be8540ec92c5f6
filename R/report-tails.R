# The report's parts on heavy tails and skew.

# Each leading estimate with all studies, without the flagged ones, and by the other models.
tails_html <- function(x) {
  parts <- fitted_tails(x)
  if (length(parts) == 0) {
    return(NULL)
  }
  at <- leading_rows(x, 4)
  rows <- x$estimate[at, ]
  sets <- x$without[!duplicated(lapply(x$without, `[[`, "positions"))]
  values <- c(
    list(rows), lapply(sets, deletion_values, 1, at),
    lapply(parts, function(part) part$estimate[at, ])
  )
  cells <- do.call(rbind, lapply(values, shown_result, row = rows))
  without <- function(set) paste("Without", name_briefly(x$influence$units, set$positions))
  model <- function(part) paste0("All studies, ", alternative_words(part$dist)$model)
  dimnames(cells) <- list(
    c("All studies, main model", vapply(sets, without, ""), vapply(parts, model, "")),
    if (x$fit$int.only) capitalize(rows$scale) else paste0(shorten(rows$label), ", ", rows$scale)
  )
  c(
    html_wrap("p", html_text("strong", "Keeping every study, with another distribution")),
    html_table(cells, "Analysis"), html_text("p", other_models_text(x), class = "note")
  )
}

other_models_text <- function(x) {
  phrases <- vapply(fitted_tails(x), function(part) distributions[[part$dist]]$phrase, "")
  if (length(phrases) > 0) {
    paste(
      c(
        paste0(
          "As a sensitivity analysis that keeps every study, we fitted a random-effects model ",
          "with ", paste(phrases, collapse = ", and one with "),
          ", by maximum likelihood and with profile-likelihood intervals."
        ),
        tails_difference_text(x, if (length(phrases) > 1) "each" else "it")
      ),
      collapse = " "
    )
  }
}

tails_methods_text <- function(x) {
  test <- x[["tails"]]$skewed[["test"]]
  c(
    other_models_text(x),
    if (!is.null(test)) {
      paste0(
        "Because several flagged studies lay on one side, we tested for skew by a parametric ",
        "bootstrap of the likelihood ratio (", count_of(test$B, "replicate"), ")."
      )
    }
  )
}

# For a fit that has such a distribution itself.
own_tails_methods_text <- function(fit) {
  if (has_other_tails(fit)) {
    overall <- overall_meaning(fit)
    paste0(
      "Its tests and intervals were by profile likelihood. A study's deleted residual was its ",
      "place in the distribution fitted to the other studies, expressed as a normal deviate.",
      if (!is.null(overall)) paste0(" The overall heterogeneity is ", overall, ".")
    )
  }
}

tails_results <- function(x) {
  parts <- fitted_tails(x)
  c(
    if (!is.null(parts[["heavy"]])) capitalize(heavy_tails_text(x, 6, name_in_full)),
    if (!is.null(parts[["skewed"]])) capitalize(skewed_text(x, 6)),
    if (!is.null(parts[["skewed"]])) one_tail_text else lopsided_text(x)
  )
}

own_tails_results <- function(fit) {
  if (!has_other_tails(fit)) {
    return(NULL)
  }
  if (fit$is.normal) {
    "The best-fitting distribution of the true effects was the normal one."
  } else if (length(downweighted_rows(fit)) > 0) {
    paste0("The model weighed down ", downweighted_text(fit, name_in_full), ".")
  }
}
