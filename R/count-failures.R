# Why a model of counts has no fit, in terms of the data, and what still works.

# Returns if the `status` of the core has no cause in the counts.
explain_count_failure <- function(model, status) {
  switch(
    as.character(status),
    "1" = refuse_lost_coefficient(model),
    "4" = no_fit(
      "The search for the estimates did not converge.\nUse fewer moderators, another `model`, ",
      "or a common effect with `method = \"EE\"`."
    ),
    "5" = no_fit(
      "The ", measure_of(model)$name, " has no standard error, because in every group either ",
      "nobody or everybody has the event.\nUse `model = \"Peto\"` for an odds ratio."
    ),
    "6" = refuse_infinite(model),
    "7" = refuse_unbounded(model),
    "8" = refuse_uninformative(model)
  )
}

no_fit <- function(...) abort("fit", ...)

# What makes the estimate from these `counts` infinite, in words; NULL if it is nothing simple.
# `among` narrows "study" to a subgroup.
extreme_counts <- function(counts, measure, among = NULL) {
  groups <- group_count(measure)
  if (all(is_double_zero(counts, measure))) {
    return(double_zero_text(counts, measure, among))
  }
  for (group in seq_len(groups)) {
    events <- counts[[paste0("events", group)]]
    where <- if (groups == 2) c(" in group ", group)
    if (all(events == 0)) {
      return(c("no study", among, " has an event", where))
    }
    if (measure %in% c("OR", "PLO") && all(events == counts[[paste0("size", group)]])) {
      return(c("in every study", among, " all participants", where, " have the event"))
    }
  }
}

# The same if all of these studies are double-zero, and otherwise NULL.
double_zero_text <- function(counts, measure, among = NULL) {
  if (!all(is_double_zero(counts, measure))) {
    return(NULL)
  }
  none <- total_events(counts) == 0
  if (all(none)) {
    c("no study", among, " has an event in either group")
  } else {
    c("in every study", among, " ", if (any(none)) "either nobody or ", "everybody has the event")
  }
}

# The moderators that sort the rows marked by `used` into categories.
categorical_moderators <- function(model, used) {
  variables <- Filter(function(values) is.null(dim(values)), model[["variables"]])
  moderators <- lapply(if (length(variables) > 0) variables else asplit(model$X.f, 2), `[`, used)
  Filter(function(values) !is.numeric(values) || length(unique(values)) == 2, moderators)
}

# The first category of a moderator for which `describe` has words, such as `extreme_counts()`.
extreme_category <- function(model, describe, used = model$not.na) {
  moderators <- categorical_moderators(model, used)
  for (name in names(moderators)) {
    values <- as.vector(moderators[[name]])
    for (value in unique(values)) {
      at <- which(used)[values %in% value]
      among <- c(
        " where ", ticked(name), " is ", describe_value(value), " (", name_rows(model$ids[at]), ")"
      )
      cause <- describe(take_counts(model$counts.f, at), model$measure, among)
      if (!is.null(cause)) {
        return(cause)
      }
    }
  }
}

# Double-zero studies say nothing about an effect, so a coefficient cannot rest on them alone.
refuse_lost_coefficient <- function(model, used = model$not.na) {
  if (any(is_double_zero(take_counts(model$counts.f, used), model$measure))) {
    no_fit(
      "A coefficient cannot be estimated, because ",
      extreme_category(model, double_zero_text, used) %||% "it rests on double-zero studies alone",
      ".\nLeave those studies out with `subset`, merge categories, or use fewer moderators."
    )
  }
}

# Without this, a category of double-zero studies would pass for the reference category.
check_dropped_categories <- function(model) {
  used <- model$not.na | (model$ids %in% model$dropped & stats::complete.cases(model$X.f))
  if (sum(used) > nrow(model$X) && nrow(model$X) >= ncol(model$X)) {
    redundant <- function(rows) length(find_aliasing(model$X.f[rows, , drop = FALSE])$columns)
    if (redundant(model$not.na) > redundant(used)) refuse_lost_coefficient(model, used)
  }
}

refuse_infinite <- function(model) {
  if (all(is_double_zero(model$counts, model$measure))) {
    refuse_uninformative(model)
  }
  cause <- extreme_counts(model$counts, model$measure)
  if (is.null(cause) && !identical(colnames(model$X), "intrcpt")) {
    category <- extreme_category(model, extreme_counts)
    no_fit(
      "A coefficient has no finite estimate, because ",
      category %||% "the moderators set some studies with a zero cell apart from all the others",
      ".\n", if (!is.null(category)) "Merge that category with another, or use" else "Use",
      " fewer moderators in `mods`."
    )
  }
  no_fit(
    "The ", measure_of(model)$name, " cannot be estimated, because ",
    cause %||% "every study has a zero cell, and all of them point the same way", ". The ",
    measure_scale(model)$model, " would be infinite.\n", finite_alternatives(model)
  )
}

limit_function <- function(model) {
  if (counts_over_time(model$measure)) "`poisson.test()`" else "`binom.test()`"
}

finite_alternatives <- function(model) {
  if (group_count(model$measure) == 1) {
    return(c("For an exact limit, give the totals of all studies to ", limit_function(model), "."))
  }
  if (counts_over_time(model$measure)) {
    return("The rate difference still works: use `measure = \"IRD\"` with `model = \"MH\"`.")
  }
  c(
    "Peto's odds ratio (`model = \"Peto\"`) and the risk difference (`measure = \"RD\"` with ",
    "`model = \"MH\"`) still work."
  )
}

refuse_unbounded <- function(model) {
  counts <- model$counts
  extreme <- function(events, size) smaller_count(model$measure, events, size) == 0
  first <- extreme(counts$events1, counts$size1)
  two <- group_count(model$measure) == 2
  second <- if (two) extreme(counts$events2, counts$size2) else first
  cause <- if (all(first & second)) {
    c("in every ", if (two) "group" else "study", " either nobody or everybody has the event")
  } else if (all(first | second)) {
    "every study has a zero cell, so none of them puts a limit on its own effect"
  } else {
    "too few studies are free of zero cells"
  }
  no_fit(
    "The variation between studies cannot be estimated, because ", cause, ". It would be infinite.",
    "\nFit a common effect with `method = \"EE\"`",
    if (model$model == "UM.RS") " and `model = \"UM.FS\"`",
    if (two) ", or with `model = \"MH\"`", "."
  )
}

refuse_uninformative <- function(model) {
  no_fit(
    "The ", measure_of(model)$name, " cannot be estimated, because ",
    extreme_counts(model$counts, model$measure) %||% "no study says anything about it",
    ".\nReport the totals of each group. `countfit()` cannot compare the groups, but ",
    limit_function(model), " gives an exact limit for each."
  )
}
