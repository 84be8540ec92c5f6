# Calls a function of metafor with the arguments that the user gave for a fit of ours.

# The values of the `...` in `frame`. Those named in `by_study` may use the columns of the data.
read_peer_options <- function(fit, by_study, frame) {
  expressions <- as.list(eval(quote(substitute(list(...))), frame))[-1]
  read <- function(expression, name, at) {
    as_written <- function() eval(call("...elt", at), frame)
    if (!name %in% by_study) {
      return(as_written())
    }
    data <- fit[["data"]]
    in_data <- any(free_variables(expression) %in% names(data))
    home <- argument_home(expression, frame)
    values <- evaluate_in_data(expression, name, data, home, if (!in_data) as_written)
    values_in_subset(values, name, fit)
  }
  names <- names(expressions) %||% rep("", length(expressions))
  Map(read, expressions, names, seq_along(expressions))
}

values_in_subset <- function(values, name, fit) {
  # Numbers in these two say which rows to shade or to label.
  positions <- name %in% c("shade", "label") && !is.logical(values)
  if (positions || NROW(values) %in% c(0, 1, length(fit$ids))) {
    return(values)
  }
  check_length(values, name, fit$k.all, "the data")
  take_values(values, fit$ids)
}

call_metafor <- function(generic, x, options) {
  options <- lapply(options, function(value) if (is.language(value)) enquote(value) else value)
  eval(as.call(c(call("::", quote(metafor), as.name(generic)), quote(x), options)))
}
