# Networks. Each trial is rotated into independent rows, so one tau^2 needs only the diagonal
# engine. An unstructured covariance matrix takes the same rows to the block engine.

kinds$network <- new_kind(
  "network", layout = "trials", engine = "diagonal", row_noun = "contrast", peer = NULL,
  offers = c("tau2_interval", "psi_column")
)

kinds$unstructured_network <- new_kind(
  c("unstructured", "network"), layout = "trials", engine = "block", row_noun = "contrast",
  peer = NULL, offers = "psi_column"
)

# nolint start: object_name_linter, object_length_linter.

model_words.kind_network <- function(fit) {
  name <- paste(if (has_equal_effects(fit)) "Common-Effect" else "Random-Effects", "Network Model")
  scale <- if (fit$measure == "GEN") "effect" else measure_scale(fit)$model
  trials <- count_of(length(fit$trials$ids), "trial")
  list(
    name = name, phrase = tolower(name),
    size = paste0(trials, "; ", length(fit$treatments), " treatments"),
    heading = paste0("Model Results (", scale, " against ", fit$reference, "):"),
    simplify = "Use `struct = \"CS\"`."
  )
}

# A trial is deleted whole, so there is no coarser grouping to check.
model_groupings.kind_network <- function(fit) list()

# Only the comparisons with the reference have a variance of their own.
prediction_variance.kind_unstructured <- function(fit, levels, rows) {
  if (identical(rows$x, diag(fit$p))) fit$tau2
}

whitened_residuals.kind_network <- function(fit) {
  abort(
    "unsupported",
    "Cholesky residuals would depend on the order of arms.\nUse `rstandard(fit)$arms`."
  )
}

# nolint end
