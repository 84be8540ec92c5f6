# The findings that repeat a check's hints and notes, each in about a line.

# Several findings of one `type` about no unit.
plain_findings <- function(x, type, texts, clause = NA) {
  unlist(lapply(texts, finding, x = x, type = type, clause = clause), recursive = FALSE)
}

# The hints are about the rows, or a network's trials, whatever the check deletes. Three or more of
# one kind make one finding.
hint_findings <- function(x) {
  clause <- "the data may hold an error"
  kinds <- x$hints$kind
  sets <- ifelse(stats::ave(seq_along(kinds), kinds, FUN = length) > 2, kinds, seq_along(kinds))
  of_rows <- function(hints) {
    more <- if (nrow(hints) > 1) paste("There are", nrow(hints) - 1, "more such rows.")
    hint <- finding(x, "hint", c(hints$hint[1], more), clause)
    hint[[1]][c("level", "id")] <- list("row", unique(hints$id[!is.na(hints$id)]))
    hint
  }
  c(
    plain_findings(x, "hint", total_note(x$fit), clause),
    unlist(lapply(split(x$hints, factor(sets, unique(sets))), of_rows), FALSE, FALSE)
  )
}

repeated_findings <- function(x) {
  studies <- study_check(x)
  units <- studies$influence$units
  if (is_by_label(units)) {
    positions <- which(unit_sizes(units) > 1)
    named <- name_by_label(units, positions, opening = TRUE)
    one <- length(positions) == 1
    text <- paste0(
      if (one || nchar(named) < 18) named else count_of(length(positions), "study"),
      if (one) " has several rows" else " have several rows",
      if (!has_too_few_units(x)) paste(", and", if (one) "was" else "were", "also removed whole"),
      "."
    )
    finding(studies, "repeated", text, positions = positions)
  }
}

first_sentence <- function(text) sub("(?<=[.]) [A-Z].*", "", text, perl = TRUE)

# The studies that the fit weighs down, and the first note without its particulars and its advice.
skew_findings <- function(x) {
  # Flags that a cluster's spread explains need no second explanation.
  note <- if (length(scattered_findings(x)) == 0) utils::head(leading_check(x)$skew, 1)
  one_sided <- grepl("^The other .* trail off|lie on one side", note)
  note[one_sided] <- "The effects may be skewed, which can make sound ones look far off."
  note <- gsub(" [(]`measure.*?[)]|(?<=[.]) (So|That) .*", "", note, perl = TRUE)
  lightened <- downweighted_positions(x)
  c(
    if (length(lightened) > 0) {
      named <- name_by_label(x$influence$units, lightened, 3)
      finding(x, "skew", paste0("The heavy tails weigh down ", named, "."), positions = lightened)
    },
    plain_findings(x, "skew", note)
  )
}

# Where the exact model disagrees, that is a finding on the model.
sparse_findings <- function(x) {
  sparse <- x[["sparse"]]
  if (is.null(sparse) || length(exact_disagreements(x)) > 0) {
    return(NULL)
  }
  row <- sparse[["estimate"]][1, ]
  text <- if (identical(row$scale, x$estimate$scale) && !is_omnibus(row)) {
    paste0("Events are few. An exact model gives ", bracketed_estimate(row), ".")
  } else if (is.null(row) || anyNA(sparse$estimate$side + x$estimate$side)) {
    "Events are few, so the normal approximation is poor."
  } else {
    "Events are few, but an exact model changes no conclusion."
  }
  finding(x, "sparse", text)
}

# Of a check with clusters, the summary alone says what could not be computed for the rows.
not_computed_findings <- function(x) {
  fit <- x$fit
  lead <- leading_check(x)
  unsearched <- if (!is.null(powerless_reason(lead))) grep("^No search", lead$notes, value = TRUE)
  minor <- c(own_limits_note(lead), beta_prediction_note(fit), unsearched)
  dropped <- dropped_rows(fit)
  source <- unlist(strsplit(as.character(fit[["source.note"]]), "(?<=[.]) (?=[A-Z])", perl = TRUE))
  notes <- c(
    if (any(dropped)) {
      paste0(
        "Left out, with ", double_zero_phrase(fit$counts.f[dropped, ]), ": ",
        name_by_label(numbered_units(fit$ids, fit$slab), which(dropped), 3), "."
      )
    },
    sub("[Ii]t leaves out", "the fit leaves out", grep("[Ii]t leaves out", source, value = TRUE)),
    fit[["uncounted"]], fit_notes(fit),
    if (!has_too_few_units(x)) setdiff(lead$notes, minor),
    first_sentence(c(
      singular_v_note(fit), sub(":.*", ".", edge_note(fit)),
      if (!differs_in_estimates(fit)) difference_note(fit), x[["older"]]
    ))
  )
  plain_findings(x, "not_computed", unique(capitalize(notes)))
}
