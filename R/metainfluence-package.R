#' metainfluence: outlier and influence diagnostics for meta-analysis
#'
#' Fit a model with [metafit()] or [netfit()], or bring a metafor fit, and call [check_studies()].
#'
#' | Question | Function |
#' |---|---|
#' | Is anything wrong, and does it matter? | [check_studies()], [write_report()] |
#' | Which studies are outliers? | [find_outliers()], [metaoutliers()] |
#' | Does this one study fit? | [rstudent()][rstudent.metafit], [shift_test()] |
#' | Which studies are influential? | [influence()][influence.metafit], [leave1out()], [baujat()] |
#' | Is this value larger than chance allows? | [boot_influence()] |
#' | Does the conclusion survive without them? | [refit_without()] |
#' | How fragile is the conclusion? | [tipping_set()] |
#' | Do the studies fall into groups? | [gosh()] |
#' | Is the moderator's effect linear? | [linearity_test()] |
#' | Are residuals and random effects normal? | [qqnorm()][qqnorm.metafit], [blup()], [ranef()] |
#' | Does one study's effect size meet the assumptions? | [sampling_check()] |
#' | Do direct and indirect evidence agree? | [node_split()] |
#' | Which treatment is best? | [rank_treatments()] |
#' | What does it look like? | [plot()][plot.metafit] |
#'
#' The [glossary][metainfluence-glossary] defines each measure. There are also pages on the
#' [scales on which results are shown][metainfluence-scales], on the
#' [differences from metafor and altmeta][metainfluence-metafor] and on
#' [limits][metainfluence-limits].
#'
#' @section Options:
#' `metainfluence.threads` sets the number of threads. Otherwise it is the cores available, within
#' `OMP_THREAD_LIMIT`. `metainfluence.memory` sets the bytes that one call may take.
#'
#' @section Conditions:
#' Errors inherit from `metainfluence_error`, and have a class for their kind, such as
#' `metainfluence_error_value`. The kinds are `argument`, `column`, `length`, `text`, `value`,
#' `missing`, `too_few`, `zero_variance`, `network`, `model`, `unsupported`, `limit`, `fit`, `file`,
#' `format` and `internal`. Warnings inherit from `metainfluence_warning`.
#'
#' @section Saving results:
#' Fits and results are plain lists with a `format.version`; a data frame has it as an attribute.
#' What `saveRDS()` stores opens in every later release.
#'
#' @examples
#' check_studies(metafit(yi, vi, data = bcg, slab = paste(author, year)), seed = 1)
#' @useDynLib metainfluence, .registration = TRUE
#' @importFrom stats anova coef confint cooks.distance dfbetas fitted hatvalues influence logLik
#'   nobs
#' @importFrom stats predict qqnorm residuals rstandard rstudent update vcov weights
#' @name metainfluence-package
#' @aliases metainfluence
#' @docType package
NULL
