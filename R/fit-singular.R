# What is said of a `V` that is singular.

# "`V` is singular in its block of rows 1, 2 and 3", or NULL if it has no such block.
singular_v_text <- function(model) {
  is_singular <- function(block) {
    sd <- sqrt(diag(block$V))
    all(sd > 0) && !is_semidefinite(block$V / outer(sd, sd), -1e-10)
  }
  blocks <- Filter(is_singular, model[["V.blocks"]])
  if (length(blocks) > 0) {
    rows <- take_rows(used_rows(model), blocks[[1]]$rows)
    paste0(
      "`V` is singular in its block of ", name_rows(rows$ids, rows$slab),
      if (length(blocks) > 1) paste(", and in", count_of(length(blocks) - 1, "more block"))
    )
  }
}

singular_v_advice <- paste(
  "One row there follows from the others, as when all three contrasts of three arms are entered,",
  "or a correlation is 1. Leave out that row, or correct the covariances."
)

# Q is the fit without heterogeneity, which needs the inverse of `V`.
singular_v_note <- function(fit) {
  text <- if (isTRUE(is.na(fit[["QE"]]))) singular_v_text(fit)
  if (!is.null(text)) paste0(text, ", so Q is NA. ", singular_v_advice)
}

# Why the core found no fit, if it gave this `status` because of such a block.
explain_singular_v <- function(model, status) {
  singular <- if (isTRUE(status == singular_status)) singular_v_text(model)
  if (!is.null(singular)) {
    abort(
      "fit", singular, ", and this model has no heterogeneity to make up for that.\n",
      singular_v_advice
    )
  }
}
