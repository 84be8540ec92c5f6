# The clusters by which a multilevel or robust fit is also checked.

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

robust_grouping <- function(fit) {
  if (!is.null(fit[["robust"]])) {
    name <- column_name(fit$call[["cluster"]])
    list(list(codes = fit$cluster, labels = fit[["cluster.names"]], name = name))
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
