# The arguments of a network that an earlier release saved, which kept neither them nor its data.

network_from_fields <- function(fit, data, env) {
  common <- has_equal_effects(fit)
  options <- list(
    measure = fit$measure, reference = fit$reference, method = fit[["pooling"]] %||% fit$method,
    struct = fit$struct, tau2 = if (isTRUE(fit$tau2.fix) && !common) fit$tau2,
    better = fit[["better"]], components = fit[["components"]]
  )
  c(as_arguments(options), written_network(fit, data) %||% rebuilt_network(fit))
}

# The call of a fit from netmeta has its table, whose columns it names.
written_network <- function(fit, data) {
  call <- as.list(fit$call)
  columns <- call[names(call) %in% fitter_of(fit)$columns]
  is_plain <- function(given) is.integer(given) || deparse1(given) %in% names(data)
  if (is.list(call[["data"]]) && all(vapply(columns, is_plain, TRUE))) {
    as_arguments(c(columns[names(columns) != "subset"], call["tol.multiarm"]))
  }
}

# One row for each arm if the fit has their counts, and else one for each pair of arms. These are
# not the rows of the user's data.
rebuilt_network <- function(fit) {
  treatments <- function(names) factor(names, colnames(fit$design))
  if (is_counted(fit)) {
    field <- function(name) unlist(lapply(fit$arms, `[[`, name))
    trial <- rep(seq_along(fit$arms), lengths(lapply(fit$arms, `[[`, "arms")))
    columns <- list(treatment = treatments(field("arms")), events = field("events"), n = field("n"))
  } else {
    trial <- fit$pairs$trial
    half <- if (length(fit[["pair.sizes"]]) == length(trial)) fit$pair.sizes / 2
    columns <- list(
      treat1 = treatments(fit$pairs$treat1), treat2 = treatments(fit$pairs$treat2),
      yi = fit$pairs$yi, sei = sqrt(fit$pairs$vi), n1 = half, n2 = half, tol.multiarm = Inf
    )
  }
  numbered <- identical(fit$trials$keys, as_label_text(fit$trials$ids))
  study <- fit$trials[[if (numbered) "ids" else "keys"]][trial]
  arguments <- as_arguments(c(columns, list(study = study, slab = fit$trials$slab[trial])))
  arguments$study$rebuilt <- TRUE
  arguments
}

is_rebuilt <- function(arguments) isTRUE(arguments[["study"]]$rebuilt)

check_rebuilt_changes <- function(fit, changes) {
  measure <- changes[["measure"]] %||% changes[["sm"]]
  same_measure <- is.null(measure) || fit$measure %in% c("GEN", measure$value())
  needing <- c(fitter_of(fit)$columns, "data", if (!same_measure) c("measure", "sm"))
  for (name in intersect(names(changes), needing)) {
    abort(
      "unsupported", "This network was saved without its data, so `update()` cannot change ",
      ticked(name), ".\nFit it again with `netfit()`, or leave trials out with `refit_without()`."
    )
  }
}
