# The effect measures, by metafor's codes, and the scale on which people report each.

# A link joins the model's scale to the shown one. `size` is a sample size or a time at risk, which
# only Freeman and Tukey's transformations need; their inverses are Miller's (1978).
links <- list(
  identity = list(to = function(y, size) y, from = function(x, size) x),
  log = list(to = function(y, size) exp(y), from = function(x, size) log(x), model = "log %s"),
  logit = list(
    to = function(y, size) stats::plogis(y), from = function(x, size) stats::qlogis(x),
    model = "logit of the %s"
  ),
  probit = list(
    to = function(y, size) stats::pnorm(y), from = function(x, size) stats::qnorm(x),
    model = "probit of the %s"
  ),
  fisher = list(
    to = function(y, size) tanh(y), from = function(x, size) atanh(x), model = "Fisher's z"
  ),
  fisher_squared = list(
    to = function(y, size) tanh(pmax(y, 0))^2, from = function(x, size) atanh(sqrt(x)),
    model = "Fisher's z"
  ),
  arcsine = list(
    to = function(y, size) sin(clamp(y, c(0, pi / 2)))^2, from = function(x, size) asin(sqrt(x)),
    model = "arcsine of the %s"
  ),
  double_arcsine = list(
    to = function(y, size) {
      y <- pmin(pmax(y, double_arcsine(0, size)), double_arcsine(1, size))
      s <- sin(2 * y)
      clamp((1 - sign(cos(2 * y)) * sqrt(pmax(0, 1 - (s + (s - 1 / s) / size)^2))) / 2, c(0, 1))
    },
    from = function(x, size) double_arcsine(x, size), model = "double arcsine of the %s"
  ),
  root = list(
    to = function(y, size) pmax(y, 0)^2, from = function(x, size) sqrt(x),
    model = "square root of the %s"
  ),
  double_root = list(
    to = function(y, size) ifelse(y < sqrt(1 / size) / 2, 0, (y - 1 / (4 * size * y))^2),
    from = function(x, size) (sqrt(x) + sqrt(x + 1 / size)) / 2, model = "Freeman-Tukey %s"
  ),
  cube_root = list(
    to = function(y, size) 1 - (1 - y)^3, from = function(x, size) 1 - (1 - x)^(1 / 3),
    model = "Hakstian-Whalen %s"
  ),
  efficacy = list(
    to = function(y, size) 100 * (1 - exp(y)), from = function(x, size) log(1 - x / 100)
  ),
  log_complement = list(
    to = function(y, size) 1 - exp(-y), from = function(x, size) -log(1 - x), model = "Bonett's %s"
  )
)

clamp <- function(x, range) pmin(pmax(x, range[1]), range[2])

double_arcsine <- function(p, n) {
  (asin(sqrt(p * n / (n + 1))) + asin(sqrt((p * n + 1) / (n + 1)))) / 2
}

# `codes` gives each code's link. `null` is the model's value for no effect, or NA if there is none,
# and `range` holds the shown values that are possible. `ratio` names the exponential of a slope on
# the log scale.
quantity <- function(name, codes, null = 0, range = c(-Inf, Inf), ratio = NULL) {
  if (is.null(names(codes))) {
    codes <- stats::setNames(rep(if (is.null(ratio)) "identity" else "log", length(codes)), codes)
  }
  lapply(as.list(codes), function(link) {
    list(name = name, link = link, null = null, range = range, ratio = ratio)
  })
}

ratio_measure <- function(name, codes, ratio = paste0("ratio of ", name, "s"), null = 0) {
  quantity(name, codes, null, c(0, Inf), ratio)
}

measures <- c(
  ratio_measure(
    "odds ratio", c("OR", "PETO", "MPOR", "MPORC", "MPORM", "MPPETO", "D2ORN", "D2ORL")
  ),
  ratio_measure("risk ratio", c("RR", "MPRR")),
  ratio_measure("rate ratio", "IRR"),
  ratio_measure("hazard ratio", "HR"),
  ratio_measure("ratio of means", c("ROM", "ROMC"), "ratio of mean ratios"),
  ratio_measure("variability ratio", c("VR", "VRC")),
  ratio_measure("ratio of coefficients of variation", c("CVR", "CVRC"), "ratio of these ratios"),
  ratio_measure("standard deviation", "SDLN", null = NA),
  ratio_measure("coefficient of variation", "CVLN", "ratio of coefficients of variation", NA),
  ratio_measure("relative excess heterozygosity", "REH", "ratio of these ratios"),
  quantity("risk difference", c("RD", "MPRD"), range = c(-1, 1)),
  quantity("arcsine risk difference", "AS"),
  quantity("rate difference", "IRD"),
  quantity("difference in the square roots of rates", "IRSD"),
  quantity("mean difference", "MD"),
  quantity("mean change", "MC"),
  quantity(
    "standardized mean difference",
    c("SMD", "SMDH", "SMD1", "SMD1H", "PBIT", "OR2D", "OR2DN", "OR2DL")
  ),
  quantity("standardized mean change", c("SMCC", "SMCR", "SMCRH", "SMCRP", "SMCRPH")),
  quantity("standardized mean", "SMN"),
  quantity(
    "correlation", range = c(-1, 1),
    c(
      COR = "identity", UCOR = "identity", RPB = "identity", RBIS = "identity", RTET = "identity",
      PHI = "identity", ZCOR = "fisher", ZPB = "fisher", ZBIS = "fisher", ZTET = "fisher",
      ZPHI = "fisher"
    )
  ),
  quantity("partial correlation", c(PCOR = "identity", ZPCOR = "fisher"), range = c(-1, 1)),
  quantity("semi-partial correlation", c(SPCOR = "identity", ZSPCOR = "fisher"), range = c(-1, 1)),
  quantity("Yule's Q", "YUQ", range = c(-1, 1)),
  quantity("Yule's Y", "YUY", range = c(-1, 1)),
  quantity(
    "probability of superiority", c("CLES", "CLESN", "CLESCN", "AUC", "AUCN", "AUCCN"), 0.5, c(0, 1)
  ),
  quantity(
    "proportion", null = NA, range = c(0, 1), ratio = "ratio of proportions",
    c(
      PR = "identity", PLN = "log", PLO = "logit", PRZ = "probit", PAS = "arcsine",
      PFT = "double_arcsine"
    )
  ),
  quantity(
    "rate", c(IR = "identity", IRLN = "log", IRS = "root", IRFT = "double_root"), NA, c(0, Inf),
    "rate ratio"
  ),
  quantity("mean", c(MN = "identity", MNLN = "log"), NA, ratio = "ratio of means"),
  quantity(
    "alpha coefficient", c(ARAW = "identity", AHW = "cube_root", ABT = "log_complement"), NA,
    c(-Inf, 1)
  ),
  quantity(
    "R^2", c(R2 = "identity", R2F = "identity", ZR2 = "fisher_squared", ZR2F = "fisher_squared"),
    NA, c(0, 1)
  ),
  quantity("effect size", "GEN")
)

# A fit from meta can have a null value of its own.
measure_of <- function(fit) {
  measure <- measures[[fit$measure]] %||% measures$GEN
  measure$null <- fit[["null.effect"]] %||% measure$null
  measure
}

# What the fit's own tests of its coefficients compare them with.
tested_nulls <- function(fit) {
  unname(ifelse(colnames(fit$X) == "intrcpt", fit[["null.effect"]] %||% 0, 0))
}

# A scale has the `name` of what is shown and of what the `model` fits, functions `to` and `from`
# what is shown, the model's `null`, the shown `range`, its `link`, and `ratio` as in `quantity()`.
# If the functions depend on a size, they take another as `n`, and the scale has the rows' `sizes`.
new_scale <- function(measure, size = NULL) {
  link <- links[[measure$link]]
  c(
    measure,
    list(
      model = sub("%s", measure$name, link$model %||% "%s", fixed = TRUE),
      to = function(y, n = size) link$to(y, n), from = function(x, n = size) link$from(x, n)
    )
  )
}

unnamed_scale <- function(name, null = 0, link = "identity", range = c(-Inf, Inf)) {
  new_scale(list(name = name, link = link, null = null, range = range))
}

# The scale of pooled effects, or with `by_row` that of each row's own effect.
measure_scale <- function(fit, transf = NULL, targs = NULL, by_row = FALSE) {
  if (is.null(transf)) {
    reported_scale(usual_scale(fit, by_row), fit[["reporting"]])
  } else {
    chosen_scale(usual_scale(fit), transformer(transf, targs), fit)
  }
}

usual_scale <- function(fit, by_row = FALSE) {
  measure <- measure_of(fit)
  if (!startsWith(measure$link, "double")) {
    return(new_scale(measure))
  }
  measure$sizes <- freeman_tukey_sizes(fit)
  new_scale(measure, if (by_row) measure$sizes else harmonic_mean(measure$sizes))
}

# The scale on which meta showed the effects. `reporting` says whether they were `transformed` back
# at all, shown as vaccine `efficacy`, or counted `per` so many of a `unit`.
reported_scale <- function(own, reporting) {
  if (is.null(reporting)) {
    own
  } else if (!reporting$transformed) {
    unnamed_scale(own$model, own$null)
  } else if (reporting$efficacy) {
    efficacy <- list(name = "vaccine efficacy (%)", link = "efficacy", range = c(-Inf, 100))
    replace(new_scale(c(efficacy, own[c("null", "ratio")])), "model", own$model)
  } else if (reporting$per != 1) {
    name <- c(sub("proportion", "risk", own$name), "per", big_number(reporting$per), reporting$unit)
    replace(multiplied_scale(own, reporting$per), "name", paste(name, collapse = " "))
  } else {
    own
  }
}

same_function <- function(f, g, at) {
  isTRUE(tryCatch(all.equal(suppressWarnings(f(at)), g(at)), error = function(error) FALSE))
}

# Such as a rate per thousand. A ratio of two such values is the same as before, but a difference is
# not.
multiplied_scale <- function(own, times) {
  changed <- list(
    name = paste(own$name, "times", big_number(times)), range = times * own$range,
    to = function(y, ...) times * own$to(y, ...), from = function(x, ...) own$from(x / times, ...),
    link = if (own$link == "identity") "custom" else own$link
  )
  replace(own, names(changed), changed)
}

# The scale of the user's function `to`, which has a name only if it is one that we know.
chosen_scale <- function(own, to, fit) {
  force(to)
  candidates <- list(own, unnamed_scale(own$model, own$null))
  if (identical(measure_of(fit), measures$GEN)) {
    ratio <- ratio_measure("ratio", "GEN", "ratio of ratios")
    candidates <- c(candidates, lapply(c(ratio, measures[c("PLO", "ZCOR")]), new_scale))
  }
  at <- c(0.3, 0.6, padded_range(fit$yi, 0))
  for (candidate in candidates) {
    if (same_function(to, candidate$to, at)) {
      return(candidate)
    }
  }
  times <- signif(suppressWarnings(to(at[2])) / own$to(at[2]), 10)
  if (isTRUE(times > 0) && same_function(to, function(y) times * own$to(y), at)) {
    return(multiplied_scale(own, times))
  }
  scale <- unnamed_scale(paste("transformed", own$model), own$null)
  scale[c("model", "link", "to")] <- list(own$model, "custom", to)
  scale$from <- function(x) {
    gap <- function(y) to(y) - x
    found <- function() stats::uniroot(gap, padded_range(fit$yi), extendInt = "yes", tol = 1e-13)
    tryCatch(found()$root, error = function(error) NaN)
  }
  scale
}
