#' True effects that are not normal
#'
#' The usual random-effects model assumes that the studies' true effects follow a normal
#' distribution. One study far from the rest then inflates the heterogeneity and pulls the estimate
#' toward itself. With the argument `dist`, [metafit()] fits another distribution, and keeps every
#' study. Use [tails_test()] to learn whether it fits better than chance would explain.
#'
#' @section The three distributions:
#' \describe{
#'   \item{`dist = "t"`}{The true effects follow a t distribution (Lee and Thompson 2008). The fewer
#'     its degrees of freedom `df`, the heavier its tails, and the less a distant study counts.
#'     `tau2` is its squared scale, which is less than its variance and can be tiny. If `df` is 2 or
#'     less the variance is infinite. If it is 1 or less there is no mean either, and the
#'     coefficients describe the centre.}
#'   \item{`dist = "mixture"`}{The studies are of two kinds with the same mean (Beath 2014). The
#'     ordinary ones have the heterogeneity `tau2`, and a `share` of outliers have the larger
#'     heterogeneity `tau2.out`. The share can be above one half. The model then says that a
#'     minority of the studies agree unusually well, and "outlier" is a poor word for the rest.}
#'   \item{`dist = "skew"`}{The true effects follow a skew-normal distribution with the variance
#'     `tau2` and the coefficient of `skewness`. The coefficients describe its mean, so this model
#'     does not weigh outliers down. It mainly changes the prediction interval. The skewness cannot
#'     pass 0.995 in size, which is that of a half-normal, and with few studies it often ends
#'     there.}
#' }
#' Each holds the normal distribution as a special case: `df` is infinite, or `share` or `skewness`
#' is 0. If that fits best, the print says so, and the estimates and standard errors are those of
#' `method = "ML"`.
#'
#' @section Estimates, tests and intervals:
#' All three are fitted by maximum likelihood. They need one independent effect a study, with a
#' positive variance. They also need three more studies than coefficients, or four more for the
#' mixture, although so few say little about a distribution's tails. They take moderators, but no
#' other `method` or `test`, and neither `weights`, `tau2`, `random` nor `cluster`.
#'
#' Tests and intervals of coefficients are by profile likelihood, in the fit and in every function
#' that refits it. So `zval` is the signed root of a likelihood ratio and not `estimate / se`, `QM`
#' is a likelihood ratio, and an interval need not be symmetric. The likelihood can have several
#' peaks. An interval spans all that are high enough, and the print warns of a close second.
#'
#' [predict()][predict.metafit] takes its prediction interval from the fitted distribution, widened
#' for the standard error of the estimate, and never ends it inside the confidence interval. It does
#' not allow for the uncertainty of the distribution's shape, which with few studies is large.
#'
#' @section What the model makes of each study:
#' In the t model and the mixture, `weight.kept` is a study's weight as a share of the weight that
#' it would have if it lay on its fitted value. In the mixture, `outlier.prob` is the probability
#' that the study is one of the outliers. Both are fields of the fit, and columns of [ranef()] and
#' [blup()]. The print names the studies that keep less than half their weight. If the outliers are
#' a minority, it also names those that are more likely outliers than not. [plot()][plot.metafit]
#' draws both values, with `type = "weights"` and `"outliers"`, and the fitted distribution with
#' `type = "distribution"`.
#'
#' @section Diagnostics:
#' The diagnostics work as they do for a normal model, and each refit estimates the distribution
#' again. The [glossary][metainfluence-glossary] says how their measures differ. A model with heavy
#' tails expects some distant studies, so look for outliers in the normal fit. There are no
#' conditional residuals, no variance-shift test, no interval for \eqn{\tau^2}, and no \eqn{I^2}.
#'
#' @section Fields of the fit:
#' Besides those above, a fit has its `dist`, and the distribution's parameters together in `theta`.
#' `is.normal` says whether the normal model fits best, and the list `normal` has that model's
#' log-likelihood `ll`, `tau2` and `beta`. `other.peak` is how far the log-likelihood of the next
#' peak with clearly other coefficients lies below the best, or NA if none was found. A skewed fit
#' also has the skew-normal's usual `shape` parameter.
#'
#' @references Beath, K. J. (2014). A finite mixture method for outlier detection and robustness in
#'   meta-analysis. *Research Synthesis Methods*, 5, 285–293.
#'
#'   Lee, K. J., & Thompson, S. G. (2008). Flexible parametric models for random-effects
#'   distributions. *Statistics in Medicine*, 27, 418–434.
#' @examples
#' fit <- metafit(yi, vi, data = commitment, dist = "mixture")
#' fit
#' predict(fit)
#' head(ranef(fit))
#' plot(fit, type = "outliers")
#' plot(update(fit, dist = "t"), type = "distribution")
#' @name metainfluence-distributions
NULL
