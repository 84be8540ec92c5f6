# What a fit from meta says of the model that was taken.

meta_model_name <- function(x) {
  group <- if (!is.null(x[["group"]])) c("subgroup ", quoted(x$subgroup.levels[x$group]), " in ")
  c("the ", effects_name(x$effects), " model of ", group, "a ", x$maker, "() object")
}

join_sentences <- function(...) {
  paste(vapply(Filter(length, list(...)), paste, "", collapse = ""), collapse = " ")
}

# What every print and report of the fit says of its origin.
meta_note <- function(x, studies, model) {
  join_sentences(
    c("Source: ", meta_model_name(x), "."), excluded_sentence(x, studies),
    double_zero_sentence(x, studies, model), weights_sentence(x, model),
    correction_sentence(x, model),
    if (x$sm %in% c("PFT", "IRFT") && any(studies$excluded | is.na(x$TE))) {
      c(
        "Results are transformed back with the sizes of the fitted studies. meta also counts ",
        "those that it left out, so it shows other values."
      )
    }
  )
}

# meta's print still names the options that it has set aside.
weights_sentence <- function(x, model) {
  if (!is.null(given_weights(x)) && is.null(model[["weights"]])) {
    "As in meta, the `weights` are not used in this model."
  } else if (x$effects == "random" && x$method.random.ci != "classic" && has_other_weights(x)) {
    "As in meta, the standard error has no small-sample correction with these weights."
  }
}

# A model of effect sizes cannot take back a correction that rests on a deleted study.
correction_sentence <- function(x, model) {
  if (identical(x[["method.incr"]], "if0all") && !has_counts(model) && any(x[["incr"]] > 0)) {
    c(
      "If one study has an empty cell, `method.incr` corrects them all. They stay corrected when ",
      "that study is deleted."
    )
  }
}

excluded_sentence <- function(x, studies) {
  excluded <- take_rows(studies, studies$excluded & in_chosen_subgroup(x))
  if (length(excluded$ids) > 0) {
    c("As `exclude` asks, it leaves out ", name_rows(excluded$ids, excluded$slab, "study"), ".")
  }
}

double_zero_sentence <- function(x, studies, model) {
  silent <- take_rows(studies, studies$ids %in% model[["double.zero"]])
  if (length(silent$ids) > 0) {
    counts <- take_counts(meta_counts(x), match(silent$ids, studies$ids))
    c(
      "It leaves out ", name_rows(silent$ids, silent$slab, "study"), ", with ",
      double_zero_phrase(counts), "."
    )
  }
}

other_effects <- function(effects) setdiff(c("common", "random"), effects)

other_model_advice <- function(x) {
  other <- other_effects(x$effects)
  c("For its ", effects_name(other), " model, use metafit(x, effects = ", quoted(other), ").")
}

# What else the object holds, and how to get it.
meta_advice <- function(x) {
  join_sentences(
    c("Taking ", meta_model_name(x), "."),
    if (has_meta_estimate(x, other_effects(x$effects))) other_model_advice(x),
    if (x$intervals > 1 && x$effects == "random") "The fit has the first of its intervals.",
    if (shows_prediction(x) && x$level.predict != x$level.ma) {
      c("For its prediction interval, use predict(fit, level = ", 100 * x$level.predict, ").")
    },
    if (is.null(x[["group"]]) && length(x[["subgroup.levels"]]) > 1) {
      c(
        "The fit pools all subgroups: use metafit(x, subgroup = ", quoted(x$subgroup.levels[1]),
        ") for one, or metareg(x) for their differences."
      )
    }
  )
}
