#' Structures of random effects
#'
#' In [metafit()], a term `random = ~ inner | outer` gives each level of `outer`, such as a study,
#' several random effects. Those of one study are correlated, and those of different studies are
#' independent. The argument `struct` says how. The structures and their names are those of
#' `metafor::rma.mv()`, so `metafit(res)` adopts a fit with any of them.
#'
#' | Your data | `random` | `struct` |
#' |---|---|---|
#' | Several outcomes or arms a study | `~ outcome \| study` | CS, HCS, UN, ID or DIAG |
#' | Equally spaced visits | `~ visit \| study` | AR or HAR |
#' | Visits at any times | `~ week \| study` | CAR |
#' | A slope that differs between studies | `~ dose \| study` | GEN or GDIAG |
#' | Sites on a map | `~ lon + lat \| region` | SPEXP, SPGAU, SPLIN, SPRAT or SPSPH |
#'
#' The variances of such a term are called `tau2` and its correlations `rho`. A model can have a
#' second term, whose components are `gamma2` and `phi`; `struct` then has two entries. To fix a
#' component, give its value under that name, with NA for those to estimate.
#'
#' @section Outcomes:
#' | `struct` | Variances | Correlations |
#' |---|---|---|
#' | `"ID"` | one | none |
#' | `"DIAG"` | one for each inner level | none |
#' | `"CS"` | one | one |
#' | `"HCS"` | one for each inner level | one |
#' | `"UN"` | one for each inner level | one for each pair of levels |
#'
#' Where the levels have variances of their own, each has its own prediction interval; see
#' `tau2.levels` in [predict.metafit()].
#'
#' @section Time:
#' Two true effects that lie \eqn{d} apart have the correlation \eqn{\rho^d}.
#'
#' With `"AR"`, \eqn{d} counts occasions, so only the order of the inner values matters. `"HAR"` is
#' the same with a variance for each occasion. An occasion keeps its place if its effects are
#' missing, or if a diagnostic deletes them. If you remove it with `subset`, its neighbours become
#' adjacent, as in metafor.
#'
#' With `"CAR"`, \eqn{d} is the difference between two times, which must be numbers. `rho` lies
#' between 0 and 1, and is the correlation after one unit of time. It therefore changes with that
#' unit, though the fit does not.
#'
#' @section Random slopes:
#' With `"GEN"`, the inner side is read like `mods`. Each study gets a random intercept, unless you
#' write `0 +`, and a random slope for each column. All of them may be correlated. `"GDIAG"` makes
#' them independent, and then the fit depends on where the zero of each variable lies. You will
#' usually want the same variables in `mods` too.
#'
#' The heterogeneity now differs from row to row. Where a diagnostic shows one figure for it, that
#' is the average over the rows of the full fit. There is no prediction interval.
#'
#' @section Space:
#' The inner side lists the coordinates. To let all sites be correlated, use a constant as `outer`.
#' Here `rho` is no correlation but a *range*, in the unit of the distances. With
#' \eqn{u = d / \rho}, two sites at the distance \eqn{d} have this correlation:
#'
#' | `struct` | Name | Correlation |
#' |---|---|---|
#' | `"SPEXP"` | exponential | \eqn{\exp(-u)} |
#' | `"SPGAU"` | Gaussian | \eqn{\exp(-u^2)} |
#' | `"SPLIN"` | linear | \eqn{1 - u}, and 0 from \eqn{u = 1} on |
#' | `"SPRAT"` | rational quadratic | \eqn{1 / (1 + u^2)} |
#' | `"SPSPH"` | spherical | \eqn{1 - 1.5 u + 0.5 u^3}, and 0 from \eqn{u = 1} on |
#'
#' `dist` chooses the distance: `"euclidean"` (the default), `"maximum"`, `"manhattan"`, or `"gcd"`
#' for kilometres along the earth's surface, from longitude and latitude in decimal degrees. It can
#' also be a matrix of distances with the sites as row names, or a list that holds one. Then write
#' `random = ~ site | outer`. With two terms, a list of two gives each its own distance.
#'
#' A range of zero means that the data show no correlation even between the nearest sites. A range
#' far beyond the largest distance means that all sites of an outer level share one effect. In both
#' cases metafor stops at some other very small or very large number, with the same fit.
#'
#' The likelihood often has several peaks in the range, above all with `"SPLIN"` and `"SPSPH"`.
#' `metafit()` looks along the whole range, so it may find a higher peak than metafor did. It then
#' warns that the adopted fit differs. To diagnose the peak that you saw, fix `rho` at its value.
#'
#' @section Valid estimates, and their edge:
#' The estimates keep to those that give the random effects a covariance matrix. `rma.mv()` goes
#' on to where the standard errors can be nearly zero. An adopted fit then differs, and warns.
#'
#' * With CS and HCS, \eqn{m} effects can share a correlation only down to \eqn{-1 / (m - 1)}. Here
#'   \eqn{m} is the most inner levels that one outer level has. Fixing a lower `rho` is an error.
#' * In space, some ranges can be invalid: with SPLIN in two or more dimensions, and with any
#'   structure whose formula does not suit the distances, such as SPGAU with `"manhattan"`.
#'   Distances along rivers or roads often miss by very little. So a peak is accepted if no
#'   eigenvalue of its correlations is below -0.02, and they take at most a tenth from the sampling
#'   variances.
#'
#' With few studies, the best valid correlation often lies on the *edge*: at -1 or 1, at one of the
#' limits above, or where the matrix of UN is singular. The print says so, the fit's `edge` names
#' the correlations, and [leave1out()] says for which deletions it holds. Such a fit is sound, but
#' its correlation is poorly known; see [confint.metafit()].
#'
#' If the rows say nothing about a variance, as when a deletion leaves one cluster, the least
#' variance is taken among those that fit equally well. A correlation with an effect that has no
#' variance is reported as 0.
#'
#' @section A singular V:
#' A block of `V` is singular if one of its rows follows from the others, as when all three
#' contrasts of a three-arm trial are entered. A warning names the block. The model can still be
#' fitted if its random effects make up for that, but Q is NA, since it needs the inverse of `V`.
#'
#' @section Your own weights:
#' `W` is a vector of weights, or a symmetric, positive semi-definite matrix. The variance
#' components are estimated as without it. The coefficients are then
#' \eqn{(X'WX)^{-1} X'W y}, and their standard errors allow for the covariance that the model gives
#' the effects. A deletion removes the study's rows and columns from `W`, and keeps the rest.
#'
#' @references Pinheiro, J. C., & Bates, D. M. (2000). *Mixed-effects models in S and S-PLUS*.
#'   Springer. Section 5.3 describes the correlations in time and space.
#' @seealso [metafit()], and [the limits on size][metainfluence-limits].
#' @examples
#' # Ten trials, each with four visits
#' set.seed(1)
#' visits <- expand.grid(week = c(0, 2, 6, 12), trial = 1:10)
#' visits$vi <- 0.02
#' visits$yi <- c(replicate(10, cumsum(rnorm(4, 0, 0.2)))) + rnorm(40, 0.3, sqrt(0.02))
#'
#' fit <- metafit(yi, vi, random = ~ week | trial, struct = "CAR", data = visits)
#' fit
#' cooks.distance(fit, cluster = trial)
#'
#' # A variance, and so a prediction interval, for each visit
#' predict(update(fit, struct = "HAR"), tau2.levels = 1:2)
#'
#' # A trend of its own for each trial
#' update(fit, mods = ~week, struct = "GEN")
#' @name metainfluence-structures
NULL
