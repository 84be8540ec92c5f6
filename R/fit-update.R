# `update()` of a fit: its call with the user's changes, run by the function that can fit it.

#' @rdname metafit-methods
#' @export
update.metafit <- function(object, formula, ..., evaluate = TRUE) {
  if (is_from_meta(object)) {
    return(update_from_meta(object, !missing(formula) || !evaluate, ...))
  }
  if (isTRUE(object[["adopted"]]) && has_counts(object)) {
    object$call <- countfit_call(object)
  }
  call <- if (missing(formula)) object$call else call_with_moderators(object, formula)
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) != sum(nzchar(names(changes)))) {
    abort("argument", "`update()` needs the name of each argument to change.")
  }
  if (has_counts(object)) {
    call <- without_unused_options(call, object, changes, parent.frame())
  }
  call <- without_normal_options(call, changes, parent.frame())
  call <- as.call(utils::modifyList(as.list(call), as.list(changes)))
  if (evaluate) run_updated_call(object, call, changes, parent.frame()) else call
}

run_updated_call <- function(object, call, changes, env) {
  if (isTRUE(object[["adopted"]]) && !has_counts(object)) {
    return(update_adopted(object, call, env))
  }
  fit <- as_metafit(eval(call, env))
  from_netmeta <- identical(object[["source.package"]], "netmeta")
  if (from_netmeta && keeps_netmeta_model(changes)) with_netmeta_rules(fit, object) else fit
}

# metafor has no `dist`, so the call is run without it, and that fit then gets the distribution.
update_adopted <- function(fit, call, env) {
  dist <- check_dist(eval(call[["dist"]], env) %||% "normal")
  call$dist <- NULL
  call[[1]] <- function_for_adopted(fit, call)
  if (dist == "normal") {
    return(as_metafit(eval(call, env)))
  }
  check_dist_options(dist, lapply(as.list(call)[intersect(normal_options, names(call))], eval, env))
  with_distribution(as_metafit(eval(call, env)), dist)
}

# An adopted fit has metafor's call. `metafit()` runs it if it can, and else metafor does.
function_for_adopted <- function(fit, call) {
  if (!is.null(fit[["robust"]])) {
    abort(
      "unsupported", "An adopted robust fit cannot be updated.",
      "\nUpdate the metafor fit and adopt that."
    )
  }
  foreign <- setdiff(names(call)[-1], c(names(formals(metafit)), metafor_flags))
  if (length(foreign) == 0) {
    return(quote(metainfluence::metafit))
  }
  theirs <- call("::", quote(metafor), as.name(kind_of(fit)$peer))
  unknown <- setdiff(names(call)[-1], names(formals(eval(theirs))))
  if (length(unknown) > 0) {
    abort(
      "argument", "metafor's call has no argument ", ticked(unknown[1]),
      ".\nCall `metafit()` on the effect sizes instead."
    )
  }
  theirs
}

call_with_moderators <- function(fit, changes) {
  if (!inherits(changes, "formula")) {
    bad_argument("formula", "a formula such as `~ . + year`", changes)
  }
  if (is.null(fit[["recipe"]]) && !fit$int.only) {
    advice <- if (has_moderators(fit)) "Give new moderators as `mods`." else moderator_advice(fit)
    abort("argument", "This fit has no formula to change.\n", advice)
  }
  call <- fit$call
  if (is_call_to(call$yi, "~")) {
    call$yi <- call$yi[[2]]
  }
  current <- stats::formula(fit[["recipe"]]$terms %||% ~1)
  call$mods <- stats::update(current, changes[c(1, length(changes))])
  call
}
