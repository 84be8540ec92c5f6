# The clusters by which a fit is also checked: those of a multilevel or robust fit, or else the rows
# that share a label.

is_nested_in <- function(inner, outer) all(outer == outer[match(inner, inner)])

# The grouping that no other holds, as units with its `name`; NULL if no rows belong together. Among
# crossed ones it is the first in `random`, but never one whose levels have known correlations.
outermost_clusters <- function(fit) {
  useful <- function(grouping) max(grouping$codes) %in% seq_len(fit$k - 1)[-1]
  groupings <- Filter(useful, robust_grouping(fit))
  if (length(groupings) == 0) {
    groupings <- Filter(useful, model_groupings(fit))
  }
  for (grouping in groupings) {
    holds_it <- function(other) {
      max(other$codes) < max(grouping$codes) && is_nested_in(grouping$codes, other$codes)
    }
    if (!any(vapply(groupings, holds_it, TRUE))) {
      return(cluster_units(grouping))
    }
  }
}

# metafor does not always keep the argument `cluster`, but a column of the data may be the same.
robust_grouping <- function(fit) {
  if (!is.null(fit[["robust"]])) {
    labels <- fit[["cluster.names"]]
    is_cluster <- function(name) {
      column <- fit$data[[name]]
      is.atomic(column) && identical(plain_text(column[used_rows(fit)$ids]), labels[fit$cluster])
    }
    name <- variable_name(fit$call[["cluster"]]) %||% Find(is_cluster, names(fit[["data"]]))
    list(list(codes = fit$cluster, labels = labels, name = name))
  }
}

cluster_units <- function(grouping) {
  labels <- grouping[["labels"]] %||% as.character(seq_len(max(grouping$codes)))
  numbers <- suppressWarnings(as.numeric(labels))
  list(
    ids = if (anyNA(numbers) || anyDuplicated(numbers)) seq_along(labels) else numbers,
    slab = labels, codes = grouping$codes, noun = "cluster", name = grouping[["name"]]
  )
}

# Clusters that are only numbered get the `titles` of their rows, if those of each share a label.
with_titles <- function(units, fit) {
  if (units$noun != "cluster") {
    return(units)
  }
  stems <- label_stems(as.character(used_rows(fit)$slab))
  titles <- stems[match(seq_along(units$ids), units$codes)]
  shared <- all(stems == titles[units$codes]) && !anyDuplicated(titles)
  if (shared && !all(reads_as_name(units$slab)) && all(reads_as_name(titles))) {
    units$titles <- titles
  }
  units
}

# Each fitted row's label before `number_repeats()` made it unique, which metafor does in the same
# way. Where all rows are "Study.1", "Study.2" and so on, only the data can show that they repeat.
typed_labels <- function(fit) {
  labels <- as.character(fit$slab)
  stems <- label_stems(labels)
  turns <- as.numeric(substring(labels, nchar(stems) + 2))
  expected <- stats::ave(seq_along(stems), stems, FUN = seq_along)
  # A subset may lack some rows of a label.
  in_turn <- if (length(labels) == fit$k.all) turns == expected else turns >= expected
  repeated <- !stems %in% stems[!in_turn %in% TRUE]
  in_data <- function(column) is_text_or_factor(column) && all(column[fit$ids] %in% stems[1])
  if (all(stems == stems[1]) && !any(vapply(fit[["data"]], in_data, TRUE))) {
    repeated <- FALSE
  }
  replace(labels, repeated, stems[repeated])[fit$not.na]
}

# The rows that share a label, as clusters; NULL if none do.
label_clusters <- function(fit) {
  labels <- if (is.character(fit$slab)) typed_labels(fit)
  if (anyDuplicated(labels)) {
    grouping <- list(codes = match(labels, unique(labels)), labels = unique(labels), name = "study")
    c(cluster_units(grouping), list(by.label = TRUE))
  }
}

is_by_label <- function(units) isTRUE(units[["by.label"]])
