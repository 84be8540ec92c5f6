# Q within and between designs. A design is the set of treatments that a trial compares.

design_columns <- c("Q.within", "df.within", "Qp.within", "Q.between", "df.between", "Qp.between")

# For each design, its trials and the model matrix of their rows.
network_designs <- function(net) {
  ends <- match(c(net$pairs$treat1, net$pairs$treat2), colnames(net$design))
  arms <- lapply(split(ends, rep(net$pairs$trial, 2)), function(arms) sort(unique(arms)))
  rows <- split(seq_along(net$trial), net$trial)
  describe <- function(trials) {
    list(trials = trials, x = net$design[unlist(rows[trials]), arms[[trials[1]]][-1], drop = FALSE])
  }
  lapply(unname(split(seq_along(arms), vapply(arms, paste, "", collapse = " "))), describe)
}

# The core's parts of Q under the model matrix `x`. If the trials are `heterogeneous`, those are
# under the tau^2 within designs.
design_parts <- function(net, x, deleting = FALSE, heterogeneous = FALSE) {
  call_core(rs_design_q, list(
    x = x, y = rows_from_baselines(net), v = net$vi, trial = net$trial,
    designs = network_designs(net), deleting = deleting, heterogeneous = heterogeneous
  ))
}

# The `design_columns` of all trials, or if `deleting` without each trial. An additive model has
# none, since its Q also holds the failure of its components to add up. Nor has a model of
# counts, whose rows only stand in for them.
design_q <- function(net, deleting = FALSE) {
  if (is_additive(net) || is_counted(net)) {
    return(NULL)
  }
  out <- design_parts(net, net$X, deleting)
  test <- function(q, df) list(q, as.integer(df), replace(heterogeneity_p(q, df), df == 0, NA))
  columns <- c(test(out$within, out$within_df), test(out$between, out$between_df))
  lapply(stats::setNames(columns, design_columns), `[`, if (deleting) -1 else 1)
}

has_design_q <- function(fit) !is.null(fit[["Q.within"]])
