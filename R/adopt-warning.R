# Tells the user where a refit differs from the fit that it was adopted from.

with_differences <- function(fit, res, gaps, cause = NULL) {
  sides <- lapply(list(refit = fit, metafor = res), reported_numbers, res)
  report_differences(fit, sides, gaps, cause)
}

# For a fit of the package `peer`, meta or netmeta. `ours` and `theirs` are lists with the same
# names from `all_number_names`, among them `beta` and `se`. Gaps up to `limit` are forgiven.
compare_with_peer <- function(fit, ours, theirs, peer, limit = 0, cause = NULL) {
  gaps <- lapply(gaps_between(ours, theirs, fit), function(gap) replace(gap, gap <= limit, 0))
  report_differences(fit, stats::setNames(list(ours, theirs), c("refit", peer)), gaps, cause)
}

# The fit keeps the table, because a warning is gone by the time that a report is read.
report_differences <- function(fit, sides, gaps, cause) {
  found <- find_differences(sides, forgive_unprinted(gaps, sides, fit$digits))
  if (is.null(found)) {
    return(fit)
  }
  found <- found[union(leading_difference(found), seq_len(nrow(found))), names(found) != "gap"]
  fit$differences <- `row.names<-`(found, NULL)
  warn(
    "adopted", difference_note(fit), if (!is.null(cause)) c("\n", cause),
    "\nSee ?`metainfluence-", if (names(sides)[2] == "metafor") "metafor" else "meta",
    "` for the known causes, and what to do about each."
  )
  fit
}

# The warning gives the values of the most important number whose gap is plain to see.
leading_difference <- function(found) {
  wide <- found$gap >= 0.1 & found$field %in% c("k", coefficient_numbers)
  c(which(wide), which(found$gap >= 0.01), which.max(found$gap))[1]
}

# Such as "the p-value of `ablat`", "sigma^2.2" or "AIC (REML)".
number_label <- function(name, at, numbers) {
  label <- all_number_names[[name]]
  values <- numbers[[name]]
  if (grepl("^[a-z]", label) && !name %in% component_kinds) {
    label <- paste("the", label)
  }
  if (name %in% fit_statistic_names) {
    paste0(label, " (", names(values)[at], ")")
  } else if (length(values) > 1 && name %in% coefficient_numbers) {
    paste(label, "of", ticked(names(values)[at]))
  } else if (length(values) > 1 && name %in% component_kinds) {
    paste0(label, ".", at)
  } else {
    label
  }
}

# The other differences are only named, and those that go together share a name.
number_groups <- list(
  "estimates" = "beta", "p-values" = "pval", "confidence limits" = c("ci.lb", "ci.ub"),
  "prediction limits" = c("pi.lb", "pi.ub"),
  "standard errors" = c("se", "vb"), "degrees of freedom" = "ddf", "test statistics" = "zval",
  "the omnibus test QM" = c("QM", "QMp", "QMdf", "m"),
  "the heterogeneity test QE" = c("QE", "QEp", "QE.df"),
  "the Wald test of heterogeneity" = c("QE.Wld", "QEp.Wld"),
  "the likelihood-ratio test of heterogeneity" = c("QE.LRT", "QEp.LRT"),
  "the Mantel-Haenszel test" = c("MH", "MHp"), "Tarone's test" = c("TA", "TAp"),
  "the log-likelihood" = "ll", "fit statistics" = c("dev", "AIC", "BIC", "AICc")
)

# Two numbers, with as many digits as it takes to tell them apart.
contrasting_text <- function(values) {
  digits <- c(Filter(function(digits) !anyDuplicated(signif(values, digits)), 3:14), 15)[1]
  text <- vapply(
    signif(values, digits), format, "", digits = digits, scientific = 4, decimal.mark = "."
  )
  replace(text, is.na(values), "not given")
}

# A few sentences on how an adopted fit differs from its source, or NULL if it does not.
difference_note <- function(fit) {
  found <- fit[["differences"]]
  if (is.null(found)) {
    return(NULL)
  }
  peer <- utils::tail(names(found), 1)
  values <- contrasting_text(c(found$refit[1], found[[peer]][1]))
  groups <- rep(names(number_groups), lengths(number_groups))
  groups <- groups[match(found$field, unlist(number_groups))]
  others <- unique(ifelse(groups %in% c(NA, groups[1]), found$number, groups)[-1])
  paste0(
    "The refit differs from the ", peer, " fit: ", found$number[1], " is ", values[1],
    " here and ", values[2], " in ", peer, ". ",
    if (length(others) > 0) paste0("It also differs in ", enumerate(others, 20), ". "),
    "The diagnostics are of the refit."
  )
}
