# What a check says of heavy tails and skew, in its summary and its report: of those models beside
# an ordinary fit, and of the studies that a fit with heavy tails weighs down.

# The positions of the rows that are weighed down among the units of a check, if those are rows.
downweighted_positions <- function(x) {
  if (is.null(x$influence$units$codes)) sort(downweighted_rows(x$fit)) else integer(0)
}

# The side on which all of those rows lie, or 0.
downweighted_side <- function(fit) {
  sides <- unique(sign(fit$yi - fit$X %*% fit$beta)[downweighted_rows(fit)])
  if (length(sides) == 1) sides else 0
}

# "study 7 to 12% of its weight", "studies 7 and 9" or "15 studies".
downweighted_text <- function(fit, name = name_briefly) {
  rows <- downweighted_rows(fit)
  if (length(rows) > 8) {
    return(count_of(length(rows), "study"))
  }
  paste0(
    name(row_units(fit), sort(rows)),
    if (length(rows) == 1) paste(" to", share_text(fit$weight.kept[rows]), "of its weight")
  )
}

name_in_full <- function(units, positions) name_units(units, positions, width = 200)

# The estimates of a `part` of `tails`, and what becomes of the conclusion.
counterpart_result <- function(x, part, most) {
  paste(
    c(paste0(other_estimates_text(x, part$estimate, most), "."), conclusion_by(x, part, most)),
    collapse = " "
  )
}

conclusion_by <- function(x, part, most) {
  differs <- any(part$estimate$side != x$estimate$side, na.rm = TRUE)
  c(
    other_conclusion_text(x, part$estimate, most),
    if (differs && part$fit$is.normal) "That comes from ML and its profile interval alone.",
    if (!is.null(second_peak_note(part$fit))) {
      paste0("A quite different estimate fits about as well.", unsettled_weights_text(part$fit))
    }
  )
}

heavy_tails_text <- function(x, most, name = name_briefly) {
  heavy <- x$tails$heavy
  fit <- heavy[["fit"]]
  model <- alternative_words(heavy$dist)$model
  if (is.null(fit)) {
    return(paste0("the ", model, " gives no estimate here, since ", heavy$problem, "."))
  }
  paste0(
    if (fit$is.normal) {
      paste0("the best ", model, " is the normal one, which weighs no study down. By it, ")
    } else if (length(downweighted_rows(fit)) == 0) {
      paste0("by a ", model, ", in which every study keeps over half its weight, ")
    } else {
      paste0("by a ", model, ", which weighs down ", downweighted_text(fit, name), ", ")
    },
    counterpart_result(x, heavy, most),
    if (has_no_mean(fit)) " With tails so heavy, it describes the median effect, and not a mean."
  )
}

skewed_text <- function(x, most) {
  skewed <- x$tails$skewed
  if (is.null(skewed[["fit"]])) {
    return(paste0("the skew-normal model gives no estimate here, since ", skewed$problem, "."))
  }
  test <- skewed[["test"]]
  paste0(
    if (skewed$fit$is.normal) {
      "the best skew-normal model is the normal one"
    } else if (is.null(test)) {
      "a skew-normal model was fitted, but not tested, which would take long"
    } else {
      paste0(
        "a skew-normal model ",
        if (test$pval <= x$alpha) "fits better" else "does not fit clearly better",
        " than the normal one"
      )
    },
    if (!is.null(test)) paste0(" (likelihood ratio ", fixed(test$LR, 2), p_clause(test$pval), ")"),
    if (heavy_fits_better(x)) ", though less well than the t model",
    ". By it, ", counterpart_result(x, skewed, most)
  )
}

# Both models have as many parameters, so their likelihoods compare.
heavy_fits_better <- function(x) {
  heights <- vapply(fitted_tails(x), function(part) as.double(stats::logLik(part$fit)), 0)
  is_skewed <- isTRUE(x$tails$skewed[["test"]]$pval <= x$alpha)
  is_skewed && length(heights) == 2 && heights[1] > heights[2]
}

# What else, besides the distribution, can make these estimates differ from the fit's own.
tails_difference_text <- function(x, subject = "it") {
  fit <- x$fit
  unlike <- c(
    if (!estimates_heterogeneity(fit)) "estimates the heterogeneity (random effects, by ML)",
    if (fit$test %in% knapp_hartung_tests) "has no Knapp-Hartung adjustment",
    if (fit$test == "kr") "has no Kenward-Roger adjustment",
    if (fit$test == "t") "has no t test"
  )
  if (length(unlike) > 0) paste0("Unlike the main model, ", subject, " ", enumerate(unlike), ".")
}

# Heavy tails take a long tail on one side for outliers, and the skewed model does the reverse.
one_tail_text <- paste(
  "If the far studies are sound, heavy tails miss the mean. If they are faulty, the skewed model",
  "is the most misled. No test can tell which."
)

# The caution for a model with heavy tails that stands alone.
lopsided_text <- function(x) {
  parts <- fitted_tails(x)
  if (identical(names(parts), "heavy") && downweighted_side(parts$heavy$fit) != 0) {
    "This suits faulty studies, but not a long tail of sound ones."
  }
}

heavy_tails_statement <- function(x, most) {
  heavy <- x[["tails"]]$heavy
  if (is.null(heavy)) {
    return(NULL)
  }
  sentences <- if (is.null(heavy[["fit"]])) {
    heavy_tails_text(x, most)
  } else {
    c(heavy_tails_text(x, most), tails_difference_text(x), lopsided_text(x), tails_advice(heavy))
  }
  statement("Heavy tails", paste(sentences, collapse = " "))
}

skewed_statement <- function(x, most) {
  skewed <- x[["tails"]]$skewed
  if (is.null(skewed)) {
    return(NULL)
  }
  sentences <- if (is.null(skewed[["fit"]])) {
    skewed_text(x, most)
  } else {
    c(skewed_text(x, most), tails_advice(skewed))
  }
  statement(
    "Skewed model", paste(sentences, collapse = " "),
    items = if (length(fitted_tails(x)) == 2) one_tail_text
  )
}

# The models beside an ordinary fit that could be fitted.
fitted_tails <- function(x) Filter(function(part) !is.null(part[["fit"]]), x[["tails"]])

tails_advice <- function(part) paste0("See ", tails_call(part$dist), ".")

# The statement for a fit that has heavy tails itself.
downweighted_statement <- function(x, most) {
  fit <- x$fit
  if (is.null(fit[["weight.kept"]]) || fit$is.normal) {
    return(NULL)
  }
  units <- row_units(fit)
  rows <- downweighted_rows(fit)
  if (length(rows) == 0) {
    return(statement("Weighed down", "none. Every study keeps at least half of its weight."))
  }
  reasons <- paste("keeps", vapply(fit$weight.kept[rows], share_text, ""), "of its weight")
  side <- downweighted_side(fit)
  statement(
    "Weighed down", length(rows), " of ", count_of(fit$k, units$noun),
    ", for lying far from the rest.",
    items = c(
      flagged_lines(flagged_table(units, rows, reasons), units, most),
      if (length(rows) > 1 && side != 0) {
        paste0(
          "They all lie ", side_word(side), " the rest. If they are sound, the effects are ",
          "skewed, and this model misses their mean."
        )
      }
    )
  )
}
