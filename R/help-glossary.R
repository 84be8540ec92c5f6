#' Glossary of the measures
#'
#' There are \eqn{k} studies with effects \eqn{y_i}, variances \eqn{v_i} and fitted values
#' \eqn{\hat\mu_i}, and \eqn{p} coefficients \eqn{\hat\beta}. The subscript \eqn{(-i)} marks the fit
#' without study \eqn{i}, with \eqn{\tau^2} estimated again.
#'
#' @section Is the study outlying?:
#' \describe{
#'   \item{Pearson residual}{\eqn{(y_i - \hat\mu_i) / \sqrt{v_i + \hat\tau^2}}.}
#'   \item{Standardized residual, `rstandard`}{\eqn{(y_i - \hat\mu_i) / \sqrt{(1 - h_i)(v_i +
#'     \hat\tau^2)}}.}
#'   \item{Deleted residual, `rstudent`}{\eqn{(y_i - \hat\mu_{i(-i)}) / \sqrt{v_i +
#'     \hat\tau^2_{(-i)} + \mathrm{Var}[\hat\mu_{i(-i)}]}}. About 5% of ordinary studies exceed
#'     1.96; [metaoutliers()] uses 3.}
#'   \item{Chi-square of a cluster, `X2`}{\eqn{e' \mathrm{Var}[e]^{-1} e} for its residuals \eqn{e},
#'     with as many degrees of freedom as it has rows.}
#' }
#'
#' @section Is the study influential?:
#' A study gets an asterisk if it passes any of these four cut-offs.
#' \describe{
#'   \item{DFFITS, `dffits`}{\eqn{(\hat\mu_i - \hat\mu_{i(-i)}) / \sqrt{h_i (v_i +
#'     \hat\tau^2_{(-i)})}}: how far its own fitted value moves. Cut-off: \eqn{3\sqrt{p / (k - p)}}
#'     in size.}
#'   \item{Cook's distance, `cook.d`}{\eqn{(\hat\beta - \hat\beta_{(-i)})'
#'     \mathrm{Var}[\hat\beta]^{-1} (\hat\beta - \hat\beta_{(-i)})}: how far all coefficients move.
#'     Cut-off: the median of the chi-square distribution with \eqn{p} degrees of freedom.}
#'   \item{Hat value, `hat`}{\eqn{h_i}, from the diagonal of \eqn{X (X'WX)^{-1} X'W}: how far the
#'     study could move the fit. Cut-off: \eqn{3p / k}.}
#'   \item{DFBETAS, `dfbs`}{\eqn{\hat\beta_j - \hat\beta_{j(-i)}} over the standard error that all
#'     \eqn{k} studies give at \eqn{\hat\tau^2_{(-i)}}. Cut-off: 1 in size.}
#' }
#' These are conventions, not tests: with few studies most meta-analyses have an asterisk. Compare
#' the studies with one another. [check_studies()] says instead which studies are outlying, unusual
#' or decisive. In a network, the rule on DFBETAS looks at all pairs of treatments, so that it does
#' not depend on the reference.
#'
#' @section How does it change the precision and the heterogeneity?:
#' \describe{
#'   \item{COVRATIO, `cov.r`}{\eqn{\det \mathrm{Var}[\hat\beta_{(-i)}] / \det
#'     \mathrm{Var}[\hat\beta]}. Below 1, the fit is more precise without the study.}
#'   \item{PSIRATIO, `psi.r`}{\eqn{\det \hat\Psi_{(-i)} / \det \hat\Psi} for the covariance matrix
#'     \eqn{\Psi} of the random effects. This is the ratio of the \eqn{\tau^2} in an ordinary model,
#'     that ratio to the power \eqn{p} in a network, and the product over the terms of `random` in a
#'     multilevel model. 0/0 counts as 1 and \eqn{x/0} as infinite. It is NA where no heterogeneity
#'     is estimated.}
#'   \item{`tau2.change`}{\eqn{100 (\hat\tau^2 - \hat\tau^2_{(-i)}) / \hat\tau^2}, which is positive
#'     where \eqn{\tau^2} falls, and `-Inf` where it rises from zero.}
#'   \item{`tau2.del`, `QE.del`}{\eqn{\tau^2} and the heterogeneity statistic without the study.}
#' }
#' [boot_influence()] gives COVRATIO and PSIRATIO thresholds that suit the data at hand.
#'
#' @section Other models:
#' With `test = "knha"`, the variances of the deleted fits carry their Knapp–Hartung factor. With
#' user weights, and in multilevel and multivariate models, DFFITS divides by the standard error of
#' the fitted value that all rows give at the deletion's variance components. There \eqn{v_i +
#' \tau^2} stands for the row's marginal variance, and as in metafor, a deleted residual's variance
#' leaves out its covariance with rows of the same cluster that stay in the fit.
#'
#' @examples
#' diagnostics <- influence(metafit(yi, vi, data = bcg))
#' diagnostics$cutoffs
#' @name metainfluence-glossary
NULL
