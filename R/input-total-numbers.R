# Recognises a last row that repeats the pooled result of the rows above it.

# How far the row's estimate and standard error may lie from the pooled ones, in standard errors.
# Without labels only a close match counts, since a real study can come near by chance. A label
# that is blank or doubtful allows for rounded ratios, and for other ways of pooling.
pooled_limits <- list(close = c(estimate = 0.01, se = 0.01), rough = c(estimate = 0.3, se = 0.15))

last_row_is_pooled <- function(yi, vi, ni, closeness) {
  k <- length(yi)
  if (k < 4 || !is_precise_enough(yi, vi) || any(vi == 0)) {
    return(FALSE)
  }
  pool <- function(method) {
    unlist(estimate_contrasts(pooling_model(yi[-k], vi[-k], method), diag(1))[c("estimate", "se")])
  }
  pools <- lapply(c(common = "EE", random = "DL"), pool)
  # A total of the counts gives a crude estimate, which can be further off.
  if (isTRUE(ni[k] == sum(ni[-k])) && lies_near(pools$common, yi, vi, c(1, 0.15))) {
    return(TRUE)
  }
  # REML costs a search, so it is tried only where the moment estimate comes near.
  if (lies_near(pools$random, yi, vi, c(0.5, 0.5))) {
    pools$reml <- pool("REML")
  }
  any(vapply(pools, matches_pool, TRUE, yi, vi, closeness))
}

# `pool` is an estimate and its standard error.
lies_near <- function(pool, yi, vi, limits) {
  k <- length(yi)
  isTRUE(all(abs(c(yi[k], sqrt(vi[k])) - pool) <= limits * pool[2]))
}

matches_pool <- function(pool, yi, vi, closeness) {
  lies_near(pool, yi, vi, pooled_limits$rough) &&
    lies_near(pool, yi, vi, pmax(pooled_limits[[closeness]], pooled_rounding(yi, vi)))
}

# A pooled variance is at most about that of the plain mean. A few rows tell, at any size.
is_precise_enough <- function(yi, vi) {
  k <- length(yi)
  some <- seq_len(min(k - 1, 1000))
  vi[k] <= 10 * mean(vi[some] + (yi[some] - yi[k])^2) / (k - 1)
}

# A unit in the last digit that `values` were given to, or 0 if they have many digits.
last_digit <- function(values) {
  steps <- 10^(floor(log10(max(abs(values)))) - 0:3)
  multiples <- outer(values, steps, `/`)
  max(0, steps[which(colSums(abs(multiples - round(multiples))) < 1e-9)])
}

# How far rounding, of the last row and of those above, can part its estimate and standard error
# from the pooled ones, in standard errors.
pooled_rounding <- function(yi, vi) {
  vi <- utils::tail(vi)
  se <- sqrt(vi[length(vi)])
  c(last_digit(utils::tail(yi)), max(last_digit(sqrt(vi)), last_digit(vi) / (2 * se))) / se
}

# Whether the last fitted row of counts holds the sums of the rows above it, including any that the
# fit leaves out. Person-times may have been rounded. Two rows can add up to a third by chance.
last_row_is_sum <- function(model, closeness, subtotals) {
  fitted <- which(model$not.na)
  last <- max(0, fitted)
  above <- setdiff(seq_len(last), c(last, fitted[subtotals]))
  adds_up <- function(values, slack) {
    abs(sum(values[above], na.rm = TRUE) - values[last]) <= slack * values[last]
  }
  slack <- c(0, if (counts_over_time(model$measure)) 0.005 else 0)
  length(above) >= 2 + (closeness == "close") && all(mapply(adds_up, model$counts.f, slack))
}
