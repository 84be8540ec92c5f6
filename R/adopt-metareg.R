# `metareg()` returns a fit of metafor, which lacks the labels and the measure of its studies.
adopt_metareg <- function(object) {
  res <- structure(unclass(object), class = setdiff(class(object), "metareg"))
  # meta removes metafor's call. Its own has the options that it passed on.
  res$call <- res[["call"]] %||% res[[".meta"]][["call"]] %||% quote(metareg())
  source <- res[[".meta"]][["x"]]
  if (!inherits(source, meta_makers)) {
    return(adopt_metafor(res))
  }
  x <- meta_fields(source)
  studies <- meta_studies(x)
  kept <- if (length(res$ids) == length(x$TE)) TRUE else !studies$excluded
  if (length(studies$ids[kept]) == length(res$ids)) {
    res[c("ids", "slab")] <- take_rows(studies, kept)
    res[c("slab.null", "k.all", "data")] <- list(is.integer(studies$slab), studies$k, studies$data)
    res$ni <- res[["ni"]] %||% meta_sizes(x)[kept][res$not.na]
  }
  if (!inherits(res, "rma.glmm")) {
    res$measure <- meta_measure(x)
  }
  fit <- adopt_metafor(res)
  fit$reporting <- meta_reporting(x, fit$measure)
  if (!has_counts(fit)) {
    fit$source.counts <- counts_by_data_row(x, studies)
    fit$double.zero <- meta_double_zeros(x, studies, !studies$excluded & !is.finite(x$TE + x$seTE))
  }
  fit$subgroup.name <- if (is_text(x[["subgroup.name"]])) x$subgroup.name
  fit[c("source.package", "call")] <- list("meta", res$.meta[["call"]])
  fit$source.note <- join_sentences(
    c("Source: a metareg() of a ", x$maker, "() object."), excluded_sentence(x, studies),
    double_zero_sentence(x, studies, fit)
  )
  fit
}

# `metareg()` calls the subgroups of its object `.subgroup`, or `.byvar` in earlier releases. The
# coefficients keep those names, so that they match the source's, but sentences use the user's own.
moderator_labels <- function(fit, names) {
  if (!is_from_meta(fit)) {
    return(names)
  }
  own <- c(setdiff(fit[["subgroup.name"]], ""), "subgroup")[1]
  rest <- sub("^[.](subgroup|byvar)", "", names)
  ifelse(rest == names, names, paste0(own, rest))
}
