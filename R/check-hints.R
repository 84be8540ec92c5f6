# Guesses at errors in the data. Each asks whether one slip would explain an odd number.

# A variance is odd when it is this many times larger or smaller than every other ordinary one.
odd_variance_ratio <- 5

data_hints <- function(fit, units, outlying) {
  rows <- residual_rows(fit, units)
  effects <- if (is_network(fit)) fit$pairs else fit
  effects <- list(y = effects$yi, v = effects$vi, ids = rows$units$ids, slab = rows$labels)
  if (is_network(fit)) {
    effects$slab <- fit$pairs$study
  }
  noun <- if (is_network(fit)) "trial" else "row"
  design <- if (is_network(fit)) fit$pairs[c("treat1", "treat2")] else fit$X
  found <- rbind(
    column_hints(fit), duplicate_hints(effects, design, noun), variance_hints(effects, fit$measure),
    effect_hints(
      effects, predictions_for_hints(fit, units, outlying),

      fit$measure
    )
  )
  subject <- vapply(
    found$at,
    function(at) {
      if (is.na(at)) {
        ""
      } else {
        paste0(capitalize(name_rows(effects$ids[at], effects$slab[at], noun)), " ")
      }
    },
    ""
  )
  data.frame(id = effects$ids[found$at], kind = found$kind, hint = paste0(subject, found$text))
}

hints <- function(at, kind, text) {
  data.frame(
    at = as.integer(at), kind = rep(kind, length(at)),
    text = rep_len(as.character(text), length(at))
  )
}

duplicate_hints <- function(effects, design, noun) {
  rows <- data.frame(effects$y, effects$v, design)
  keys <- do.call(paste, unname(rows))
  twins <- which(duplicated(keys))
  first <- match(keys[twins], keys)
  hints(
    twins, "duplicate",
    paste0(
      "has the same effect and variance as ", noun, " ", effects$ids[first],
      ". Was it entered twice?"
    )
  )
}

variance_hints <- function(effects, measure) {
  logs <- log(effects$v)
  usable <- is.finite(logs)
  if (sum(usable) < 5) {
    return(NULL)
  }
  centre <- stats::median(logs[usable])
  ordinary <- usable & abs(logs - centre) <= 3 * max(stats::mad(logs[usable]), 0.3)
  range <- range(logs[ordinary])
  fits <- function(logs) logs >= range[1] - 0.7 & logs <= range[2] + 0.7
  large <- usable & logs > range[2] + log(odd_variance_ratio) / 2
  small <- usable & logs < range[1] - log(odd_variance_ratio)
  times <- function(at) {
    paste0(
      "has a variance ", brief(signif(exp(abs(logs[at] - centre)), 2)), " times ",
      ifelse(large[at], "above", "below"), " the median"
    )
  }
  rooted <- which((large | small) & fits(2 * logs))
  # A variance from counts or a sample size involves no SD, and is small because the study is large.
  squared <- setdiff(which(small & measure %in% c("GEN", "MD", "SMD", "MN", "ROM")), rooted)
  rbind(
    hints(
      rooted, "standard error as variance",
      paste0(times(rooted), ", and its square would be ordinary. Is it a standard error?")
    ),
    hints(
      squared, "variance too small",
      paste0(
        times(squared),
        ". Was a standard error taken for an SD, or a variance for a standard error?"
      )
    )
  )
}

# Whether the call passes `argument` a column, as it is, whose name matches `pattern`.
misnamed_column <- function(fit, argument, pattern) {
  given <- fit$call[[argument]]
  name <- if (is.name(given) || is_call_to(given, "$")) utils::tail(all.vars(given), 1)
  name[grepl(paste0("(^|[._])(", pattern, ")($|[._])"), name, ignore.case = TRUE)]
}

# A slip in a whole column shows in its name, or leaves the effects far closer together than their
# variances allow.
column_hints <- function(fit) {
  mistaken <- c(
    vi = misnamed_column(fit, "vi", "sei?|sete|std.?err(or)?|sd"),
    sei = misnamed_column(fit, "sei", "vi?|var|variance|sd")
  )
  if (length(mistaken) > 0) {
    wanted <- c(vi = "sampling variances", sei = "standard errors")[names(mistaken)]
    text <- paste0(
      ticked(names(mistaken)), " is the column ", ticked(mistaken), ". Does that hold ", wanted, "?"
    )
    return(hints(NA, "wrong column", text))
  }
  if (isTRUE(fit$QEp > 0.999) && fit$k - fit$p >= 4) {
    hints(
      NA, "standard error as variance",
      paste0(
        "The effects agree far better than their variances allow (Q = ", brief(fit$QE), " on ",
        fit$k - fit$p, " df). Are the variances really standard errors or SDs?"
      )
    )
  }
}

# What the other studies predict for each effect, and the standard error of the gap.
predictions_for_hints <- function(fit, units, outlying) {
  effects <- if (is_network(fit)) fit$pairs else fit
  reduced <- if (length(outlying) > 0) {
    tryCatch(
      suppressWarnings(fit_without(fit, units, outlying)),
      metainfluence_error = function(error) NULL
    )
  }
  if (is.null(reduced) || anyNA(reduced$at)) {
    if (refit_cost(fit) * length(units$ids) > 1e6) {
      return(list(mean = NA, se = NA))
    }
    out <- delete_units(fit, units, TRUE, run_options(), detailed = TRUE)
    return(list(mean = effects$yi - out$residual, se = out$residual_se))
  }
  out <- estimate_contrasts(reduced$fit, if (is_network(fit)) pair_contrasts(fit) else fit$X)
  list(mean = out$estimate, se = sqrt(out$se^2 + effects$vi + total_heterogeneity(reduced$fit)))
}

effect_hints <- function(effects, predicted, measure) {
  z <- function(y) abs(y - predicted$mean) / predicted$se
  odd <- z(effects$y) > 3
  # Proportions, means and rates of one group have no direction to get wrong.
  directed <- !grepl("^(PR|PLN|PLO|PAS|PFT|MN|MNLN|IR|IRLN|IRS|IRFT)$", measure)
  opposed <- effects$y * predicted$mean < 0 & abs(effects$y) > sqrt(effects$v)
  flipped <- which(directed & opposed & z(-effects$y) < ifelse(odd, 2, 1) & z(effects$y) > 2.5)
  # An SMD computed with standard errors is too large by the root of the group size, which its
  # variance 2/n + y²/(4n) gives away.
  mended <- effects$y / sqrt((8 + effects$y^2) / (4 * effects$v))
  inflated <- which(
    odd &
      measure %in% c("SMD", "GEN") &
      abs(effects$y) > pmax(2, 3 * abs(predicted$mean)) &
      z(mended) < 2
  )
  inflated <- setdiff(inflated, flipped)
  rbind(
    hints(
      flipped, "sign",
      paste0(
        "would fit the others with its sign reversed (", brief(-effects$y[flipped]),
        "). Are its groups swapped?"
      )
    ),
    hints(
      inflated, "standard error as SD",
      "is far too large. If it is an SMD, was a standard error taken for an SD?"
    )
  )
}
