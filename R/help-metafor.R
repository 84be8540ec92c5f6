#' Coming from metafor or altmeta
#'
#' You can write `metafit()` where you would write `rma()` or `rma.mv()`, and [countfit()] where you
#' would write `rma.mh()`, `rma.peto()` or `rma.glmm()`. Or you can hand `metafit()` a fit from any
#' of these that you already have, as in `influence(metafit(res))`. The functions with an underscore
#' in their name, such as [check_studies()], take a metafor fit as it is. Keep using
#' `metafor::escalc()` to compute effect sizes. Objects of meta and netmeta have [a page of their
#' own][metainfluence-meta].
#'
#' This package shares seven function names with metafor: `leave1out()`, `baujat()`, `gosh()`,
#' `blup()`, `ranef()`, [forest()] and [funnel()]. Called on a fit from metafor or nlme, they run
#' that package's own method, whichever package you attach first. This package does mask altmeta's
#' `metaoutliers()`, which it replaces.
#'
#' In a script that you port, `parallel`, `ncpus`, `tdist`, `sparse` and `control` are honoured
#' where they mean something here. Any other argument that only metafor has is an error, which for
#' the common ones says what to use. The plots take [R's graphical
#' arguments][metainfluence-graphics].
#'
#' @section Whose method runs:
#' Where metafor has a method for its fit, that method runs and nothing changes. Where it has none,
#' the fit is adopted and the method of this package runs. So `influence()` and `leave1out()` work
#' on a fit of `rma.mv()` or `rma.glmm()`, also when you write `metafor::leave1out()`.
#'
#' Some of metafor's methods refuse a fit, as `baujat()` and `gosh()` do those two kinds, and
#' `leave1out()` one of `rma()` with moderators. Write `metafit(res)` in place of `res` to get the
#' method of this package, there or anywhere else.
#'
#' A fit that you read from a file gets the same method as a new one, since metafor is loaded for
#' it. If metafor is not installed, the methods of this package serve for every fit.
#'
#' @section How a metafor fit is adopted:
#' The model is fitted again from the data and the options that the metafor fit holds, and all
#' diagnostics are of this refit. The refit is then compared with the metafor fit. The comparison
#' covers the estimates with their standard errors, covariances, test statistics, degrees of
#' freedom, p-values and confidence limits; the tests QM and QE; the variance components and
#' correlations; the standard error of \eqn{\tau^2}; \eqn{I^2}, \eqn{H^2} and \eqn{R^2}; the
#' log-likelihood and the fit statistics; and the numbers of effects, coefficients and parameters.
#'
#' If any of these differ, a warning of class `metainfluence_warning_adopted` gives both values of
#' the most important one, and names the others. The fit then has a data frame `differences`, with
#' both values of every kind of number that differs.
#'
#' Two numbers count as different if they are more than 0.0001 apart on their own scale. The scale
#' of an estimate or a confidence limit is its standard error, and that of a variance component is
#' the component plus the median sampling variance. So the unit of the effects does not matter. A
#' number that only one of the fits has also counts, with these exceptions: metafor's `skipr2`
#' leaves out \eqn{R^2}, and a sampling variance or standard error of zero has a warning of its own.
#'
#' A difference that the printed digits would not show gets no warning either, unless it exceeds 1%
#' of its scale or changes the significance of a test.
#'
#' metafor stops its search for the variance components sooner than this package does, so the last
#' printed digits can differ. There is no warning if that alone explains the difference, no
#' component, estimate or standard error moves by more than 2.5% of its scale, and no test of the
#' coefficients changes from significant to not significant or back.
#'
#' Fits that older releases of metafor saved are read too, back to release 1.9-9. The exception is a
#' result of `robust()` from release 3.0 or earlier, which does not hold its clusters. That and any
#' other fit that lacks a part of its model is refused, with an error that names the part.
#'
#' @section Fits of counts:
#' A fit of `rma.mh()`, `rma.peto()` or `rma.glmm()` is refitted from its counts, with its own
#' `add`, `to`, `drop00`, `correct`, `coding`, `cor` and `nAGQ`. metafor keeps `coding` and `nAGQ`
#' only in its call. If the call gives one of them as a variable, the refit takes the value whose
#' estimates come nearest to metafor's.
#'
#' The comparison also covers the Mantel–Haenszel test, Tarone's test, and the Wald and
#' likelihood-ratio tests of heterogeneity. Mantel–Haenszel and Peto fits must agree to 0.0001.
#' `rma.glmm()` is less precise, so its numbers may be 2.5% of their scale away, or 5% under the
#' Laplace approximation (`nAGQ = 1`, and UM.RS with random effects). The Wald statistic of
#' heterogeneity may be 15% away for UM.RS, and for CM.EL with odds ratios. A test of a coefficient
#' that changes from significant to not significant, or back, always counts as a difference.
#'
#' These are the known causes of a warning, and the warning names most of them:
#' * **metafor's standard errors or its Wald test are inaccurate.** They come from numerical
#'   derivatives, which now and then fail for CM.EL with odds ratios. The refit's derivatives are
#'   exact, so report its numbers.
#' * **metafor stopped at a lower likelihood,** usually at \eqn{\tau^2 = 0}. Report the refit.
#' * **metafor was given another `link` or `family`.** The refit always uses the logit for risks and
#'   the logarithm for rates, so its diagnostics describe another model than yours.
#' * **metafor used another `package` than lme4,** which can approximate the likelihood differently.
#' * **`drop00 = c(FALSE, TRUE)`** keeps a double-zero study in metafor's Q, although it is not
#'   pooled. The refit leaves it out of both.
#'
#' If an estimate is infinite, as when one group has no events in any study, `rma.glmm()` prints the
#' large number at which its search stopped. Adopting such a fit is an error that gives the reason.
#'
#' For most models with random effects, the log-likelihood that `rma.glmm()` prints is not the
#' marginal log-likelihood. This package gives the marginal one, so its `logLik()`, AIC and BIC
#' differ there without a warning. It also counts the correlation of `cor = TRUE` as a parameter.
#' Its residuals come from the exact distribution of each study's counts, so they differ from those
#' that metafor computes from the observed effects of a Mantel–Haenszel or Peto fit.
#'
#' @section Known causes of a difference for effect sizes:
#' * **The refit does not use some of metafor's options.** `conf_test` in `robust()` changes the
#'   confidence limits. `vccon`, a fixed `beta` and the penalties `lambda1` and `lambda2` change the
#'   model itself. With any of these, the diagnostics describe another analysis than yours, so do
#'   not report them as its own.
#' * **Other options change only a summary.** `i2def` changes \eqn{I^2} and \eqn{H^2}, `r2def`
#'   changes \eqn{R^2}, and `REMLf` changes the log-likelihood and the fit statistics. The estimates
#'   and their tests are the same.
#' * **metafor stopped too early.** `rma()` stops when \eqn{\tau^2} changes by less than 0.00001,
#'   which is too soon if the effects are very small numbers. Fit it again with
#'   `control = list(threshold = 1e-12)`.
#' * **The likelihood has several peaks, and the two fits are on different ones.** Compare
#'   `logLik()` of both.
#' * **metafor's estimate is no valid covariance matrix,** such as a correlation of -0.9 among three
#'   outcomes. Its standard errors can then be far too small. The refit stops at
#'   [the edge of the valid ones][metainfluence-structures].
#' * **The model has no constant term,** as in `mods = ~ 0 + dose`. `rma()` then gives another
#'   \eqn{\tau^2} and QE than `rma.mv()` does. The refit agrees with `rma.mv()`.
#' * **`robust()` was applied to a fit with `test = "knha"`.** The refit's robust standard errors do
#'   not depend on `test`, but metafor's can. Leave out `test`.
#'
#' @section Other numbers that differ:
#' * A variance component on its boundary is exactly zero, where `rma.mv()` gives a tiny number.
#' * The estimators PM and PMM accept a sampling variance of zero, which metafor refuses.
#' * For `rma.mv()` with `test = "knha"`, deleted residuals and DFBETAS include that test's factor,
#'   as those of `rma()` do. metafor's leave it out.
#' * For GENQ, `confint()` gives the Q-profile interval, and metafor the generalized Q interval.
#'
#' @section Where the behaviour differs:
#' * If the model cannot be fitted without some study, that study's results are NA. Its `status`
#'   gives the reason, and so does a warning or a line in `summary()`.
#' * [influence()][influence.metafit], [leave1out()], [baujat()] and [gosh()] also take multilevel
#'   fits and `cluster`, and `leave1out()` also takes fits with moderators. Its row labels begin
#'   with a minus, as they do in metafor 5.
#' * If a second value of `add` changes the pooled counts, `leave1out()` equals a new `rma.mh()` or
#'   `rma.peto()` fit without the study. That of metafor 5.0 does not.
#' * `dfbetas()` always gives a table, and `rstudent(cluster =)` lists its rows in the order of the
#'   data.
#' * For a model without moderators, `predict()` gives one row. If the levels of an inner factor
#'   have variances of their own, name them in `tau2.levels` to get a row for each.
#' * `gosh()` fits all subsets of up to 20 studies, and its `incl` has no row names.
#' * The envelope of [qqnorm()][qqnorm.metafit] comes from refitting every simulated data set.
#' * For robust tests, give `cluster` to `metafit()`, or adopt a fit from `robust()`.
#' * An unknown argument is an error. A moderator whose numbers arrived as text is read as numbers
#'   or refused; see [metainfluence-data].
#' * A row that [looks like a total][metainfluence-totals] of the others gets a warning.
#' * A missing label is replaced by one such as "Row 7". Spaces around labels and categories are
#'   ignored.
#' * `metaoutliers()` keeps a row with a missing value as NA, so that the row numbers stay those of
#'   the data. Its result has a class of this package.
#'
#' @section What is not covered:
#' Some fits are refused, with an error that names their class and says what to hand over instead.
#' These are location-scale and selection models, trim-and-fill fits, fits with a `tau2.min` other
#' than zero, and fits with an estimator, a test or a [structure][metainfluence-structures] that
#' [metafit()] lacks. A fit of counts is refused if a count is not a whole number or a group is
#' empty, and so is one of `rma.glmm()` with the experimental measures RR, RD, PLN or PR. The
#' results of `permutest()`, `cumul()`, `hc()` and metafor's other analyses of a fit are refused
#' too: hand over the fit itself.
#'
#' @examples
#' if (requireNamespace("metafor", quietly = TRUE)) {
#'   res <- metafor::rma(yi, vi, data = bcg)
#'   print(influence(metafit(res)))
#'
#'   res <- metafor::rma.mh(tpos, tneg, cpos, cneg, data = bcg)
#'   print(cooks.distance(metafit(res)))
#' }
#' @name metainfluence-metafor
NULL
