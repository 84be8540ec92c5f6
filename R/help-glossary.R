#' Glossary of the measures
#'
#' This page defines the measures that [influence.metafit()] and [rstudent.metafit()] print.
#' `vignette("methods", package = "metainfluence")` derives them.
#'
#' There are \eqn{k} studies. Study \eqn{i} has the effect \eqn{y_i}, the sampling variance
#' \eqn{v_i} and the fitted value \eqn{\hat\mu_i}. The model has \eqn{p} coefficients
#' \eqn{\hat\beta} and the heterogeneity \eqn{\hat\tau^2}. The subscript \eqn{(-i)} marks a value
#' from the fit without study \eqn{i}, in which \eqn{\tau^2} is estimated again.
#'
#' @section Is the study outlying?:
#' \describe{
#'   \item{Pearson residual}{This is the gap between the effect and its fitted value, in standard
#'     deviations of the effect: \eqn{(y_i - \hat\mu_i) / \sqrt{v_i + \hat\tau^2}}.}
#'   \item{Standardized residual, `rstandard`}{This divides the same gap by its own standard error,
#'     which is smaller because the study pulls the fit toward itself: \eqn{(y_i - \hat\mu_i) /
#'     \sqrt{(1 - h_i)(v_i + \hat\tau^2)}}. Here \eqn{h_i} is the hat value below.}
#'   \item{Deleted residual, `rstudent`}{This is the gap between the effect and what the other
#'     studies predict for it, in standard errors: \eqn{(y_i - \hat\mu_{i(-i)}) / \sqrt{v_i +
#'     \hat\tau^2_{(-i)} + \mathrm{Var}[\hat\mu_{i(-i)}]}}. In a large meta-analysis about 5% of
#'     ordinary studies are beyond 1.96, and in a small one more are. [metaoutliers()] uses a limit
#'     of 3.}
#'   \item{Chi-square of a cluster, `X2`}{This measures all the residuals \eqn{e} of a cluster
#'     together: \eqn{e' \mathrm{Var}[e]^{-1} e}. It has as many degrees of freedom as the cluster
#'     has rows.}
#' }
#'
#' @section Is the study influential?:
#' A study gets an asterisk if it passes the cut-off of any of these four measures.
#' \describe{
#'   \item{DFFITS, `dffits`}{This says how far the study's own fitted value moves when the study is
#'     left out: \eqn{(\hat\mu_i - \hat\mu_{i(-i)}) / \sqrt{h_i (v_i + \hat\tau^2_{(-i)})}}. The
#'     cut-off for its size is \eqn{3\sqrt{p / (k - p)}}.}
#'   \item{Cook's distance, `cook.d`}{This says how far all the coefficients move together:
#'     \eqn{(\hat\beta - \hat\beta_{(-i)})' \mathrm{Var}[\hat\beta]^{-1} (\hat\beta -
#'     \hat\beta_{(-i)})}. The cut-off is the median of the chi-square distribution with \eqn{p}
#'     degrees of freedom.}
#'   \item{Hat value, `hat`}{This says how far the study could move the fit, whatever its effect is.
#'     It is the study's entry \eqn{h_i} on the diagonal of \eqn{X (X'WX)^{-1} X'W}, where \eqn{X}
#'     holds the moderators and \eqn{W} the weights. The cut-off is \eqn{3p / k}.}
#'   \item{DFBETAS, `dfbs`}{This says how far one coefficient moves. It divides \eqn{\hat\beta_j -
#'     \hat\beta_{j(-i)}} by the standard error that the coefficient would have with all \eqn{k}
#'     studies and the heterogeneity \eqn{\hat\tau^2_{(-i)}}. The cut-off for its size is 1. In a
#'     network the rule looks at all pairs of treatments, so that it does not depend on the
#'     reference.}
#' }
#' These cut-offs are conventions, not tests. With five studies, most meta-analyses have an asterisk
#' even when nothing is wrong. Use the measures to compare the studies with one another, and use
#' [check_studies()] to learn which studies are outlying, unusual or decisive.
#'
#' @section How does it change the precision and the heterogeneity?:
#' \describe{
#'   \item{COVRATIO, `cov.r`}{This compares the uncertainty of the coefficients without and with the
#'     study: \eqn{\det \mathrm{Var}[\hat\beta_{(-i)}] / \det \mathrm{Var}[\hat\beta]}. If it is
#'     below 1, the fit is more precise without the study.}
#'   \item{PSIRATIO, `psi.r`}{This compares the heterogeneity without and with the study: \eqn{\det
#'     \hat\Psi_{(-i)} / \det \hat\Psi}, where \eqn{\Psi} is the covariance matrix of the random
#'     effects. In an ordinary model it is the ratio of the two estimates of \eqn{\tau^2}. In a
#'     network it is that ratio to the power \eqn{p}, and in a multilevel model it is the product of
#'     the ratios for the terms of `random`. It is 1 if both fits have no heterogeneity, and
#'     infinite if only the full fit has none. It is NA for a model that estimates no
#'     heterogeneity.}
#'   \item{`tau2.change`}{This is the percentage by which \eqn{\tau^2} falls without the study:
#'     \eqn{100 (\hat\tau^2 - \hat\tau^2_{(-i)}) / \hat\tau^2}. It is negative if \eqn{\tau^2}
#'     rises, and `-Inf` if it rises from zero.}
#'   \item{`tau2.del`, `QE.del`}{These are \eqn{\tau^2} and the statistic of the test for
#'     heterogeneity in the fit without the study.}
#' }
#' [boot_influence()] gives thresholds for COVRATIO and PSIRATIO that suit your data.
#'
#' @section Models of counts:
#' For a fit from [countfit()], a residual does not use \eqn{y_i} and \eqn{v_i}. The model gives the
#' probability of counts that point to a lower effect than the study's, and half the probability of
#' its own counts is added to that. The *exact residual* is the normal deviate of this *mid-p
#' value*, so it reads like a z-score. The deleted residual takes the probabilities from the fit
#' without the study.
#'
#' For an odds or rate ratio, the probabilities are those given the study's total number of events.
#' A study with no events in either group then has only one possible table, and its residual is 0.
#' With few events a residual cannot be large, and fewer than 5% of ordinary studies pass 1.96.
#'
#' Hat values and weights use the Mantel–Haenszel or Peto weights, or else the information that each
#' study has about its effect. For a mixed or beta-binomial model, `QE.del` is the likelihood-ratio
#' statistic for heterogeneity. The heterogeneity of a beta-binomial model is its correlation
#' \eqn{\rho}, which takes the place of \eqn{\tau^2} in `tau2.change` and PSIRATIO.
#'
#' @section True effects that are not normal:
#' With [another distribution][metainfluence-distributions], a residual is the normal deviate of the
#' probability that the fitted distribution gives to effects below the study's, so it reads like a
#' z-score. The deleted residual takes that distribution from the fit without the study. A distant
#' study therefore has a small one if other distant studies remain.
#'
#' Hat values and weights use the weight that each study has in the fit, which is small for an
#' outlier. Each parameter of the distribution has a column, such as `df.del`. In `tau2.change` and
#' in plots, the heterogeneity is the variance of the true effects. A t distribution may have none,
#' so it gets the variance of the normal distribution with the same central 95% range.
#'
#' @section Other models:
#' With `test = "knha"`, each variance from a fit without a study is multiplied by that fit's own
#' Knapp–Hartung factor.
#'
#' With weights of your own, and in multilevel and multivariate models, DFFITS has another
#' denominator. It is the standard error that the fitted value would have with all rows and with the
#' variance components of the fit without the study.
#'
#' In a multilevel or multivariate model, read \eqn{v_i + \tau^2} as the total variance of the row.
#' When one row of a cluster is left out, its other rows stay in the fit and are correlated with it.
#' As in metafor, the standard error of the deleted residual ignores that correlation.
#'
#' @examples
#' diagnostics <- influence(metafit(yi, vi, data = bcg))
#' diagnostics$cutoffs
#' @name metainfluence-glossary
NULL
