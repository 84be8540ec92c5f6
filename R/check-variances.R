# Hints about sampling variances, which are compared with what the studies' sizes and counts imply.

# The measures of counts on a log scale, whose variances follow the events and not the sample size.
sparse_measures <- c("OR", "PETO", "RR", "IRR", "PLO", "PLN", "IRLN", "HR")

# The columns of the fit's data that have a number for each row.
numeric_columns <- function(fit) {
  Filter(function(x) is.numeric(x) && is.null(dim(x)) && length(x) == fit$k.all, fit[["data"]])
}

# The first of `names` that is such a column, in the fitted rows.
data_column <- function(fit, names) {
  columns <- numeric_columns(fit)
  name <- names[names %in% names(columns)][1]
  if (!is.na(name)) as.double(columns[[name]])[used_rows(fit)$ids]
}

# The total `n`, the groups' sizes `n1` and `n2` and their events `x1` and `x2`; NULL where unknown.
study_sizes <- function(fit) {
  column <- function(...) data_column(fit, c(...))
  plus <- function(a, b) if (!is.null(a) && !is.null(b)) a + b
  x1 <- column("ai", "tpos", "event.e", "xt")
  x2 <- column("ci", "cpos", "event.c", "xc")
  n1 <- column("n1i", "n1", "n.e", "nt") %||% plus(x1, column("bi", "tneg"))
  n2 <- column("n2i", "n2", "n.c", "nc") %||% plus(x2, column("di", "cneg"))
  n <- fit[["ni"]] %||% plus(n1, n2) %||% column("ni", "n", "N")
  list(n = n, n1 = n1, n2 = n2, x1 = x1, x2 = x2)
}

# The variances of the log odds ratio, the log risk ratio and the risk difference.
count_variances <- function(sizes) {
  half <- ifelse(pmin(sizes$x1, sizes$x2, sizes$n1 - sizes$x1, sizes$n2 - sizes$x2) == 0, 0.5, 0)
  arms <- function(term) {
    term(sizes$x1 + half, sizes$n1 + 2 * half) + term(sizes$x2 + half, sizes$n2 + 2 * half)
  }
  list(
    arms(function(x, n) 1 / x + 1 / (n - x)), arms(function(x, n) 1 / x - 1 / n),
    arms(function(x, n) x * (n - x) / n^3)
  )
}

# Each way in which the variances may follow the sizes, up to a common factor.
variance_patterns <- function(effects) {
  sizes <- effects$sizes
  y <- effects$y
  n <- sizes[["n"]]
  groups <- 1 / sizes[["n1"]] + 1 / sizes[["n2"]]
  patterns <- c(
    list(1 / n, 1 / (n - 3), groups, groups + y^2 / (2 * n), (4 + y^2 / 2) / n, (1 - y^2)^2 / n),
    switch(
      effects$measure,
      PR = list(y * (1 - y) / n), PLO = list((2 + 2 * cosh(y)) / n), PLN = list((exp(-y) - 1) / n)
    ),
    if (all(lengths(sizes[c("n1", "n2", "x1", "x2")]) > 0)) count_variances(sizes)
  )
  usable <- function(pattern) mean(is.finite(pattern) & pattern > 0) >= 0.8
  patterns <- Filter(usable, Filter(length, patterns))
  lapply(patterns, function(pattern) log(ifelse(pattern > 0 & pattern < Inf, pattern, NA)))
}

# Compares the log variances with the pattern that they follow best, which may be none. `gap` is how
# far each lies from it, and `usual_gap` the robust SD of that. They are `confirmed` if they follow
# their sizes or counts closely, and `all_rooted` if only their squares do.
judge_variances <- function(effects) {
  logs <- log(replace(effects$v, effects$v == 0, NA))
  if (effects$from_counts || sum(!is.na(logs)) < 5) {
    return(list(confirmed = effects$from_counts))
  }
  centred <- function(values) values - stats::median(values, na.rm = TRUE)
  misfit <- function(pattern, power = 1) mean(abs(centred(power * logs - pattern)), na.rm = TRUE)
  patterns <- c(list(0), variance_patterns(effects))
  misfits <- vapply(patterns, misfit, 0)
  best <- which.min(misfits)
  gap <- centred(logs - patterns[[best]])
  usual_gap <- stats::mad(gap, na.rm = TRUE)
  squares <- min(vapply(patterns[-1], misfit, 0, power = 2), Inf)
  list(
    logs = logs, gap = gap, usual_gap = usual_gap, sized = best > 1,
    confirmed = best > 1 && usual_gap < 0.05, all_rooted = squares < min(0.05, misfits[best] / 5)
  )
}

# The measures whose variances come from the groups' SDs, and the largest study in which those are
# too rough to be taken at their word.
sd_measures <- c("ROM", "ROMC", "MD", "MC", "MN", "MNLN")
most_rough_size <- 20

# The ratio of each variance to its true value that chance leaves with the probability `tail`. It is
# 1 for all but small studies.
variance_quantile <- function(effects, tail) {
  n <- effects$sizes[["n"]] %||% Inf
  df <- pmax(1, pmin(n, most_rough_size) - 2)
  rough <- effects$measure %in% sd_measures & n <= most_rough_size
  rep_len(ifelse(rough %in% TRUE, stats::qchisq(tail, df) / df, 1), length(effects$v))
}

# The variances that lie far from the pattern and from all that follow it, and the `ordinary` gaps.
lone_variances <- function(variances) {
  gap <- variances$gap
  count <- sum(!is.na(gap))
  # The least factor that counts as odd, and the least by which an odd one must exceed all ordinary
  # ones or fall below them. Without sizes more is asked, most of all of what may be a large study.
  factors <- if (variances$confirmed) {
    c(odd = 1.4, above = 1, below = 1)
  } else if (variances$sized) {
    c(odd = 2.5, above = 2, below = 3)
  } else {
    c(odd = 4, above = 2.5, below = 10)
  }
  # Few studies give a poor idea of the usual gap.
  times <- if (variances$sized) 4 else ifelse(gap > 0, 3, 4.5)
  odd <- abs(gap) > pmax(variances$usual_gap * times * (1 + 5 / count), log(factors[["odd"]]))
  ordinary <- range(gap[odd %in% FALSE])
  apart <- gap > ordinary[2] + log(factors[["above"]]) | gap < ordinary[1] - log(factors[["below"]])
  # Many odd variances are a second kind of study, such as crossover trials.
  few <- sum(odd, na.rm = TRUE) <= max(2, count / 10)
  list(at = which(odd & apart & few), ordinary = ordinary)
}

variance_hints <- function(effects, variances) {
  gap <- variances[["gap"]]
  if (is.null(gap)) {
    return(NULL)
  }
  # A handful of observations can give a tiny SD, or a large one.
  by_chance <- lapply(c(0.01, 0.99), function(tail) log(variance_quantile(effects, tail)))
  excess <- gap - pmin(pmax(gap, by_chance[[1]]), by_chance[[2]])
  lone <- lone_variances(variances)
  beyond <- lone_variances(replace(variances, "gap", list(excess)))
  lone$at <- intersect(lone$at, beyond$at)
  # The log of the square is twice the log.
  mended <- gap + variances$logs
  room <- if (variances$confirmed) {
    c(-1, 1) * (0.03 + 3 * variances$usual_gap)
  } else {
    lone$ordinary + c(-1, 1) * max(0.2, variances$usual_gap)
  }
  rooted <- intersect(lone$at, which(mended > room[1] & mended < room[2]))
  # A variance from counts involves no SD, and is small where events are many.
  counted <- effects$measure %in% sparse_measures && !variances$confirmed
  small <- if (!counted) setdiff(intersect(lone$at, which(gap < -log(8))), rooted)
  times <- function(at) {
    paste0(
      "has a variance ", brief(signif(exp(abs(gap[at])), 2)), " times ",
      ifelse(gap[at] > 0, "larger", "smaller"), " than ",
      if (variances$sized) "its size suggests" else "the median"
    )
  }
  rbind(
    hints(
      rooted, "standard error as variance",
      paste0(times(rooted), ", and its square would be ordinary. Is it a standard error?")
    ),
    hints(
      small, "variance too small",
      paste0(
        times(small), ". ", if (variances$sized) "Was" else "If the study is not very large, was",
        " a standard error taken for an SD, or a variance for a standard error?"
      )
    )
  )
}
