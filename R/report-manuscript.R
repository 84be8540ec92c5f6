# The report's paragraphs for a manuscript.

methods_text <- function(x) {
  lead <- leading_check(x)
  noun <- unit_word(lead$influence$units)
  one <- with_article(noun)
  conclusion <- !all(is.na(x$estimate$threshold))
  sentences <- c(
    paste0(
      "We checked the ", model_phrase(x$fit), " for outlying and influential ", plural(noun),
      if (leads_with_clusters(x)) {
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
    fit_methods_text(x), tails_methods_text(x),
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

# The conclusions, the verdict and the findings, and then what the other models gave.
results_text <- function(x) {
  rows <- x$estimate[leading_rows(leading_check(x), 6), ]
  estimates <- paste0(
    scaled_subject(rows), ifelse(is_omnibus(rows), " had ", " was "), headline_numbers(rows, x),
    prediction_clause(rows)
  )
  # The first finding of a fragile check says the same as its verdict, with the numbers.
  verdict <- if (x$verdict == "fragile") "the result is fragile" else verdict_clause(x)
  sentences <- c(
    paste0("With all the data, ", paste(estimates, collapse = "; "), "."),
    paste0(capitalize(verdict), "."),
    utils::head(x$findings$text[x$findings$type != "sparse"], 20), closing_sentences(x),
    sparse_sentences(x, 6, advice = FALSE), own_tails_results(x$fit), tails_results(x),
    low_power_text(leading_check(x))
  )
  paste(sentences, collapse = " ")
}

# How the fit as a whole was examined.
fit_methods_text <- function(x) {
  small <- x[["small.studies"]]
  other <- x[["other.model"]]
  c(
    if (any(is_omnibus(x$estimate))) "A factor or spline was judged by its omnibus test.",
    if (has_repeated_labels(x)) {
      "Studies with several rows were also removed as a whole."
    },
    if (!is.null(small)) {
      paste0(
        "Small-study effects were tested by a random-effects regression on the ",
        if (small$by == "sample size") "inverse root of the ", small$by, "."
      )
    },
    if (!is.null(other)) {
      model <- if (other$effects == "common") "common-effect" else "random-effects"
      paste("The result was compared with that of a", model, "model.")
    },
    if (isTRUE(!is.na(x[["inconsistency"]]$pval))) {
      paste0(
        "Inconsistency was tested by the Q statistic between designs",
        if (!is_counted(x$fit)) ", allowing for the heterogeneity within designs", "."
      )
    }
  )
}
