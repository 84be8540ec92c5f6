#' metainfluence: outlier and influence diagnostics for meta-analysis
#'
#' Fit a model with [metafit()], [countfit()] or [netfit()], or bring one from
#' [metafor][metainfluence-metafor], [meta or netmeta][metainfluence-meta], and call
#' [check_studies()].
#'
#' | Question | Function |
#' |---|---|
#' | Is anything wrong, and does it matter? | [check_studies()], [write_report()] |
#' | Which studies are outliers? | [find_outliers()], [metaoutliers()] |
#' | Do several outliers hide one another? | [forward_search()] |
#' | Does this one study fit? | [rstudent()][rstudent.metafit], [shift_test()] |
#' | Which studies are influential? | [influence()][influence.metafit], [leave1out()], [baujat()] |
#' | Is this value larger than chance allows? | [boot_influence()] |
#' | Does the conclusion survive without them? | [refit_without()] |
#' | Can I keep an outlier, but weigh it down? | [metafit(dist = )][metainfluence-distributions] |
#' | Do the effects have heavy tails, or skew? | [tails_test()] |
#' | How fragile is the conclusion? | [tipping_set()] |
#' | Do the studies fall into groups? | [gosh()] |
#' | Is the moderator's effect linear? | [linearity_test()] |
#' | Are residuals and random effects normal? | [qqnorm()][qqnorm.metafit], [blup()], [ranef()] |
#' | Does one study's effect size meet the assumptions? | [sampling_check()] |
#' | Do direct and indirect evidence agree? | [node_split()] |
#' | Which treatment is best? | [rank_treatments()] |
#' | What does it look like? | [plot()][plot.metafit], [forest()], [funnel()] |
#'
#' The [glossary][metainfluence-glossary] defines each measure, and `vignette("methods", package =
#' "metainfluence")` derives the methods and shows how often each flag is right. There are also
#' pages on the [scales on which results are shown][metainfluence-scales], on using [results as
#' tables][metafit_table], on [how your data are read][metainfluence-data], on the [structures of
#' random effects][metainfluence-structures] and on the [limits on size][metainfluence-limits].
#'
#' @section Options:
#' The option `metainfluence.threads` sets the number of threads. If it is not set, the package uses
#' all available cores, but no more than the environment variable `OMP_THREAD_LIMIT` allows. The
#' option `metainfluence.memory` sets how many bytes of memory one call may take.
#'
#' In an interactive session, a fit or a diagnostic that has taken two seconds shows a line with its
#' time so far, and you can interrupt it as you would any R code. To hide that line in all calls,
#' set the option `metainfluence.progress` to `FALSE`.
#'
#' @section Conditions:
#' A script can catch the package's errors by their class `metainfluence_error`, and its warnings by
#' `metainfluence_warning`. Each error also has a class for its kind, such as
#' `metainfluence_error_value`. The kinds are `argument`, `column`, `length`, `text`, `value`,
#' `missing`, `too_few`, `zero_variance`, `network`, `model`, `unsupported`, `limit`, `costly`,
#' `fit`, `file`, `format` and `internal`. An error in your own code, such as one that occurs while
#' an argument is evaluated, reaches you unchanged.
#'
#' @section Saving results:
#' You can store any fit or result with `saveRDS()`, and use it with a later release of the package.
#' It is a plain list whose field `format.version` says how it is laid out, and the package's
#' functions bring an older object up to date when you pass it to them. A result that is a data
#' frame has that number as an attribute.
#'
#' @examples
#' check_studies(metafit(yi, vi, data = bcg, slab = paste(author, year)), seed = 1)
#' @useDynLib metainfluence, .registration = TRUE
#' @importFrom stats anova coef confint cooks.distance dfbetas fitted hatvalues influence logLik
#'   deviance df.residual model.matrix nobs
#' @importFrom stats predict qqnorm residuals rstandard rstudent update vcov weights
#' @name metainfluence-package
#' @aliases metainfluence
#' @docType package
NULL

.onLoad <- function(libname, pkgname) {
  machine$pid <- Sys.getpid()
  serve_in_generics_of("metafor", c("leave1out", "blup", "baujat", "gosh"), serve_x)
  serve_in_generics_of("nlme", "ranef", serve_object)
}
