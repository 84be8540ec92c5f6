# The effects that counts give, as `metafor::escalc()` defines them. They serve to tell whether some
# counts are the ones behind a fit. Counts have `events1` and `size1`, and for two groups `events2`
# and `size2`; a size is a number of people or a time at risk.

two_group_measures <- c("OR", "RR", "RD", "PETO", "IRR", "IRD")
proportion_measures <- c("PLO", "PR", "PLN", "PFT", "PAS")
rate_measures <- c("IRLN", "IR", "IRFT", "IRS")
measures_of_counts <- c(two_group_measures, proportion_measures, rate_measures)

# The effect of `x` events in one group of size `n`.
one_group_effect <- function(measure, x, n) {
  p <- x / n
  switch(
    measure,
    PLO = list(y = log(x / (n - x)), v = 1 / x + 1 / (n - x)),
    PR = list(y = p, v = p * (1 - p) / n),
    PLN = list(y = log(p), v = 1 / x - 1 / n),
    PFT = list(y = double_arcsine(p, n), v = 1 / (4 * n + 2)),
    PAS = list(y = asin(sqrt(p)), v = 1 / (4 * n)),
    IRLN = list(y = log(p), v = 1 / x),
    IR = list(y = p, v = p / n),
    IRFT = list(y = (sqrt(p) + sqrt(p + 1 / n)) / 2, v = 1 / (4 * n)),
    IRS = list(y = sqrt(p), v = 1 / (4 * n))
  )
}

# The measure of one group whose difference is each measure of two.
group_measures <- c(OR = "PLO", RR = "PLN", RD = "PR", IRR = "IRLN", IRD = "IR")

# The effects `y` and variances `v` after `add` is added to every cell.
count_effects <- function(measure, counts, add) {
  grown <- if (counts_over_time(measure)) 0 else 2 * add
  x1 <- counts$events1 + add
  n1 <- counts$size1 + grown
  if (!measure %in% two_group_measures) {
    return(one_group_effect(measure, x1, n1))
  }
  x2 <- counts$events2 + add
  n2 <- counts$size2 + grown
  if (measure == "PETO") {
    n <- n1 + n2
    information <- (x1 + x2) * (n - x1 - x2) * n1 * n2 / (n^2 * (n - 1))
    return(list(y = (x1 - (x1 + x2) * n1 / n) / information, v = 1 / information))
  }
  first <- one_group_effect(group_measures[[measure]], x1, n1)
  second <- one_group_effect(group_measures[[measure]], x2, n2)
  list(y = first$y - second$y, v = first$v + second$v)
}

# A group's number of events, or of people without one if that is smaller.
smaller_count <- function(measure, events, size) {
  if (counts_over_time(measure)) events else pmin(events, size - events)
}

# The same over each study's groups.
smallest_cell <- function(measure, counts) {
  first <- smaller_count(measure, counts$events1, counts$size1)
  if (is.null(counts[["events2"]])) {
    return(first)
  }
  pmin(first, smaller_count(measure, counts$events2, counts$size2))
}

is_whole <- function(x) is.finite(x) & x == round(x)

# Which rows could be counts of this measure.
possible_counts <- function(measure, counts) {
  size <- startsWith(names(counts), "size")
  whole <- lapply(counts[!size | !counts_over_time(measure)], is_whole)
  positive <- lapply(counts[size], function(n) is.finite(n) & n > 0)
  Reduce(`&`, c(whole, positive)) & smallest_cell(measure, counts) >= 0
}

# Half a unit of the last decimal place, if the values were rounded to between two and eight.
rounding_error <- function(values) {
  rounded <- function(places) all(abs(values - round(values, places)) < 1e-13)
  places <- Find(rounded, 1:8)
  if (is.null(places) || places == 1) 0 else 0.5 * 10^-places
}

# The effects that counts must reproduce, each with the error that it may have. Effects that were
# copied from a table are `rounded`, in their variances or in their standard errors.
wanted_effects <- function(y, v, rounded) {
  se <- sqrt(v)
  y_rounding <- rounded * rounding_error(y)
  v_rounding <- rounded * (rounding_error(v) + 2.1 * se * rounding_error(se))
  # Without a correction, an effect and its variance can both be zero.
  list(
    y = y, v = v, y_error = 1e-6 * (abs(y) + se + mean(se) / 1e3) + y_rounding,
    v_error = 1e-6 * (v + mean(v) / 1e3) + v_rounding
  )
}

# How far each row's effect is from the wanted one, in units of the error allowed. Which rows got
# the correction, and whether in the effect or the variance, is open.
count_misfit <- function(measure, counts, add, wanted) {
  plain <- count_effects(measure, counts, 0)
  corrected <- count_effects(measure, counts, add)
  gap <- function(name) {
    gaps <- lapply(list(plain, corrected), function(own) abs(own[[name]] - wanted[[name]]))
    pmin(gaps[[1]], gaps[[2]], Inf, na.rm = TRUE) / wanted[[paste0(name, "_error")]]
  }
  pmax(gap("y"), gap("v"))
}

# The worst misfit of any row, with the correction between 0 and 1 that suits the counts best.
least_misfit <- function(measure, counts, wanted) {
  usual <- max(count_misfit(measure, counts, 0.5, wanted))
  if (usual <= 1) {
    return(usual)
  }
  worst <- utils::head(order(-count_misfit(measure, counts, 0, wanted)), 100)
  few <- list(counts = take_each(counts, worst), wanted = take_each(wanted, worst))
  misfit <- function(power) {
    min(max(count_misfit(measure, few$counts, 10^power, few$wanted)), 1e300)
  }
  powers <- seq(-10, 0, by = 0.25)
  start <- powers[which.min(vapply(powers, misfit, 0))]
  step <- stats::optimize(function(step) misfit(start + step), c(-0.25, 0.25), tol = 1e-10)$minimum
  max(count_misfit(measure, counts, 10^(start + step), wanted))
}
