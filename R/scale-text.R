# Estimates on their shown scale as text. A `row` is one of `shown_row()`.

# Three significant digits, or `decimals` places, and more where that would blur an interval of this
# `width`.
shown_number <- function(x, width = Inf, decimals = NULL) {
  size <- ifelse(is.finite(x) & x != 0, abs(signif(x, 3)), 100)
  width <- ifelse(is.finite(width) & width > 0, width, Inf)
  places <- pmax(0, decimals %||% (2 - floor(log10(size))), 1 - floor(log10(width)))
  text <- sprintf("%.*f", as.integer(pmin(places, 12)), x)
  ifelse(is.na(x), "NA", ifelse(size < 1e-4 | size >= 1e7, brief(x), text))
}

# A number of `row`'s scale. An interval of a raw proportion, say, stops at what is possible.
row_number <- function(x, row, decimals = NULL) {
  shown_number(pmin(pmax(x, row$least), row$most), row$ci.ub - row$ci.lb, decimals)
}

# "1.24 [1.13, 1.37]" for the numbers in `values`, by default the row's own.
shown_interval <- function(row, values = row, decimals = NULL) {
  number <- function(x) row_number(x, row, decimals)
  interval_text(values$estimate, values$ci.lb, values$ci.ub, number)
}

shown_span <- function(lower, upper, row) {
  paste(row_number(lower, row), "to", row_number(upper, row))
}

p_clause <- function(pval) ifelse(is.na(pval), "", paste(",", p_words(pval)))

# An omnibus test has a row like an estimate's, with this in place of a scale.
omnibus_scale <- "omnibus test"

is_omnibus <- function(row) row$scale == omnibus_scale

p_words <- function(pval) paste("p", p_text(pval, 3, TRUE))

# Whether a deletion, whose numbers are `values`, still gives what `row` is about.
is_estimated <- function(row, values) {
  !is.na(values$estimate) | is_omnibus(row) & !is.na(values$pval)
}

shown_result <- function(row, values = row) {
  ifelse(
    is.na(values$estimate),
    ifelse(is_estimated(row, values), p_words(values$pval), "cannot be estimated"),
    paste0(shown_interval(row, values), p_clause(values$pval))
  )
}

percent <- function(share) paste0(brief(100 * share), "%")

side_word <- function(side) ifelse(side > 0, "above", "below")

# A coefficient in a sentence: "the odds ratio", "ARB vs Placebo" or "the effect of dose".
subject_of <- function(label, scale, effect) {
  label <- shorten(label, 40)
  named <- ifelse(effect, label, paste("the effect of", label))
  named <- ifelse(label == "intrcpt", "the intercept", named)
  named <- ifelse(scale == omnibus_scale, paste("the test of", label), named)
  ifelse(label == "estimate", paste("the", scale), named)
}

focal_subject <- function(row) subject_of(row$label, row$scale, row$effect)

# "significantly below 1"; or just "significant" for a slope that is tested against no change.
significance_text <- function(row, side) {
  plain <- !row$effect & row$threshold == as.double(row$log) & side * row$side >= 0
  ifelse(plain, "significant", paste("significantly", side_word(side), brief(row$threshold)))
}

# "is no longer significant", for a change from the row's own side to `side`.
side_change <- function(row, side) {
  at_null <- row$threshold == as.double(row$log)
  lost <- ifelse(at_null, "significant", significance_text(row, row$side))
  ifelse(
    side == 0, paste("is no longer", lost),
    paste(ifelse(row$side == 0, "becomes", "turns"), significance_text(row, side))
  )
}

# The same, or "is still significant" or "is still not significant".
side_outcome <- function(row, side) {
  kept <- paste0("is still", ifelse(row$side == 0, " not", ""), " significant")
  ifelse(side == row$side, kept, side_change(row, side))
}

no_null_text <- function(name) paste(with_article(name), "has no natural null value")
