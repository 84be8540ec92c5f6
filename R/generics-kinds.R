# The seam between the kinds of model and all that works on any of them.
#
# A fit stores the name of its `kind`. A kind is made of a *layout*, which says what its data are,
# and an *engine*, which is the model of the core that fits them. Together the three answer every
# generic below. None has a default, so a kind that lacks an answer fails rather than passing for
# an ordinary model. `docs/architecture.md` says how to add one.

kinds <- new.env()

# What only some kinds offer: predicted random effects, a Q-profile interval for tau^2, the
# variance-shift test, a column for PSIRATIO, and residuals whose sign says "above" or "below".
capabilities <- c("blups", "tau2_interval", "variance_shift", "psi_column", "signed_residuals")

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

#' @evalNamespace sub(
#'   "(.*)[.](.*)", "S3method(\\1, \\2)",
#'   ls(environment(kind_of), pattern = "[.](kind|layout|engine)_")
#' )
NULL

# What the kind itself answers ---------------------------------------------------------------------

# The words of its print: the model's `name`, the `phrase` for it in a sentence, its `size`, the
# `heading` of its coefficients, and the advice on how to `simplify` it.
model_words <- function(fit) UseMethod("model_words", kind_of(fit))

# What its engine answers --------------------------------------------------------------------------

# Fits a checked model in one call. `question` has the contrasts to estimate and to test. The result
# has what is `common` to all engines, the `saturated` log-likelihood, and the fit's own `fields`.
fit_by_engine <- function(fit, question) UseMethod("fit_by_engine", kind_of(fit))

estimates_heterogeneity <- function(fit) UseMethod("estimates_heterogeneity", kind_of(fit))

# What its layout answers --------------------------------------------------------------------------
