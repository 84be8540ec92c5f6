#' Coming from metafor or altmeta
#'
#' Write `metafit()` for `rma()` and `rma.mv()`, or wrap a fit that you have:
#' `influence(metafit(res))`. The verbs with an underscore, such as [check_studies()], take a
#' metafor fit as it is. Keep using `metafor::escalc()` for effect sizes.
#'
#' Attaching this package, before or after metafor, changes nothing that a metafor script gives. It
#' does mask altmeta's `metaoutliers()`, which it replaces.
#'
#' @section Where the numbers differ:
#' | Case | metafor | Here |
#' |---|---|---|
#' | Convergence | Stops at a change of 1e-5 in \eqn{\tau^2} | About ten digits, in any unit |
#' | A likelihood with several peaks | Can take a lower one, or fail | The highest peak |
#' | No constant, as in `~ 0 + x` | `rma()` gets \eqn{\tau^2} and QE wrong | As `rma.mv()` |
#' | A component on its boundary | A tiny number in `rma.mv()` | Exactly zero |
#' | PM and PMM with a zero variance | Refused | Fitted |
#' | `confint()` for GENQ | Generalized Q interval | Q-profile interval |
#'
#' @section Where the behaviour differs:
#' * A refit that fails gives NA with a `status`, and a warning or a line in `summary()`.
#' * [influence()][influence.metafit], [leave1out()], [baujat()] and [gosh()] also take multilevel
#'   fits and `cluster`; `leave1out()` also takes moderators. Its row labels begin with a minus, as
#'   in metafor 5.
#' * `dfbetas()` always gives a table, and `rstudent(cluster =)` lists its rows in data order.
#' * `gosh()` takes all subsets of up to 20 studies, and its `incl` has no row names.
#' * The envelope of [qqnorm()][qqnorm.metafit] refits every simulated data set.
#' * Robust tests come from `metafit(cluster =)`, or from adopting a `robust()` fit.
#' * An unknown argument is an error, and so is a moderator whose numbers arrive as text.
#' * A missing label becomes "Row 7", and spaces around labels and categories are ignored.
#' * `metaoutliers()` keeps a row with a missing value as NA, so that row numbers stay those of the
#'   data. Its result has a class of this package.
#'
#' @section What is not covered:
#' Location-scale and selection models, `rma.glmm()`, `rma.mh()`, `rma.peto()`, trim-and-fill fits,
#' and `rma.mv()` fits with `W`, with `dfs = "contain"`, or with a structure other than ID, DIAG,
#' CS, HCS and UN are refused by name. Multilevel fits have no BLUPs, and no intervals for their
#' variance components.
#'
#' @examples
#' if (requireNamespace("metafor", quietly = TRUE)) {
#'   res <- metafor::rma(yi, vi, data = bcg)
#'   influence(metafit(res))
#' }
#' @name metainfluence-metafor
NULL
