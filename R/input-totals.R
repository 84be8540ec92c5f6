#' Rows that are totals of other rows
#'
#' A table that was copied from a spreadsheet or a forest plot often ends in a row with the pooled
#' result. Fitted as a study, that row counts every participant twice, and makes the confidence
#' interval too narrow. [metafit()], [countfit()] and [netfit()] warn if a row looks like such a
#' total, and so does the adoption of a metafor fit. The warning has the class
#' `metainfluence_warning_total`.
#'
#' The row stays in the fit, because only you can be sure what it is. Delete it from the data, or
#' leave it out with `subset`. If it is a real study, label it with its author and year.
#'
#' @section What counts as a total:
#' * A row counts if its label reads like "Total", "Subtotal (95% CI)", "Overall", "Pooled
#'   estimate", "All studies" or "RE Model", or like the word for a total in one of several other
#'   languages. The label can be in `slab`, or in a column of `data` that names the studies. A label
#'   with a year or a further name, such as "Overall 1988" or "TOTAL trial", does not count. Nor
#'   does a category of a moderator that is called "total" or "combined".
#' * The last row counts if its estimate and standard error match the common-effect,
#'   DerSimonian–Laird or REML result of the three or more rows above it. It must also have no
#'   label, or one that hints at a total, such as "Pooled data". In a fit of counts, its events and
#'   sizes must instead be the sums of the rows above it.
#' * In a network, an arm counts if its treatment reads like a total and its counts are the sums of
#'   the trial's other arms.
#'
#' These rules cannot find every total, so look at your data too. In a table of more than 2,000
#' rows, `metafit()` reads only the labels of the first and the last 1,000. Row names count as
#' labels only if you give them as `slab`.
#'
#' @examples
#' sheet <- data.frame(
#'   study = c("Abe", "Bo", "Cy", "Di", "Total"), yi = c(0.2, 0.5, 0.1, 0.4, 0.3),
#'   vi = c(0.04, 0.04, 0.04, 0.04, 0.01)
#' )
#' tryCatch(metafit(yi, vi, data = sheet), warning = conditionMessage)
#' metafit(yi, vi, data = sheet, subset = study != "Total")
#' @name metainfluence-totals
NULL

# Of a longer table only this many rows at each end are read, which is where totals stand.
rows_read_for_totals <- 1000

# The names of columns that hold the studies' labels, without their dots and spaces.
label_column_pattern <- paste0(
  "^((first)?authors?|stud(y|ies|ie|lab)|trials?|paper|article|citation|publication|slab|",
  "autor(e|en)?|auteurs?|[e\u00e9]tude|estud[io]+)(id|names?|label|year|orsubgroup)?$"
)

# The names of columns in which "Total" or "Overall" is an ordinary entry.
category_column_pattern <- "outcome|scale|measure|endpoint|domain|instrument|score|subgroup|sex"

is_text_column <- function(values) {
  (is.character(values) || is.factor(values)) && is.null(dim(values))
}

# Those of `columns` that are text with one entry for each of `count` rows.
text_columns <- function(columns, count) {
  Filter(function(values) is_text_column(values) && length(values) == count, columns)
}

# Whether each label has letters, other than those that stand in for a missing one.
is_named <- function(labels) {
  grepl("\\p{L}", gsub("\\bNA\\b|^Row [0-9]+$", "", labels, perl = TRUE), perl = TRUE)
}

# The text of the rows `at` of the fit: `slab`, the text columns of the data, and the outermost
# grouping.
row_texts <- function(model, at, rows) {
  columns <- lapply(text_columns(model[["data"]], model$k.all), `[`, rows$ids)
  term <- model[["terms.random"]][1][[1]]
  groups <- term[["outer.names"]][term$outer[at]] %||% model[["cluster.names"]][model$cluster[at]]
  texts <- c(list(.slab = rows$slab), columns, list(.group = groups))
  lapply(texts[vapply(texts, is_text_column, TRUE)], as_utf8)
}

# Those of `texts` that name the studies. Elsewhere "total" may well be a level of a moderator.
label_texts <- function(texts, moderators) {
  texts <- Filter(function(text) any(is_named(text)), texts)
  plain <- tolower(gsub("[._ ]", "", as_utf8(names(texts))))
  variety <- vapply(texts, function(text) mean(!duplicated(text[!is_total_label(text)])), 0)
  varied <- !is.na(variety) & variety > 0.75 & !names(texts) %in% c(moderators, ".group") &
    !grepl(category_column_pattern, plain)
  labels <- grepl(label_column_pattern, plain) | (varied & grepl("^(label|name|ref)", plain))
  if (any(labels)) {
    texts[labels]
  } else if (any(varied)) {
    texts[varied][which.max(variety[varied])]
  } else {
    texts[names(texts) == ".group"]
  }
}

# For each row, the first of `texts` that reads like a total; otherwise NA.
total_text <- function(texts, count) {
  cells <- matrix(as.character(unlist(texts, use.names = FALSE)), count)
  found <- which(is_total_label(cells))
  cells[found][match(seq_len(count), row(cells)[found])]
}

# Whether each of the rows `ids` has a year, in one of its `labels` or in a column for it.
has_year <- function(labels, data, ids) {
  years <- data[grepl("year|^yr$|jahr", as_utf8(names(data)), ignore.case = TRUE)]
  texts <- c(labels, lapply(Filter(is.atomic, years), function(values) as_utf8(values[ids])))
  Reduce(`|`, lapply(texts, grepl, pattern = year_pattern, perl = TRUE), logical(length(ids)))
}

# What the text says of each row: the `total` label that it has, and whether that is `certain`;
# whether it is `named` as a study; and whether it is `doubtful`, as is a blank among named rows.
read_row_labels <- function(texts, moderators, data, ids) {
  labels <- label_texts(texts, moderators)
  named <- Reduce(`|`, lapply(labels, is_named), logical(length(ids)))
  blank <- !named & mean(named) > 0.7
  total <- total_text(labels, length(ids))
  certain <- !is.na(total) & !(may_be_a_name(total) & has_year(labels, data, ids))
  others <- texts[!names(texts) %in% moderators]
  total[!named] <- total_text(lapply(others, `[`, !named), sum(!named))
  last_hints <- any(hints_at_total(vapply(labels, utils::tail, "", 1)))
  list(
    total = total, certain = certain | (blank & !is.na(total)), named = named,
    doubtful = blank | !is.na(total) | (seq_along(ids) == length(ids) & last_hints)
  )
}

# The fitted rows that seem to be totals: their `ids`, and the `label` that says so, if any does.
find_totals <- function(model) {
  k <- length(model$yi)
  ends <- seq_len(min(k, rows_read_for_totals))
  at <- if (k == length(ends)) ends else union(ends, k - rev(ends) + 1L)
  rows <- take_rows(model, if (k == length(model$ids)) at else which(model$not.na)[at])
  texts <- row_texts(model, at, rows)
  # In most tables no text reads like a total, and the last row is nothing like one.
  if (!any(is_total_label(unlist(texts, use.names = FALSE))) && !ends_in_pool(model, "rough")) {
    return(NULL)
  }
  labels <- read_row_labels(texts, names(model[["variables"]]), model[["data"]], rows$ids)
  found <- labels$certain
  last <- length(at)
  found[last] <- is_last_a_total(model, lapply(labels, `[`, last), at[found])
  if (any(found)) list(ids = rows$ids[found], label = labels$total[found])
}

# `label` is what the text says of the last row. Where that leaves a doubt, its numbers decide.
is_last_a_total <- function(model, label, subtotals) {
  if (label$certain) {
    TRUE
  } else if (label$doubtful) {
    ends_in_pool(model, "rough", subtotals)
  } else {
    !label$named && ends_in_pool(model, "close", subtotals)
  }
}

ends_in_pool <- function(model, closeness, subtotals = NULL) {
  if (has_counts(model)) {
    return(last_row_is_sum(model, closeness, subtotals))
  }
  take <- function(values) if (length(subtotals) > 0) values[-subtotals] else values
  last_row_is_pooled(take(model$yi), take(model$vi), take(model[["ni"]]), closeness)
}

# The model keeps `totals`, because a warning is gone by the time that a report is read.
with_totals <- function(model) {
  model$totals <- find_totals(model)
  warn_of_totals(model[["totals"]])
  model
}

warn_of_totals <- function(totals) {
  if (length(totals$ids) > 0) {
    warn(
      "total", describe_totals(totals), "\nDelete ",
      if (length(totals$ids) > 1) "these rows" else "this row", " from the data, and fit again. ",
      "If it is a real study, label it with its author and year."
    )
  }
}

describe_totals <- function(totals) {
  several <- length(totals$ids) > 1
  labels <- ifelse(is.na(totals$label), totals$ids, trim_spaces(totals$label))
  paste0(
    capitalize(name_rows(totals$ids, labels)),
    if (several) {
      " look like totals of other rows, but they are fitted as studies"
    } else if (is.na(totals$label)) {
      " matches the pooled result of the other rows, as a total would, but it is fitted as a study"
    } else {
      " looks like a total of other rows, but it is fitted as a study"
    },
    ". That counts the same participants twice."
  )
}

# A few sentences on the totals that a fit still holds, or NULL if it has none.
total_note <- function(fit) {
  totals <- fit[["totals"]]
  units <- deletion_units(fit)
  kept <- totals$ids %in% (unlist(units[["rows"]]) %||% units$ids)
  if (any(kept)) describe_totals(lapply(totals, `[`, kept))
}
