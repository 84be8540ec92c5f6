# Tells outlying units that are shifted from those that a wide spread explains. A cluster's
# chi-square is large if its effects are off together, and also if they only scatter. A row of such
# a cluster has a large residual for the same reason.

# The field `shifts` of a check, if it has clusters. For each outlying unit this has its signed
# `shift`, as a z-score that allows for its cluster's spread, and whether it is `shifted`.
outlier_shifts <- function(fit, units, positions, alpha) {
  clusters <- if (units$noun == "cluster") units else outermost_clusters(fit)
  if (length(positions) == 0 || is.null(clusters)) {
    return(NULL)
  }
  judge <- if (units$noun == "cluster") cluster_shifts else row_shifts
  out <- judge(fit, clusters$codes, positions)
  extreme <- abs(out$shift) > stats::qnorm(alpha / 2 / length(units$ids), lower.tail = FALSE)
  shifted <- !(out$spread & !extreme) %in% TRUE
  list2DF(list(id = units$ids[positions], shift = out$shift, shifted = shifted))
}

# The `shift` of each of the groups `judged`, and its `scatter`, a chi-square on `df` degrees of
# freedom, against the fit without the groups `without`.
shifts_and_scatters <- function(fit, codes, judged, without = judged) {
  request <- list(judged = as.integer(judged), without = as.integer(without))
  out <- call_core(rs_cluster_shifts, c(core_request(fit, list(codes = codes)), request))
  c(out[c("shift", "scatter")], list(df = tabulate(codes)[judged] - 1))
}

# With one row for each of several outcomes, say, a shift that they all share is only one of the
# ways in which a cluster can be off. So only rows that the model takes for alike can scatter.
cluster_shifts <- function(fit, codes, positions) {
  out <- shifts_and_scatters(fit, codes, positions)
  has_replicates <- function(at) anyDuplicated(fit$X[codes == at, , drop = FALSE]) > 0
  wide <- out$scatter > stats::qchisq(0.95, out$df)
  list(shift = out$shift, spread = wide & vapply(positions, has_replicates, NA))
}

# The degrees of freedom that the model's variance counts for, beside a cluster's own.
prior_df <- 8

# Clusters may differ in spread, so a row's residual becomes a moderated t statistic. Its variance
# lies between the model's and that of the cluster's other rows, if it has any.
row_shifts <- function(fit, codes, positions) {
  z <- shifts_and_scatters(fit, seq_len(fit$k), positions)$shift
  apart <- replace(codes, positions, 0)
  groups <- unique(c(0, apart))
  rest <- shifts_and_scatters(fit, match(apart, groups), seq_along(groups)[-1], without = 1)
  own <- take_each(rest, match(codes[positions], groups[-1]))
  df <- prior_df + own$df
  t <- z / sqrt((prior_df + own$scatter) / df)
  moderated <- -sign(t) * stats::qnorm(stats::pt(-abs(t), df, log.p = TRUE), log.p = TRUE)
  list(shift = ifelse(is.na(moderated), z, moderated), spread = !is.na(moderated))
}
