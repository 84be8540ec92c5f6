# The seam between the kinds of model and all that works on any of them.
#
# A fit stores the name of its `kind`. A kind is made of a *layout*, which says what its data are,
# and an *engine*, which is the model of the core that fits them. Together the three answer every
# generic below. None has a default, so a kind that lacks an answer fails rather than passing for
# an ordinary model. `docs/architecture.md` says how to add one.

kinds <- new.env()

# What only some kinds offer: predicted random effects, a Q-profile interval for tau^2, the
# variance-shift test, a column for PSIRATIO, residuals whose sign says "above" or "below",
# residuals from the exact distribution of counts, risks that follow a beta distribution, a model of
# counts that answers the same question without a normal approximation, tests and intervals by
# profile likelihood, a fit of the same rows with another `dist`, and true effects that are not
# normal.
capabilities <- c(
  "blups", "tau2_interval", "variance_shift", "psi_column", "signed_residuals", "exact_residuals",
  "beta_risks", "exact_counterpart", "profile_tests", "other_distributions", "nonnormal_effects"
)

# `row_noun` names a fitted row, and `peer` is the function of metafor that fits the kind, or NULL.
new_kind <- function(name, layout, engine, row_noun, peer, offers) {
  stopifnot(all(offers %in% capabilities))
  structure(
    list(engine = engine, row_noun = row_noun, peer = peer, offers = offers),
    class = c(paste0("kind_", name), paste0("layout_", layout), paste0("engine_", engine))
  )
}

kind_of <- function(fit) {
  name <- .subset2(fit, "kind")
  kind <- if (is_text(name)) kinds[[name]]
  if (is.null(kind)) {
    abort(
      "format", "This release of metainfluence does not know this fit's kind of model: its `kind` ",
      "is ", describe_value(name), ".\nUpdate the package, or fit the model again."
    )
  }
  kind
}

offers <- function(fit, capability) capability %in% kind_of(fit)$offers

compares_treatments <- function(fit) !is.null(ranked_effects(fit))

#' @evalNamespace sub(
#'   "(.*)[.](.*)", "S3method(\\1, \\2)",
#'   ls(environment(kind_of), pattern = "[.](kind|layout|engine)_")
#' )
NULL

# What the kind itself answers ---------------------------------------------------------------------

# The words of its print: the model's `name`, the `phrase` for it in a sentence, its `size`, the
# `heading` of its coefficients, and the advice on how to `simplify` it. Some kinds add a
# `subtitle`, and `notes` that the fit's print, check and report all repeat.
model_words <- function(fit) UseMethod("model_words", kind_of(fit))

# The groupings in which the model ties its rows together, each with `codes`, `labels` and `name`.
model_groupings <- function(fit) UseMethod("model_groupings", kind_of(fit))

# The pooled estimates under a forest plot of its rows: a `label`, `estimate`, `ci.lb` and `ci.ub`
# for each. Only a kind with the layout "rows" is asked, and only if it has no moderators.
pooled_estimates <- function(fit) UseMethod("pooled_estimates", kind_of(fit))

# What its engine answers --------------------------------------------------------------------------

# The engine's own part of `core_request()`.
engine_request <- function(fit) UseMethod("engine_request", kind_of(fit))

# Fits a checked model in one call. `question` has the contrasts to estimate and to test. The result
# has what is `common` to all engines, the `saturated` log-likelihood, and the fit's own `fields`.
fit_by_engine <- function(fit, question) UseMethod("fit_by_engine", kind_of(fit))

# Its words for the `method` in a title, for the `deviance` and for the `heterogeneity`.
engine_words <- function(fit) UseMethod("engine_words", kind_of(fit))

# The microseconds of one `refit`, and the `starts` from which a simulated data set is searched.
# Where they differ from the usual, also those of a `simulated_refit` and of a simulated `row`, and
# the `share` of the budgets that a check gets, with any other `shares` by the name of their budget.
engine_cost <- function(fit) UseMethod("engine_cost", kind_of(fit))

estimates_heterogeneity <- function(fit) UseMethod("estimates_heterogeneity", kind_of(fit))

# The model with its variance components fixed at their estimates.
hold_components <- function(fit) UseMethod("hold_components", kind_of(fit))

# The model with the engine's own fields cut down to the fitted rows where `keep` is TRUE. If `keep`
# holds the positions of all rows instead, the fields are put in that order.
keep_engine_rows <- function(fit, keep) UseMethod("keep_engine_rows", kind_of(fit))

# The variance of a new effect's random part, or a finite number that stands for it, for each set of
# components in the list `theta`.
total_heterogeneity <- function(fit, theta = as.list(fit$theta)) {
  UseMethod("total_heterogeneity", kind_of(fit))
}

# The variance of a new study's true effect at `rows` of `prediction_rows()`; NULL if there is none,
# or if it depends on inner `levels` that are not given.
prediction_variance <- function(fit, levels, rows) UseMethod("prediction_variance", kind_of(fit))

print_heterogeneity <- function(fit, digits) UseMethod("print_heterogeneity", kind_of(fit))

# Prints the tests and the coefficients.
print_results <- function(fit, digits) UseMethod("print_results", kind_of(fit))

# The residuals made uncorrelated, with variance 1.
whitened_residuals <- function(fit) UseMethod("whitened_residuals", kind_of(fit))

# What its layout answers --------------------------------------------------------------------------

# The layout's own part of `core_request()`, for the deletion of `units` or of none.
layout_request <- function(fit, units) UseMethod("layout_request", kind_of(fit))

# The units that a verb deletes, as `R/diagnose-units.R` describes them.
deletion_units <- function(fit, cluster = NULL) UseMethod("deletion_units", kind_of(fit))

# The effects that have a residual and a line in a forest plot. `units` has their numbers and row
# names, and `unit` the position of the unit that each belongs to. They have full `labels`, labels
# `within` their unit, perhaps `keys` that begin their table, and `yi`, `vi` and the design `x`.
effect_rows <- function(fit, units) UseMethod("effect_rows", kind_of(fit))

# What the hints need besides: each effect's `slab`, its `noun`, the `design` and `sizes` as they
# were entered, and the `owner` within which effects may well be alike.
entered_effects <- function(fit) UseMethod("entered_effects", kind_of(fit))

# Adds to the tables of grouped residuals: the columns of `obs` and `cluster`, and `extra` fields.
grouped_residuals <- function(fit, units, tables, out) UseMethod("grouped_residuals", kind_of(fit))

# The fit without the units at `positions`.
fit_without_units <- function(fit, units, positions) UseMethod("fit_without_units", kind_of(fit))

# What is inestimable without each of the units at `positions`.
inestimable_text <- function(fit, units, positions) UseMethod("inestimable_text", kind_of(fit))

# Whether any coefficient belongs to a moderator. If none does, all are effects on one scale.
has_moderators <- function(fit) UseMethod("has_moderators", kind_of(fit))

coefficient_labels <- function(fit) UseMethod("coefficient_labels", kind_of(fit))

# The variance of a new study's true effect about coefficient `j`, or for an NA in `j` about a
# contrast that `whole_focus()` added. It is NA if there is no single one.
coefficient_heterogeneity <- function(fit, j) UseMethod("coefficient_heterogeneity", kind_of(fit))

# The default focus of a check, with the conclusions that its users draw. It is `thresholded` if
# they gave a threshold.
whole_focus <- function(fit, focus, thresholded) UseMethod("whole_focus", kind_of(fit))

# The focus on what the argument `coef` names.
named_focus <- function(fit, coef) UseMethod("named_focus", kind_of(fit))

# The ranks of its treatments beside those of the fit `reduced`; NULL if it has none to rank.
compare_rankings <- function(fit, reduced, better) UseMethod("compare_rankings", kind_of(fit))

# The effects that it ranks, as named rows of weights on the coefficients; NULL if it has none.
ranked_effects <- function(fit) UseMethod("ranked_effects", kind_of(fit))

# Its further columns of `leave1out()`, with one value for each unit; NULL if it has none.
deletion_columns <- function(fit) UseMethod("deletion_columns", kind_of(fit))

# The same `model` for the core, with its rows in the order of `R/input-canonical.R`, and the
# position of the `unit` that each of them belongs to.
canonical_rows <- function(fit, units) UseMethod("canonical_rows", kind_of(fit))

# Its own types of `plot()`, the default first, as functions like those of `R/diagnose-figures.R`.
own_figures <- function(fit) UseMethod("own_figures", kind_of(fit))

# Draws the first panel of the plot of its `check`.
overview_panel <- function(fit, check, marks) UseMethod("overview_panel", kind_of(fit))

# The figure of its structure in the report on `check`, or NULL.
overview_figure <- function(fit, check) UseMethod("overview_figure", kind_of(fit))
