# The arguments of a fit that holds none: an adopted one, or one that an earlier release saved. They
# follow from its fields. Those cover only its own rows, so such an argument lists them as `rows`.

arguments_of <- function(fit, data, env) {
  arguments <- fit[["arguments"]]
  if (is.null(arguments)) {
    return(arguments_from_fields(fit, data, env))
  }
  for (name in intersect(names(arguments), compact_arguments)) {
    arguments[[name]]$value <- arguments[[name]][["value"]] %||% switch(
      name,
      yi = effects_from_fields(fit, setdiff(c("measure", "ni", "slab"), names(arguments))),
      W = weights_from_fields(fit),
      variances_from_fields(fit)
    )
  }
  # Of a fit with deleted rows, the call says which are left.
  if (has_deleted_rows(fit)) arguments$subset <- NULL
  Filter(function(argument) !is.null(argument$value), arguments)
}

arguments_from_fields <- function(fit, data, env) {
  shared <- list(level = 100 * (1 - fit$level), digits = fit$digits)
  if (compares_treatments(fit)) {
    return(c(as_arguments(shared), network_from_fields(fit, data, env)))
  }
  shared$btt <- if (!identical(as.integer(fit$btt), read_btt(NULL, fit$X))) fit$btt
  options <- c(shared, if (has_counts(fit)) count_settings(fit) else effect_settings(fit))
  arguments <- c(
    columns_from_fields(fit, data, env), as_arguments(options),
    moderators_from_fields(fit, data, env), random_from_fields(fit, data, env)
  )
  with_raw_effects(arguments, fit, data, env)
}

columns_from_fields <- function(fit, data, env) {
  columns <- if (has_counts(fit)) counts_from_fields(fit) else effect_columns(fit)
  if (is.character(fit$slab) && (has_counts(fit) || "slab" %in% names(fit$call))) {
    columns$slab <- on_rows(fit$slab, fit$ids, fit)
  }
  for (name in names(columns)) {
    agrees <- function(value) is_same_argument(value, columns[[name]]$value, name)
    columns[[name]] <- from_call(fit, name, data, env, agrees) %||% columns[[name]]
  }
  if (length(fit$ids) < fit$k.all && !has_deleted_rows(fit)) {
    agrees <- function(value) setequal(read_subset(value, fit$k.all), fit$ids)
    columns$subset <- from_call(fit, "subset", data, env, agrees) %||% list(value = fit$ids)
  }
  columns
}

as_arguments <- function(values) lapply(Filter(Negate(is.null), values), held_value)

# The `values` of the rows `ids`, among all rows of the data.
spread_rows <- function(values, ids, fit) take_values(values, match(seq_len(fit$k.all), ids))

partly_known <- function(value, ids, fit) {
  c(list(value = value), if (length(ids) < fit$k.all) list(rows = ids))
}

on_rows <- function(values, ids, fit) partly_known(spread_rows(values, ids, fit), ids, fit)

# The argument as the call wrote it, if that still `agrees` with the fit. It then also covers the
# rows that the fit left out, and can be computed from other data.
from_call <- function(fit, name, data, env, agrees) {
  expression <- written_argument(fit, name)
  attempt({
    argument <- read_argument(expression, name, data, env)
    value <- resolve_column(argument$value, expression, name, data)
    if (!is.null(value) && agrees(value)) held_column(argument, data)
  })
}

written_argument <- function(fit, name) {
  call <- if (!is_from_meta(fit)) fit$call
  rest <- list(n1i = c("ai", "bi"), n2i = c("ci", "di"), ni = c("xi", "mi"))[[name]]
  if (!name %in% names(call) && !is.null(rest) && all(rest %in% names(call))) {
    return(call("+", call[[rest[1]]], call[[rest[2]]]))
  }
  is_formula <- name == "yi" && is_call_to(call[[name]], "~")
  if (is_formula) call[[name]][[2]] else call[[name]]
}

# Whether `value` is the same as `held` wherever that is known.
is_same_argument <- function(value, held, name) {
  if (name %in% c("vi", "V", "W")) {
    entries <- function(x) matrix_as_entries(x, name) %||% list(diagonal = x)
    return(is_same_matrix(entries(value), entries(held)))
  }
  if (!is.atomic(held) || NROW(value) != NROW(held)) {
    return(is_same_value(value, held))
  }
  known <- which(stats::complete.cases(held))
  pair <- lapply(list(value, held), function(x) take_values(plain_column(x), known))
  if (name == "slab") {
    pair <- lapply(pair, function(labels) label_stems(number_repeats(as_label_text(labels))))
  } else if (name == "cluster") {
    pair <- lapply(pair, function(ids) match(ids, ids))
  }
  is_same_value(as.vector(pair[[1]]), as.vector(pair[[2]]))
}

is_same_matrix <- function(entries, held) {
  known <- which(!is.na(held$diagonal))
  cells <- function(x) {
    kept <- which(x[["i"]] %in% known & x[["j"]] %in% known)
    kept <- kept[order(c(numeric(), x[["i"]][kept]), c(numeric(), x[["j"]][kept]))]
    as.double(c(x$diagonal[known], x[["i"]][kept], x[["j"]][kept], x[["x"]][kept]))
  }
  length(entries$diagonal) == length(held$diagonal) && is_same_value(cells(entries), cells(held))
}

effect_columns <- function(fit) {
  used <- used_rows(fit)$ids
  variances <- c(intersect(c("V", "sei"), names(fit$call)), "vi")[1]
  effects <- effects_from_fields(fit, c("measure", "ni", setdiff("slab", names(fit$call))))
  columns <- list(yi = partly_known(effects, fit$ids, fit))
  columns[[variances]] <- if (variances == "sei") {
    on_rows(sqrt(fit$vi.f), fit$ids, fit)
  } else {
    partly_known(variances_from_fields(fit), if (has_terms(fit)) used else fit$ids, fit)
  }
  if (!is.null(fit[["weights"]])) {
    name <- if (has_terms(fit) && !"weights" %in% names(fit$call)) "W" else "weights"
    columns[[name]] <- partly_known(weights_from_fields(fit), used, fit)
  }
  if (!is.null(fit[["robust"]])) {
    columns$cluster <- on_rows(labelled_codes(fit$cluster, fit[["cluster.names"]]), used, fit)
  }
  if ("ni" %in% names(fit$call) && !is.null(fit[["ni"]]) && !has_raw_effects(fit)) {
    columns$ni <- list(value = spread_rows(fit$ni, used, fit))
  }
  columns
}

labelled_codes <- function(codes, labels) {
  if (is.null(labels)) codes else factor(labels[codes], labels)
}

# The effects carry these fields as attributes, as those of `escalc()` do.
effects_from_fields <- function(fit, carried) {
  fields <- list(
    measure = fit$measure,
    ni = if (!is.null(fit[["ni"]])) spread_rows(fit$ni, used_rows(fit)$ids, fit),
    slab = if (is.character(fit$slab)) spread_rows(fit$slab, fit$ids, fit)
  )
  `attributes<-`(spread_rows(fit$yi.f, fit$ids, fit), Filter(Negate(is.null), fields[carried]))
}

variances_from_fields <- function(fit) {
  variances <- spread_rows(fit$vi.f, fit$ids, fit)
  is_matrix <- length(fit[["V.blocks"]]) > 0 || (has_terms(fit) && length(fit$terms.random) == 0)
  if (is_matrix) entries_of_blocks(variances, fit$V.blocks, fit) else variances
}

weights_from_fields <- function(fit) {
  weights <- spread_rows(fit[["weights"]], used_rows(fit)$ids, fit)
  if (length(fit[["W.blocks"]]) > 0) entries_of_blocks(weights, fit$W.blocks, fit) else weights
}

entries_of_blocks <- function(diagonal, blocks, fit) {
  ids <- used_rows(fit)$ids
  cells <- function(block) {
    at <- which(block$V != 0 & row(block$V) != col(block$V), arr.ind = TRUE)
    cbind(ids[block$rows[at[, 1]]], ids[block$rows[at[, 2]]], block$V[at])
  }
  cells <- do.call(rbind, c(list(matrix(0, 0, 3)), lapply(blocks, cells)))
  as_entries(list(diagonal = diagonal, i = cells[, 1], j = cells[, 2], x = cells[, 3]))
}

effect_settings <- function(fit) {
  named <- "measure" %in% names(fit$call) && !has_raw_effects(fit)
  measure <- if (named && fit$measure %in% names(measures)) fit$measure
  if (has_other_tails(fit)) {
    return(list(measure = measure, dist = fit$dist))
  }
  list(
    measure = measure, method = fit[["method.label"]] %||% fit$method,
    test = if (is.null(fit[["robust"]])) fit$test, robust = fit[["robust"]], dfs = fit[["dfs"]],
    weighted = if (!fit$weighted) FALSE,
    tau2 = if (!has_terms(fit) && isTRUE(fit[["tau2.fix"]])) fit$tau2,
    control = if (!is.null(fit[["tau2.init"]])) fit["tau2.init"]
  )
}

moderators_from_fields <- function(fit, data, env) {
  if (fit$int.only) {
    return(NULL)
  }
  agrees <- function(mods, intercept = inherits(mods, "formula") || fit$int.incl) {
    x <- attempt(read_moderators(mods, intercept, data, fit[c("ids", "slab")], fit$k.all, TRUE)$X)
    all(colnames(fit$X) %in% colnames(x)) && is_same_value(x[, colnames(fit$X)], drop(fit$X.f))
  }
  if (!is.null(fit[["recipe"]])) {
    written <- frozen_formula(moderator_formula(fit, held = FALSE), data)
    if (agrees(written)) {
      return(list(mods = list(value = written)))
    }
    held <- frozen_formula(moderator_formula(fit), data)
    if (agrees(held)) {
      return(list(mods = partly_known(held, fit$ids, fit)))
    }
  }
  slopes <- fit$X.f[, seq_len(fit$p) > fit$int.incl, drop = FALSE]
  mods <- from_call(fit, "mods", data, env, agrees) %||% on_rows(slopes, fit$ids, fit)
  c(list(mods = mods), if (!fit$int.incl) as_arguments(list(intercept = FALSE)))
}

# The formula of the moderators. With `held`, it finds the fit's own values of any variable that is
# not in the data.
moderator_formula <- function(fit, held = TRUE) {
  if (is.null(fit[["recipe"]])) {
    if (!fit$int.only) {
      advice <- if (has_moderators(fit)) "Give new moderators as `mods`." else moderator_advice(fit)
      abort("argument", "This fit has no formula of moderators.\n", advice)
    }
    return(stats::as.formula("~1", globalenv()))
  }
  formula <- stats::formula(fit$recipe$terms)
  outside <- if (held) fit$variables[!names(fit$variables) %in% names(fit[["data"]])]
  variables <- lapply(outside, spread_rows, fit$ids, fit)
  environment(formula) <- in_front_of(environment(formula), variables)
  formula
}
