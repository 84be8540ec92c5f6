# `random` and the arguments that go with it, from the terms of a fit that holds no arguments.

random_from_fields <- function(fit, data, env) {
  terms <- fit[["terms.random"]]
  if (length(terms) == 0) {
    return(NULL)
  }
  given <- c(
    list(
      struct = unlist(lapply(unname(inner_terms(fit)), `[[`, "struct")),
      R = known_correlations(terms), dist = attempt(eval(fit$call[["dist"]], env))
    ),
    fixed_settings(terms)
  )
  used <- used_rows(fit)
  agrees <- function(random, correlations = given[["R"]]) {
    source <- list(data = data, k = fit$k.all, rows = used, subset = fit$ids)
    read <- attempt(read_random(random, given[["struct"]], correlations, given[["dist"]], source))
    is_same_value(lapply(read, term_by_rows), lapply(terms, term_by_rows))
  }
  named <- attempt(random_of_names(terms, env))
  coded <- attempt(random_of_codes(terms, used$ids, fit))
  random <- if (agrees(named)) {
    held_value(named, data)
  } else if (agrees(coded)) {
    partly_known(coded, used$ids, fit)
  } else {
    list(value = NA, lost = TRUE)
  }
  # The user's own matrices also have the levels that the fit left out.
  written <- if (!is.null(given[["R"]])) attempt(eval(fit$call[["R"]], env))
  if (!is.null(written) && agrees(random$value, written)) {
    given$R <- written
  }
  c(list(random = random), as_arguments(given))
}

fixed_settings <- function(terms) {
  fixed <- lapply(component_layout(terms), function(at) fixed_components(terms)[at])
  Filter(function(values) !all(is.na(values)), fixed)
}

known_correlations <- function(terms) {
  known <- Filter(function(term) !is.null(term[["R"]]), terms)
  label <- function(term) {
    levels <- term[["outer.names"]] %||% seq_len(nrow(term$R))
    structure(term$R, dimnames = list(levels, levels), scaled = TRUE)
  }
  if (length(known) > 0) stats::setNames(lapply(known, label), vapply(known, `[[`, "", "name"))
}

# What a term says about the rows, whatever the numbers of its levels.
term_by_rows <- function(term) {
  first <- unique(term$outer)
  ordered <- term$struct %in% c("AR", "HAR", spatial_structures)
  list(
    term$struct, match(term$outer, first), term[["loadings"]], term[["R"]][first, first],
    if (ordered) term$inner else match(term$inner, sort(unique(term$inner))),
    if (term$struct == "CAR") term$places[term$inner] else term[["places"]]
  )
}

random_formula <- function(inner, outer, env) {
  stats::as.formula(call("~", call("|", inner, outer)), env)
}

# A term is named as it was written, and `~ 1 | a/b` gives the terms "a" and "a/b".
random_of_names <- function(terms, env) {
  names <- vapply(terms, function(term) paste(term$name, collapse = " | "), "")
  implied <- startsWith(c(names[-1], ""), paste0(names, "/"))
  write <- function(term) {
    sides <- c(if (term$struct == "intercept") 1, lapply(term$name, str2lang))
    random_formula(sides[[1]], sides[[2]], env)
  }
  lapply(terms[!implied], write)
}

# Each side of a term becomes a variable that has its name, even if that is "a/b".
random_of_codes <- function(terms, ids, fit) {
  write <- function(term) {
    inner <- if (term$struct == "CAR") {
      term$places[term$inner]
    } else {
      labelled_codes(term$inner, term$level.names)
    }
    sides <- list(inner, labelled_codes(term$outer, term[["outer.names"]]))
    sides <- lapply(utils::tail(sides, length(term$name)), spread_rows, ids, fit)
    names <- c(if (term$struct == "intercept") 1, lapply(term$name, as.name))
    env <- list2env(stats::setNames(sides, term$name), parent = globalenv())
    random_formula(names[[1]], names[[2]], env)
  }
  lapply(terms, write)
}
