#' The scales on which results are shown
#'
#' Ratios, correlations, proportions and rates are often fitted after a transformation.
#' [check_studies()], [write_report()], [refit_without()] and [tipping_set()] name the measure, and
#' show it as people report it. The fit and its other diagnostics stay on the model's scale.
#'
#' A fit knows its measure if it comes from metafor, meta or netmeta, if its effects come from
#' `metafor::escalc()`, if [countfit()] or [netfit()] computes them from each group's numbers, or if
#' you give `measure`. Otherwise the numbers are shown as fitted.
#'
#' | Shown as | `measure` |
#' |---|---|
#' | Odds ratio | OR, PETO, MPOR, MPORC, MPORM, MPPETO, D2ORN, D2ORL |
#' | Risk, rate or hazard ratio | RR, MPRR, IRR, HR |
#' | Ratio of means, SDs or coefficients of variation | ROM, ROMC, VR, VRC, CVR, CVRC |
#' | Correlation | COR, UCOR, ZCOR, and the partial, biserial and tetrachoric ones |
#' | Proportion | PR, PLN, PLO, PRZ, PAS, PFT |
#' | Rate | IR, IRLN, IRS, IRFT |
#' | Mean, SD or coefficient of variation | MN, MNLN, SDLN, CVLN |
#' | Cronbach's alpha | ARAW, AHW, ABT |
#' | A difference, as it was fitted | MD, SMD, RD, IRD and metafor's other codes |
#'
#' To turn a Freeman–Tukey value (PFT, IRFT) back into a proportion or a rate takes a sample size or
#' a time at risk. Each study's value uses its own, and a pooled value uses the harmonic mean over
#' the studies in it, so a result without some studies does not use their sizes. That also holds if
#' you give `transf = metafor::transf.ipft.hm` and all the sizes as `targs`.
#' The harmonic mean can mislead when the sizes differ greatly. A caution says so where it turns
#' the pooled value into 0 or 1. Logits (PLO) do not have this weakness.
#'
#' A proportion, rate, mean, SD or alpha has no natural null value, so it gets no p-value unless you
#' give a `threshold`. The heterogeneity \eqn{\tau^2} is always on the model's scale. The
#' *prediction interval*, in which the true effect of a new study should lie, is on the shown one.
#'
#' @section Moderators:
#' An intercept, the mean of a subgroup in a model such as `~ 0 + group`, and a comparison of two
#' treatments are effects, and are shown like a pooled effect. An intercept beside a moderator that
#' is far from zero, such as the year, describes no study and stays on the model's scale.
#'
#' Any other coefficient is a slope. On a log or logit scale its exponential is a ratio, such as the
#' ratio of odds ratios per unit of the moderator, and that is shown. On other scales, such as
#' Fisher's z, a slope has no single size once it is transformed back, so it is shown as fitted.
#'
#' @section Another scale:
#' `transf` takes the place of the measure's own back-transformation. Use `transf = exp` for
#' logarithms that come with no measure, `transf = function(y) 1000 * exp(y)` for a log rate per
#' thousand, and `transf = FALSE` for the model's scale.
#'
#' The `threshold` of [check_studies()] is on the shown scale, and that of [tipping_set()] on the
#' model's. In a stored result, the check's `estimate` and `leave.one.out` and the `shown` of a
#' refit are on the shown scale. A refit's `estimates` are on the model's unless `transf` is given.
#'
#' @references Miller, J. J. (1978). The inverse of the Freeman–Tukey double arcsine transformation.
#'   *The American Statistician*, 32, 138.
#' @examples
#' fit <- metafit(yi, vi, data = bcg, measure = "RR")
#' refit_without(fit, 4)
#' refit_without(fit, 4, transf = FALSE)
#' @name metainfluence-scales
NULL
