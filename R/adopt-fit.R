# Hands a fit of another package to the file that adopts it.

netmeta_classes <- c("netmeta", "pairwise", "netcomb", "discomb", "netmetareg")

meta_classes <- c("meta", "metainf", "metacum", "metabind", "summary.meta")

# metafor's results that are not fits, each with the function that makes it.
metafor_results <- c(
  permutest.rma.uni = "permutest", cumul.rma = "cumul", hc.rma.uni = "hc", anova.rma = "anova",
  list.anova.rma = "anova", confint.rma = "confint", list.confint.rma = "confint",
  gosh.rma = "gosh", infl.rma.uni = "influence", profile.rma = "profile", vif.rma = "vif",
  regtest = "regtest", ranktest = "ranktest", hettest = "hettest", fsn = "fsn", tes = "tes",
  deltamethod = "deltamethod", matreg = "matreg", list.rma = NA
)

# Each of these is either adopted or refused by name.
foreign_classes <- c("rma", names(metafor_results), meta_classes, netmeta_classes)

is_fit <- function(x) inherits(x, c("metafit", foreign_classes))

is_from_meta <- function(fit) identical(fit[["source.package"]], "meta")

# The first step of every verb that takes a fit. `effects` chooses between the two models that an
# object of meta or netmeta holds: it is "common", "random", or NULL for the one that it prints.
as_metafit <- function(fit, effects = NULL, subgroup = NULL) {
  if (missing(fit)) {
    abort("argument", "`fit` is missing.\nGive a fit, such as one from `metafit()`.")
  }
  if (inherits(fit, "metafit")) {
    return(current_format(fit))
  }
  own_copy(adopt_object(fit, effects, subgroup))
}

adopt_object <- function(fit, effects, subgroup) {
  if (inherits(fit, names(metafor_results))) {
    refuse_result(intersect(names(metafor_results), class(fit))[1])
  } else if (inherits(fit, netmeta_classes)) {
    adopt_netmeta(fit, effects)
  } else if (inherits(fit, "metareg")) {
    adopt_metareg(fit)
  } else if (inherits(fit, "rma")) {
    without_changed_data(adopt_metafor(fit))
  } else if (inherits(fit, meta_classes)) {
    adopt_meta(fit, effects, subgroup)
  } else {
    bad_argument("fit", "a fit from `metafit()`, `netfit()`, metafor, meta or netmeta", fit)
  }
}

refuse_object <- function(class, ...) {
  abort(
    "unsupported", "metainfluence cannot diagnose this object of class ", ticked(class[1]), ...
  )
}

check_parts <- function(class, needed, present) {
  absent <- setdiff(needed, present)
  if (length(absent) > 0) {
    refuse_object(
      class, ", because it lacks ", enumerate(ticked(absent)), ".\nHand over the whole object."
    )
  }
}

refuse_result <- function(class) {
  maker <- metafor_results[[class]]
  what <- if (is.na(maker)) "a table of results" else c("a result of metafor's `", maker, "()`")
  refuse_object(
    class, ", because it is ", what, " and not a fitted meta-analysis.\nHand over the fit ",
    "itself, as `rma()` or `rma.mv()` returns it."
  )
}

# Says which model of an object of meta or netmeta is taken, and how to get the others.
announce_adoption <- function(text) {
  inform("adopted", paste(wrap_to_console(text, 0, 0), collapse = "\n"))
}

# `metafit(res)`. A `dist` that the fit has already leaves it as it is.
read_fit <- function(res, call, given) {
  check_adoption_arguments(res, names(call)[-1])
  dist <- given("dist")
  effects <- given("effects")
  if (!is.null(effects)) {
    effects <- check_choice(effects, "effects", c("random", "common", "fixed"))
    effects <- sub("fixed", "common", effects)
  }
  fit <- as_metafit(res, effects, given("subgroup"))
  if (is.null(dist) || identical(dist, fit[["dist"]] %||% "normal")) {
    return(fit)
  }
  with_distribution(fit, dist)
}

check_adoption_arguments <- function(res, given) {
  of_meta <- inherits(res, meta_classes)
  two_models <- of_meta || inherits(res, netmeta_classes)
  allowed <- c("dist", if (two_models) "effects", if (of_meta) "subgroup")
  if (length(setdiff(given, c("yi", allowed))) > 0) {
    abort(
      "argument", "`metafit(res)` takes no other argument than ", enumerate(ticked(allowed)), ".\n",
      if (of_meta) "Change the analysis in meta first." else "Use `update()` on its result."
    )
  }
}
