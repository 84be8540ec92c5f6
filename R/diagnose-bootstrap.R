#' Bootstrap thresholds for the deletion diagnostics
#'
#' Algorithm 1 of Noma et al. (2020). Effects are simulated from the fitted model, and in each
#' replicate the variance components are estimated again for all the data and for every deletion.
#' This gives each deleted residual, COVRATIO and PSIRATIO a threshold of its own.
#'
#' Each threshold holds for one study at a time, so about 5% of ordinary studies cross it.
#' [find_outliers()] allows for looking at them all.
#'
#' @inheritParams influence.metafit
#' @param fit A fit from [metafit()] or [netfit()], or from metafor.
#' @param B Integer: the number of replicates.
#' @param seed Integer: makes the result reproducible and leaves R's generator alone. Without it,
#'   `set.seed()` does the former.
#' @param level Number: the residuals get an interval of this level, and the ratios a lower limit.
#' @param null String. `"full"` simulates from the fit of all studies. `"deleted"` simulates each
#'   study's threshold from the fit without it, which an outlier cannot inflate.
#' @param x A result of `boot_influence()`.
#' @param ... Ignored.
#' @return A list with two data frames in data order. `residuals` has `z`, its limits `lower` and
#'   `upper`, and the two-sided `pval`. `ratios` has `cov.r` and `psi.r` with their limits `.crit`
#'   and one-sided p-values `.pval`, and the `status` of each deletion. A column ending in `mcse` is
#'   the Monte Carlo standard error of the p-value before it. `B` counts the replicates that gave a
#'   value.
#' @references Noma, H., Gosho, M., Ishii, R., Oba, K., & Furukawa, T. A. (2020). Outlier detection
#'   and influence diagnostics in network meta-analysis. *Research Synthesis Methods*, 11, 891–902.
#' @examples
#' thresholds <- boot_influence(metafit(yi, vi, mods = ~dose, data = dose), seed = 1)
#' thresholds
#' plot(thresholds)
#' @export
boot_influence <- function(
  fit, B = 2000, seed = NULL, level = 95, null = "full", cluster = NULL, reestimate = TRUE,
  progbar = FALSE, threads = NULL, cl = NULL
) {
  fit <- as_metafit(fit)
  units <- read_units(fit)
  run <- run_options(progbar, threads, cl)
  alpha <- level_to_alpha(level)
  check_choice(null, "null", c("full", "deleted"))
  check_replicates(B)
  seed <- choose_seed(seed)
  status <- deletion_status(
    delete_units(fit, units, reestimate, run_options(threads = threads))$status, fit, units
  )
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
    id = units$ids, study = units$slab, ratio("cov.r"), ratio("psi.r"), status = status
  )
  new_result(
    class = "metafit_boot",
    list(
      residuals = residuals, ratios = ratios, B = B, seed = seed, level = 100 * (1 - alpha),
      null = null, labels = rows$labels, unit = rows$unit, noun = units$noun, digits = fit$digits,
      notes = c(
        status_notes(status, units), lost_replicates_note(out$replicates, B), covariance_note(fit)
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
  data.frame(x$residuals, x$ratios[x$unit, -(1:2)], row.names = NULL)
}
