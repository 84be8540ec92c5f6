# The arguments of `metafit()` that make a multilevel or multivariate model. `given(name)` is the
# value of an argument, or NULL if the user left it out.

is_multilevel <- function(model, given) !is.null(given("random")) || !is.null(model[["V.blocks"]])

# `dist` also takes metafor's spatial distances. The true effects are then normal.
effects_distribution <- function(dist, given) {
  struct <- given("struct") %||% "CS"
  if (!is_text_or_factor(struct) || length(struct) == 0) {
    bad_argument("struct", "the name of a structure, such as \"CS\" or \"UN\"", struct)
  }
  if (is_distance(dist)) {
    if (is.null(given("random"))) {
      refuse_distances()
    }
    return("normal")
  }
  if (any(struct %in% spatial_structures)) {
    check_choice(dist, "dist", c(distance_names, "normal"))
  }
  check_dist(dist)
}

# `weights` is the value of `W`, or NULL.
read_multilevel <- function(model, given, fixed, weights) {
  rows <- used_rows(model)
  source <- list(data = model$data, k = model$k.all, rows = rows, subset = model$ids)
  struct <- given("struct") %||% "CS"
  distances <- if (is_distance(given("dist"))) given("dist")
  terms <- read_random(given("random"), struct, given("R"), distances, source)
  if (!is.null(weights)) {
    if (!is.null(model[["weights"]])) {
      abort("argument", "`W` and `weights` both give the weights.\nLeave one of them out.")
    }
    model <- with_weight_matrix(model, weights, rows, model$k.all)
  }
  terms <- lapply(fix_components(terms, fixed), fix_uninformed)
  with_terms(model, lapply(terms, fix_empty_levels))
}

check_no_random_options <- function(given, weights) {
  if (!is.null(weights)) {
    abort("argument", "`W` needs `random` or `V`.\nFor an ordinary model, use `weights`.")
  }
  options <- lapply(stats::setNames(nm = c("sigma2", "rho", "gamma2", "phi", "R", "struct")), given)
  unused <- names(Filter(Negate(is.null), options))
  if (length(unused) > 0) {
    abort("argument", ticked(unused[1]), " needs `random`.\nAdd `random`, or leave it out.")
  }
}

with_terms <- function(model, terms) {
  if (length(terms) == 0 && has_equal_effects(model)) {
    # The print keeps the user's word for a model that has nothing to estimate.
    model$method.label <- model[["method.label"]] %||% model$method
    model$method <- "ML"
  }
  check_choice(model$method, "method", c("REML", "ML"))
  if (!model$weighted) {
    abort(
      "unsupported", "A multilevel or multivariate model does not take `weighted = FALSE`.",
      "\nFor equal weights, use `W = 1`."
    )
  }
  model$V.blocks <- model[["V.blocks"]] %||% list()
  model$terms.random <- terms
  model$kind <- "multilevel"
  model
}
