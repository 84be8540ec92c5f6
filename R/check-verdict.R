# The verdict in words, shared by the print, the plot and the report. `x` is a check
# `by_conclusion()`.

study_word <- function(x) unit_word(study_check(x)$influence$units)

# The sentence without its opening word.
verdict_clause <- function(x) {
  switch(
    x$verdict,
    fragile = fragile_clause(x), caution = caution_clause(x), untested = untested_clause(x),
    stable = no_change_clause(x)
  )
}

fragile_clause <- function(x) {
  fragile <- x$conclusions$verdict == "fragile"
  how_many <- if (!all(fragile)) {
    paste(sum(fragile), "of the", length(fragile))
  } else if (length(fragile) == 2) {
    "both"
  } else {
    paste("all", length(fragile))
  }
  paste0(x$findings$clause[1], if (sum(fragile) > 1) paste(";", how_many, "conclusions can change"))
}

# The first reason, and a second if there is room. An outlier's shift is no second reason.
caution_clause <- function(x) {
  alerts <- x$findings[type_facts(x$findings$type, "alert"), ]
  again <- duplicated(alerts$clause) | duplicated(alerts$id) & alerts$type == "shift"
  clauses <- utils::head(alerts$clause[!again], 2)
  reasons <- if (sum(nchar(clauses)) < 70) paste(clauses, collapse = ", and ") else clauses[1]
  if (has_threshold(x)) paste0(no_change_clause(x), ", but ", reasons) else reasons
}

verdict_sentence <- function(x) paste0(capitalize(x$verdict), ": ", verdict_clause(x), ".")

has_threshold <- function(x) !all(is.na(x$estimate$threshold))

no_change_clause <- function(x) {
  count <- nrow(x$conclusions)
  effect <- if (!has_threshold(x)) {
    subject <- if (count > 1) "an estimate" else focal_subject(x$estimate)
    paste("moves", subject, "out of its interval")
  } else if (count > 2) {
    paste("changes any of the", count, "conclusions")
  } else {
    paste("changes", c("the", "either")[count], "conclusion")
  }
  paste("no single", study_word(x), effect)
}

untested_clause <- function(x) {
  count <- length(study_check(x)$influence$units$ids)
  if (count < fewest_units) {
    return(paste("there", c("is only one", "are only two")[count], plural(study_word(x), count)))
  }
  untested <- x$conclusions$verdict == "untested"
  subject <- if (all(untested)) "the model" else enumerate(focal_subject(x$estimate[untested, ]), 3)
  paste(subject, "cannot be refitted without any one", study_word(x))
}

# With so few units to spare, or so few events, the search would hardly find an outlier.
powerless_reason <- function(x) {
  units <- x$influence$units
  if (length(units$ids) <= 4 || x$fit$k - x$fit$p <= 3) {
    plural(unit_word(units))
  } else if (fits_counts(x$fit) && stats::median(total_events(x$fit$counts)) < 5) {
    "events"
  }
}

# That the search found nothing, or could not have; NULL if a finding tells of it.
search_sentence <- function(x) {
  lead <- leading_check(x)
  word <- unit_word(lead$influence$units)
  reason <- powerless_reason(study_check(x))
  if (nrow(lead$outlying) > 0) {
    NULL
  } else if (!is.null(reason)) {
    one <- if (reason == "events") with_article(word) else "one"
    paste("The", reason, "are too few to tell if", one, "is outlying.")
  } else if (!is.null(lead[["outliers"]])) {
    paste0(
      "No ", word, if (length(untested_positions(lead)) > 0) " that was tested", " is outlying",
      if (nrow(x$outlying) > 0) " as a whole", "."
    )
  }
}

# The range of the first conclusion without each study. A fragile check has told its largest move.
range_sentence <- function(x) {
  row <- x$estimate[1, ]
  values <- deletion_values(study_check(x)$leave.one.out, TRUE, 1)
  known <- is_estimated(row, values)
  if (!any(known) || x$verdict == "fragile") {
    return(NULL)
  }
  outcome <- side_outcome(row, row$side)
  span <- if (is_omnibus(row)) {
    nearest <- range(values$pval[known])[1 + row$side]
    bound <- if (nearest >= 0.001) c(" or more", " or less")[1 + row$side]
    paste0(outcome, ", at ", p_words(nearest), bound)
  } else {
    ends <- unique(row_number(range(values$estimate[known]), row))
    paste0(
      if (length(ends) > 1) "is between " else "is ", enumerate(ends),
      if (!is.na(outcome)) sub("^is", ", and", outcome)
    )
  }
  one <- paste0(if (!all(known)) "other ", study_word(x))
  paste0("Without any one ", one, ", ", focal_subject(row), " ", span, ".")
}

# What each of two studies shows. A cluster shows the fit without the other one.
each_study_sentences <- function(x) {
  studies <- study_check(x)
  units <- studies$influence$units
  if (length(units$ids) < 2 || (units$noun == "cluster" && !x$fit$int.only)) {
    return(NULL)
  }
  values <- if (units$noun == "cluster") {
    c(deletion_values(studies$leave.one.out, 2:1, 1), list(unit = 1:2))
  } else {
    x$effects
  }
  names <- vapply(values$unit, name_by_label, "", units = units, opening = TRUE)
  compared <- if (compares_treatments(x$fit)) paste0(", ", values$label) else " alone"
  shown <- paste0(names, compared, ": ", bracketed_estimate(x$estimate[1, ], values), ".")
  utils::head(shown[!is.na(values$estimate)], 6)
}

# What stands after the findings.
closing_sentences <- function(x) {
  if (has_too_few_units(x)) each_study_sentences(x) else c(search_sentence(x), range_sentence(x))
}
