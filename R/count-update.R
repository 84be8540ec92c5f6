# What `update()` needs for a fit of counts.

# The counts of a fit that holds no arguments, under the names of those of `countfit()`.
counts_from_fields <- function(fit) {
  form <- Find(function(form) fit$measure %in% form$measures, count_forms)
  names <- unlist(lapply(form$groups, `[`, c("events", "size")), use.names = FALSE)
  stats::setNames(lapply(fit$counts.f, on_rows, fit$ids, fit), names)
}

# Its options. One at its default is left out, so that another model can have another default.
count_settings <- function(fit) {
  model <- sub("Cochran", "MH", fit$model)
  method <- if (!model %in% pooled_models) fit$method
  defaults <- count_options(fit$measure, model, method)
  is_set <- function(name) {
    !identical(fit[[name]], defaults[[name]]) || (name == "nAGQ" && name %in% names(fit$call))
  }
  used <- count_option_names(model, fit$method, group_count(fit$measure))
  options <- unclass(fit)[Filter(is_set, used)]
  # What meta adds to the pooled tables follows rules of its own.
  if (is_from_meta(fit)) {
    options <- lapply(options, `[`, 1)
  }
  c(list(measure = fit$measure, model = model, method = method, test = fit$test), options)
}

# The call of `countfit()` that stands for the call of an adopted metafor fit.
countfit_call <- function(fit) {
  arguments <- as.list(fit$call)[-1]
  # The first two only steer metafor's optimiser.
  arguments[c("control", "verbose", "method", unused_count_options(fit))] <- NULL
  arguments[c("measure", "model")] <- fit[c("measure", "model")]
  if (has_equal_effects(fit) && !fit$model %in% pooled_models) {
    arguments$method <- fit$method
  }
  if ("nAGQ" %in% names(arguments)) {
    arguments["nAGQ"] <- fit["nAGQ"]
  }
  as.call(c(quote(metainfluence::countfit), arguments))
}

# The options that the fit's model does not use, or the other `model` and `method` if given.
unused_count_options <- function(fit, model = NULL, method = NULL) {
  model <- model %||% fit$model
  method <- method %||% if (fit$model %in% pooled_models) "ML" else fit$method
  if (is_text(model)) {
    used <- count_option_names(model, method, group_count(fit$measure))
    becomes_pooled <- model %in% pooled_models && !sums_tables(fit)
    c(setdiff(names(option_users), used), if (becomes_pooled) "method")
  }
}
