# Multilevel and multivariate models, as `metafor::rma.mv()` fits them.

kinds$multilevel <- new_kind(
  "multilevel", layout = "rows", engine = "block", row_noun = "effect", peer = "rma.mv",
  offers = c("blups", "psi_column", "signed_residuals")
)

# nolint start: object_name_linter, object_length_linter.

model_words.kind_multilevel <- function(fit) {
  structs <- vapply(fit$terms.random, `[[`, "", "struct")
  multilevel <- length(structs) > 0 && all(structs == "intercept")
  list(
    name = "Multivariate Meta-Analysis Model",
    phrase = if (multilevel) "multilevel model" else "multivariate model",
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

pooled_estimates.kind_multilevel <- function(fit) own_estimate(fit, "Pooled")

# nolint end
