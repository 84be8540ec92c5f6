#' How well one study's effect size meets the model's assumptions
#'
#' A meta-analysis assumes that each study's effect size is unbiased and normally distributed, that
#' its variance is known, and that its error is unrelated to the true effect. These assumptions can
#' fail for small studies and rare events. `sampling_check()` works out how well they hold for a
#' study of the size and the true effect that you give (Viechtbauer 2021, section 11.4).
#'
#' For measures of counts, it goes through the possible outcomes of the study with their
#' probabilities. For the other measures it simulates the study. The SMD is Hedges' g.
#'
#' If the assumptions fail for studies like yours, [countfit()] can fit the counts themselves.
#'
#' @param measure String: `"OR"`, `"RR"`, `"RD"`, `"SMD"`, `"COR"` or `"ZCOR"`.
#' @param n1,n2 Integers: the sizes of the treated and the control group. A correlation has `n1`
#'   only.
#' @param p1,p2 Numbers: the true risks of the two groups, for OR, RR and RD.
#' @param effect Number: the true SMD, or the true correlation for both COR and ZCOR.
#' @param tau2 Number: the variance of the true effect, for its correlation with the error. The
#'   default is 0.2 for OR, 0.1 for RR and SMD, 0.01 for correlations and 0.001 for RD.
#' @param add Number added to each cell of the table: by default ½, and 0 for RD.
#' @param B Integer: the number of draws where the measure is simulated.
#' @inheritParams boot_influence
#' @param x A result of `sampling_check()`.
#' @param type Strings: the panels to draw, among `"distribution"`, `"qq"`, `"variance"`,
#'   `"estimate-variance"`, `"error"` and `"error-density"`.
#' @param ... For `plot()`, [graphical arguments][metainfluence-graphics]. `sampling_check()` takes
#'   no further argument, and the other methods ignore any.
#' @return A list with these fields:
#'   * `theta` is the true effect, `mean` is the mean of the estimate, and `bias` is their
#'     difference.
#'   * `var.true` is the estimate's true variance. `var.assumed` is what the large-sample formula
#'     gives at the true values, and `var.estimated` is the mean of the variances that studies would
#'     report.
#'   * `skewness` and the excess `kurtosis` are both 0 for a normal distribution. `normal.distance`
#'     is the largest gap between the estimate's distribution function and the normal one.
#'   * `coverage` is how often the study's usual 95% confidence interval holds the true effect.
#'   * `cor.variance` is the correlation between the estimate and its estimated variance.
#'   * `cor.random` is the correlation between the sampling error and the random effect.
#' @examples
#' check <- sampling_check("OR", n1 = 40, n2 = 40, p1 = 0.2, p2 = 0.1)
#' check
#' plot(check)
#' @export
sampling_check <- function(
  measure, n1, n2 = n1, p1 = NULL, p2 = NULL, effect = NULL, tau2 = NULL, add = NULL, B = 2e5,
  seed = NULL, progbar = NULL, threads = NULL, ...
) {
  check_no_dots(...)
  if (missing(measure)) {
    abort("argument", "`measure` is missing.\nName the effect size, such as \"OR\" or \"SMD\".")
  }
  if (inherits(measure, "metafit")) {
    abort(
      "argument", "`measure` is a fit, but this checks the normal approximation for a study ",
      "that you describe.\nCall it as in `sampling_check(\"OR\", n1 = 40, p1 = 0.2, p2 = 0.1)`."
    )
  }
  check_choice(measure, "measure", c("OR", "RR", "RD", "SMD", "COR", "ZCOR"))
  if (missing(n1)) {
    abort("argument", "`n1` is missing.\nGive the size of the study's first group.")
  }
  exact <- measure %in% c("OR", "RR", "RD")
  unused <- Filter(
    Negate(is.null), if (exact) list(effect = effect) else list(p1 = p1, p2 = p2, add = add)
  )
  if (length(unused) > 0) {
    abort(
      "argument", "`measure = \"", measure, "\"` takes ",
      if (exact) "`p1` and `p2`" else "`effect`", ", not ", ticked(names(unused)[1]), "."
    )
  }
  design <- if (exact) {
    binary_design(measure, n1, n2, p1, p2, add)
  } else {
    continuous_design(measure, n1, n2, effect)
  }
  tau2 <- tau2 %||% c(OR = 0.2, RR = 0.1, RD = 0.001, SMD = 0.1, COR = 0.01, ZCOR = 0.01)[[measure]]
  check_memory(96 * check_replicates(B), "The draws", "Use a smaller `B`.")
  request <- c(
    design,
    list(
      measure = measure, tau2 = check_between(tau2, "tau2", 0, 100),
      draws = check_count(B, "B", least = 100), seed = if (exact) 0 else choose_seed(seed)
    )
  )
  out <- call_core(rs_sampling_check, request, run_options(progbar, threads))
  new_result(
    class = "metafit_sampling",
    list(
      theta = out$effect, mean = out$mean, bias = out$mean - out$effect, var.true = out$variance,
      var.assumed = out$assumed_variance, var.estimated = out$mean_estimated_variance,
      skewness = out$skewness, kurtosis = out$excess_kurtosis,
      normal.distance = out$normal_distance, coverage = out$coverage,
      cor.variance = out$correlation_with_variance, cor.random = out$correlation_with_effect,
      measure = measure, n = design$n, tau2 = tau2, out.of.range = out$out_of_range, exact = exact,
      B = if (!exact) B, seed = if (!exact) request$seed,
      outcomes = data.frame(out[c("y", "v", "probability")]),
      errors = data.frame(u = out$u, mean = out$error_mean, sd = out$error_sd)
    )
  )
}

binary_design <- function(measure, n1, n2, p1, p2, add) {
  n <- c(check_count(n1, "n1"), check_count(n2, "n2"))
  check_limit(
    max(n), "arm_size", "Participants in an arm", "At that size the large-sample formulas hold."
  )
  add <- add %||% if (measure == "RD") 0 else 0.5
  if (!(measure == "RD" && identical(as.double(add), 0))) {
    check_between(add, "add", 0, 10)
  }
  risks <- c(check_between(p1, "p1", 0, 1), check_between(p2, "p2", 0, 1))
  check_memory(
    96 * prod(20 * sqrt(n * risks * (1 - risks)) + 20), "All the outcomes", "Use smaller groups."
  )
  list(n = as.double(n), risks = risks, add = as.double(add))
}

continuous_design <- function(measure, n1, n2, effect) {
  if (measure == "SMD") {
    n <- c(check_count(n1, "n1", 3, 1e9), check_count(n2, "n2", 3, 1e9))
    return(list(n = as.double(n), effect = check_between(effect, "effect", -100, 100)))
  }
  check_between(effect, "effect", -1, 1)
  list(
    n = as.double(check_count(n1, "n1", 4, 1e9)),
    effect = if (measure == "ZCOR") atanh(effect) else effect
  )
}

sampling_figures <- c(
  theta = "True effect", mean = "Mean of the estimate", bias = "Bias", var.true = "True variance",
  var.assumed = "Large-sample variance", var.estimated = "Mean estimated variance",
  skewness = "Skewness", kurtosis = "Excess kurtosis",
  normal.distance = "Largest gap to the normal distribution function",
  coverage = "Coverage of the 95% interval",
  cor.variance = "Correlation of the estimate with its variance",
  cor.random = "Correlation of the error with the random effect"
)

#' @rdname sampling_check
#' @export
print.metafit_sampling <- function(x, digits = 4, ...) {
  cat("\n")
  say(
    "Sampling distribution of the ", measure_scale(x)$model, " (n = ",
    enumerate(big_number(x$n)), "; ",
    if (x$exact) "exact" else paste(count_of(x$B, "draw"), "with seed", x$seed), ")"
  )
  values <- fixed(unlist(x[names(sampling_figures)]), digits)
  writeLines(c(
    "", paste(format(paste0(sampling_figures, ":")), format(values, justify = "right")), ""
  ))
  print_notes(paste0(
    "The random effect has variance ", plain_text(x$tau2), ".",
    if (x$out.of.range > 0.001) {
      paste0(
        " ", brief(100 * x$out.of.range),
        "% of its values are out of the measure's range and left out."
      )
    }
  ))
  invisible(x)
}

#' @rdname sampling_check
#' @export
as.data.frame.metafit_sampling <- function(x, ...) {
  data.frame(x[c("measure", names(sampling_figures))])
}
