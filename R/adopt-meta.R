# Turns an object of the package meta into a fit of ours. It holds two models, with a common effect
# and with random effects, of which one is taken.

meta_makers <- c(
  "metabin", "metacont", "metacor", "metainc", "metamean", "metaprop", "metarate", "metagen"
)

# What to hand over in place of each class of meta that is not one analysis of observed studies.
refused_meta_classes <- c(
  trimfill = "It holds imputed studies. Hand over the object that you gave to `trimfill()`.",
  metainf = "Hand over the object that you gave to `metainf()`.",
  metacum = "Hand over the object that you gave to `metacum()`.",
  metabind = "It holds several analyses. Hand over each of them alone.",
  metamerge = "It holds several analyses. Hand over each of them alone.",
  metaadd = "It holds several analyses. Hand over the object that you gave to `metaadd()`.",
  summary.meta = "Hand over the object that you gave to `summary()`.",
  netpairwise = "It holds several analyses. Hand over the object from `netmeta()`."
)

check_meta_class <- function(object) {
  other <- setdiff(class(object), c(meta_makers, "meta", "metacr"))
  if (length(other) > 0 || !inherits(object, meta_makers) || !is.numeric(object[["TE"]])) {
    advice <- refused_meta_classes[intersect(other, names(refused_meta_classes))]
    usual <- paste0(
      "Hand over a whole result of ", enumerate(paste0("`", meta_makers, "()`"), 8, "or"), "."
    )
    refuse_object(c(other, class(object))[1], ".\n", c(advice, usual)[1])
  }
}

adopt_meta <- function(object, effects = NULL, subgroup = NULL) {
  if (startsWith(class(object)[1], "summary.") && inherits(object[["x"]], "meta")) {
    object <- object[["x"]]
  }
  check_meta_class(object)
  x <- meta_fields(object)
  x$effects <- choose_meta_effects(x, effects)
  x$group <- if (!is.null(subgroup)) choose_subgroup(x, subgroup)
  studies <- meta_studies(x)
  studies$kept <- !studies$excluded & in_chosen_subgroup(x)
  model <- if (models_meta_counts(x)) meta_count_model(x, studies) else meta_model(x, studies)
  model <- with_meta_source(model, x, meta_note(x, studies, model))
  model[c("data", "call")] <- list(studies$data, x[["call"]])
  model <- with_totals(model)
  announce_adoption(meta_advice(x))
  compare_with_meta(if (has_counts(model)) fit_counts(model) else estimate_fit(model), x)
}

choose_meta_effects <- function(x, effects) {
  effects <- effects %||% if (isTRUE(x$common) && !isTRUE(x$random)) "common" else "random"
  if (x$method == "LRP") {
    refuse_object(
      x$maker, ", because it uses the penalised logistic regression of `method = \"LRP\"`.\nFor ",
      "rare events, hand over `update(x, method = \"GLMM\")` or `update(x, method = \"MH\")`."
    )
  }
  if (!has_meta_estimate(x, effects)) {
    other <- other_effects(effects)
    refuse_object(
      x$maker, ", because meta gives no estimate for its ", effects_name(effects), " model.\n",
      if (has_meta_estimate(x, other)) {
        c("Use `metafit(x, effects = ", quoted(other), ")`.")
      } else {
        "Check that some study has an effect and a standard error."
      }
    )
  }
  effects
}

has_meta_estimate <- function(x, effects) isTRUE(is.finite(x[[paste0("TE.", effects)]][1]))

effects_name <- function(effects) if (effects == "common") "common-effect" else "random-effects"

# The position of the subgroup among the object's levels.
choose_subgroup <- function(x, subgroup) {
  levels <- as.character(x[["subgroup.levels"]])
  if (length(levels) == 0) {
    abort("argument", "`subgroup` needs an object of meta that has subgroups.\nLeave it out.")
  }
  if (isTRUE(x[["tau.common"]]) && x$effects == "random") {
    abort(
      "unsupported", "With `tau.common = TRUE` the subgroups share one tau^2, so none can be ",
      "checked alone.\nHand over `metareg(x, intercept = FALSE)`, which is that model."
    )
  }
  if (is.atomic(subgroup) && length(subgroup) == 1) {
    subgroup <- as.character(subgroup)
  }
  match(check_choice(subgroup, "subgroup", levels), levels)
}

in_chosen_subgroup <- function(x) {
  if (is.null(x[["group"]])) TRUE else as.character(x$subgroup) %in% x$subgroup.levels[x$group]
}

# What every fit from meta carries, so that its results are tested and shown as meta's were.
with_meta_source <- function(model, x, note) {
  measure <- meta_measure(x)
  model$null.effect <- meta_null(x, measure)
  model$reporting <- meta_reporting(x, measure)
  model[c("adopted", "source.package", "source.note")] <- list(TRUE, "meta", note)
  model
}
