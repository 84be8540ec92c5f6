# A fit whose true effects are not normal, in the layout of metafor's rma.uni.

# The scale of a t distribution with few degrees of freedom can be tiny, and still matter.
parameter_text <- function(value, digits) {
  tiny <- abs(value) < 10^(1 - digits)
  ifelse(tiny, brief(value), fixed(value, digits))
}

print_distribution <- function(fit, digits) {
  labels <- distributions[[fit$dist]]$parameters
  print_labelled(labels, parameter_text(fit$theta, digits))
}

print_tails_results <- function(fit, digits) {
  print_linear_results(fit, digits)
  print_notes(profile_note(fit))
  if (!fit$is.normal) {
    print_downweighted(fit)
    print_notes(probable_outliers_note(fit))
    print_notes(c(if (has_moderators(fit)) residual_tails_note, likelihood_note(fit, digits)))
  }
}

residual_tails_note <- "The distribution is that of what the moderators leave unexplained."

# The rows that keep less than half their weight, the lightest first.
downweighted_rows <- function(fit) {
  kept <- fit[["weight.kept"]] %||% rep(1, fit$k)
  rows <- which(kept < 0.5)
  rows[order(kept[rows])]
}

print_downweighted <- function(fit, most = 10) {
  if (is.null(fit[["weight.kept"]])) {
    return(invisible())
  }
  rows <- downweighted_rows(fit)
  if (length(rows) == 0) {
    return(print_notes("Every study keeps at least half of its weight."))
  }
  shown <- utils::head(rows, most)
  units <- row_units(fit)
  say("Studies that are weighed down for lying far from the rest:")
  for (row in shown) {
    say(
      capitalize(name_units(units, row)), " keeps ", share_text(fit$weight.kept[row]),
      " of its weight",
      if (!is.null(fit[["outlier.prob"]])) {
        paste("; the probability that it is an outlier is", share_text(fit$outlier.prob[row]))
      },
      ".", indent = 2, hang = 2
    )
  }
  if (length(rows) > most) {
    say("and ", length(rows) - most, " more; ranef() lists every study.", indent = 2)
  }
  cat("\n")
}

# Where the wider group is the majority, being in it marks nothing.
probable_outliers_note <- function(fit) {
  rows <- if (isTRUE(fit[["share"]] <= 0.5)) which(fit$outlier.prob > 0.5)
  rows <- setdiff(rows, downweighted_rows(fit))
  if (length(rows) > 0) {
    paste0(
      "More likely an outlier than not, but with at least half of the weight kept: ",
      name_units(row_units(fit), rows), "."
    )
  }
}

# Rounding must not make a share look like none or all.
share_text <- function(share) {
  if (share < 0.01) "under 1%" else if (share > 0.99) "over 99%" else percent(round(share, 2))
}

likelihood_note <- function(fit, digits) {
  if (estimates_heterogeneity(fit)) {
    paste0(
      "The log-likelihood is ", fixed(fit$fit.stats["ll", "ML"], digits), ", against ",
      fixed(fit$normal$ll, digits), " with normal true effects",
      if (fit$int.only) paste0(", which give an estimate of ", fixed(fit$normal$beta, digits)),
      ". tails_test() says whether that gain is more than chance."
    )
  }
}

normal_note <- function(fit) {
  if (estimates_heterogeneity(fit)) {
    paste0(
      "The normal model fits best: these data show no sign of ", distributions[[fit$dist]]$feature,
      ". The estimates and standard errors are those of the normal model fitted by ML."
    )
  }
}

no_mean_note <- function(fit) {
  paste(
    "With df of 1 or less the tails are so heavy that the true effects have no mean.",
    if (fit$int.only) "The estimate is" else "The coefficients describe", "their centre (median)."
  )
}

majority_note <- function(fit) {
  paste0(
    "The wider of the two groups holds half of the studies or more (", share_text(fit$share),
    "), so \"outlier\" is a poor word for them. Rather, the other studies agree unusually well, ",
    "and get most of the weight."
  )
}

half_normal_note <- function(fit) {
  paste0(
    "The skewness is the largest that this model allows: the true effects have a sharp ",
    if (fit$skewness > 0) "lower" else "upper", " limit and one tail (a half-normal). That often ",
    "happens by chance with few studies, so do not read much into it."
  )
}

# A peak that is high enough to count in the intervals.
second_peak_note <- function(fit) {
  if (isTRUE(2 * fit$other.peak < stats::qchisq(1 - fit$level, 1))) {
    is_tie <- fit$other.peak < 1e-4
    height <- if (is_tie) {
      " of the same height"
    } else {
      paste(", only", brief(signif(fit$other.peak, 2)), "lower in its logarithm")
    }
    paste0(
      "Caution: The likelihood has a second peak", height, ", so quite ",
      if (fit$int.only) "another estimate fits" else "other coefficients fit",
      if (is_tie) " just as well." else " almost as well.", unsettled_weights_text(fit),
      " The intervals span both peaks; rely on them rather than on the estimate."
    )
  }
}

unsettled_weights_text <- function(fit) {
  if (length(downweighted_rows(fit)) > 0) " The data do not settle which studies are off."
}

profile_note <- function(fit) {
  if (offers(fit, "profile_tests")) {
    paste(
      "Tests and intervals are by profile likelihood, so zval is not estimate/se, and an interval",
      "need not be symmetric."
    )
  }
}
