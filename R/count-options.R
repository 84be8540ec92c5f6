# Which models of counts exist, and the options that each of them uses.

# The models of each measure. The first is the default, if it has random effects.
count_models <- list(
  OR = c("UM.FS", "UM.RS", "CM.EL", "CM.AL", "BB", "MH", "Peto"), RR = "MH", RD = "MH",
  IRR = c("UM.FS", "UM.RS", "CM.EL", "CM.AL", "MH"), IRD = "MH", PLO = c("GLMM", "BB"),
  IRLN = "GLMM"
)

# Cochran's method comes only with a fit of meta.
pooled_models <- c("MH", "Peto", "Cochran")

counts_over_time <- function(measure) measure %in% c("IRR", "IRD", rate_measures)

group_count <- function(measure) if (measure %in% two_group_measures) 2 else 1

# The checked options of a model. NULL asks for the default.
count_options <- function(
  measure, model = NULL, method = NULL,
  nAGQ = NULL, # nolint: object_name_linter.
  add = NULL, to = NULL, drop00 = NULL, correct = NULL, coding = NULL, cor = NULL, test = "z",
  level = 95, digits = 4
) {
  if (identical(measure, "PETO")) {
    model <- check_choice(model %||% "Peto", "model", "Peto")
    measure <- "OR"
  }
  model <- choose_count_model(check_choice(measure, "measure", names(count_models)), model)
  method <- choose_count_method(method, model)
  pooled <- model %in% pooled_models
  groups <- group_count(measure)
  given <- list(nAGQ = nAGQ, drop00 = drop00, correct = correct, coding = coding, cor = cor)
  given <- applicable_options(Filter(Negate(is.null), given), model, method, groups)
  points <- given[["nAGQ"]] %||% default_points(measure, model, method)
  drop00 <- given[["drop00"]] %||% (groups == 2 && model != "BB")
  if (check_choice(test, "test", c("z", "t")) == "t" && pooled) {
    abort("argument", setting("model", model), " has only a z test.\nLeave out `test`.")
  }
  c(
    list(
      kind = if (pooled) "pooled" else if (model == "BB") "beta_binomial" else "glmm",
      measure = measure, model = model, method = method, test = test,
      nAGQ = check_count(points, "nAGQ", most = 100),
      correct = check_flag(given[["correct"]] %||% TRUE, "correct"),
      coding = check_coding(given[["coding"]] %||% 0.5),
      cor = check_flag(given[["cor"]] %||% FALSE, "cor"), level = level_to_alpha(level),
      weighted = TRUE, digits = check_digits(digits)
    ),
    zero_cell_options(add, to, drop00, pooled)
  )
}

choose_count_model <- function(measure, model) {
  possible <- count_models[[measure]]
  if (is.null(model) && identical(possible, "MH")) {
    abort(
      "argument", setting("measure", measure), " is pooled only by the Mantel-Haenszel method, ",
      "which assumes a common effect.\nAdd `model = \"MH\"`. ", random_effects_advice(measure)
    )
  }
  model <- check_choice(model %||% possible[1], "model", unique(unlist(count_models)))
  if (!model %in% possible) {
    measures <- names(Filter(function(models) model %in% models, count_models))
    abort(
      "argument", setting("model", model), " is for the ", plural("measure", length(measures)), " ",
      enumerate(measures), ", but the measure here is ", measure, ".\nFor that, `model` can be ",
      enumerate(quoted(possible), 8, "or"), ".",
      if (identical(possible, "MH")) c(" ", random_effects_advice(measure))
    )
  }
  # Given their total, two Poisson counts are exactly binomial.
  if (model == "CM.AL" && measure == "IRR") "CM.EL" else model
}

random_effects_advice <- function(measure) {
  ratio <- if (counts_over_time(measure)) "IRR" else "OR"
  paste0(
    "For random effects or moderators, use ", setting("measure", ratio),
    " with `model = \"UM.FS\"`",
    if (measure != ratio) ", or fit the effect sizes with `metafit()`", "."
  )
}

choose_count_method <- function(method, model) {
  pooled <- model %in% pooled_models
  method <- if (identical(method, "CE")) "EE" else method %||% if (pooled) "EE" else "ML"
  if (pooled && identical(method, "ML")) {
    warn(
      "ignored", setting("model", model), " has one common effect, so `method = \"ML\"` is ",
      "ignored.\nFor random effects, use a mixed model such as `model = \"UM.FS\"`."
    )
  }
  if (is_text(method) && method %in% setdiff(estimators, c("EE", "FE", "ML"))) {
    if (pooled) {
      abort(
        "argument", setting("model", model), " has one common effect, so it cannot use ",
        setting("method", method), ".\nLeave out `method`. For random effects, use a mixed model ",
        "such as `model = \"UM.FS\"`."
      )
    }
    abort(
      "argument", "Models of counts are fitted by maximum likelihood, so there is no ",
      setting("method", method), ".\nUse \"ML\" for random effects or \"EE\" for a common effect, ",
      "or fit the effect sizes with `metafit()`."
    )
  }
  check_choice(method, "method", c("ML", "EE", "FE"))
  if (pooled) "EE" else method
}

refuse_pooled_moderators <- function(options) {
  abort(
    "argument", setting("model", options$model), " takes no moderators.\nLeave out `mods`, or fit ",
    "each subgroup with `subset`. ", random_effects_advice(options$measure)
  )
}

# The options that can change a fit of this model.
count_option_names <- function(model, method, groups = if (model == "GLMM") 1 else 2) {
  mixed <- identical(method, "ML") && !model %in% c(pooled_models, "BB")
  applies <- c(
    add = TRUE, to = TRUE, drop00 = groups == 2, correct = model == "MH",
    nAGQ = mixed || model == "UM.RS", coding = mixed && model %in% c("UM.FS", "UM.RS"),
    cor = mixed && model == "UM.RS"
  )
  names(which(applies))
}

option_users <- c(
  drop00 = "models of two groups", correct = "`model = \"MH\"`",
  nAGQ = "GLMMs that have random effects",
  coding = "the models \"UM.FS\" and \"UM.RS\" with `method = \"ML\"`",
  cor = "`model = \"UM.RS\"` with `method = \"ML\"`"
)

# metafor accepts an option that its model does not use, so a script may well pass one.
applicable_options <- function(given, model, method, groups) {
  unused <- setdiff(names(given), count_option_names(model, method, groups))
  for (name in unused) {
    warn("ignored", ticked(name), " is only for ", option_users[[name]], ", so it is ignored here.")
  }
  given[setdiff(names(given), unused)]
}

# metafor fits UM.RS by the Laplace approximation, and integrates CM.EL for odds ratios exactly.
default_points <- function(measure, model, method) {
  if (model == "UM.RS" && method == "ML") 1 else if (model == "CM.EL" && measure == "OR") 25 else 7
}

check_coding <- function(coding) {
  if (!is_number(coding) || !coding %in% c(0, 0.5, 1)) {
    bad_argument("coding", "1/2, 1 or 0", coding)
  }
  as.double(coding)
}

# The first value of each option is for the observed effects. Pooled fits keep a second, which is
# for the tables that they pool.
zero_cell_options <- function(add, to, drop00, pooled) {
  read <- function(values, name, check, second) {
    if (!pooled || length(values) != 2) {
      return(c(check(values, name), if (pooled) second))
    }
    c(check(values[[1]], name), check(values[[2]], name))
  }
  check_add <- function(value, name) {
    if (!is_number(value) || value < 0 || value > 100) {
      bad_argument(name, "a number from 0 to 100, such as 1/2", value)
    }
    as.double(value)
  }
  check_to <- function(value, name) check_choice(value, name, c("only0", "all", "if0all", "none"))
  list(
    add = read(add %||% 0.5, "add", check_add, 0),
    to = read(to %||% "only0", "to", check_to, "none"),
    drop00 = read(drop00, "drop00", check_flag, FALSE)
  )
}
