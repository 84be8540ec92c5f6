estimators <- c(
  "EE", "CE", "FE", "DL", "HE", "HS", "HSk", "SJ", "ML", "REML", "EB", "PM", "PMM", "GENQ", "GENQM",
  "DLIT", "SJIT", "MP", "VC", "CO"
)

# These estimate tau^2 from the Q statistic under the user's weights.
weighted_estimators <- c("GENQ", "GENQM")

#' Fit a meta-analytic model
#'
#' `metafit()` fits the ordinary models of meta-analysis, with equal or random effects and with or
#' without moderators. Its arguments are those of `metafor::rma()`. If you give `random` or a
#' covariance matrix, it fits a multilevel or multivariate model, as `metafor::rma.mv()` does.
#'
#' You can also pass it a fit from either of those functions, as in `metafit(res)`, or one from
#' metafor's `robust()`, `rma.mh()`, `rma.peto()` or `rma.glmm()`. It then fits the same model
#' itself, and warns you if a result differs. See [the differences from
#' metafor][metainfluence-metafor]. It takes [objects of meta and netmeta][metainfluence-meta] in
#' the same way. To fit counts of events directly, use [countfit()].
#'
#' If a result hangs on an outlier, `dist = "t"` or `"mixture"` weighs that study down without
#' deleting it, and `dist = "skew"` lets the true effects be skewed. You can add `dist` to a fit
#' that you have, with `metafit(res, dist = "t")` or `update(fit, dist = "t")`. Its `method`, `test`
#' and fixed `tau2` then give way to ML with tests by profile likelihood.
#'
#' @section Estimation:
#' The likelihood of \eqn{\tau^2} can have more than one peak. With ML and REML, `metafit()`
#' searches the whole range of \eqn{\tau^2} and takes the highest peak. With several variance
#' components it searches from several starting points and takes the best result, which in a small
#' data set may still not be the highest peak. A variance whose best value is zero is reported as
#' exactly zero.
#'
#' If you change the unit of the effects, the estimates change by that unit, and the tests and
#' diagnostics stay the same up to rounding.
#'
#' A study may have a sampling variance of zero if the estimate of \eqn{\tau^2} is positive. `QE`,
#' `I2` and `H2` are then NA. The methods EE, FE, DL, HS and HSk divide by the sampling variance, so
#' they refuse such a study. With `weights` or `weighted = FALSE`, and a z or t test, \eqn{\tau^2}
#' may be zero too, so EE and FE then accept it.
#'
#' @section Tests:
#' The Knapp–Hartung test multiplies the variances of the estimates by a factor that it takes from
#' the residuals. When a few studies agree closely, its interval can be narrower than that of the z
#' test. Three variants guard against that, and a fourth test takes another route:
#'
#' * `"adhoc"` never lets the factor fall below 1. In the package meta this is
#'   `adhoc.hakn.ci = "se"`.
#' * `"adhoc.ci"` takes the Knapp–Hartung test or the z test, whichever has the wider interval at
#'   the fit's `level` (meta's `"ci"`). If it takes the z test, the degrees of freedom are `Inf`.
#' * `"adhoc.iqwig6"` is `"adhoc"` if the Knapp–Hartung interval is narrower than the z interval of
#'   the DerSimonian–Laird model, and `"knha"` otherwise (meta's `"IQWiG6"`).
#' * `"kr"` is the Kenward–Roger test, as meta computes it for `method.random.ci = "KR"`. It is
#'   derived for REML. With few studies of unequal size, its degrees of freedom can be near zero and
#'   its interval unbounded.
#'
#' The last two need an ordinary model with inverse-variance weights and no moderators. Every refit
#' makes these choices again, from the rows that it keeps. Measures of influence use the factor of
#' `"knha"` for `"adhoc.ci"` and `"adhoc.iqwig6"`, and none for `"kr"`.
#'
#' With `dfs = "contain"`, a coefficient whose moderator is constant within the groups of a random
#' effect gets the number of those groups, less the number of coefficients, as its degrees of
#' freedom. A test or prediction that involves several coefficients gets the fewest among them. Each
#' refit counts the groups that it keeps, whereas degrees of freedom given as numbers stay fixed.
#'
#' @section Missing values:
#' Rows with a missing effect, variance, weight or moderator are left out, with a warning that names
#' them. `options(na.action = "na.exclude")` or `"na.pass"` keeps them in results as NA, and
#' `"na.fail"` makes them an error. Text is read as numbers where it has only one meaning, and is
#' otherwise an error that names the row and the fix; see [metainfluence-data].
#'
#' @param yi Numeric vector of effect sizes; or a formula `yi ~ moderators`; or a fit from metafor,
#'   meta or netmeta; or a data frame from `metafor::escalc()`.
#' @param vi,V Numeric vector of sampling variances. For a multivariate model also a dense or sparse
#'   covariance matrix, or a list of its diagonal blocks in data order. Give one of `vi`, `V`,
#'   `sei`.
#' @param sei Numeric vector of standard errors.
#' @param weights Numeric vector of weights to use in place of inverse variances.
#' @param mods One-sided formula, or numeric vector or matrix, of moderators.
#' @param data Data frame in which the other arguments are looked up first.
#' @param slab Vector of study labels. Repeated labels are numbered.
#' @param subset Logical vector, or numeric vector of rows, to use.
#' @param method String: the estimator of \eqn{\tau^2}. One of `"REML"`, `"ML"`, `"DL"`, `"HE"`,
#'   `"HS"`, `"HSk"`, `"SJ"`, `"PM"`, `"PMM"`, `"GENQ"` and `"GENQM"` (these two need `weights`), or
#'   `"EE"`, `"CE"` or `"FE"` for none. `"VC"` and `"CO"` are other names for `"HE"`. `"EB"`,
#'   `"MP"`, `"DLIT"` and `"SJIT"` all give the estimate of `"PM"`. Multilevel and multivariate
#'   models take `"REML"` or `"ML"`.
#' @param test String: `"z"`, `"t"`, `"knha"` (or `"hksj"`) for the Knapp–Hartung test, or one of
#'   `"adhoc"`, `"adhoc.ci"`, `"adhoc.iqwig6"` and `"kr"`. The section on tests describes them.
#' @param level Number: the confidence level, as 95 or 0.95.
#' @param tau2,sigma2,rho,gamma2,phi Numeric vectors that fix variance components, with NA for those
#'   to estimate. `sigma2` belongs to the random intercepts, `tau2` and `rho` to the first
#'   `~ inner | outer` term, and `gamma2` and `phi` to the second.
#' @param weighted Logical: `FALSE` gives every study the same weight.
#' @param random Formula or list of formulas: `~ 1 | study`, `~ 1 | study/effect` or
#'   `~ inner | outer`.
#' @param struct String for each `~ inner | outer` term: the structure of its covariance matrix,
#'   such as `"CS"` or `"UN"` for outcomes, `"AR"` for visits or `"GEN"` for random slopes. The page
#'   on [structures][metainfluence-structures] has them all. It also says what it means
#'   if an estimate lies on the edge of the valid ones.
#' @param R Named list of known correlation matrices, such as `list(species = phylogeny)`, with the
#'   levels as row names. A covariance matrix is scaled to correlations.
#' @param digits Integer: the decimal places to print.
#' @param intercept Logical: whether the model has an intercept.
#' @param btt Integer or character vector: the coefficients of the omnibus test. Text is matched as
#'   part of their names.
#' @param cluster Vector or one-sided formula that groups the rows, for cluster-robust tests and
#'   intervals. With `~ paper / sample` the clusters are the papers, since only those are
#'   independent, and `~ paper:sample` gives the combinations. Two-way clusters are refused; see
#'   [metainfluence-data].
#' @param robust String: with `cluster`, the covariance estimator. `"CR2"` has Satterthwaite degrees
#'   of freedom; `"CR1"` and `"CR0"` have the number of clusters less the number of coefficients.
#' @param measure String: what `yi` holds, by its code in `metafor::escalc()`, such as `"OR"` for
#'   log odds ratios or `"ZCOR"` for Fisher's z. It changes no number in the fit, but lets
#'   [check_studies()] show results on [the scale that people report][metainfluence-scales]. Effects
#'   from `escalc()` carry their measure with them.
#' @param ni Numeric vector: each study's sample size, which sharpens the hints of
#'   [check_studies()]. Effects from `escalc()` carry it with them.
#' @param dist String: the distribution of the true effects. Besides `"normal"` it can be `"t"` or
#'   `"mixture"`, whose heavy tails weigh outliers down, or `"skew"`. These three are
#'   fitted by ML; see [true effects that are not normal][metainfluence-distributions]. With a
#'   [spatial structure][metainfluence-structures], `dist` chooses the distance, as in metafor.
#' @param W Numeric matrix or vector: the weights of a multilevel or multivariate model.
#' @param effects String, only for a fit from meta or netmeta: `"common"` or `"random"`, the model
#'   to take from an object that holds both. By default it is the model that the object prints, and
#'   the random-effects model if it prints both.
#' @param subgroup String, only for a fit from meta that has subgroups: the name of the subgroup to
#'   take. By default the fit is that of all studies together.
#' @param dfs String or numeric vector: the degrees of freedom of the t and F tests. `"residual"` is
#'   the number of rows less the number of coefficients. `"contain"` is for multilevel models, and
#'   the section on tests describes it. You can also give one number, or one for each coefficient.
#'   Anything but `"residual"` turns a z test into a t test.
#' @param control List, as in metafor. With `method = "SJ"`, its `tau2.init` is the first guess of
#'   \eqn{\tau^2}, which that method improves once. metafor's settings for its search are not
#'   needed, and a message says so. A `tau2.min` other than zero is an error.
#' @param ... For scripts that were written for metafor. `tdist = TRUE` stands for `test = "t"`, and
#'   `knha = TRUE` for `test = "knha"`. `sparse` and `verbose` are accepted, and change nothing. Any
#'   other argument is an error.
#'
#' @return A list of class `metafit` with metafor's fields, among them `beta`, `se`, `zval`, `pval`,
#'   `ci.lb`, `ci.ub`, `vb`, `tau2`, `se.tau2`, `sigma2`, `rho`, `QE`, `QEp`, `QM`, `QMp`, `I2`,
#'   `H2`, `R2`, `k`, `p`, `ids` and `slab`. Its `kind` names the kind of model, and in a
#'   multivariate one `edge` names the correlations that lie on the edge of their valid range.
#'
#'   Two fields are there only after a warning. `totals` lists the rows that
#'   [look like totals][metainfluence-totals], and `differences` lists the numbers in which an
#'   adopted fit [differs from its source][metainfluence-metafor]. The print of the fit, its check
#'   and its report repeat both warnings.
#' @seealso [check_studies()] for what to do next, and [metafit-methods].
#' @examples
#' metafit(yi, vi, mods = ~ ablat + year, data = bcg)
#'
#' # Heavy tails, which weigh outliers down
#' metafit(yi, vi, data = commitment, dist = "t")
#'
#' # Two effects from each of ten laboratories, with cluster-robust tests
#' lab <- rep(1:10, each = 2)
#' metafit(yi, vi, random = ~ 1 | lab / study, data = dose, cluster = lab)
#' @export
metafit <- function(
  yi, vi, sei, weights, mods, data, slab, subset, method = "REML", test = "z", level = 95, tau2,
  weighted = TRUE, random, struct = "CS", R, digits = 4, ..., V, sigma2, rho, gamma2, phi,
  intercept = TRUE, btt, cluster, robust = "CR2", measure = NULL, ni, dist = "normal", W,
  effects = NULL, subgroup = NULL, dfs = "residual", control = NULL
) {
  check_no_counts(...names())
  test <- read_metafor_options(test, !missing(test), ...)
  call <- match.call()
  frame <- environment()
  given <- function(name) if (is_given(name, frame)) frame[[name]]
  distribution <- effects_distribution(dist, given)
  data <- read_data(given("data"))
  column <- function(name) read_column(name, frame, data)

  response <- column("yi")
  if (is_fit(response)) {
    return(read_fit(response, call, given))
  }
  check_no_meta_options(call)
  model <- read_model(response, column, data, call, check_flag(intercept, "intercept"))
  model$measure <- if (is.null(measure)) model$measure else check_measure(measure)
  model <- c(
    model,
    list(
      method = check_choice(method, "method", estimators),
      test = check_test(test), level = level_to_alpha(level),
      weighted = check_flag(weighted, "weighted"), digits = check_digits(digits), call = call
    )
  )
  fixed <- lapply(stats::setNames(nm = c("sigma2", "tau2", "rho", "gamma2", "phi")), given)
  model <- if (is_multilevel(model, given)) {
    read_multilevel(model, given, fixed, column("W"))
  } else {
    check_no_random_options(given, column("W"))
    with_tau2(model, fixed$tau2)
  }
  model <- with_dfs(with_control(model, control), dfs)
  model <- with_clusters(model, column("cluster"), robust, asked = !missing(robust))
  check_dfs_apply(model, distribution)
  if (distribution != "normal") {
    model <- distribution_model(model, distribution)
    check_dist_options(distribution, lapply(stats::setNames(nm = normal_options), given))
  }
  fit <- estimate_fit(drop_redundant(with_totals(model)), given("btt"))
  with_arguments(fit, call, frame, model$data)
}

# What to use on effect sizes in place of each argument that chooses within a fit of meta.
meta_option_advice <- c(
  effects = "Use `method = \"EE\"` for a common effect. Random effects are the default.",
  subgroup = "Use `subset` to fit one subgroup, or `mods` to compare several."
)

check_no_meta_options <- function(call) {
  given <- intersect(names(Filter(Negate(is.null), as.list(call))), names(meta_option_advice))
  if (length(given) > 0) {
    abort(
      "argument", ticked(given[1]), " applies only when `yi` is a fit from meta",
      if (given[1] == "effects") " or netmeta", ".\n", meta_option_advice[[given[1]]]
    )
  }
}

check_measure <- function(measure) {
  if (!is_text(measure) || !measure %in% names(measures)) {
    bad_argument(
      "measure", "a code of `metafor::escalc()` such as \"OR\", \"RR\", \"SMD\" or \"PLO\"",
      measure,
      "\nSee ?`metainfluence-scales` for all of them."
    )
  }
  measure
}

# A `method` that has `equal_effects` takes no other value than zero.
is_tau2_given <- function(tau2, method, equal_effects) {
  given <- !is.null(tau2) && !is.na(check_fixed(tau2, "tau2", 1))
  if (given && equal_effects && tau2 != 0) {
    abort("argument", setting("method", method), " has no `tau2`.\nLeave one of them out.")
  }
  given
}

with_tau2 <- function(model, tau2) {
  model$kind <- "ordinary"
  equal_effects <- has_equal_effects(model)
  model$tau2.fix <- is_tau2_given(tau2, model$method, equal_effects) && !equal_effects
  if (model$tau2.fix) {
    model$tau2 <- as.double(tau2)
  }
  if (model$method %in% weighted_estimators && is.null(model[["weights"]])) {
    abort(
      "argument", "`method = ", quoted(model$method), "` needs `weights`.",
      "\nGive them, or use `method = \"DL\"`."
    )
  }
  model
}

with_clusters <- function(model, cluster, robust, asked = FALSE) {
  if (is.null(cluster)) {
    if (asked) {
      abort("argument", "`robust` needs `cluster`.\nSay which rows belong together.")
    }
    return(model)
  }
  model$robust <- check_choice(robust, "robust", c("CR2", "CR1", "CR0"))
  grouping <- read_cluster(model, cluster)
  model[c("cluster", "cluster.names")] <- list(as.integer(grouping), levels(grouping))
  model$test <- "t"
  model
}
