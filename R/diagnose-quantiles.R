#' Normal quantile plot
#'
#' The model assumes that the effects are normally distributed. This plot shows whether they are, by
#' drawing the sorted residuals or predicted random effects against the values that a normal
#' distribution would give (Viechtbauer 2021, section 11.5.6). If the assumption holds, the points
#' lie near the line.
#'
#' The shaded envelope shows where the points fall in data sets that are simulated from the fit. It
#' holds for one point at a time, so you should expect a few points outside it by chance. With
#' `bonferroni = TRUE` it holds for all points at once, which needs many more `reps` to be precise.
#'
#' For a fit from [countfit()], the residuals are the exact ones of the
#' [glossary][metainfluence-glossary], and the simulation draws counts. With few events they lie
#' closer to 0 than normal values do, so judge them by the envelope and not by the line.
#'
#' @inheritParams boot_influence
#' @inheritParams influence.metafit
#' @param y A fit from [metafit()], [countfit()] or [netfit()].
#' @param type String: `"rstandard"`, `"rstudent"`, or `"ranef"` (also `"blup"`) for the BLUPs of
#'   the random effects.
#' @param envelope Logical: whether to simulate the envelope. It can also be the envelope's colour.
#' @param level Number: the envelope's level.
#' @param reps Integer: the number of simulated data sets.
#' @param ... [Graphical arguments][metainfluence-graphics], such as `xlab`, `pch` and `grid`.
#' @param bonferroni Logical: whether to widen the envelope for the number of points.
#' @param smooth,bass Logical and a number from 0 to 10: whether to smooth the envelope with
#'   [supsmu()], and how strongly.
#' @param label Which points to name: `TRUE` or `"all"`, `FALSE`, `"out"` for those outside the
#'   envelope, or a number for so many of the most extreme. By default up to six that lie outside.
#' @param pos,offset Numbers: the side of a point on which its `label` stands, and how far from it,
#'   as in [text()]. With 13 it is below or above the point, and with 24 to its left or right,
#'   whichever is further from the line.
#' @param lty One or two line types: that of the line, and that of the envelope's edges.
#' @param main String: the title.
#' @return Invisibly, a data frame in rising order with the quantiles `x`, the values `y`, their
#'   `study`, and the envelope's `lower` and `upper` limits.
#' @examples
#' fit <- metafit(yi, vi, mods = ~dose, data = dose, method = "DL")
#' qqnorm(fit, type = "rstudent", seed = 1)
#' qqnorm(fit, type = "ranef", seed = 1)
#' @export
qqnorm.metafit <- function(
  y, type = "rstandard", envelope = TRUE, level = 95, reps = 1000, seed = NULL,
  main = "Normal quantile plot", progbar = NULL, threads = NULL, cl = NULL, ...,
  bonferroni = FALSE, smooth = FALSE, bass = 0, label = NULL, offset = 0.3, pos = 13, lty = 1,
  parallel = "no", ncpus = NULL
) {
  local_look(list(...))
  check_line_types(lty)
  fit <- y
  run <- run_options(progbar, threads, cl, parallel, ncpus)
  type <- sub(
    "blup", "ranef", check_choice(type, "type", c("rstandard", "rstudent", "ranef", "blup"))
  )
  band <- flag_colour(envelope, "envelope", tint(colours[["sky"]]))
  naming <- read_naming(label, pos, offset)
  units <- deletion_units(fit)
  values <- if (type == "ranef") {
    random_effects(fit)$random_effect
  } else {
    residual_z(fit, type == "rstudent", run_options(threads = run$threads))
  }
  order <- order(values, na.last = NA)
  if (length(order) < 2) {
    abort("too_few", "The fit has fewer than two such values to draw.")
  }
  data <- data.frame(
    x = stats::qnorm(stats::ppoints(length(order))), y = values[order],
    study = effect_rows(fit, units)$labels[order]
  )
  if (!is.null(band)) {
    request <- c(core_request(fit, units), list(type = type, count = nrow(data)))
    alpha <- level_to_alpha(level) / if (check_flag(bonferroni, "bonferroni")) nrow(data) else 1
    out <- call_bootstrap(
      rs_envelope, request, check_replicates(reps, "reps"), choose_seed(seed), alpha, nrow(data),
      run
    )
    data[c("lower", "upper")] <- lapply(out[c("lower", "upper")], smoothed, data$x, smooth, bass)
  }
  plot_quantiles(data, order(order), type, band, main, naming, lty)
  invisible(structure(data, format.version = format_version))
}

smoothed <- function(limit, x, smooth, bass) {
  check_up_to(bass, "bass", 10)
  wanted <- check_flag(smooth, "smooth") && all(is.finite(limit))
  if (wanted) stats::supsmu(x, limit, bass = bass)$y else limit
}

# `label` becomes NULL, "out", or the number of points to name.
read_naming <- function(label, pos, offset) {
  if (is.logical(label)) {
    label <- if (check_flag(label, "label")) Inf else 0
  } else if (is.character(label)) {
    choices <- list(all = Inf, out = "out", none = 0)
    label <- choices[[check_choice(label, "label", names(choices))]]
  } else if (!is.null(label)) {
    check_count(label, "label", least = 0)
  }
  if (!is_number(pos) || !pos %in% c(1:4, 13, 24)) {
    bad_argument("pos", "1, 2, 3, 4, 13 or 24", pos)
  }
  if (!is_number(offset)) {
    bad_argument("offset", "a number", offset)
  }
  list(label = label, pos = pos, offset = offset)
}
