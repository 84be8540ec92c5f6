# The call of `countfit()` that stands for the call of an adopted metafor fit, so that `update()`
# can change it.

countfit_call <- function(fit) {
  arguments <- as.list(fit$call)[-1]
  used <- count_option_names(fit$model, fit$method, group_count(fit$measure))
  # metafor ignores options that do not apply, and the others only steer its optimiser.
  ignored <- c(setdiff(names(option_users), used), "control", "verbose", "method")
  arguments <- arguments[!names(arguments) %in% ignored]
  arguments[c("measure", "model")] <- fit[c("measure", "model")]
  if (has_equal_effects(fit) && !fit$model %in% pooled_models) {
    arguments$method <- fit$method
  }
  if ("nAGQ" %in% names(arguments)) {
    arguments$nAGQ <- fit$nAGQ # nolint: object_name_linter.
  }
  as.call(c(quote(metainfluence::countfit), arguments))
}
