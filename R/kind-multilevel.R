# Multilevel and multivariate models, as `metafor::rma.mv()` fits them.

kinds$multilevel <- new_kind(
  "multilevel", layout = "rows", engine = "block", row_noun = "effect", peer = "rma.mv",
  offers = c("psi_column", "signed_residuals")
)

level_variance <- function(term, symbol, fit, levels, rows) {
  name <- paste0(symbol, ".levels")
  if (term$variances == 1) {
    return(fit[[symbol]])
  }
  if (is.null(levels[[symbol]])) {
    return(if (isTRUE(rows$fitted)) fit[[symbol]][term$inner])
  }
  if (length(levels[[symbol]]) > 1) {
    check_length(levels[[symbol]], name, nrow(rows$x), "the prediction")
  }
  fit[[symbol]][match_positions(levels[[symbol]], name, term$level.names)]
}

# nolint start: object_name_linter, object_length_linter.

model_words.kind_multilevel <- function(fit) {
  list(
    name = "Multivariate Meta-Analysis Model", phrase = "multilevel or multivariate model",
    size = paste("k =", fit$k), heading = "Model Results:",
    simplify = "Simplify `random`, or fix some components."
  )
}

# The groupings of `random`, and last the blocks of rows that the model leaves independent.
model_groupings.kind_multilevel <- function(fit) {
  of_term <- function(term) {
    list(codes = term$outer, labels = term[["outer.names"]], name = utils::tail(term$name, 1))
  }
  terms <- Filter(function(term) is.null(term[["R"]]), fit$terms.random)
  groupings <- lapply(terms, of_term)
  # A few large blocks that crossed effects happen to leave are no clusters of the user's.
  if (length(fit$V.blocks) > 0 && length(terms) == length(fit$terms.random)) {
    groupings <- c(groupings, list(list(codes = fit$blocks)))
  }
  groupings
}

prediction_variance.kind_multilevel <- function(fit, levels, rows) {
  terms <- Filter(function(term) term$struct != "intercept", fit$terms.random)
  symbols <- c("tau2", "gamma2")[seq_along(terms)]
  parts <- Map(level_variance, terms, symbols, list(fit), list(levels), list(rows))
  if (length(fit$theta) > 0 && all(lengths(parts) > 0)) Reduce(`+`, parts, sum(fit$sigma2))
}

pooled_estimates.kind_multilevel <- function(fit) own_estimate(fit, "Pooled")

# nolint end
