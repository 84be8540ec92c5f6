# The findings of a check. Each type has a row in the table below, and a function in
# `R/finding-*.R` that reads a check `by_conclusion()`. None of those fits anything.

# `words` name the type in a key or a list. An `alert` makes a conclusion that it concerns worse
# than stable. The colours are dark enough for text, and the symbols are those of `symbols`.
finding_type <- function(words, alert, colour, symbol) {
  data.frame(words = words, alert = alert, colour = colour, symbol = symbol)
}

# The most important first.
finding_types <- rbind(
  decisive = finding_type("decisive", TRUE, "#B84F00", "diamond"),
  outlying = finding_type("outlying", TRUE, "#0072B2", "up"),
  shift = finding_type("moves the estimate", TRUE, "#A1477B", "square"),
  small_studies = finding_type("small studies", TRUE, "#8A6200", "circle"),
  model = finding_type("choice of model", TRUE, "#8A6200", "circle"),
  inconsistency = finding_type("inconsistency", TRUE, "#8A6200", "circle"),
  hint = finding_type("possible data error", TRUE, "#8A6200", "square"),
  repeated = finding_type("repeated label", FALSE, "#666666", "circle"),
  scattered = finding_type("scattered", FALSE, "#5B4FA8", "square"),
  unusual = finding_type("unusual", FALSE, "#00795A", "down"),
  skew = finding_type("shape", FALSE, "#666666", "circle"),
  sparse = finding_type("sparse counts", FALSE, "#666666", "circle"),
  not_computed = finding_type("not computed", FALSE, "#666666", "circle")
)

type_facts <- function(types, column) {
  finding_types[[column]][match(types, rownames(finding_types))]
}

# The finding of a `type` in the check `x`, about its units at `positions`. `text` stands by itself,
# and `clause` goes into the verdict's sentence. It `concerns` some conclusions, and perhaps
# `overturns` them.
finding <- function(
  x, type, text, clause = NA, positions = integer(0), concerns = x$judged, overturns = integer(0)
) {
  units <- x$influence$units
  list(list(
    type = type, level = unit_level(units), id = units$ids[positions],
    text = paste(text, collapse = " "), clause = as.character(clause),
    concerns = as.integer(concerns), overturns = as.integer(overturns)
  ))
}

unit_level <- function(units) if (units$noun == "cluster") "cluster" else "row"

gather_findings <- function(x) {
  of_deletions <- if (!has_too_few_units(x)) {
    c(
      decisive_findings(x), outlying_findings(x), shift_findings(x), scattered_findings(x),
      unusual_findings(leading_check(x)), skew_findings(x)
    )
  }
  found <- c(
    of_deletions, hint_findings(x), inconsistency_findings(x), small_study_findings(x),
    model_findings(x), repeated_findings(x), sparse_findings(x), not_computed_findings(x)
  )
  texts <- function(name) vapply(found, `[[`, "", name)
  lists <- function(name) lapply(found, `[[`, name)
  table <- list(
    type = texts("type"), level = texts("level"), id = lists("id"), text = texts("text"),
    clause = texts("clause"), concerns = lists("concerns"), overturns = lists("overturns")
  )
  first <- order(lengths(table$overturns) == 0, match(table$type, rownames(finding_types)))
  list2DF(take_each(table, first))
}

# The positions of the check's own units that its findings of these `types` name.
found_positions <- function(x, types) {
  units <- x$influence$units
  own <- x$findings$type %in% types & x$findings$level == unit_level(units)
  sort(unique(match(unlist(x$findings$id[own]), units$ids)))
}

# A check with clusters tells of a row only if it has not told of that row's cluster; or, without
# `rows_too`, of any. `find` gives a level's positions, and `tell` the findings on those to be told.
for_clusters_and_rows <- function(x, find, tell, rows_too = TRUE) {
  told <- function(level, positions) if (length(positions) > 0) tell(level, positions)
  clusters <- x[["by.cluster"]]
  if (is.null(clusters)) {
    return(told(x, find(x)))
  }
  units <- clusters$influence$units
  whole <- find(clusters)
  rows <- find(x)
  # Labels that each stand on one row are those rows.
  if (is_by_label(units) && all(unit_sizes(units)[whole] == 1)) {
    whole <- integer(0)
  }
  rows <- rows[!units$codes[rows] %in% whole & (rows_too || length(whole) == 0)]
  c(told(clusters, whole), told(x, rows))
}
