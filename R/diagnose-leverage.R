#' Hat values and weights
#'
#' `hatvalues()` gives each study's leverage, which says how strongly its own effect pulls its
#' fitted value. A study has a high leverage if it is very precise, or if its moderators are far
#' from those of the others. `weights()` gives each study's share of the total weight.
#'
#' The hat values are the diagonal of the hat matrix \eqn{X (X'WX)^{-1} X'W}, which turns the
#' observed effects into the fitted ones. For a cluster, and for a trial of a network, both
#' functions give the sum over its effects.
#'
#' For a fit from [countfit()], \eqn{W} holds the Mantel–Haenszel or Peto weights, or else the
#' information that each study's counts have about its effect. The Mantel–Haenszel weight of a ratio
#' is 0 for a study with no events in its second group, although such a study does move the
#' estimate. Cook's distance shows that.
#'
#' @param model,object A fit from [metafit()], [countfit()] or [netfit()].
#' @param type String: `"diagonal"`, or `"matrix"` for the whole hat or weight matrix. `weights()`
#'   also takes `"rowsum"`, for the sums of that matrix's rows. In a multilevel model without
#'   moderators, these are the weights that the effects have in the estimate.
#' @inheritParams influence.metafit
#' @return A named vector, which for `weights()` is in percent. With `type = "matrix"` it is a
#'   matrix.
#' @examples
#' fit <- metafit(yi, vi, mods = ~dose, data = dose)
#' hatvalues(fit)
#' weights(fit)
#' round(hatvalues(fit, type = "matrix")[1:4, 1:4], 2)
#' @export
hatvalues.metafit <- function(model, type = "diagonal", cluster = NULL, ...) {
  check_no_dots(...)
  units <- read_units(model)
  projection_part(model, "hat", type, units)
}

#' @rdname hatvalues.metafit
#' @export
weights.metafit <- function(object, type = "diagonal", cluster = NULL, ...) {
  check_no_dots(...)
  units <- read_units(object)
  by_sums <- check_choice(type, "type", c("diagonal", "matrix", "rowsum")) == "rowsum"
  values <- if (by_sums) {
    row_sum_weights(object, units)
  } else {
    projection_part(object, "weights", type, units)
  }
  if (is.matrix(values)) values else 100 * values / sum(values, na.rm = TRUE)
}

row_sum_weights <- function(fit, units) {
  if (!fit$int.only) {
    abort(
      "unsupported", "Row sums are weights only for one pooled estimate, so not with moderators ",
      "or in a network.\nUse `type = \"diagonal\"`."
    )
  }
  if (!has_terms(fit)) {
    return(projection_part(fit, "weights", "diagonal", units))
  }
  rows <- replace(row_units(fit), "all", NULL)
  sums <- unname(rowSums(projection_part(fit, "weights", "matrix", rows)))
  named_by_unit(as.vector(rowsum(sums, units$codes %||% seq_along(sums))), units)
}

projection_part <- function(fit, part, type, units) {
  if (check_choice(type, "type", c("diagonal", "matrix")) == "diagonal") {
    values <- call_core(rs_projection, c(core_request(fit), list(matrix = "none")))[[part]]
    if (!is.null(units$codes)) {
      values <- as.vector(rowsum(values, units$codes))
    }
    return(named_by_unit(values, units))
  }
  if (!is.null(units$codes)) {
    abort("unsupported", "Clusters and trials have no such matrix.\nUse `type = \"diagonal\"`.")
  }
  check_memory(
    8 * fit$k^2 * if (part == "hat") 2 else 3, c("The matrix of ", count_of(fit$k, "row")),
    "Use `type = \"diagonal\"`."
  )
  values <- call_core(rs_projection, c(core_request(fit), list(matrix = part)))$matrix
  dim(values) <- c(fit$k, fit$k)
  shown <- shown_units(units)
  if (!is.null(shown$index)) {
    values <- values[shown$index, shown$index]
  }
  dimnames(values) <- list(shown$slab, shown$slab)
  values
}
