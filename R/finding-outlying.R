# The findings of the search for outliers, and of the units' own limits.

# The outlying units of a check that are not merely scattered, the worst first.
shifted_positions <- function(x) {
  scattered <- x[["shifts"]]$id[x[["shifts"]]$shifted %in% FALSE]
  match(setdiff(x$outlying$id, scattered), x$influence$units$ids)
}

scattered_positions <- function(x) setdiff(flagged_positions(x, "outlying"), shifted_positions(x))

# -1 or 1 for each unit: where it lies on the shown scale, from what the others predict.
unit_sides <- function(x, positions) {
  effects <- x$effects
  direction <- sign(sum(sign(effects$estimate - effects$predicted) * effects$z, na.rm = TRUE))
  summed <- vapply(positions, function(at) sum(effects$z[effects$unit == at], na.rm = TRUE), 0)
  shifts <- x[["shifts"]]$shift[match(x$influence$units$ids[positions], x[["shifts"]]$id)]
  direction * sign(if (is.null(shifts)) summed else ifelse(is.na(shifts), summed, shifts))
}

# A comparison in a network has no side, as it could be written the other way round.
where_outlying <- function(x, positions) {
  units <- x$influence$units
  sides <- unit_sides(x, positions)
  if (length(positions) == 1 && (units$noun != "cluster" || unit_sizes(units)[positions] == 1)) {
    sub("^;", ":", prediction_clauses(x$fit, units, x$effects, x$axis)(positions))
  } else if (offers(x$fit, "signed_residuals") && all(sides == sides[1])) {
    paste0(", ", side_word(sides[1]), " the others")
  } else if (offers(x$fit, "signed_residuals")) {
    paste0(", ", sum(sides > 0), " above the others and ", sum(sides < 0), " below")
  }
}

outlying_findings <- function(x) for_clusters_and_rows(x, shifted_positions, outlying_finding)

outlying_finding <- function(x, positions) {
  units <- x$influence$units
  count <- length(positions)
  verb <- if (count == 1) "is outlying" else "are outlying"
  named <- function(most, opening = FALSE) {
    listed <- name_by_label(units, sort(positions), opening = opening)
    if (count > most) count_of(count, unit_word(units)) else listed
  }
  set <- x$without[["shifted"]] %||% x$without$outlying
  changed <- which(set$changed[1, ])
  j <- c(changed, 1)[1]
  values <- deletion_values(set, 1, j)
  # Of the rows, some may have been told with their cluster. A decisive unit's move has been told.
  others <- length(set$positions) - count
  removed <- if (others > 0) paste("all", count + others, "outlying", plural(unit_word(units)))
  told <- length(set$positions) == 1 && length(changed) > 0
  text <- c(
    paste0(named(most_named, TRUE), " ", verb, where_outlying(x, positions), "."),
    if (!told) {
      paste0(
        "Without ", removed %||% pronoun(count), ", ", move_clause(x$estimate[j, ], values),
        if (length(changed) > 1) paste0("; ", more_changes(length(changed) - 1)), "."
      )
    }
  )
  clause <- if (length(changed) > 0 && !told) {
    paste(
      "without the", length(set$positions), "outlying", paste0(plural(unit_word(units)), ","),
      focal_subject(x$estimate[j, ]), side_change(x$estimate[j, ], values$side)
    )
  } else {
    paste(named(2), verb)
  }
  finding(x, "outlying", text, clause, positions, overturns = if (!told) changed)
}

# The scatter of a cluster that holds an outlying row is that row's, which has been told.
scattered_findings <- function(x) {
  clusters <- study_check(x)
  units <- clusters$influence$units
  positions <- scattered_positions(clusters)
  if (!is.null(x[["by.cluster"]])) {
    positions <- union(positions, units$codes[scattered_positions(x)])
    told <- c(units$codes[shifted_positions(x)], shifted_positions(clusters))
    positions <- setdiff(positions, told)
  }
  if (length(positions) > 0) {
    names <- name_by_label(units, sort(positions))
    text <- paste("The effects of", names, "spread more than the others'.")
    finding(clusters, "scattered", text, positions = positions)
  }
}

# One line, for which long labels are cut.
unusual_findings <- function(x) {
  positions <- setdiff(listed_positions(x, "unusual"), flagged_positions(x, "outlying"))
  shown <- sort(utils::head(positions, 3))
  if (length(shown) > 0) {
    width <- c(60, 29, 17)[length(shown)]
    text <- paste(
      name_by_label(x$influence$units, shown, opening = TRUE, width = width),
      if (length(shown) == 1) "is" else "are",
      if (length(positions) > 3) "most unusual" else "unusual"
    )
    text <- paste0(text, if (nchar(text, "width") <= 57) ", perhaps by chance", ".")
    finding(x, "unusual", text, positions = shown)
  }
}
