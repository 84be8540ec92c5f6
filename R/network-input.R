# From the arguments of `netfit()` to rotated trials.

network_layouts <- list(
  binary = c("treatment", "events", "n"), continuous = c("treatment", "mean", "sd", "n"),
  contrast = c("treat1", "treat2", "yi", "sei")
)

choose_layout <- function(given) {
  names <- setdiff(names(given), c("study", "slab", "subset"))
  layout <- names(Filter(function(needed) setequal(needed, names), network_layouts))
  if (length(layout) == 0 || is.null(given[["study"]])) {
    options <- vapply(network_layouts, function(needed) enumerate(ticked(needed)), "")
    abort(
      "argument", "`netfit()` needs `study` and one of these sets: ",
      paste(options, collapse = "; "), ".\nIt got ",
      if (length(given) > 0) enumerate(ticked(names(given)), 12) else "none of them", "."
    )
  }
  layout
}

choose_measure <- function(measure, layout) {
  switch(
    layout,
    binary = check_choice(measure %||% "OR", "measure", c("OR", "RR", "RD")),
    continuous = check_choice(measure %||% "MD", "measure", c("MD", "SMD")),
    contrast = check_choice(
      measure %||% "GEN", "measure", c("GEN", "OR", "RR", "RD", "MD", "SMD", "HR")
    )
  )
}

# The columns in the complete rows that `subset` keeps, with `rows`: their numbers and trial labels.
read_network_columns <- function(given, layout, call) {
  k <- NROW(given$study)
  for (name in setdiff(names(given), "subset")) {
    check_length(given[[name]], name, k, "`study`")
  }
  ids <- read_subset(given[["subset"]], k)
  keys <- as_label_text(take_values(given$study, ids))
  labels <- if (is.null(given[["slab"]])) keys else as_label_text(take_values(given$slab, ids))
  labels <- ifelse(is.na(labels), keys, labels)
  rows <- list(ids = ids, slab = ifelse(is.na(labels), ids, labels))
  numeric <- setdiff(network_layouts[[layout]], c("treatment", "treat1", "treat2"))
  read <- function(name) {
    label <- argument_label(name, call)
    check_finite(read_numbers(plain_column(given[[name]])[ids], label, rows), label, rows)
  }
  columns <- lapply(stats::setNames(nm = numeric), read)
  check_network_numbers(columns, rows)
  kept <- complete_rows(columns, rows)
  rows <- take_rows(rows, kept)
  named <- setdiff(network_layouts[[layout]], numeric)
  treatments <- do.call(combine_columns, unname(lapply(given[named], take_values, rows$ids)))
  treatments <- read_grouping(
    treatments, enumerate(ticked(named), last = "or"), lapply(rows, rep, length(named))
  )
  c(
    lapply(columns, `[`, kept), split(as.character(treatments), rep(named, each = sum(kept))),
    list(
      rows = rows, treatments = levels(treatments),
      study = read_grouping(take_values(given$study, rows$ids), "`study`", rows)
    )
  )
}

combine_columns <- function(first, second = NULL) {
  if (is.null(second)) {
    first
  } else if (is.factor(first) && is.factor(second)) {
    c(first, second)
  } else {
    c(as_label_text(first), as_label_text(second))
  }
}

check_network_numbers <- function(columns, rows) {
  check <- function(name, valid, rule, remedy = NULL) {
    if (!is.null(columns[[name]])) {
      check_rows(valid(columns[[name]]), columns[[name]], ticked(name), rule, rows, remedy)
    }
  }
  whole <- "Check for a thousands separator that was read as a decimal point."
  least <- if (is.null(columns[["sd"]])) 1 else 2
  check(
    "n", function(n) n >= least & n == round(n), paste("a whole number of at least", least), whole
  )
  check(
    "events", function(events) events >= 0 & events == round(events),
    "a whole number of at least 0", whole
  )
  check(
    "events", function(events) events <= columns$n, "at most `n`",
    "Check that the two are not swapped."
  )
  for (name in c("sd", "sei")) {
    check(name, function(values) values >= 1 / limits$magnitude, "positive")
  }
}

refuse_trial <- function(trial, ...) abort("network", capitalize(trial), " ", ...)

arm_trial <- function(columns, at, trial) {
  arms <- columns$treatment[at]
  if (length(arms) < 2) {
    refuse_trial(
      trial, "has only one arm, ", quoted(arms), " in row ", columns$rows$ids[at],
      ".\nAdd its other arms, or leave it out."
    )
  }
  if (anyDuplicated(arms)) {
    twice <- arms[duplicated(arms)][1]
    refuse_trial(
      trial, "has the treatment ", quoted(twice), " twice, in ",
      name_rows(columns$rows$ids[at][arms == twice]),
      ".\nMerge those arms, or if they are different trials, tell them apart in `study`."
    )
  }
  numbers <- lapply(columns[intersect(c("events", "n", "mean", "sd"), names(columns))], `[`, at)
  c(numbers, list(arms = arms, pairs = t(utils::combn(length(arms), 2))))
}

contrast_trial <- function(columns, at, trial, rounding) {
  arms <- unique(c(rbind(columns$treat1[at], columns$treat2[at])))
  pairs <- cbind(match(columns$treat1[at], arms), match(columns$treat2[at], arms))
  name_pair <- function(pair) paste(quoted(arms[pair[1]]), "vs", quoted(arms[pair[2]]))
  repeated <- pairs[, 1] == pairs[, 2] |
    duplicated(cbind(pmin(pairs[, 1], pairs[, 2]), pmax(pairs[, 1], pairs[, 2])))
  if (any(repeated)) {
    refuse_trial(
      trial, "has a treatment or a contrast twice: ",
      name_pair(pairs[repeated, , drop = FALSE][1, ]), " in row ",
      columns$rows$ids[at][repeated][1], ".\nRemove that row, or tell the trials apart in `study`."
    )
  }
  effects <- variances <- diag(0, length(arms)) + ifelse(diag(length(arms)) == 1, 0, NA)
  both <- rbind(pairs, pairs[, 2:1])
  effects[both] <- c(columns$yi[at], -columns$yi[at])
  variances[both] <- columns$sei[at]^2
  if (anyNA(effects)) {
    absent <- which(is.na(effects) & upper.tri(effects), arr.ind = TRUE)
    refuse_trial(
      trial, "has ", length(arms), " arms but lacks ", enumerate(apply(absent, 1, name_pair)),
      ".\nGive a row for every pair of arms, or give one row for each arm."
    )
  }
  gaps <- abs(effects - outer(rowMeans(effects), rowMeans(effects), `-`))[pairs]
  if (any(gaps > pmax(rounding, 0.01 * columns$sei[at]))) {
    refuse_trial(
      trial, "has contrasts that disagree, in ", name_rows(columns$rows$ids[at]),
      ": A vs B plus B vs C must equal A vs C.",
      "\nCheck their signs, and that each is `treat1` less `treat2`."
    )
  }
  list(effects = effects, variances = variances, arms = arms, pairs = pairs)
}

# Half a unit in the last decimal place that the effects were given to, from the second on.
rounding_of <- function(values) {
  places <- Filter(function(places) all(abs(values - round(values, places)) < 1e-12), 2:8)
  if (length(places) > 0) 0.501 * 10^-places[1] else 0
}

read_trials <- function(columns, numeric_study) {
  study <- factor(columns$study, unique(columns$study))
  members <- unname(split(seq_along(study), study))
  labels <- lapply(members, function(at) unique(columns$rows$slab[at]))
  mixed <- which(lengths(labels) > 1)
  if (length(mixed) > 0) {
    abort(
      "network", "`slab` differs within trial ", levels(study)[mixed[1]], ": ",
      enumerate(quoted(labels[[mixed[1]]])), ".\nGive each trial one label."
    )
  }
  list(
    ids = numbered_levels(study, numeric_study),
    slab = number_repeats(as.character(unlist(labels))), keys = levels(study),
    rows = lapply(members, function(at) columns$rows$ids[at])
  )
}

read_network <- function(given, measure, call) {
  layout <- choose_layout(given)
  measure <- choose_measure(measure, layout)
  columns <- read_network_columns(given, layout, call)
  check_limit(
    length(columns$treatments) - 1, "coefficients", "Treatments", "Merge similar treatments."
  )
  trials <- read_trials(columns, is.numeric(given$study) && is.null(attr(given$study, "labels")))
  name_trial <- function(trial) name_rows(trials$ids[trial], trials$slab[trial], "trial")
  rounding <- if (layout == "contrast") rounding_of(columns$yi)
  read_trial <- function(trial) {
    at <- match(trials$rows[[trial]], columns$rows$ids)
    if (layout == "contrast") {
      contrast_trial(columns, at, name_trial(trial), rounding)
    } else {
      arm_trial(columns, at, name_trial(trial))
    }
  }
  given_trials <- lapply(seq_along(trials$ids), read_trial)
  rotated <- call_core(rs_rotate_trials, list(trials = given_trials, measure = measure))$trials
  for (trial in which(lengths(rotated) == 0)) {
    refuse_trial(
      name_trial(trial), "has standard errors that no set of arms can give.",
      "\nCheck that none is a variance, or mistyped."
    )
  }
  c(
    list(trials = trials, measure = measure),
    stack_trials(given_trials, rotated, trials$slab, columns$treatments)
  )
}

stack_trials <- function(given, rotated, labels, treatments) {
  sizes <- lengths(lapply(rotated, `[[`, "y"))
  trial <- rep(seq_along(given), sizes)
  design <- matrix(0, length(trial), length(treatments), dimnames = list(NULL, treatments))
  pairs <- vector("list", length(given))
  for (at in seq_along(given)) {
    arms <- given[[at]]$arms
    design[trial == at, arms] <- matrix(rotated[[at]]$weights, sizes[at], byrow = TRUE)
    pairs[[at]] <- orient_pairs(given[[at]]$pairs, rotated[[at]], arms)
  }
  field <- function(parts, name) unlist(lapply(parts, `[[`, name), recursive = FALSE)
  owner <- rep(seq_along(given), choose(sizes + 1, 2))
  list(
    yi = field(rotated, "y"), vi = field(rotated, "v"), design = design, trial = trial,
    comparisons = field(pairs, "comparisons"), pair.sizes = unlist(lapply(given, pair_sizes)),
    pairs = data.frame(
      trial = owner, study = labels[owner], treat1 = field(pairs, "treat1"),
      treat2 = field(pairs, "treat2"), yi = field(pairs, "yi"), vi = field(pairs, "vi")
    )
  )
}

# Twice the harmonic mean of each pair's arms: the size of an equally precise balanced trial.
pair_sizes <- function(trial) {
  n <- trial[["n"]]
  if (!is.null(n)) 4 / (1 / n[trial$pairs[, 1]] + 1 / n[trial$pairs[, 2]])
}

# The core lists each pair with its earlier arm first; this restores the user's order and direction.
orient_pairs <- function(pairs, rotated, arms) {
  first <- pmin(pairs[, 1], pairs[, 2])
  at <- (first - 1) * (length(arms) - first / 2) + abs(pairs[, 2] - pairs[, 1])
  sign <- sign(pairs[, 2] - pairs[, 1])
  list(
    treat1 = arms[pairs[, 1]], treat2 = arms[pairs[, 2]], yi = sign * rotated$effects[at],
    vi = rotated$variances[at], comparisons = Map(`*`, rotated$comparisons[at], sign)
  )
}
