#' Coming from meta or netmeta
#'
#' Every diagnostic takes an object from the packages meta and netmeta as it is, as in
#' `check_studies(x)`, `influence(x)` or `leave1out(x)`. `metafit(x)` turns it into a fit of this
#' package, which you need for `plot()`, `qqnorm()`, `predict()` and `confint()`, or to choose
#' between its models. Neither package has to be installed, and objects that older releases saved
#' are read too. `vignette("meta")` has examples.
#'
#' The objects are those of `metagen()`, `metabin()`, `metacont()`, `metacor()`, `metainc()`,
#' `metamean()`, `metaprop()`, `metarate()` and `metareg()`. For those of `netmeta()`,
#' `netmetabin()`, `netcomb()`, `discomb()` and `pairwise()`, see also [netfit()]. A result of
#' `metareg()` is also a fit of metafor, so where metafor has a method for it, that method runs.
#'
#' @section Which model is taken:
#' An object holds a common-effect and a random-effects model. You get the one that it prints, or
#' the random-effects model if it prints both. A message of class `metainfluence_message_adopted`
#' says which, and the print of the fit, its check and its report repeat it.
#' `metafit(x, effects = "common")` and `effects = "random"` choose for yourself.
#'
#' If the object has subgroups, the fit is that of all studies together. Take one subgroup with
#' `metafit(x, subgroup = "name")`, or check their differences by handing over `metareg(x)`.
#' The coefficients of that fit keep meta's names, which begin with `.subgroup`. The check and the
#' report call them by the name of your own variable.
#'
#' To change the analysis by meta's rules, update the object in meta and hand that over.
#' [update()][update.metafit] on the fit keeps those rules for another `level` or `subset`. Any
#' other change gives this package's own model of the same studies.
#'
#' @section What the fit keeps:
#' * **The pooling method.** The common-effect model of counts is Mantel–Haenszel, Peto, Cochran's
#'   or a GLMM, as in the object. Its random-effects model pools the studies' own effects, unless it
#'   is a GLMM. The continuity corrections, `MH.exact`, `allstudies`, `RR.Cochrane` and `Q.Cochrane`
#'   act as they did in meta.
#' * **The heterogeneity.** The fit keeps the estimator of \eqn{\tau^2}, and any `tau.preset` or
#'   `TE.tau`. \eqn{I^2} comes from Q, which for a GLMM is Wald's, unless `method.I2` says
#'   otherwise. Only `confint()` takes it from \eqn{\tau^2}.
#' * **The test.** The fit keeps a Hartung–Knapp test with its ad hoc correction, or a
#'   Kenward–Roger test; [metafit()] describes them. The test compares the estimate with
#'   `null.effect`, and the check judges the conclusion against that value. The prediction interval
#'   follows `method.predict`.
#' * **The weights.** The fit keeps `weights`, `weights.common` and `weights.random`, and those of
#'   `method = "SSW"`. As in meta, they leave the standard error without a small-sample correction:
#'   Hartung–Knapp then means only the t distribution, and Kenward–Roger the usual z test. With
#'   `cluster`, meta does not use them, and neither does the fit. Its print says so in both cases.
#' * **Three levels.** With `cluster` and `rho` the fit is a multilevel one, which has no \eqn{I^2}.
#' * **The studies.** They keep their labels, and the numbers of their rows in your data. Studies
#'   outside `subset`, in `exclude` or without an effect are not in the fit.
#' * **The scale.** The check, the report and [refit_without()] show the measure `sm` with its
#'   `pscale` or `irscale`. The print of the fit itself, and tables such as that of [leave1out()],
#'   are on the scale of the model, such as log odds ratios; give those tables `transf = exp`.
#'   Freeman–Tukey results are transformed back with the sizes of the fitted studies alone, whereas
#'   meta also counts those in `exclude`. Prediction intervals are at the level of `level.ma`.
#'
#' @section If the refit differs:
#' The model is fitted again from the object's data. Its estimate, standard error, interval,
#' p-value, Q, \eqn{\tau^2} and \eqn{I^2} are then compared with the object's, [as they are for a
#' fit from metafor][metainfluence-metafor], and any difference that the printed digits show gets a
#' warning with both values. The diagnostics are always of the refit. These are the known causes:
#'
#' * **`method.I2 = "tau2"` with a common effect or with `tau.preset`.** meta then takes \eqn{I^2}
#'   from an estimate of \eqn{\tau^2} that the model does not use. Only \eqn{I^2} differs.
#' * **meta gives no standard error,** as with `method.common.ci = "IVhet"` if a study has none.
#'   The refit leaves that study out. Put it in `exclude`.
#' * **netmeta's REML or ML was given counts, sizes or standard deviations that are not those of
#'   the effects.** It builds the covariances within multi-arm trials from them, and the refit from
#'   the standard errors. Hand `netmeta()` the result of `pairwise()`.
#' * **Each study had a continuity correction of its own** in a Mantel–Haenszel estimate. The refit
#'   adds ½. Give `incr` as one number or as `"TACC"`.
#' * **`method.predict = "NNF"`** is a bootstrap, and the refit gives meta's default interval. Only
#'   the prediction interval differs.
#' * **`method = "SSW"` with a study that has no finite standard error.** meta gives it weight, and
#'   the refit leaves it out. Put it in `exclude`.
#' * **A study lacks the count of one group.** meta then still adds its other numbers to some
#'   Mantel–Haenszel sums. The refit leaves the study out, and so does meta if you drop the row.
#' * **The search of a GLMM failed in meta,** which shows as a standard error that is far too small
#'   or a \eqn{\tau^2} of zero. Report the refit.
#' * **An old release of meta used another formula.** That is so for the Mantel–Haenszel risk
#'   difference with empty cells before release 5, for three levels with `exclude` or a prediction
#'   interval in release 5, and for some tests against `null.effect` up to release 6. Make the
#'   object again in a current meta.
#'
#' @section Where the diagnostics differ from `metainf()`:
#' [leave1out()] gives the numbers of `metainf()`, with these exceptions.
#'
#' * Each study keeps the effect that the object gave it. With `method.incr = "if0all"`, meta stops
#'   correcting all other studies once the only study with an empty cell is gone.
#' * With `MH.exact = TRUE`, `metainf()` of meta 8.3 drops the studies with an empty cell from the
#'   random-effects model and from Q too. [leave1out()] equals a new `metabin()` without the
#'   study.
#'
#' @section What is refused:
#' The error names the class, and says what to hand over instead. Refused are the results of
#' `trimfill()`, `metainf()`, `metacum()`, `metabind()`, `metamerge()`, `metaadd()`, `netpairwise()`
#' and `netmetareg()`; the penalised regression of `method = "LRP"`; a Mantel–Haenszel, Peto or
#' GLMM estimate from counts that are not whole numbers; `weights` that are missing for some study;
#' and `netmetabin()` with `cc.pooled = TRUE`.
#' Subgroups that share one \eqn{\tau^2} cannot be taken alone. A back-transformation of your own,
#' in `func.backtransf`, is not applied: give it to [check_studies()] as `transf`.
#'
#' @examples
#' # This object is the result of meta::metabin() on the trials in `bcg`.
#' x <- readRDS(system.file("extdata", "meta-examples.rds", package = "metainfluence"))$trials
#' check_studies(x, seed = 1)
#' leave1out(metafit(x, effects = "common"), transf = exp)
#' @name metainfluence-meta
NULL
