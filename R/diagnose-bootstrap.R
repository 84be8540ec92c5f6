#' Bootstrap thresholds for the deletion diagnostics
#'
#' `boot_influence()` shows how large each study's diagnostics would be by chance alone. It
#' simulates many data sets from the fitted model, and computes the diagnostics in each of them just
#' as in your data. This gives every study its own threshold for its deleted residual, its COVRATIO
#' and its PSIRATIO. The method is Algorithm 1 of Noma et al. (2020), and the
#' [glossary][metainfluence-glossary] defines the three measures.
#'
#' Each threshold is meant for one study at a time. At the default level, about one ordinary study
#' in twenty passes it, so a large meta-analysis will have some such studies by chance. Use
#' [find_outliers()] to ask whether there is any outlier at all.
#'
#' For a fit from [countfit()], the simulation draws new counts for groups of the same sizes. For an
#' odds or rate ratio it keeps each study's total number of events. A data set that has no finite
#' estimate is drawn again.
#'
#' @inheritParams influence.metafit
#' @param fit A fit from [metafit()], [countfit()] or [netfit()], or one from
#'   [metafor][metainfluence-metafor], [meta or netmeta][metainfluence-meta].
#' @param B Integer: the number of data sets to simulate.
#' @param seed Integer: a seed that makes the result reproducible without touching R's own random
#'   numbers. If you give none, one is drawn from them, so `set.seed()` works too.
#' @param level Number: the level of the thresholds. A residual gets a lower and an upper limit, and
#'   a ratio gets only a lower limit.
#' @param null String: the fit to simulate from. `"full"` is the fit of all studies. `"deleted"`
#'   uses the fit without a study for that study's thresholds, so that an outlier cannot widen its
#'   own limits.
#' @param x A result of `boot_influence()`.
#' @param ... For a plot, [graphical arguments][metainfluence-graphics]. Otherwise it is not used.
#' @return A list with two data frames, whose rows are in the order of the data.
#'   * `residuals` has the deleted residual `z`, its limits `lower` and `upper`, and its two-sided
#'     `pval`. `B` counts the simulated data sets that gave a value for it.
#'   * `ratios` has COVRATIO as `cov.r` and PSIRATIO as `psi.r`. The columns that end in `.crit` are
#'     their limits, and those that end in `.pval` are their one-sided p-values. `status` says why a
#'     deletion has no values, and `iterations` counts the steps of its search in the observed data.
#'
#'   A column whose name ends in `mcse` is the Monte Carlo standard error of the p-value before it.
#'   It shows how much that p-value would vary from one seed to another.
#' @references Noma, H., Gosho, M., Ishii, R., Oba, K., & Furukawa, T. A. (2020). Outlier detection
#'   and influence diagnostics in network meta-analysis. *Research Synthesis Methods*, 11, 891–902.
#' @examples
#' thresholds <- boot_influence(metafit(yi, vi, mods = ~dose, data = dose), seed = 1)
#' thresholds
#' plot(thresholds)
#' @export
boot_influence <- function(
  fit, B = 2000, seed = NULL, level = 95, null = "full", cluster = NULL, reestimate = TRUE,
  progbar = NULL, threads = NULL, cl = NULL, ...
) {
  check_no_dots(...)
  fit <- as_metafit(fit)
  units <- read_units(fit)
  run <- run_options(progbar, threads, cl)
  alpha <- level_to_alpha(level)
  check_choice(null, "null", c("full", "deleted"))
  check_replicates(B)
  seed <- choose_seed(seed)
  deletions <- delete_units(fit, units, reestimate, run_options(threads = threads))
  status <- deletion_status(deletions$status, fit, units)
  rows <- effect_rows(fit, units)
  part <- rep(c("z", "cov.r", "psi.r"), c(length(rows$unit), length(status), length(status)))
  options <- list(null = null, reestimate = reestimate, detailed = FALSE)
  request <- c(core_request(fit, units), options)
  out <- call_bootstrap(rs_boot_influence, request, B, seed, alpha, length(part), run)

  z <- part == "z"
  residuals <- data.frame(
    id = rows$units$ids, as.list(rows$keys %||% list(study = rows$labels)),
    z = out$observed[z],
    lower = out$lower[z], upper = out$upper[z], pval = out$p_both$value[z],
    mcse = out$p_both$error[z], B = out$replicates[z]
  )
  ratio <- function(name) {
    columns <- lapply(c(out[c("observed", "low")], out$p_low), `[`, part == name)
    stats::setNames(columns, paste0(name, c("", ".crit", ".pval", ".mcse")))
  }
  ratios <- data.frame(
    id = units$ids, study = units$slab, ratio("cov.r"), ratio("psi.r"), status = status,
    iterations = as.integer(deletions$iterations)
  )
  new_result(
    class = "metafit_boot",
    list(
      residuals = residuals, ratios = ratios, B = B, seed = seed, level = 100 * (1 - alpha),
      null = null, labels = rows$labels, unit = rows$unit, noun = units$noun, digits = fit$digits,
      notes = c(
        status_notes(status, units), lost_replicates_note(out$replicates, B), covariance_note(fit),
        exact_residual_note(fit, "z"), simulated_counts_note(fit), silent_studies_note(fit),
        deviate_note(fit, "z"), expected_tails_note(fit)
      )
    )
  )
}

lost_replicates_note <- function(counts, asked) {
  fewest <- min(counts[counts > 0], asked)
  if (fewest < asked) {
    paste0("Some replicates had no fit; each threshold rests on ", fewest, " or more.")
  }
}

# Which residuals and ratios are past their thresholds.
boot_flags <- function(x) {
  past <- function(test) test %in% TRUE
  # Without heterogeneity a ratio is the same in every replicate, and rounding must not decide.
  below <- function(ratio, limit) past(ratio < limit * (1 - 1e-8))
  list(
    z = past(x$residuals$z < x$residuals$lower | x$residuals$z > x$residuals$upper),
    cov.r = below(x$ratios$cov.r, x$ratios$cov.r.crit),
    psi.r = below(x$ratios$psi.r, x$ratios$psi.r.crit)
  )
}

#' @rdname boot_influence
#' @export
print.metafit_boot <- function(x, digits = min(x$digits, 3), ...) {
  flags <- boot_flags(x)
  cat(
    "\nParametric bootstrap from the ",
    if (x$null == "full") "full fit" else paste("fit without each", x$noun), " (B = ",
    big_number(x$B), "; seed ", format(x$seed, scientific = FALSE), ")\n\n", sep = ""
  )
  residuals <- x$residuals[c("z", "lower", "upper", "pval", "mcse")]
  print_top(
    "Largest deleted residuals", residuals, x$labels, order(!flags$z, -abs(residuals$z)), flags$z,
    digits
  )
  names <- c("cov.r", "cov.r.crit", if (!all(is.na(x$ratios$psi.r))) c("psi.r", "psi.r.crit"))
  low <- flags$cov.r | flags$psi.r
  print_top(
    "Smallest ratios", x$ratios[names], x$ratios$study, order(!low, x$ratios$cov.r), low, digits
  )
  print_notes(c(
    paste0("* past its own ", x$level, "% threshold; as.data.frame() has every row."), x$notes
  ))
  invisible(x)
}

#' @rdname boot_influence
#' @export
as.data.frame.metafit_boot <- function(x, ...) {
  x$ratios$iterations <- stored_iterations(x$ratios)
  data.frame(x$residuals, x$ratios[x$unit, -(1:2)], row.names = NULL)
}
