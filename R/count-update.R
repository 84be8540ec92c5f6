# The calls that `update()` changes for a fit of counts.

# The call of `countfit()` that stands for the call of an adopted metafor fit.
countfit_call <- function(fit) {
  arguments <- as.list(without_unused_options(fit$call, fit))[-1]
  # The first two only steer metafor's optimiser.
  arguments[c("control", "verbose", "method")] <- NULL
  arguments[c("measure", "model")] <- fit[c("measure", "model")]
  if (has_equal_effects(fit) && !fit$model %in% pooled_models) {
    arguments$method <- fit$method
  }
  if ("nAGQ" %in% names(arguments)) {
    arguments["nAGQ"] <- fit["nAGQ"]
  }
  as.call(c(quote(metainfluence::countfit), arguments))
}

# The call without the options that the fit's model does not use, after any `changes` of the model.
# `countfit()` would refuse them, although the user gave them to another model.
without_unused_options <- function(call, fit, changes = NULL, env = NULL) {
  model <- eval(changes[["model"]], env) %||% fit$model
  kept <- if (fit$model %in% pooled_models) "ML" else fit$method
  method <- eval(changes[["method"]], env) %||% kept
  if (!is_text(model)) {
    return(call)
  }
  used <- count_option_names(model, method, group_count(fit$measure))
  call[!names(call) %in% setdiff(names(option_users), used)]
}
