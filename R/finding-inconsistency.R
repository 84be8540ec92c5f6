# Whether a network's designs disagree by more than its trials of one design do.

# The field `inconsistency` of a check: `Q` between designs on `df` degrees of freedom, and its
# `pval`. It is NULL without a closed loop, and `pval` is NA if no design is repeated under random
# effects.
inconsistency_test <- function(fit) {
  if (!compares_treatments(fit)) {
    return(NULL)
  }
  # A network of counts has a common effect, and its Q is between designs.
  if (is_counted(fit)) {
    return(if (isTRUE(fit$QE.df > 0)) list(Q = fit$QE, df = fit$QE.df, pval = fit$QEp))
  }
  # The components of an additive model are an assumption of their own.
  x <- fit$design[, -find_aliasing(fit$design)$columns, drop = FALSE]
  out <- design_parts(fit, x, heterogeneous = TRUE)
  if (!isTRUE(out$between_df > 0)) {
    return(NULL)
  }
  # Q within designs has estimated tau^2, so it is the denominator of an F test.
  df <- if (out$within_df == 0 && has_equal_effects(fit)) Inf else out$within_df
  list(
    Q = out$between, df = out$between_df,
    pval = f_test_p(out$between / out$between_df, out$between_df, df)
  )
}

inconsistency_findings <- function(x) {
  test <- x[["inconsistency"]]
  if (isTRUE(test$pval < 0.05)) {
    text <- paste0(
      "Trials of different sets of treatments disagree",
      if (!is_counted(x$fit)) ", even allowing for heterogeneity", " (", p_words(test$pval), ")."
    )
    finding(x, "inconsistency", text, "the network is inconsistent")
  } else if (isTRUE(is.na(test$pval))) {
    finding(x, "not_computed", "No design is repeated, so inconsistency passes for heterogeneity.")
  }
}
