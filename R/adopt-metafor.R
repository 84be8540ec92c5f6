# Turns a metafor fit into ours, by refitting its data with its options.

# What each class is, and what to hand over in its place.
refused_classes <- list(
  rma.ls = c("a location-scale model", "Fit the model without `scale`, and hand that over."),
  rma.uni.selmodel = c("a selection model", "Hand over the fit that you gave to `selmodel()`."),
  rma.uni.trimfill = c(
    "a trim-and-fill fit with imputed studies", "Hand over the fit that you gave to `trimfill()`."
  ),
  rma.gen = c(
    "a model with constrained coefficients", "Fit the model without `beta`, and hand that over."
  )
)

adopt_metafor <- function(fit) {
  known <- c("rma", "rma.uni", "rma.mv", "robust.rma", "summary.rma", count_classes)
  unknown <- setdiff(class(fit), known)
  if (length(unknown) > 0) {
    refuse_class(unknown[1])
  }
  res <- metafor_fields(fit)
  if (inherits(fit, count_classes)) {
    return(adopt_counts(res, intersect(class(fit), count_classes)))
  }
  rows <- adopt_rows(res, class(fit)[1])
  model <- adopt_model(rows, res, class(fit))
  adopted <- estimate_fit(drop_redundant(with_totals(model)), res$btt)
  # Earlier releases of metafor give no R^2 without an intercept.
  if (!adopted$int.incl && is.null(res[["R2"]])) {
    adopted$R2 <- NULL
  }
  at_their_components <- function() {
    held <- adopt_model(rows, res, class(fit), held = TRUE)
    estimate_fit(drop_redundant(held), res$btt)
  }
  cause <- if (length(adopted[["edge"]]) > 0) {
    "The refit stops at the edge of the valid covariance matrices, and `rma.mv()` can go beyond it."
  }
  with_differences(adopted, res, linear_gaps(adopted, res, at_their_components), cause)
}

# With `held`, the variance components are fixed at metafor's estimates.
adopt_model <- function(rows, res, classes, held = FALSE) {
  adopt <- if ("rma.mv" %in% classes) adopt_random else adopt_tau2
  model <- adopt(rows, res, held)
  if ("robust.rma" %in% classes) adopt_robust(model, res) else with_dfs(model, adopted_dfs(res))
}

# The field `dfs` has the argument, or else the residual df. metafor raises a number below 1 to 1.
adopted_dfs <- function(res) {
  dfs <- if (res$test != "z") res[["dfs"]]
  if (!is.numeric(dfs)) dfs else if (isTRUE(any(dfs != res$k - res$p))) pmax(dfs, 1)
}

refuse_fit <- function(..., remedy = NULL) {
  usual <- c(
    "It adopts the fits of `rma()`, `rma.mv()`, `robust()`, `rma.mh()`, `rma.peto()` and ",
    "`rma.glmm()` that `metafit()` or `countfit()` could make itself. Hand over such a fit."
  )
  abort("unsupported", "metainfluence cannot diagnose ", ..., ".\n", remedy %||% usual)
}

fit_of_class <- function(class) c("a fit of class ", ticked(class))

refuse_class <- function(class) {
  known <- refused_classes[[class]]
  refuse_fit(fit_of_class(class), if (!is.null(known)) c(" (", known[1], ")"), remedy = known[2])
}

adopt_rows <- function(res, class) {
  if (!res$test %in% c(test_names, "hksj")) {
    refuse_fit(
      fit_of_class(class), " with `test = ", quoted(res$test), "`",
      remedy = "Fit the model with `test = \"z\"`, `\"t\"`, `\"knha\"` or `\"adhoc\"`."
    )
  }
  x <- matrix(as.double(res$X.f), nrow(res$X.f), dimnames = list(NULL, rownames(res$beta)))
  weights <- if (!is.null(res[["weights.f"]])) as.double(res$weights.f)
  rows <- adopted_labels(res)
  vi <- check_nonnegative(as.double(res$vi.f), "`vi`", leave_out(rows, !as.vector(res$not.na)))
  model <- new_model(as.double(res$yi.f), vi, x, weights, rows, as.vector(res$not.na), res$k.all)
  model <- c(
    model,
    list(
      data = if (is.list(res[["data"]])) read_data(res$data), measure = res$measure,
      method = res$method, test = check_test(res$test),
      level = res$level, weighted = res$weighted, digits = res$digits[[1]], call = res$call,
      adopted = TRUE
    )
  )
  model$ni <- if (length(res[["ni"]]) == length(model$yi)) as.double(res$ni)
  model$source.counts <- adopt_source_counts(res)
  c(model, adopt_formula(res, model))
}

adopted_labels <- function(res) {
  list(ids = res$ids, slab = if (isTRUE(res$slab.null)) res$ids else as_utf8(res$slab))
}

# The formula lets plots and tests use the raw variables. It counts only if it still gives `X`.
adopt_formula <- function(res, model) {
  formula <- res[["formula.mods"]] %||% res[["formula.yi"]]
  rebuild <- function() {
    read_moderators(formula, TRUE, model$data, model[c("ids", "slab")], model$k.all)
  }
  design <- if (!is.null(formula)) {
    tryCatch(
      suppressMessages(suppressWarnings(rebuild())),
      metainfluence_error_text = function(error) warn_of_categories(error, formula, model$data),
      error = function(error) NULL
    )
  }
  names <- colnames(model$X)
  if (
    all(names %in% colnames(design$X)) &&
      isTRUE(all.equal(design$X[, names, drop = FALSE], model$X.f))
  ) {
    design[c("recipe", "variables")]
  }
}

# Text with two values, such as "<400" and "400", gives the same model as two numbers would.
warn_of_categories <- function(error, formula, data) {
  columns <- as.list(data)[all.vars(formula)]
  is_harmless <- function(values) {
    !is.null(values) && (!is_text_or_factor(values) || nlevels(factor(values)) <= 2)
  }
  if (length(columns) == 0 || !all(vapply(columns, is_harmless, TRUE))) {
    warn("categories", "metafor took a column of numbers for categories. ", conditionMessage(error))
  }
  NULL
}

adopt_tau2 <- function(model, res, held) {
  if (!model$method %in% estimators) {
    refuse_fit(
      fit_of_class("rma.uni"), " with `method = ", quoted(model$method), "`",
      remedy = "Fit the model with another estimator, such as \"REML\" or \"PM\"."
    )
  }
  control <- res[["control"]]
  if (isTRUE(control[["tau2.min"]] != 0)) {
    refuse_fit(
      fit_of_class("rma.uni"), " with `tau2.min` in its `control`",
      remedy = "Fit the model without it, so that the least value of tau^2 is zero."
    )
  }
  model <- with_first_tau2(model, control[["tau2.init"]])
  with_tau2(model, if (held || isTRUE(res$tau2.fix)) res$tau2)
}

adopt_robust <- function(model, res) {
  by_club <- identical(res[["robumethod"]], "clubSandwich")
  tests <- c(res[["coef_test"]], res[["wald_test"]])
  remedy <- "Use `robust()` with its defaults, with or without `clubSandwich = TRUE`."
  if (by_club && (res$vbest != "CR2" || !all(tests %in% c("Satterthwaite", "HTZ")))) {
    refuse_fit(
      fit_of_class("robust.rma"), " that has clubSandwich's ", res$vbest, " with ",
      enumerate(tests), " tests", remedy = remedy
    )
  }
  if (!res$vbest %in% c("CR0", "CR1", "CR2")) {
    refuse_fit(fit_of_class("robust.rma"), " with the ", res$vbest, " estimator", remedy = remedy)
  }
  with_clusters(model, res$cluster, res$vbest)
}
