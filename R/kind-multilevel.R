# Multilevel and multivariate models, as `metafor::rma.mv()` fits them.

kinds$multilevel <- new_kind(
  "multilevel", layout = "rows", engine = "block", row_noun = "effect", peer = "rma.mv",
  offers = c("psi_column", "signed_residuals")
)

# nolint start: object_name_linter, object_length_linter.

model_words.kind_multilevel <- function(fit) {
  list(
    name = "Multivariate Meta-Analysis Model", phrase = "multilevel or multivariate model",
    size = paste("k =", fit$k), heading = "Model Results:",
    simplify = "Simplify `random`, or fix some components."
  )
}

# nolint end
