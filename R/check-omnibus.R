# The omnibus tests of a check. A factor or a spline has several coefficients, whose own tests
# change with the reference level or the basis. Its conclusion is their joint test.

# The focus in which each such term's test takes the place of its coefficients' own.
with_omnibus_tests <- function(fit, focus) {
  terms <- model_terms(fit)
  if (!identical(as.integer(fit$btt), read_btt(NULL, fit$X))) {
    if (length(fit$btt) > 1) {
      name <- enumerate(unique(terms$name[fit$btt]), 3)
      focus[c("omnibus", "judged")] <- list(stats::setNames(list(fit$btt), name), integer(0))
    }
    return(focus)
  }
  sets <- split(seq_len(fit$p), factor(terms$key, unique(terms$key)))
  effect <- effect_coefficients(fit)
  of_studies <- if (!all(fit$btt %in% focus$at)) study_indicators(fit$X)
  joint <- function(at) {
    length(at) > 1 && terms$contrasted[at[1]] && !all(effect[at]) && !any(at %in% of_studies)
  }
  sets <- Filter(joint, sets)
  focus$judged <- which(!focus$at %in% unlist(sets) & !terms$nested[focus$at])
  sets <- Filter(function(at) !terms$nested[at[1]], sets)
  if (length(sets) + length(focus$judged) == 0) {
    focus$judged <- seq_along(focus$at)
  }
  focus$omnibus <- stats::setNames(sets, terms$name[vapply(sets, `[`, 0L, 1)])
  focus
}

# For each coefficient, the `key` and the `name` of its term. A term is `contrasted` unless it has a
# coefficient for every level of its factors. It is `nested` if it is part of an interaction with
# contrasts of a factor, so that it may describe only the reference level.
model_terms <- function(fit) {
  terms <- if (is.null(fit[["recipe"]])) guessed_terms(fit$X) else formula_terms(fit)
  terms$name <- moderator_labels(fit, terms$name)
  terms
}

formula_terms <- function(fit) {
  coding <- attr(fit$recipe$terms, "factors")
  variables <- rownames(coding)
  literal <- gsub("([^[:alnum:]_])", "\\\\\\1", variables)
  term <- integer(fit$p)
  # A column's name begins with that of its term. The most specific term comes last, and stays.
  for (at in order(colSums(coding > 0), nchar(colnames(coding)))) {
    pattern <- paste0("^", paste(literal[coding[, at] > 0], collapse = ".*:"))
    term[grepl(pattern, colnames(fit$X), perl = TRUE) & colnames(fit$X) != "intrcpt"] <- at
  }
  is_factor <- gsub("`", "", variables) %in% gsub("`", "", names(fit$recipe$levels))
  has_contrasts <- colSums(coding == 1 & is_factor) > 0
  within <- crossprod(coding > 0, coding == 0) == 0 & !diag(ncol(coding))
  name_of <- function(at) {
    used <- lapply(variables[coding[, at] > 0], function(text) {
      own <- intersect(all.vars(str2lang(text)), names(fit$variables))
      if (length(own) == 1) own else text
    })
    paste(used, collapse = ":")
  }
  facts <- list(
    name = vapply(seq_len(ncol(coding)), name_of, ""),
    contrasted = has_contrasts | colSums(coding > 0 & is_factor) == 0,
    nested = drop(within %*% has_contrasts) > 0
  )
  own <- Map(function(of_terms, other) unname(c(other, of_terms)[term + 1]), facts, list("", 0, 0))
  list(
    key = ifelse(term == 0, -seq_len(fit$p), term), contrasted = own$contrasted == 1,
    name = ifelse(term == 0, colnames(fit$X), own$name), nested = own$nested == 1
  )
}

# Without a formula, a term is the columns whose names begin with one call, such as "ns(x, 3)", or a
# run of indicators.
guessed_terms <- function(x) {
  names <- colnames(x)
  calls <- sub("^([[:alpha:].][[:alnum:]._:]*[(].*[)])[^):]+$", "\\1", names)
  key <- ifelse(calls != names, calls, indicator_runs(x))
  name <- stats::ave(names, key, FUN = function(own) enumerate(own, 3))
  list(
    key = key, name = ifelse(calls != names, calls, name), contrasted = rep(TRUE, ncol(x)),
    nested = logical(ncol(x))
  )
}

# The table `omnibus` of a check, laid out like its `estimate`; NULL if it has no such test.
omnibus_rows <- function(fit, focus) {
  row <- function(test, name) {
    shown <- shown_omnibus(test, fit$level)
    c(
      list(coef = name, label = name), shown[c("estimate", "ci.lb", "ci.ub")],
      list(pi.lb = NA_real_, pi.ub = NA_real_), shown[c("pval", "side")],
      list(
        scale = omnibus_scale, threshold = 0, effect = FALSE, log = FALSE, least = -Inf, most = Inf
      )
    )
  }
  if (length(focus$omnibus) > 0) {
    bind_rows(Map(row, omnibus_tests(fit, focus), names(focus$omnibus)))
  }
}

# Each test's F statistic `f`, on `count` and `df` degrees of freedom, as the core's deletions have.
omnibus_tests <- function(fit, focus) {
  lapply(unname(focus$omnibus), function(at) {
    tested <- diag(fit$p)[at, , drop = FALSE]
    out <- estimate_contrasts(fit, tested[1, , drop = FALSE], tested)
    list(f = out$joint_f, count = length(at), df = out$joint_df)
  })
}

# Like `shown_estimates()`. `side` is 1 where the test is significant.
shown_omnibus <- function(test, alpha) {
  pval <- f_test_p(test$f, test$count, test$df)
  none <- rep(NA_real_, length(pval))
  list(estimate = none, ci.lb = none, ci.ub = none, pval = pval, side = as.integer(pval < alpha))
}
