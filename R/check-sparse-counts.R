# Finds the counts behind the effects of an ordinary fit. Names of columns are never trusted: counts
# are accepted only if they give the fit's effects and variances in every row.

# The search of the columns gives up beyond this many ways to make a table of them.
most_column_tables <- 4e4

# The `measure` and the `counts` over the fit's `ids`, which may be NA where a row was not fitted.
# NULL if they cannot be found.
recover_counts <- function(fit) {
  wanted <- wanted_effects(fit$yi, fit$vi, rounded = TRUE)
  if (!is.null(fit[["source.counts"]])) {
    held <- lapply(fit$source.counts, `[`, fit$ids)
    held <- list(measure = fit$measure, counts = held)
    # meta has corrections of its own, but its effects always come from the counts beside them.
    return(if (is_from_meta(fit)) whole_counts(held, fit) else best_counts(list(held), fit, wanted))
  }
  columns <- possible_columns(fit)
  named <- fit$measure != "GEN"
  candidates <- lapply(
    if (named) fit$measure else measures_of_counts, column_candidates, columns, fit, wanted
  )
  best_counts(unlist(candidates, recursive = FALSE), fit, wanted) %||%
    if (named) solved_counts(fit, lapply(columns, `[`, fit$not.na))
}

whole_counts <- function(held, fit) {
  fitted <- take_each(held$counts, fit$not.na)
  if (held$measure %in% measures_of_counts && all(possible_counts(held$measure, fitted))) held
}

# The counts of a metafor fit that was given two groups' counts, by row of its data.
adopt_source_counts <- function(res) {
  held <- res[["outdat.f"]]
  counts <- if (counts_over_time(res$measure)) {
    list(events1 = held$x1i, size1 = held$t1i, events2 = held$x2i, size2 = held$t2i)
  } else {
    list(events1 = held$ai, size1 = held$ai + held$bi, events2 = held$ci, size2 = held$ci + held$di)
  }
  complete <- all(lengths(counts) == length(res$ids)) && !all(is.na(counts$events1))
  if (complete && res$measure %in% two_group_measures) {
    lapply(counts, function(values) as.double(values)[match(seq_len(res$k.all), res$ids)])
  }
}

# The columns of the data that could hold counts or times, over the fit's `ids`.
possible_columns <- function(fit) {
  columns <- lapply(numeric_columns(fit), function(x) as.double(x)[fit$ids])
  possible <- function(x) {
    x <- x[fit$not.na]
    all(is.finite(x) & x >= 0) && !identical(x, fit$yi) && !identical(x, fit$vi)
  }
  unique(Filter(possible, unname(columns)))
}

# Every way to read a group from two of the columns of `values`: its events, and either its size or
# the `rest` who had no event.
column_groups <- function(measure, values) {
  all <- seq_len(ncol(values))
  whole <- all[colSums(!is_whole(values)) == 0]
  timed <- counts_over_time(measure)
  groups <- expand.grid(
    events = whole, other = if (timed) all else whole, rest = c(FALSE, if (!timed) TRUE)
  )
  counts <- column_counts(values, groups)
  impossible <- counts$size <= 0 | (!timed & counts$events > counts$size)
  groups[groups$events != groups$other & colSums(impossible) == 0, ]
}

# Matrices with one column for each of `groups`.
column_counts <- function(values, groups) {
  events <- values[, groups$events, drop = FALSE]
  rest <- rep(groups$rest, each = nrow(values))
  list(events = events, size = values[, groups$other, drop = FALSE] + rest * events)
}

# The pairs of groups to try, as two vectors of positions. Where they are too many, only those stay
# whose `sizes` add up to the first study's `total`.
group_pairs <- function(sizes, total) {
  at <- seq_along(sizes)
  if (length(at)^2 <= most_column_tables) {
    return(list(rep(at, length(at)), rep(at, each = length(at))))
  }
  key <- function(size) as.character(signif(size, 10))
  partners <- if (!is.null(total)) unname(split(at, key(sizes))[key(total - sizes)])
  if (length(partners) > 0 && sum(lengths(partners)) <= most_column_tables) {
    list(rep(at, lengths(partners)), unlist(partners))
  }
}

# Whether some correction between 0 and 1 could bring each of the tables near one wanted effect.
within_reach <- function(measure, counts, wanted) {
  effects <- lapply(c(1e-12, 0.4, 1), count_effects, measure = measure, counts = counts)
  reaches <- function(name, slack) {
    values <- lapply(effects, `[[`, name)
    slack <- slack + wanted[[paste0(name, "_error")]]
    goal <- wanted[[name]]
    goal >= do.call(pmin, values) - slack & goal <= do.call(pmax, values) + slack
  }
  reaches("y", 0.1 * sqrt(wanted$v)) & reaches("v", 0.1 * wanted$v)
}

# The tables made of `columns` that suit a few of the fitted rows.
column_candidates <- function(measure, columns, fit, wanted) {
  if (length(columns) < 2 || length(columns)^2 > most_column_tables) {
    return(NULL)
  }
  probes <- order(fit$vi)[unique(round(seq(1, fit$k, length.out = 12)))]
  values <- do.call(cbind, lapply(columns, `[`, which(fit$not.na)[probes]))
  groups <- column_groups(measure, values)
  probed <- column_counts(values, groups)
  chosen <- if (measure %in% two_group_measures) {
    group_pairs(probed$size[1, ], study_sizes(fit)[["n"]][probes[1]])
  } else {
    list(seq_len(nrow(groups)))
  }
  as_table <- function(parts) {
    parts <- unlist(parts, recursive = FALSE)
    stats::setNames(parts, count_columns_of(length(parts) / 2))
  }
  for (row in seq_along(probes)) {
    if (length(chosen[[1]]) == 0) {
      return(NULL)
    }
    tables <- as_table(lapply(chosen, function(at) lapply(probed, `[`, row, at)))
    reached <- within_reach(measure, tables, take_each(wanted, probes[row]))
    chosen <- take_each(chosen, which(reached))
  }
  whole_group <- function(at) {
    events <- columns[[groups$events[at]]]
    list(events, columns[[groups$other[at]]] + groups$rest[at] * events)
  }
  lapply(utils::head(seq_along(chosen[[1]]), 24), function(i) {
    list(measure = measure, counts = as_table(lapply(take_each(chosen, i), whole_group)))
  })
}

# A table gives the same odds ratio when it is transposed or turned round, and the same exact model.
# The reading with the most even groups, and then the fewest events, comes first by this number.
table_oddness <- function(counts) {
  size2 <- counts[["size2"]] %||% counts$size1
  risk <- total_events(counts) / (counts$size1 + size2)
  abs(log(counts$size1 / size2)) + 1e-6 * risk
}

# Which of several `readings` of the same effects to take. One whose sizes have the known `total`
# goes first.
plainest_reading <- function(readings, total) {
  other_total <- function(x) !isTRUE(all.equal(total_size(x), total))
  oddness <- function(x) sum(table_oddness(x))
  order(vapply(readings, other_total, TRUE), vapply(readings, oddness, 0))[1]
}

# The candidate that reproduces the wanted effects best, if any does.
best_counts <- function(candidates, fit, wanted) {
  fitted <- lapply(candidates, function(candidate) take_each(candidate$counts, fit$not.na))
  misfit <- function(candidate, counts) {
    possible <- all(possible_counts(candidate$measure, counts))
    if (possible) least_misfit(candidate$measure, counts, wanted) else Inf
  }
  misfits <- as.double(Map(misfit, candidates, fitted))
  best <- which(misfits <= min(1, misfits + 1e-3))
  if (length(best) > 0) candidates[[best[plainest_reading(fitted[best], fit[["ni"]])]]]
}
