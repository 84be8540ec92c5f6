# The conclusions of a check: its omnibus tests, and then the rows `judged` of its `estimate`.

# `results` has those two tables, of the fit or of another model.
conclusion_rows <- function(results, judged) {
  rows <- rbind(results[["omnibus"]], results$estimate[judged, ])
  `row.names<-`(rows, NULL)
}

# The same for the matrices of some deletions.
conclusion_columns <- function(deletions, judged) {
  tests <- deletions[["omnibus"]]
  columns <- take_focal_columns(deletions[names(deletions) != "omnibus"], judged)
  columns[names(tests)] <- Map(cbind, tests, columns[names(tests)])
  columns
}

# The check as its findings, prints, plots and report read it: each table of estimates has one row
# for each conclusion, and each matrix of deletions one column. Beside clusters, the rows are not
# called studies.
by_conclusion <- function(x) {
  narrow <- function(results) {
    if (!is.null(results[["estimate"]])) {
      results$estimate <- conclusion_rows(results, x$judged)
      results$omnibus <- NULL
    }
    results
  }
  view <- narrow(unclass(x))
  others <- intersect(c("sparse", "other.model"), names(view))
  view[others] <- lapply(view[others], narrow)
  view["tails"] <- list(if (!is.null(x[["tails"]])) lapply(x$tails, narrow))
  view$leave.one.out <- conclusion_columns(x$leave.one.out, x$judged)
  view$without <- lapply(x$without, conclusion_columns, x$judged)
  view$judged <- seq_len(nrow(view$estimate))
  if (!is.null(x[["by.cluster"]])) {
    view$by.cluster <- by_conclusion(x$by.cluster)
    view$influence$units$noun <- if (has_repeated_labels(x)) "row" else "effect"
  }
  view
}

# The check of whole studies or clusters, which is `x` itself if its rows are those.
study_check <- function(x) x[["by.cluster"]] %||% x

has_repeated_labels <- function(x) is_by_label(x[["by.cluster"]]$influence$units)

# The same as `study_check()`, but for repeated labels, among which no outlier is sought.
leading_check <- function(x) if (has_repeated_labels(x)) x else study_check(x)

leads_with_clusters <- function(x) !is.null(x[["by.cluster"]]) && !has_repeated_labels(x)

# With fewer units, a deletion leaves no meta-analysis.
fewest_units <- 3

has_too_few_units <- function(x) length(study_check(x)$influence$units$ids) < fewest_units

# From the worst to the best.
verdicts <- c("fragile", "caution", "untested", "stable")

# For each deletion and conclusion, whether the two could be compared. Without a threshold, it is
# enough that there is an estimate.
compared_conclusions <- function(x) {
  each <- x$leave.one.out
  open <- rep(is.na(x$estimate$threshold), each = nrow(each$changed))
  !is.na(each$changed) | open & !is.na(each$estimate)
}

# `x` is a check `by_conclusion()`.
conclusions_table <- function(x, findings) {
  rows <- x$estimate
  named_in <- function(sets) seq_len(nrow(rows)) %in% unlist(sets)
  verdict <- rep("stable", nrow(rows))
  verdict[named_in(findings$concerns[type_facts(findings$type, "alert")])] <- "caution"
  verdict[colSums(compared_conclusions(study_check(x))) == 0] <- "untested"
  verdict[named_in(findings$overturns)] <- "fragile"
  if (has_too_few_units(x)) {
    verdict[] <- "untested"
  }
  decisive <- function(level) {
    ids <- function(j) level$influence$units$ids[decisive_positions(level, j)]
    if (has_too_few_units(x)) rep(list(integer(0)), nrow(rows)) else lapply(x$judged, ids)
  }
  list2DF(c(
    list(
      type = ifelse(is_omnibus(rows), "omnibus", "estimate"),
      name = ifelse(rows$label == "estimate", rows$scale, rows$label)
    ),
    rows[c("estimate", "ci.lb", "ci.ub", "pval")], list(verdict = verdict, decisive = decisive(x)),
    if (!is.null(x[["by.cluster"]])) list(decisive.clusters = decisive(x$by.cluster))
  ))
}

# Adds the `findings`, the `conclusions` and the `verdict`. They follow from the stored numbers.
with_verdict <- function(x) {
  view <- by_conclusion(x)
  findings <- gather_findings(view)
  conclusions <- conclusions_table(view, findings)
  verdict <- intersect(verdicts, conclusions$verdict)[1]
  x[c("conclusions", "findings", "verdict")] <- list(conclusions, findings, verdict)
  x
}
