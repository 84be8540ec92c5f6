# What a check says of sparse counts, in its summary and its report.

# At most `most` estimates are given. The `advice` is for the one who runs R.
sparse_sentences <- function(x, most, advice = TRUE) {
  sparse <- x[["sparse"]]
  if (is.null(sparse)) {
    return(NULL)
  }
  sentences <- if (!sparse$recovered) {
    c(
      "The counts behind this fit could not be recovered.",
      if (advice) paste0("For an exact model, give them to ", countfit_advice(x), ".")
    )
  } else if (is.null(sparse[["fit"]])) {
    c(
      paste0("The ", exact_name(sparse), " gives no estimate here: ", sparse$problem, "."),
      if (advice) "See ?countfit."
    )
  } else {
    c(exact_sentences(x, most), if (advice) "That fit is in `$sparse$fit`; see ?countfit.")
  }
  paste(c(sparse_reason(x), sentences), collapse = " ")
}

sparse_lines <- function(x, most, advice = TRUE) {
  paste("Sparse counts:", uncapitalize(sparse_sentences(x, most, advice)), recycle0 = TRUE)
}

sparse_reason <- function(x) {
  sparse <- x$sparse
  count <- length(sparse$studies)
  lost <- length(sparse[["restored"]])
  few <- paste0(
    count, " of ", count_of(x$fit$k, "study"), ", with ", round(100 * sparse$share),
    "% of the weight, ", if (count == 1) "has " else "have ",
    if (!sparse$recovered) {
      "a variance that points to a handful of events"
    } else {
      paste(
        "fewer than", sparse_rule$cell,
        if (counts_over_time(sparse$measure)) "events" else "events or non-events",
        if (sparse$measure %in% two_group_measures) "in a group"
      )
    }
  )
  left_out <- paste(count_of(lost, "study"), "with a zero count", if (lost == 1) "is" else "are")
  reasons <- c(if (count > 0) trimws(few), if (lost > 0) paste(left_out, "left out"))
  paste0("The normal approximation is poor, since ", paste(reasons, collapse = ", and "), ".")
}

exact_name <- function(sparse) {
  choice <- sparse$choice
  if (choice$model == "MH") {
    return("Mantel-Haenszel method")
  }
  name <- c(OR = "hypergeometric", IRR = "conditional Poisson", PLO = "binomial", IRLN = "Poisson")
  effects <- if (!is.null(sparse[["fit"]])) {
    if (has_equal_effects(sparse$fit)) "common-effect " else "random-effects "
  }
  code <- if (choice$model == "CM.EL") " (CM.EL)"
  paste0("exact ", effects, name[[choice$measure]], " model", code)
}

# Says what the exact model measures, where that is not what the fit does.
measure_change <- function(sparse) {
  own <- measures[[sparse$measure]]$name
  exact <- measures[[sparse$choice$measure]]$name
  if (own == exact) {
    if (!sparse$choice$same) {
      paste0(", on the ", measures[[sparse$choice$measure]]$link, " scale,")
    }
  } else if (sparse$choice$same) {
    ", whose rate ratio stands for the risk ratio of rare events,"
  } else {
    paste0(", which has ", with_article(exact), " in place of the ", own, ",")
  }
}

exact_sentences <- function(x, most) {
  sparse <- x$sparse
  c(
    paste0(
      "By the ", exact_name(sparse), measure_change(sparse) %||% ",", " ",
      other_estimates_text(x, sparse$estimate, most), "."
    ),
    other_conclusion_text(x, sparse$estimate, most)
  )
}

countfit_advice <- function(x) {
  measure <- x$sparse$measure
  exact <- if (measure %in% two_group_measures) c("OR", "IRR") else c("PLO", "IRLN")
  paste0(
    "countfit(measure = ", quoted(exact[1 + counts_over_time(measure)]), ", ",
    paste(count_argument_names(measure), "= ...", collapse = ", "), ")"
  )
}
