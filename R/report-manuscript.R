# The report's paragraphs for a manuscript.

methods_text <- function(x) {
  lead <- leading_check(x)
  noun <- lead$influence$units$noun
  one <- with_article(noun)
  conclusion <- !all(is.na(x$estimate$threshold))
  sentences <- c(
    paste0(
      "We checked the ", model_phrase(x$fit), " for outlying and influential ", plural(noun),
      if (!is.null(x[["by.cluster"]])) {
        paste(", and for single", plural(x$influence$units$noun), "alike,")
      },
      " with the R package metainfluence ", x$versions[["metainfluence"]], "."
    ),
    if (fits_counts(x$fit)) count_methods_text(lead), own_tails_methods_text(x$fit),
    if (!is.null(lead[["outliers"]])) {
      paste0(
        "Outliers were sought by deleting the worst-fitting ", noun, " in up to ",
        count_of(nrow(lead$outliers$path), "step"),
        "; a parametric bootstrap of the whole search (", count_of(lead$outliers$B, "replicate"),
        ") set the chance of any false flag to ", percent(x$alpha), ".",
        if (fits_counts(x$fit)) paste0(" Each replicate drew ", simulated_counts_text(x$fit), ".")
      )
    },
    if (lead$limits$B > 0) {
      paste0(
        "We called ", one, " unusual if its deleted residual or covariance ratio was beyond ",
        "its own ", percent(1 - x$alpha), " bootstrap limits (Noma et al., 2020, Research ",
        "Synthesis Methods 11, 891-902)."
      )
    },
    paste0(
      "We refitted the model without each ", noun, " (Viechtbauer and Cheung, 2010, Research ",
      "Synthesis Methods 1, 112-125)",
      if (conclusion) paste(", and called", one, "decisive if this changed the conclusion"), "."
    ),
    if (!is.null(lead[["tipping"]])) "We also sought the fewest removals that would change it.",
    tails_methods_text(x),
    paste0("These checks removed no ", noun, " from the main analysis.")
  )
  paste(sentences, collapse = " ")
}

count_methods_text <- function(x) {
  type <- tolower(sub("^Model Type: ", "", model_words(x$fit)[["subtitle"]]))
  paste0(
    if (length(type) > 0 && !endsWith(model_words(x$fit)$phrase, type)) {
      paste0("It was fitted to the counts as the ", type, ". ")
    },
    "A study's deleted residual was the mid-p value of its counts, expressed as a normal deviate, ",
    "under the model fitted without ",
    if (is.null(x$influence$units$codes)) "it" else "its cluster",
    if (keeps_totals(x$fit)) " and given its total number of events",
    "; this needs no continuity correction."
  )
}

results_text <- function(x) {
  rows <- x$estimate[leading_rows(leading_check(x), 6), ]
  subjects <- paste0(focal_subject(rows), if (!x$fit$int.only) paste0(" (", rows$scale, ")"))
  estimates <- paste(subjects, "was", headline_numbers(rows, x))
  sentences <- c(
    paste0("With all the data, ", paste(estimates, collapse = "; "), "."), fit_notes(x$fit),
    dropped_results(x$fit), sparse_sentences(x, 6, advice = FALSE), own_tails_results(x$fit),
    unlist(lapply(told_levels(x), level_results)),
    low_power_text(leading_check(x))
  )
  paste(sentences, collapse = " ")
}

dropped_results <- function(fit) {
  dropped <- dropped_rows(fit)
  if (any(dropped)) {
    paste0(
      "The model left out ", name_rows(fit$ids[dropped], fit$slab[dropped], "study", 20, 200),
      ", with ", double_zero_phrase(fit$counts.f[dropped, ]), "."
    )
  }
}

level_results <- function(x) {
  units <- x$influence$units
  finding <- function(kind, unjudged, aside = NULL) {
    positions <- flagged_positions(x, kind)
    subject <- if (length(positions) > 0) {
      capitalize(name_units(units, positions, 20, 200))
    } else {
      paste0("No ", units$noun, if (length(unjudged) > 0) " that could be assessed")
    }
    paste0(subject, if (length(positions) > 1) " were " else " was ", kind, aside, ".")
  }
  untested <- untested_positions(x)
  judged <- !all(is.na(x$estimate$threshold)) && length(x$unjudged) < length(units$ids)
  c(
    essential_results(x),
    if (is.null(x[["outliers"]])) {
      paste0("Outlying ", plural(units$noun), " could not be sought.")
    } else {
      under <- if (has_other_tails(x$fit)) " under this model's distribution"
      finding("outlying", untested, paste0(under, " (p ", p_text(x$outliers$pval, 3, TRUE), ")"))
    },
    if (x$limits$B > 0) finding("unusual", untested, paste0(" (", chance_text(x), ")")),
    if (!is.null(x$without[["unusual"]])) {
      nouns <- plural(units$noun, length(x$without$unusual$positions))
      without_lines(x, "unusual", paste("the flagged", nouns), 6)
    },
    tails_results(x), if (judged) finding("decisive", x$unjudged),
    paste0("Leaving out one ", units$noun, " at a time, ", leave_one_out_statement(x, 6)$text),
    if (!is.null(x[["tipping"]])) tipping_text(x$tipping)
  )
}
