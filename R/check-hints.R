# Guesses at errors in the data. Each asks whether one slip would explain an odd number, and is
# given only where chance is a poor explanation. The methods vignette has their error rates.

data_hints <- function(x, deletions) {
  fit <- x$fit
  effects <- effects_for_hints(fit, x$influence$units)
  found <- if (offers(fit, "exact_residuals")) {
    count_hints(x, with_count_effects(effects, fit), deletions)
  } else {
    normal_hints(x, effects, deletions)
  }
  subject <- function(at) {
    if (is.na(at)) "" else paste0(capitalize(name_effect(effects, at)), " ")
  }
  data.frame(
    id = effects$ids[found$at], kind = found$kind,
    hint = paste0(vapply(found$at, subject, ""), found$text)
  )
}

normal_hints <- function(x, effects, deletions) {
  variances <- judge_variances(effects)
  # Sparse counts give a small Q, and counts that reproduce the variances vouch for them.
  vouched <- isTRUE(x[["sparse"]]$recovered)
  rbind(
    if (!vouched) column_hints(x$fit, variances), duplicate_hints(effects),
    mirror_hints(effects),
    if (!vouched) variance_hints(effects, variances),
    effect_hints(effects, predictions_for_hints(x, effects, deletions))
  )
}

# The effects as they were entered: the fitted rows, or a network's pairs of arms.
effects_for_hints <- function(fit, units) {
  rows <- effect_rows(fit, units)
  given <- function(...) any(c(...) %in% names(fit$call))
  c(
    entered_effects(fit),
    list(
      y = rows$yi, v = rows$vi, contrasts = rows$x, ids = rows$units$ids, unit = rows$unit,
      measure = fit$measure,
      from_counts = given("events", "ai", "xi", "x1i", "event", "event.e") && !given("vi", "sei")
    )
  )
}

name_effect <- function(effects, at) name_rows(effects$ids[at], effects$slab[at], effects$noun)

hints <- function(at, kind, text) {
  list2DF(list(
    at = as.integer(at), kind = rep(kind, length(at)),
    text = rep_len(as.character(text), length(at))
  ))
}

# Rounded numbers and small counts can agree by chance. This is the number of pairs of rows that
# would then agree in both effect and variance, judged by those that agree in only one.
chance_twins <- function(y, v) {
  ties <- function(values) sum(choose(tabulate(match(values, values)), 2))
  sqrt(ties(y) * ties(v)) * max(ties(y), ties(v)) / choose(length(y), 2) +
    max(ties(y), ties(v)) / choose(length(y), 2)
}

# The effects `at` which the columns of `entries` repeat an earlier effect, that `first` one, and
# whether both have the `same_label`. `few` says that repeats are the exception.
find_twins <- function(effects, entries) {
  keys <- do.call(paste, unname(entries))
  at <- which(duplicated(keys))
  first <- match(keys[at], keys)
  stem <- label_stems(effects$slab)
  list(
    at = at, first = first, same_label = stem[at] == stem[first], count = length(keys),
    few = length(at) <= max(2, length(keys) / 10)
  )
}

twin_hints <- function(effects, twins, suspect, shared) {
  originals <- vapply(twins$first[suspect], name_effect, "", effects = effects)
  hints(
    twins$at[suspect], "duplicate",
    paste0("has the same ", shared, " as ", originals, ". Was it entered twice?")
  )
}

duplicate_hints <- function(effects) {
  entries <- data.frame(effects$y, effects$v, effects$design, effects$sizes[["n"]] %||% 0)
  twins <- find_twins(effects, entries)
  distinct <- !duplicated(paste(effects$y, effects$v))
  unlikely <- twins$few && isTRUE(chance_twins(effects$y[distinct], effects$v[distinct]) < 0.02)
  suspect <- effects$owner[twins$at] != effects$owner[twins$first] &
    (twins$same_label | (unlikely & !has_few_events(effects)[twins$at]))
  twin_hints(effects, twins, suspect, "effect and variance")
}

# Tables with a handful of events are few, so two small trials can have the same one, and the more
# easily the more trials there are.
has_few_events <- function(effects) {
  effects$v > min(0.4, 8 / length(effects$v)) & effects$measure %in% c("GEN", sparse_measures)
}

# Rows with one variance and opposite effects, as when each comparison is listed both ways round.
# Pairs that share a variance count once, since effects of one size are then much more likely.
mirror_hints <- function(effects) {
  y <- signif(effects$y, 6)
  v <- signif(effects$v, 6)
  first <- match(paste(-y, v), paste(y, v))
  at <- which(first < seq_along(y) & y != 0 & !has_few_events(effects))
  # The pairs of arms in one trial of a network are no separate entries.
  at <- at[effects$noun != "trial" | effects$owner[at] != effects$owner[first[at]]]
  distinct <- if (length(at) > 0) !duplicated(paste(abs(y), v))
  if (sum(distinct) < 2) {
    return(NULL)
  }
  expected <- chance_twins(abs(y)[distinct], v[distinct])
  chance <- stats::ppois(length(unique(v[at])) - 1, expected, lower.tail = FALSE)
  same_label <- label_stems(effects$slab[at]) == label_stems(effects$slab[first[at]])
  if (chance > if (all(same_label)) 0.1 else 0.02) {
    return(NULL)
  }
  question <- "comparison listed both ways round?"
  if (length(at) > 2) {
    text <- paste(length(at), "pairs of rows mirror one another, with opposite effects. Is each")
    return(hints(NA, "mirror", paste(text, question)))
  }
  originals <- vapply(first[at], name_effect, "", effects = effects)
  text <- paste0("mirrors ", originals, ", with the opposite effect. Is one")
  hints(at, "mirror", paste(text, question))
}

# Whether the call passes `argument` a column, as it is, whose name matches `pattern`.
misnamed_column <- function(fit, argument, pattern) {
  name <- column_name(fit$call[[argument]])
  name[grepl(paste0("(^|[._])(", pattern, ")($|[._])"), name, ignore.case = TRUE)]
}

# Trials with hardly any events have large variances and a small Q without any slip.
agree_too_well <- function(fit) {
  sparse <- stats::median(fit$vi) > 0.5 && fit$measure %in% c("GEN", sparse_measures)
  isTRUE(fit$QEp > 0.999) && !sparse
}

# A slip in a whole column shows in its name, in how it follows the studies' sizes, or in effects
# that are far closer together than their variances allow.
column_hints <- function(fit, variances) {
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
  question <- " Are the variances really standard errors or SDs?"
  if (isTRUE(variances$all_rooted)) {
    text <- "The squares of the variances follow the studies' sizes, and the variances do not."
    return(hints(NA, "standard error as variance", paste0(text, question)))
  }
  df <- fit$k - fit$p
  if (df >= 4 && !variances$confirmed && agree_too_well(fit)) {
    hints(
      NA, "standard error as variance",
      paste0(
        "The effects agree far better than their variances allow (Q = ", brief(fit$QE), " on ", df,
        " df).", question
      )
    )
  }
}

# What the other studies predict for each effect, the standard error of the gap, and whether that
# gap is `gross`: in an outlying unit, or so wide that it needs no search.
predictions_for_hints <- function(x, effects, deletions) {
  reduced <- x$refits[["outlying"]]
  predicted <- if (is.null(reduced) || anyNA(reduced$estimates$estimate.without)) {
    gaps <- if (has_deviates(x$fit)) {
      deleted_effect_gaps(x$fit, deletions)
    } else {
      list(residual = deletions$residual, se = deletions$residual_se)
    }
    list(mean = effects$y - gaps$residual, se = gaps$se)
  } else {
    out <- estimate_contrasts(reduced$fit, effects$contrasts)
    list(mean = out$estimate, se = sqrt(out$se^2 + effects$v + total_heterogeneity(reduced$fit)))
  }
  # The variance of a very small study may be far too low.
  doubt <- effects$v * (1 / variance_quantile(effects, 0.05) - 1)
  z <- abs(effects$y - predicted$mean) / sqrt(predicted$se^2 + doubt)
  outlying <- effects$unit %in% flagged_positions(x, "outlying")
  c(predicted, list(gross = is_gross(x, z, outlying)))
}

is_gross <- function(x, z, outlying) {
  df <- max(1, x$fit$k - x$fit$p - 1)
  beyond_doubt <- min(7, stats::qt(0.0025 / length(z), df, lower.tail = FALSE))
  z > beyond_doubt | (outlying & z > 3.5)
}

# The effects that would fit the others with the opposite sign.
flipped_effects <- function(effects, predicted) {
  # Proportions, means and rates of one group have no direction to get wrong.
  directed <- measure_of(effects)$null %in% 0
  opposed <- effects$y * predicted$mean < 0 & abs(effects$y) > 2 * sqrt(effects$v)
  agreed <- abs(predicted$mean) > 1.5 * predicted$se
  mended <- abs(effects$y + predicted$mean) / predicted$se < 2.5
  flipped <- which(directed & agreed & opposed & predicted$gross & mended)
  # Where many studies clearly point the other way, the effect itself has both signs.
  both <- sum(opposed, na.rm = TRUE) > length(flipped) + length(opposed) / 20 || length(flipped) > 3
  if (both) integer(0) else flipped
}

effect_hints <- function(effects, predicted) {
  z <- function(y) abs(y - predicted$mean) / predicted$se
  flipped <- flipped_effects(effects, predicted)
  # An SMD computed with standard errors is too large by the root of the group size, which its
  # variance 2/n + y²/(4n) gives away.
  mended <- effects$y / sqrt((8 + effects$y^2) / (4 * effects$v))
  inflated <- which(
    predicted$gross &
      effects$measure %in% c("SMD", "GEN") &
      abs(effects$y) > pmax(3, 3 * abs(predicted$mean)) &
      z(mended) < 2
  )
  # Several such effects are a long tail.
  inflated <- if (length(inflated) <= 2) setdiff(inflated, flipped)
  question <- if (effects$measure == "GEN") "If it is an SMD, was" else "Was"
  rbind(
    hints(
      flipped, "sign",
      "would fit the others with its sign reversed. Are its groups or its scale swapped?"
    ),
    hints(
      inflated, "standard error as SD",
      paste("is far larger than the others.", question, "a standard error taken for an SD?")
    )
  )
}
