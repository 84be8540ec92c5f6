#' Fit a meta-analysis to counts of events
#'
#' `countfit()` works from the numbers of events themselves. It does not treat each study's effect
#' size as normal, so it suits rare events and small studies, and a zero cell needs no correction.
#' It fits the Mantel–Haenszel and Peto methods, generalized linear mixed models (GLMMs) and the
#' beta-binomial model. Its arguments are those of `metafor::rma.mh()`, `metafor::rma.peto()` and
#' `metafor::rma.glmm()`, and you can pass its result to [check_studies()] like any other fit.
#'
#' @section Data, measures and models:
#' Give one of these four sets of columns, and name the arguments: without names they are taken as
#' the four cells `ai`, `bi`, `ci` and `di`. The first measure of each row is the default.
#'
#' | Data | Arguments | `measure` |
#' |---|---|---|
#' | Two groups, participants with an event | `ai`, `n1i`, `ci`, `n2i` | `"OR"`, `"RR"`, `"RD"` |
#' | Two groups, events over time | `x1i`, `t1i`, `x2i`, `t2i` | `"IRR"`, `"IRD"` |
#' | One group, participants with an event | `xi`, `ni` | `"PLO"` |
#' | One group, events over time | `xi`, `ti` | `"IRLN"` |
#'
#' Ratios and differences compare group 1 with group 2. Ratios and rates are fitted as logarithms
#' and proportions as logits, so use `predict(fit, transf = exp)` or `transf = plogis` to read them.
#'
#' | `model` | Measures | What it assumes |
#' |---|---|---|
#' | `"MH"` | OR, RR, RD, IRR, IRD | One common effect, by the Mantel–Haenszel method |
#' | `"Peto"` | OR | One common effect that is small, and groups of similar size |
#' | `"UM.FS"` | OR, IRR | Normal effects, and a fixed baseline risk for each study |
#' | `"UM.RS"` | OR, IRR | Normal effects, and normal baselines |
#' | `"CM.EL"` | OR, IRR | Normal effects, given each study's total number of events |
#' | `"CM.AL"` | OR, IRR | The same, in an approximation that needs rare events |
#' | `"GLMM"` | PLO, IRLN | Normal logits of the proportions, or normal log rates |
#' | `"BB"` | OR, PLO | Risks that follow a beta distribution |
#'
#' The default is `"UM.FS"` for two groups and `"GLMM"` for one. All but `"MH"` and `"Peto"` take
#' moderators. For odds ratios the print of `"CM.AL"` has a caution if the studies' risks, weighted
#' by their events, average over 10%. For rate ratios that model is exact, so it is reported as
#' `"CM.EL"`. Stijnen et al. (2010) describe the GLMMs.
#'
#' The beta-binomial model measures heterogeneity by `rho`, the correlation between the outcomes of
#' two participants in one group. It equals \eqn{1 / (1 + \alpha + \beta)}, where \eqn{\alpha} and
#' \eqn{\beta} are the shapes of the beta distribution. The coefficients describe the logit of the
#' *mean* risk, whereas those of a GLMM describe the median study. With two groups the model treats
#' all groups as independent, with one `rho` (Kuss, 2015). It thus ignores which two groups were
#' randomized together, and has no prediction interval. Its tests for heterogeneity are then those
#' of `"UM.FS"`: they ask whether the odds ratios differ, and not whether `rho` is zero.
#'
#' @section Studies without events:
#' A *double-zero* study has no event in either group, or an event in every participant of both. By
#' default the GLMMs for two groups leave such studies out, as metafor does, and the print names
#' them. Use `drop00 = FALSE` to keep them. The other models keep them.
#'
#' `add` and `to` do not change the estimates. They give the observed effects `yi` and their
#' variances `vi`, which plots show, and from which the Mantel–Haenszel Q and a GLMM's \eqn{I^2} are
#' computed. For `"MH"` and `"Peto"` you can give a second value of `add`, `to` and `drop00`, which
#' applies to the pooled estimate itself.
#'
#' Some data have no finite estimate. If no study has an event in group 1, for instance, the odds
#' ratio is zero and its logarithm is infinite. You then get an error that names the cause and the
#' methods that still work.
#'
#' @section Estimation:
#' A GLMM integrates over the random effects by adaptive Gauss–Hermite quadrature with `nAGQ`
#' points. The default is 7, but 25 for odds ratios by `"CM.EL"`, and 1 (the Laplace approximation)
#' for `"UM.RS"` with random effects, so that results agree with metafor's. If many more points
#' would move a coefficient by over 0.05 standard errors, the print says so.
#'
#' `logLik()` gives the marginal log-likelihood of the counts. For most mixed models metafor reports
#' another quantity, so its AIC and BIC differ from these. Compare them only between fits of the
#' same `model` to the same studies. For `"MH"` and `"Peto"` the log-likelihood is that of the
#' observed effects under a normal model, as in metafor.
#'
#' Rows with a missing count or moderator are left out with a warning, as in [metafit()].
#'
#' @param ai,ci Numeric vectors: the participants with an event in group 1 and in group 2.
#' @param bi,di Numeric vectors: those without an event, in place of `n1i` and `n2i`.
#' @param n1i,n2i Numeric vectors: the sizes of the two groups.
#' @param x1i,x2i Numeric vectors: the numbers of events in group 1 and in group 2.
#' @param t1i,t2i Numeric vectors: the person-time of the two groups.
#' @param xi Numeric vector: the events in a single group.
#' @param ni,mi Numeric vectors: the size of that group, or its participants without an event.
#' @param ti Numeric vector: the person-time of that group.
#' @param measure String: the odds ratio `"OR"`, risk ratio `"RR"`, risk difference `"RD"`, rate
#'   ratio `"IRR"`, rate difference `"IRD"`, logit of a proportion `"PLO"` or log rate `"IRLN"`.
#' @param model String: one of the models in the table below.
#' @param method String: `"ML"` for random effects, by maximum likelihood, or `"EE"` or `"FE"` for a
#'   common effect. Leave it out for `"MH"` and `"Peto"`, which always have a common effect.
#' @param nAGQ Integer from 1 to 100: the number of quadrature points of a GLMM.
#' @param add Number: what is added to each cell of a table for its observed effect.
#' @param to String: the tables that get `add`. `"only0"` means those with a zero cell, and
#'   `"if0all"` means all if any has one. The other choices are `"all"` and `"none"`.
#' @param drop00 Logical: whether double-zero studies have no observed effect. A GLMM or a
#'   beta-binomial model then leaves them out. The default is `TRUE`, except for `"BB"`.
#' @param correct Logical: whether the Mantel–Haenszel test has a continuity correction.
#' @param coding Number: how `"UM.FS"` and `"UM.RS"` share a study's random effect between its
#'   groups. With 1/2 each has half of it, with 1 group 1 has it all, and with 0 group 2 has.
#' @param cor Logical: whether the baselines and effects of `"UM.RS"` may be correlated.
#' @param test String: `"z"`, or `"t"` for any model but `"MH"` and `"Peto"`.
#' @param tdist Logical: metafor's older way to ask for `test = "t"`. If you give both, `test`
#'   decides.
#' @param verbose,control,sparse A logical, a list and a logical, which steer metafor's search for
#'   the estimates. They are accepted so that its scripts run, and change nothing: the search here
#'   has no settings.
#' @inheritParams metafit
#'
#' @return A list of class `metafit`, with the fields that [metafit()] describes and these:
#'
#' * `counts` has the events and sizes of the fitted rows, and `dropped` the row numbers of the
#'   double-zero studies that were left out. `yi` and `vi` are NA where a study has no observed
#'   effect, and `k.yi` counts the others. `QE.df` has the degrees of freedom of `QE`.
#' * For `"MH"` and `"Peto"`, `k.pos` counts the studies that say something about the effect. `MH`
#'   is the Cochran–Mantel–Haenszel statistic for odds ratios, and its counterpart for rate
#'   ratios. `BD` and `TA` are the Breslow–Day and Tarone statistics for heterogeneity. Their
#'   p-values are `MHp`, `BDp` and `TAp`.
#' * For the other models, `QE.Wld` and `QE.LRT` are the Wald and likelihood-ratio statistics for
#'   heterogeneity, with p-values `QEp.Wld` and `QEp.LRT`. `QE` is the second of these.
#'   `quadrature.shift` says how many standard errors a more exact integral moves the coefficients.
#' * For `"UM.RS"`, `sigma2` is the variance of the baselines and `rho` their correlation with the
#'   effects. For `"BB"`, `rho` is the correlation within groups and `precision` is
#'   \eqn{\alpha + \beta}. `baseline` has the coefficients of group 2 in both models.
#' @references Kuss, O. (2015). Statistical methods for meta-analyses including information from
#'   studies without any events: add nothing to nothing and succeed nevertheless. *Statistics in
#'   Medicine*, 34, 1097–1116.
#'
#'   Stijnen, T., Hamza, T. H. and Özdemir, P. (2010). Random effects meta-analysis of event outcome
#'   in the framework of the generalized linear mixed model with applications in sparse data.
#'   *Statistics in Medicine*, 29, 3046–3067.
#' @seealso [check_studies()] for what to do next, [metafit-methods], [metainfluence-data], and
#'   the [limits on size][metainfluence-limits].
#' @examples
#' # Risk ratios by the Mantel-Haenszel method
#' countfit(tpos, tneg, cpos, cneg, data = bcg, measure = "RR", model = "MH")
#'
#' # Odds ratios with random effects and a moderator
#' fit <- countfit(tpos, tneg, cpos, cneg, mods = ~ablat, data = bcg)
#' predict(fit, newdata = data.frame(ablat = c(15, 45)), transf = exp)
#'
#' # The risk without vaccination
#' predict(countfit(xi = cpos, mi = cneg, data = bcg), transf = plogis)
#' @export
countfit <- function(
  ai, bi, ci, di, n1i, n2i, x1i, t1i, x2i, t2i, xi, ni, ti, mods, data, slab, subset, measure,
  model, method = "ML",
  nAGQ, # nolint: object_name_linter.
  ..., mi, add = 1 / 2, to = "only0", drop00, correct = TRUE, coding = 1 / 2, cor = FALSE,
  test = "z", level = 95, btt, intercept = TRUE, digits = 4, tdist = FALSE, verbose = FALSE,
  control = NULL, sparse = FALSE
) {
  check_no_dots(...)
  check_search_options(verbose, control, sparse)
  if (check_flag(tdist, "tdist") && missing(test)) {
    test <- "t"
  }
  call <- match.call()
  frame <- environment()
  given <- function(name) if (is_given(name, frame)) frame[[name]]
  data <- read_data(given("data"))
  column <- function(name) read_column(name, frame, data)

  columns <- Filter(Negate(is.null), lapply(stats::setNames(nm = count_arguments), column))
  form <- choose_count_form(columns, given("measure"))
  options <- count_options(
    given("measure") %||% form$measures[1], given("model"), given("method"), given("nAGQ"),
    given("add"), given("to"), given("drop00"), given("correct"), given("coding"), given("cor"),
    test, level, digits
  )
  counted <- read_count_model(
    columns, form, options, column, data, call, check_flag(intercept, "intercept")
  )
  check_dropped_categories(counted)
  with_arguments(fit_counts(with_totals(counted), given("btt")), call, frame, data)
}

check_search_options <- function(verbose, control, sparse) {
  if (!is_number(verbose)) {
    check_flag(verbose, "verbose")
  }
  if (!is.null(control) && !is.list(control)) {
    bad_argument("control", "a list", control)
  }
  check_flag(sparse, "sparse")
}
