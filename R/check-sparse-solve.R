# Works counts out from effects, variances and sizes, where no columns hold them. Only the right
# counts are whole numbers that give the effect and the variance to six digits.

# The search for the tables of two groups gives up beyond this many trials.
most_solved_tables <- 3e5

# Like `recover_counts()`. `columns` has the fitted rows of the data's columns.
solved_counts <- function(fit, columns) {
  measure <- fit$measure
  wanted <- wanted_effects(fit$yi, fit$vi, rounded = FALSE)
  total <- study_sizes(fit)[["n"]]
  counts <- if (!measure %in% two_group_measures) {
    solve_one_group(fit, wanted)
  } else if (is.null(total) || anyNA(total)) {
    NULL
  } else if (measure %in% c("OR", "RR")) {
    solve_tables(measure, wanted, function(add) tables_of_total(measure, wanted, total + 4 * add))
  } else {
    solve_by_sizes(measure, wanted, total, columns)
  }
  if (!is.null(counts)) {
    list(measure = measure, counts = take_each(counts, match(fit$ids, used_rows(fit)$ids)))
  }
}

# The events and the size that one group's effect and variance imply, with any correction in them.
implied_group <- function(fit) {
  v <- fit$vi
  p <- measure_scale(replace(fit, "ni", list(NULL)), by_row = TRUE)$to(fit$yi)
  size <- switch(
    fit$measure,
    PLO = 1 / (v * p * (1 - p)), PR = p * (1 - p) / v, PLN = (1 - p) / (p * v),
    PFT = (1 / v - 2) / 4, IRLN = 1 / (v * p), IR = p / v, 1 / (4 * v)
  )
  # A variance of zero says nothing of the size.
  size <- ifelse(is.finite(size), size, fit[["ni"]] %||% NA)
  list(events1 = p * size, size1 = size)
}

solve_one_group <- function(fit, wanted) {
  implied <- implied_group(fit)
  timed <- counts_over_time(fit$measure)
  add <- if (timed || is.null(fit[["ni"]])) {
    (implied$events1 + 1e-6) %% 1 - 1e-6
  } else {
    (implied$size1 - fit$ni) / 2
  }
  counts <- list(
    events1 = round(implied$events1 - add),
    size1 = if (timed) implied$size1 else round(implied$size1 - 2 * add)
  )
  possible <- all(possible_counts(fit$measure, counts))
  if (possible && least_misfit(fit$measure, counts, wanted) <= 1) counts
}

# Both roots of a x^2 + b x + c = 0, one after the other. Rounding can hide a double root, so the
# nearest real number stands in for a complex one.
both_roots <- function(a, b, c) {
  root <- sqrt(pmax(b^2 - 4 * a * c, 0))
  c((-b - root) / (2 * a), (-b + root) / (2 * a))
}

# Trial tables of each `row`, with the correction in them. An odds ratio's smallest cell is at most
# 4 / v, and a risk ratio has a group with at most 2 / v events. Given that count, the effect, the
# variance and the total fix the rest. It may be in either group, so the effect takes both signs.
tables_of_total <- function(measure, wanted, total) {
  steps <- floor(2 * pmin(total, if (measure == "OR") 4 / wanted$v else 2 / wanted$v) + 1e-6)
  if (sum(steps) > most_solved_tables) {
    return(NULL)
  }
  row <- rep(seq_along(steps), steps)
  x <- sequence(steps) / 2
  n <- total[row]
  left <- wanted$v[row] - 1 / x
  with_sign <- function(sign) {
    ratio <- exp(sign * wanted$y[row])
    if (measure == "OR") {
      opposite <- (n - x + x / ratio) / (1 + left * x / ratio)
      size <- x + both_roots(1, x + opposite - n, opposite * x / ratio)
      other <- n - size - opposite
    } else {
      size <- both_roots(ratio / x + left, -left * n, -n)
      other <- x * (n - size) / (size * ratio)
    }
    groups <- list(list(rep(x, 2), size), list(other, n - size))
    groups <- unlist(if (sign > 0) groups else rev(groups), recursive = FALSE)
    stats::setNames(c(list(rep(row, 2)), groups), c("row", "events1", "size1", "events2", "size2"))
  }
  Map(c, with_sign(1), with_sign(-1))
}

# Trial tables of each row whose groups have the sizes `n1` and `n2`, with the correction in them.
tables_of_sizes <- function(measure, wanted, n1, n2) {
  y <- wanted$y
  v <- wanted$v
  n <- n1 + n2
  events <- switch(
    measure,
    IRR = list((1 + exp(y) * n1 / n2) / v, (1 + exp(-y) * n2 / n1) / v),
    IRD = list(n1 * (v + y / n2) * n1 * n2 / n, n2 * (v - y / n1) * n1 * n2 / n),
    RD = {
      risk <- both_roots(n / (n1 * n2), (2 * y - 1) / n1 - 1 / n2, v - y * (1 - y) / n1)
      list(n1 * (risk + y), n2 * risk)
    },
    PETO = {
      both <- both_roots(1, -n, n^2 * (n - 1) / (v * n1 * n2))
      list(both * n1 / n + y / v, both * n2 / n - y / v)
    }
  )
  tables <- list(
    row = seq_along(y), events1 = events[[1]], size1 = n1, events2 = events[[2]], size2 = n2
  )
  lapply(tables, rep_len, length(events[[1]]))
}

# The groups' sizes are equal, or else two columns whose sum follows the total in some unit.
solve_by_sizes <- function(measure, wanted, total, columns) {
  shares <- list(0.5)
  for (first in columns) {
    follows <- function(second) isTRUE(diff(range(log((first + second) / total))) < 1e-9)
    shares <- c(shares, lapply(Filter(follows, columns), function(second) first / (first + second)))
  }
  grown <- if (counts_over_time(measure)) 0 else 2
  solve_share <- function(share) {
    solve_tables(measure, wanted, function(add) {
      sizes <- lapply(list(share, 1 - share), function(part) part * total + grown * add)
      tables_of_sizes(measure, wanted, sizes[[1]], sizes[[2]])
    })
  }
  solved <- Filter(length, lapply(utils::head(unique(shares), 20), solve_share))
  if (length(solved) > 0) solved[[plainest_reading(solved, total)]]
}

# The table of each row among `trials(add)`, for no correction and for 1/2. NULL if a row has none,
# or has several that are more than readings of one table.
solve_tables <- function(measure, wanted, trials) {
  timed <- counts_over_time(measure)
  exact_tables <- function(add) {
    tables <- trials(add)
    if (is.null(tables)) {
      return(NULL)
    }
    # Few trials come near a whole number, so this spares most of the work.
    near <- function(x) abs(x - add - round(x - add)) < 0.01
    tables <- take_each(tables, which(near(tables$events1) & near(tables$events2)))
    events <- c("events1", "events2")
    sizes <- if (!timed) c("size1", "size2")
    tables[events] <- lapply(tables[events], function(x) round(x - add))
    tables[sizes] <- lapply(tables[sizes], function(n) round(n - 2 * add))
    tables <- take_each(tables, which(possible_counts(measure, tables[-1])))
    own <- count_effects(measure, tables, add)
    goal <- take_each(wanted, tables$row)
    agree <- abs(own$y - goal$y) <= goal$y_error / 1e3 & abs(own$v - goal$v) <= goal$v_error / 1e3
    take_counts(tables, which(agree))
  }
  tables <- rbind(exact_tables(0), exact_tables(0.5))
  if (!all(seq_along(wanted$y) %in% tables$row)) {
    return(NULL)
  }
  tables <- tables[order(tables$row, table_oddness(tables)), ]
  if (!anyDuplicated(tables$row[!duplicated(table_keys(measure, tables))])) {
    as.list(tables[!duplicated(tables$row), -1])
  }
}

# Tables with one key have the same exact model. Only a risk ratio or a rate tells events from the
# people without one.
table_keys <- function(measure, tables) {
  if (!measure %in% c("OR", "RD", "PETO")) {
    return(do.call(paste, tables))
  }
  unordered <- function(a, b) paste(pmin(a, b), pmax(a, b))
  paste(
    tables$row, unordered(tables$events1, tables$size2 - tables$events2),
    unordered(tables$events2, tables$size1 - tables$events1)
  )
}
