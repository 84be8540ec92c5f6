# What a fit of metafor holds, under the names of its current version. A fit that lacks a field of
# its model is refused, since the refit would be another model.

metafor_fields <- function(fit) {
  res <- with_current_names(unclass(fit))
  if (inherits(fit, "rma.mv")) {
    res <- with_current_groupings(res)
  }
  absent <- Filter(function(name) is.null(res[[name]]), needed_fields(res, class(fit)))
  if (length(absent) > 0) {
    refuse_incomplete(class(fit)[1], absent)
  }
  res
}

needed_fields <- function(res, classes) {
  of_counts <- c("outdat.f", "ni.f", "add", "to", "drop00")
  by_class <- list(
    rma = c(
      "X.f", "not.na", "ids", "slab", "k", "p", "beta", "se", "vb", "fit.stats", "measure",
      "method", "test", "level", "digits"
    ),
    rma.uni = c(
      "yi.f", "vi.f", "weighted", "tau2", "tau2.fix", if (!is.null(res[["weights"]])) "weights.f"
    ),
    rma.mv = c("yi.f", "vi.f", "V", "weighted", if (!is.null(res[["W.f"]])) "W", term_fields(res)),
    robust.rma = c("cluster", "vbest"), rma.peto = of_counts,
    rma.mh = c(of_counts, "correct"), rma.glmm = c(of_counts, "model", "call")
  )
  unlist(by_class[intersect(names(by_class), classes)], use.names = FALSE)
}

# The fields that describe the random terms of a fit of `rma.mv()`.
term_fields <- function(res) {
  on <- function(flags) isTRUE(any(unlist(res[flags])))
  inner <- function(side) sprintf(c("mf.%s", "%s.names", "%s.levels.f"), side)
  c(
    "withS", "withG", "withH", "vc.fix", component_kinds, if (on("withS")) c("mf.s", "s.names"),
    if (on(c("withR", "Rfix"))) c("R", "Rfix"), if (on("withG")) c("struct", inner("g")),
    if (on("withH")) inner("h"),
    if (on("withG") && any(vapply(res[["struct"]], has_inner_variables, TRUE))) "formulas"
  )
}

refuse_incomplete <- function(class, absent) {
  data <- any(c("X.f", "yi.f", "vi.f", "outdat.f") %in% absent)
  refuse_fit(
    fit_of_class(class), " that lacks ", if (data) "its data" else enumerate(ticked(absent)),
    remedy = "Fit it again in a current metafor, without `outlist`, and hand over the whole result."
  )
}

count_cells <- c("ai", "bi", "ci", "di", "x1i", "x2i", "t1i", "t2i", "xi", "mi", "ti")

with_current_names <- function(res) {
  # Before release 2, `level` was the argument as given.
  if (is_number(res[["level"]]) && (res$level >= 1 || isTRUE(res[["version"]] < "2.0"))) {
    res$level <- level_to_alpha(res$level)
  }
  # Before release 3, `dfs` had the degrees of freedom of every test.
  df <- if (is.numeric(res[["dfs"]])) res$dfs else NA
  cells <- Filter(length, stats::setNames(res[paste0(count_cells, ".f")], count_cells))
  former <- list(
    beta = res[["b"]], ddf = df, QMdf = if (!is.null(res[["QM"]])) c(res[["m"]], df),
    m = if (is.null(res[["QM"]])) 1, ni = res[["ni.f"]][res[["not.na"]]],
    k.all = max(res[["ids"]], length(res[["subset"]])), outdat.f = if (length(cells) > 0) cells
  )
  c(res, former[setdiff(names(former), names(res))])
}

with_current_groupings <- function(res) {
  if (isTRUE(res[["withS"]]) && is.null(res[["mf.s"]])) {
    groupings <- lapply(res[["s.names"]], former_grouping, res[["mf.r"]])
    counted <- identical(vapply(groupings, nlevels, 0L), as.integer(res[["s.nlevels"]]))
    res$mf.s <- if (counted && all(lengths(groupings) == res[["k"]])) groupings
  }
  for (name in c("mf.g", "mf.h")) {
    whole <- res[[paste0(name, ".f")]]
    if (is.null(res[[name]]) && is.data.frame(whole)) {
      res[[name]] <- whole[res[["not.na"]], , drop = FALSE]
    }
  }
  res
}

# Before release 3, a fit had only the variables of each formula in `random`. A `name` such as
# "district/school" says which of them make a grouping.
former_grouping <- function(name, frames) {
  variables <- strsplit(name, "/", fixed = TRUE)[[1]]
  columns <- Find(function(frame) all(variables %in% names(frame)), frames)[variables]
  if (length(columns) > 0) interaction(columns, drop = TRUE, sep = "/", lex.order = TRUE)
}
