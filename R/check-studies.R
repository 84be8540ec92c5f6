#' The whole check in one call
#'
#' `check_studies()` says in one sentence whether the conclusion of a meta-analysis holds, and then
#' what it found. `summary()` has all that it computed. Results are on
#' [the scale that people report][metainfluence-scales], such as odds ratios. This is a sensitivity
#' analysis, and no finding is a reason to leave a study out.
#'
#' @section The verdict:
#' A *conclusion* is whether a confidence interval lies above, below or around the null value or
#' `threshold`, or whether an omnibus test is significant. Each conclusion has one of these
#' verdicts, and the check has the worst of them, in this order.
#' \describe{
#'   \item{fragile}{It changes without one study or cluster, or without the outlying ones.}
#'   \item{caution}{It does not, but there is one of the findings that are marked below.}
#'   \item{untested}{There are fewer than three studies, or the model cannot be fitted without any
#'     one. The print then says what each of two studies shows.}
#'   \item{stable}{None of these. That claims no more than what was examined: it says nothing of
#'     bias within the studies, or of whether the effect is large enough to matter.}
#' }
#' A proportion, mean or rate has no natural null value. Without a `threshold` it cannot be fragile,
#' and the check says how far it can move.
#'
#' @section The findings:
#' \describe{
#'   \item{`decisive`}{Without this study alone the conclusion changes. The print says so if that is
#'     only because a Knapp-Hartung or t test then has fewer degrees of freedom.}
#'   \item{`outlying` (caution)}{The study lies too far from the others to be put down to chance.
#'     For a cluster, its effects are shifted together.}
#'   \item{`shift` (caution)}{Without this study the estimate leaves the full fit's confidence
#'     interval, or cannot be had at all.}
#'   \item{`small_studies` (caution)}{Among ten or more studies, the effects follow the studies'
#'     sizes. Publication bias is one cause of that, and not the only one.}
#'   \item{`model` (caution)}{The common-effect estimate lies outside the random-effects interval,
#'     or a common-effect conclusion differs under random effects, or an exact model of sparse
#'     counts disagrees, or the fit carries a caution of its own.}
#'   \item{`inconsistency` (caution)}{In a network, trials of different sets of treatments disagree
#'     by more than trials of one set do.}
#'   \item{`hint` (caution)}{A slip in the data would explain a number.}
#'   \item{`repeated`}{A label stands on several rows, so the check also removes whole studies.}
#'   \item{`scattered`}{A cluster's effects spread more than the others', without being shifted.}
#'   \item{`unusual`}{Up to three studies that are not outlying, but lie farthest beyond limits of
#'     their own.}
#'   \item{`skew`, `sparse`, `not_computed`}{The effects may be skewed, the events are few, or a
#'     part of the check could not be done.}
#' }
#'
#' @section Which conclusions are judged:
#' In a meta-regression, each moderator has a conclusion. A factor or a spline is judged by its
#' *omnibus test*, which tests all its coefficients together and does not depend on the reference
#' level. A term that interacts with a factor gives way to that interaction. If the fit's `btt`
#' names several coefficients, their joint test is the one conclusion. With `coef` or `threshold`,
#' and for one mean a group as in `~ 0 + group`, the coefficients are judged one by one.
#'
#' In a network, the conclusions are the comparisons with the `reference` that you gave, or else
#' those that some trial makes directly.
#'
#' @section What the summary says:
#' \describe{
#'   \item{Outlying}{The study lies too far from what the others predict to be put down to chance,
#'     even after allowing for the number of studies. A meta-analysis with no outlier gets this flag
#'     with a chance of about `alpha` or less; see [find_outliers()]. The *deleted residual* is the
#'     distance between the study and that prediction, in standard errors.}
#'   \item{Unusual}{The study is beyond limits of its own, which are found by simulation as in Noma
#'     et al. (2020) and [boot_influence()]. There is a limit for its deleted residual, and one for
#'     its COVRATIO, which is small when the fit is much more precise without the study. An ordinary
#'     study passes each limit with a chance of about `alpha`, so the summary says roughly how many
#'     unusual studies chance alone would give.}
#'   \item{Decisive}{Removing this study alone changes a conclusion. Many decisive studies mean
#'     that the result is borderline, not that they are wrong.}
#'   \item{Leave-one-out}{The range of the estimate and of the heterogeneity when one study at a
#'     time is left out.}
#'   \item{Tipping set}{The fewest studies whose removal changes the first conclusion.
#'     [tipping_set()] tries more sets, and may find a smaller one.}
#'   \item{metafor's asterisk}{The studies that [influence.metafit()] marks. Its cut-offs are rules
#'     of thumb, and many analyses with nothing wrong have a study that passes one.}
#' }
#'
#' Flags can come from a skewed distribution as well as from a faulty study. The line "Shape" says
#' so when several lie on one side, or when the model allows for no heterogeneity and the data have
#' some. When raw proportions, rates, correlations or means have an outlier, the check repeats the
#' search on the logit, log or Fisher's z scale, and says whether the outlier remains.
#'
#' @section Heavy tails and skew:
#' When an ordinary fit has an outlying or unusual study, the summary also gives the estimate of a
#' model that keeps every study, and weighs down those that lie far from the rest. That is
#' `metafit(fit, dist = "t")`, with its profile-likelihood interval. Report it beside the main
#' result, as a sensitivity analysis. It is always a random-effects model fitted by maximum
#' likelihood, and the summary says where that differs from your fit. It is not given for a fit with
#' weights of your own or robust tests, nor in a check by `cluster`.
#'
#' If several flags lie on one side, the check adds the estimate of `dist = "skew"` and its
#' [tails_test()], with the check's seed and 200 to 1,000 data sets. The two models read such
#' studies in opposite ways. Heavy tails discount them, which misses the mean if they are sound. The
#' skewed model counts them in full, which misleads if they are faulty.
#'
#' A fit that has heavy tails itself expects some far studies, and so seldom calls one outlying. Its
#' check names the studies that it *weighs down*: those that keep less than half their weight.
#' Its "heterogeneity" is the variance of a mixture's true effects. A t distribution may have none,
#' so there it is the variance of a normal one with the same central 95% range. See
#' `vignette("heavy-tails")`.
#'
#' @section Sparse counts:
#' An ordinary fit takes each effect to be normal with a known variance, which fails where events
#' are few. The check calls a study sparse if it has fewer than 5 events, or fewer than 5 people
#' without the event, in a group. It says that the approximation is poor if such studies have 30% of
#' the weight, or if a zero count kept an informative study out of the fit. It also says so if they
#' have 10%, and an exact model moves the estimate by a standard error, or by half of one for a
#' proportion or a rate. It then gives the estimate of the nearest model of [countfit()], with the
#' same moderators, and says whether the conclusion differs.
#'
#' The counts come from the metafor fit, from any columns of `data`, or from the effects and sample
#' sizes. They are used only if they reproduce every effect and variance. Multilevel fits and
#' networks are not examined. See `vignette("rare-events")`.
#'
#' @section Clusters and repeated labels:
#' A multilevel or robust fit is checked twice: by its outermost cluster, and by its rows. That
#' cluster is the `cluster` of a robust fit, and otherwise the grouping in `random` that is nested
#' in no other. The print speaks of a row only where that adds a finding. A cluster's deleted
#' residual is its chi-square on the scale of one residual. If the model of a robust fit has no
#' random effect for its clusters, the search for outliers and the limits are under one that has. If
#' you give `cluster` here, only that grouping is checked, under the fit's own model.
#'
#' In any other fit, the rows that share a label are also removed together, as one study.
#'
#' @section Models of counts:
#' For a fit from [countfit()], the residuals come from the exact probability of each study's
#' counts, and the simulation draws counts. A flagged study is shown with its counts, such as "0/120
#' against 9/118". A study with no events in either group agrees with any odds, risk or rate ratio,
#' and is never outlying for these measures.
#'
#' A study is *essential* if the others give no finite estimate without it, as when it has all the
#' events of one group. That is a finding of the type `shift`. Such a study cannot be tested against
#' the others, so it is neither outlying nor decisive.
#'
#' @section Hints about the data:
#' The hints look for a standard error entered as a variance or the reverse, a standard error taken
#' for a standard deviation, a flipped sign, a row entered twice, and rows that mirror one another
#' because a comparison was listed both ways round. A variance is compared with
#' what the study's size or counts imply, where the fit has them: from `metafor::escalc()`, from
#' `ni`, or from columns of `data` with metafor's names, such as `n1i` and `n2i`. Hints are given
#' only where the numbers leave little doubt, so a mild slip goes unseen. Check each against the
#' study's report. In a fit of [countfit()] they look for a table entered twice, swapped groups, and
#' non-events counted as events.
#'
#' @inheritParams find_outliers
#' @param alpha Number: the intended chance that an analysis with no outlier gets an outlying study.
#'   It is also the chance that an ordinary study passes each of its own limits.
#' @param coef Integer or character vector: the coefficients whose conclusions are checked, with the
#'   most important first. For a network, any comparison can be named, such as `"A vs B"`.
#' @param B Integer: the number of data sets to simulate. The default is 2,000, or fewer for a model
#'   that is slow to fit. If even the fewest would take minutes, the simulation runs only when you
#'   give `B`, and the print says so. The default depends on the model, and not on your computer.
#' @param transf Function that takes the place of the measure's own back-transformation, such as
#'   `exp`; or `FALSE` for the scale of the model.
#' @param targs Any further argument for `transf`.
#' @param threshold Number on the shown scale, such as 0.8 for a risk ratio or 0.1 for a prevalence
#'   of 10%, that takes the place of the null value; or one number for each of `coef`.
#' @param better String: whether `"lower"` or `"higher"` effects are better. A network's treatments
#'   are ranked only if this is given, here or in the fit. Other models do not use it.
#' @param x,object A result of `check_studies()`.
#' @param ... For `plot()`, [graphical arguments][metainfluence-graphics]. `check_studies()`
#'   takes no further argument, and the other methods ignore any.
#' @return A list with these fields:
#'   * `verdict` is `"fragile"`, `"caution"`, `"untested"` or `"stable"`.
#'   * `conclusions` is a data frame with one row for each conclusion. It has its `type`, which is
#'     `"estimate"` or `"omnibus"`, its `name`, the `estimate` with `ci.lb` and `ci.ub`, the `pval`
#'     and its own `verdict`. `decisive` is a list of the numbers of its decisive studies, and
#'     `decisive.clusters` the same for `by.cluster`.
#'   * `findings` is a data frame with the most important first. Each has a `type`, a `level` that
#'     is `"row"` or `"cluster"`, the numbers `id` of the units that it names, and its `text`.
#'     `clause` is its part in the verdict's sentence. `concerns` and `overturns` are the rows of
#'     `conclusions` that it bears on, and that it changes.
#'   * `outlying`, `unusual`, `decisive` and `influential` are data frames of the flagged studies.
#'     Each has the study's number `id`, its label `study` and the `reason`. `influential` holds the
#'     studies with metafor's asterisk. A model of counts also has `essential`.
#'   * `estimate` is a data frame with one row for each coefficient that is checked. It has the
#'     `estimate`, its confidence limits `ci.lb` and `ci.ub`, its prediction limits `pi.lb` and
#'     `pi.ub`, and the `threshold`. All of these are on the shown scale, whose name is `scale`.
#'     `pval` tests the estimate against the threshold.
#'   * `omnibus` is laid out in the same way, with a `pval` for each omnibus test. Those tests and
#'     the rows `judged` of `estimate` are the conclusions.
#'   * `average`, for a meta-regression, is the effect at the means of the moderators.
#'   * `by.cluster`, for a multilevel or robust fit, is the same check by its outermost cluster.
#'     For repeated labels it is the check by label, which has no search and no tipping set.
#'   * `shifts`, if a check with clusters has outlying units, has each one's signed `shift` as a
#'     z-score, and whether it is `shifted` and not only scattered.
#'   * `small.studies` and `inconsistency` have the `pval` of those tests. `other.model` has the
#'     `estimate` of the model with the other kind of `effects`. Each is NULL if it does not apply.
#'   * `leave.one.out` has matrices such as `estimate`, `ci.lb` and `ci.ub`. Each has one row for
#'     each study that is left out, and one column for each row of `estimate`. Its `omnibus` has
#'     the same for those tests.
#'   * `limits` has the `table` of the studies' own limits, the number `B` of data sets behind them,
#'     and the number of studies that would be unusual `by.chance`.
#'   * `hints` has the hints about the data, `skew` the notes on the shape of the effects, and
#'     `notes` those on what could not be computed.
#'   * `sparse` is NULL unless the counts are too sparse for an ordinary fit. It then has the sparse
#'     `studies` and their `share` of the weight, and where possible the exact model's `fit` and its
#'     `estimate`, which is laid out like the check's own.
#'   * `tails` is NULL unless an ordinary fit has an outlying or unusual study. It then has the list
#'     `heavy`, and `skewed` if several flags lie on one side. Each has the `dist`, and either its
#'     `fit` and `estimate` or the `problem` that prevents them. `skewed` also has the `test`, with
#'     `LR`, `pval` and `B`.
#'   * `fit` is the fit. `coef` is the position of the leading coefficient, or of all that you
#'     named.
#'   * `outliers`, `influence` and `tipping` are the results of [find_outliers()],
#'     [influence.metafit()] and [tipping_set()].
#'   * `refits` has results of [refit_without()] for up to three sets of studies: the outlying ones,
#'     those with an asterisk for more than their leverage, and the outlying and unusual ones
#'     together.
#'
#'   `as.data.frame()` gives one row for each study. Its columns `unusual` and `decisive` are NA for
#'   a study that could not be judged. A model of counts adds the column `essential`. `status` and
#'   `iterations` describe each study's refit, as in [influence.metafit()]. `plot()` draws an
#'   overview under the verdict, and [glance()] gives one row. `summary()` gives the same list, with
#'   a class that prints all of it.
#' @references Noma, H., Gosho, M., Ishii, R., Oba, K., & Furukawa, T. A. (2020). Outlier detection
#'   and influence diagnostics in network meta-analysis. *Research Synthesis Methods*, 11, 891–902.
#' @seealso [write_report()]
#' @examples
#' fit <- metafit(yi, vi, data = bcg, measure = "RR", slab = paste(author, year))
#' check <- check_studies(fit, seed = 1)
#' check
#' summary(check)
#' plot(check)
#'
#' # Does the vaccine prevent at least 30% of cases?
#' check_studies(fit, seed = 1, threshold = 0.7)
#' @export
check_studies <- function(
  fit, alpha = 0.05, B = NULL, seed = NULL, coef = NULL, cluster = NULL, progbar = NULL,
  threads = NULL, cl = NULL, transf = NULL, targs = NULL, threshold = NULL, better = NULL, ...
) {
  check_no_dots(...)
  fit <- as_metafit(fit)
  units <- read_units(fit)
  scale <- measure_scale(fit, transf, targs)
  settings <- list(
    run = run_options(progbar, threads, cl), alpha = check_between(alpha, "alpha", 0, 1),
    B = if (!is.null(B)) check_replicates(B), scale = scale,
    row_scale = measure_scale(fit, transf, targs, by_row = TRUE),
    focus = read_focus(fit, coef, threshold, scale),
    better = if (!is.null(better)) check_better(better), seed = choose_seed(seed)
  )
  # A lone study has the verdict "untested", where other verbs refuse it.
  settings$run$allows.one <- TRUE
  settings["sparse"] <- list(sparse_counts(fit, settings$focus))
  clusters <- if (is.null(units$codes)) outermost_clusters(fit) %||% label_clusters(fit)
  check <- check_units(fit, units, settings)
  check <- with_fit_tests(check, clusters %||% units, focus_in_order(settings$focus, check), scale)
  finished <- function(x) new_result(with_verdict(x), "metafit_check")
  tests <- check[c("small.studies", "other.model", "inconsistency")]
  by_cluster <- if (!is.null(clusters)) finished(c(check_units(fit, clusters, settings), tests))
  finished(c(check, list(by.cluster = by_cluster)))
}
