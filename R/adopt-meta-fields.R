# What an object of the package meta holds, under the names of its current version. The object is
# read as a plain list, so meta need not be installed.

# The names that earlier versions used, the latest first.
former_meta_names <- list(
  common = c("fixed", "comb.fixed"), random = "comb.random", level.ma = "level.comb",
  subgroup = "byvar", subgroup.name = "bylab", subgroup.levels = "bylevs", cluster = "id",
  adhoc.hakn.ci = "adhoc.hakn", RR.Cochrane = "RR.cochrane"
)

meta_defaults <- list(
  sm = "", method = "Inverse", method.tau = "DL", level.ma = 0.95, adhoc.hakn.ci = "", rho = 0,
  method.I2 = "Q", method.common.ci = "classic", incr = 0.5, version = "0"
)

# These hold several values if meta was asked for several intervals.
meta_choices <- c("method.random.ci", "adhoc.hakn.ci", "method.predict", "adhoc.hakn.pi")

meta_fields <- function(object) {
  x <- Filter(Negate(is.null), unclass(object))
  for (name in names(former_meta_names)) {
    x[[name]] <- first_field(x, c(name, former_meta_names[[name]]))
  }
  renamed <- sub("[.]fixed($|[.])", ".common\\1", names(x))
  x <- c(x, stats::setNames(x, renamed)[!renamed %in% names(x)])
  x$maker <- intersect(class(object), meta_makers)[1]
  x <- c(x, fields_from_flags(x), meta_defaults)
  x <- x[!duplicated(names(x))]
  x$intervals <- length(x$method.random.ci)
  x[intersect(meta_choices, names(x))] <- lapply(x[intersect(meta_choices, names(x))], `[[`, 1)
  x
}

first_field <- function(x, names) Find(Negate(is.null), x[names])

# What earlier versions said with flags, or left unsaid. Some of them ignored `hakn` in a GLMM, and
# some used it for the prediction interval too. Only their results show which.
fields_from_flags <- function(x) {
  on <- function(name) isTRUE(x[[name]])
  level <- x[["level.ma"]] %||% 0.95
  se <- x[["seTE.random"]][1]
  normal <- same_number(x[["upper.random"]][1], x$TE.random[1] + stats::qnorm((1 + level) / 2) * se)
  glmm <- identical(x[["method"]], "GLMM")
  tau2 <- as.double(x[["tau"]])^2
  predicts <- on("hakn") && !glmm && same_number(x[["seTE.predict"]]^2, se^2 + sum(tau2))
  list(
    method.random.ci = if (on("hakn") && !(glmm && normal)) "HK" else "classic",
    method.incr = if (on("addincr")) "all" else if (on("allincr")) "if0all" else "only0",
    method.predict = if (predicts) "HK-PR" else "HTS", tau2 = tau2, level.predict = level
  )
}

same_number <- function(a, b) isTRUE(all.equal(unname(a), unname(b), tolerance = 1e-10))

# meta's codes for which metafor has others.
meta_measures <- c(
  ASD = "AS", DOR = "OR", MRAW = "MN", MLN = "MNLN", PLOGIT = "PLO", PRAW = "PR", VE = "RR"
)

meta_measure <- function(x) {
  if (x$method == "Peto") {
    "PETO"
  } else if (x$sm == "VE" && x$maker == "metainc") {
    "IRR"
  } else {
    c(intersect(c(meta_measures[x$sm], toupper(x$sm)), names(measures)), "GEN")[1]
  }
}

# How meta shows the effects; see `reported_scale()`.
meta_reporting <- function(x, measure) {
  of_rates <- measure %in% c("IRD", rate_measures)
  per <- if (of_rates) {
    x[["irscale"]]
  } else if (measure == "RD" || measures[[measure]]$name == "proportion") {
    x[["pscale"]]
  }
  list(
    efficacy = x$sm == "VE", per = per %||% 1, unit = if (of_rates) x[["irunit"]],
    transformed = !isFALSE(x[["backtransf"]])
  )
}

# The value of `null.effect` on the model's scale, or NULL if it is the usual one. `metagen()` and
# `metacont()` store it on that scale already.
meta_null <- function(x, measure) {
  null <- x[["null.effect"]]
  if (!is_number(null)) {
    return(NULL)
  }
  if (x$maker %in% c("metaprop", "metarate", "metamean", "metacor")) {
    link <- measures[[measure]]$link
    link <- switch(link, double_arcsine = "arcsine", double_root = "root", link)
    null <- links[[link]]$from(null)
  }
  if (is.finite(null) && !identical(null, measures[[measure]]$null)) null
}

# The events and sizes of each study, or NULL if the object has none.
meta_counts <- function(x) {
  names <- switch(
    x$maker,
    metabin = c("event.e", "n.e", "event.c", "n.c"),
    metainc = c("event.e", "time.e", "event.c", "time.c"),
    metaprop = c("event", "n"), metarate = c("event", "time")
  )
  if (!is.null(names)) {
    check_parts(x$maker, names, names(x))
    counts <- list2DF(lapply(x[names], as.double))
    names(counts) <- count_columns_of(length(names) / 2)
    # meta leaves out a study with an empty group.
    counts[which(pmin(counts$size1, counts[["size2"]] %||% Inf) <= 0), ] <- NA
    counts
  }
}

meta_sizes <- function(x) {
  sizes <- x[["n"]] %||% (x[["n.e"]] + x[["n.c"]])
  if (length(sizes) == length(x$TE) && all(sizes > 0, na.rm = TRUE)) as.double(sizes)
}

# The studies of the object: their `ids` among the `k` rows of its `data`, their labels, and which
# of them are `excluded`. The studies are those that `subset` has kept.
meta_studies <- function(x) {
  count <- length(x$TE)
  data <- if (is.data.frame(x[["data"]])) x$data
  ids <- seq_len(NROW(data))[x[["subset"]] %||% TRUE]
  if (length(ids) != count || anyNA(ids) || anyDuplicated(ids) > 0) {
    ids <- seq_len(count)
    data <- NULL
  }
  numbered <- identical(as.character(x$studlab), as.character(ids))
  list(
    ids = ids, slab = if (numbered) ids else read_labels(as_utf8(x$studlab), count)$slab,
    excluded = is_excluded(x),
    data = if (!is.null(data)) read_data(data), k = max(NROW(data), count)
  )
}

is_excluded <- function(x) seq_along(x$TE) %in% seq_along(x$TE)[x[["exclude"]]]
