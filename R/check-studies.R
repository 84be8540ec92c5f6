#' The whole check in one call
#'
#' Says which studies are outlying, which are unusual and which are decisive, how far the result
#' moves without them, and what could not be computed. It also points out likely errors in the data.
#' Results are on [the scale that people report][metainfluence-scales], such as odds ratios. This is
#' a sensitivity analysis, and no flag is a reason to leave a study out.
#'
#' @section What the print says:
#' \describe{
#'   \item{Outlying}{The study lies too far from what the others predict to be put down to chance,
#'     even though all studies were looked at. An analysis with no outlier gets this flag with
#'     probability `alpha`; see [find_outliers()]. The *deleted residual* is the distance from that
#'     prediction in standard errors.}
#'   \item{Unusual}{The study is beyond bootstrap limits of its own, as in Noma et al. (2020) and
#'     [boot_influence()]: in its deleted residual, or in COVRATIO, which is small when the fit is
#'     much more precise without the study. Each limit is passed by a share `alpha` of ordinary
#'     studies, so the print says how many unusual studies chance alone would give.}
#'   \item{Decisive}{Removing this study alone changes the conclusion, which is whether the
#'     confidence interval lies above, below or around the null value or `threshold`. Many decisive
#'     studies mean that the result is borderline, not that they are wrong.}
#'   \item{Leave-one-out}{The range of the estimate and of the heterogeneity when one study at a
#'     time is left out.}
#'   \item{Tipping set}{The fewest studies whose removal changes the conclusion on the leading
#'     coefficient. [tipping_set()] tries more sets, and may find a smaller one.}
#'   \item{metafor's asterisk}{The studies that [influence.metafit()] marks. Its cut-offs are rules
#'     of thumb, which most small analyses pass by chance.}
#' }
#' A proportion, mean or rate has no natural null value. Without a `threshold` there is then no
#' conclusion to change, and the check only says how far the estimate and its interval can move.
#'
#' Flags can come from a skewed distribution as well as from a faulty study. The check says so when
#' several lie on one side. When raw proportions, rates, correlations or means have an outlier, it
#' repeats the search on the logit, log or Fisher's z scale, and says whether the outlier remains.
#'
#' @section Networks and multilevel fits:
#' In a network the conclusions are those on all pairs of treatments, so that no flag depends on the
#' reference; with over 30 treatments they are those on the pairs that some trial compares. The
#' print leads with the comparisons that the flagged trials change.
#'
#' A multilevel or robust fit is checked twice: by its rows, and by its outermost cluster, which the
#' print puts first. That is the `cluster` of a robust fit, and otherwise the grouping in `random`
#' that is nested in no other. A cluster's deleted residual is its chi-square on the scale of one
#' residual. If you give `cluster`, only that grouping is checked.
#'
#' @section Hints about the data:
#' The hints look for a standard error entered as a variance or the reverse, a standard error taken
#' for a standard deviation, a flipped sign, and a row entered twice. A variance is compared with
#' what the study's size or counts imply, where the fit has them: from `metafor::escalc()`, from
#' `ni`, or from columns of `data` with metafor's names, such as `n1i` and `n2i`. Hints are given
#' only where the numbers leave little doubt, so a mild slip goes unseen. Check each against the
#' study's report.
#'
#' @inheritParams find_outliers
#' @param alpha Number: the chance that an analysis with no outlier gets an outlying study, and that
#'   an ordinary study passes one of its own limits.
#' @param coef Integer or character vector: the focal coefficients, of which the first leads. By
#'   default those of the fit's omnibus test, which its `btt` chooses.
#' @param B Integer: the number of bootstrap replicates. By default 2,000, or fewer for a costly
#'   model. What would take minutes even with the fewest waits for `B` to be given.
#' @param transf Function that takes the place of the measure's own back-transformation, such as
#'   `exp`; or `FALSE` for the scale of the model.
#' @param targs Any further argument for `transf`.
#' @param threshold Number on the shown scale, such as 0.8 for a risk ratio or 0.1 for a prevalence
#'   of 10%, that takes the place of the null value; or one number for each of `coef`.
#' @param better String: whether `"lower"` or `"higher"` effects are better. A network's treatments
#'   are ranked only if this is given.
#' @param x A result of `check_studies()`.
#' @param ... Ignored.
#' @return A list with
#'   * `outlying`, `unusual`, `decisive` and `influential` (metafor's asterisk): data frames with
#'     each flagged study's `id`, its label `study` and the `reason`;
#'   * `estimate`: a data frame with one row for each focal coefficient. It has the `estimate`, its
#'     confidence limits `ci.lb` and `ci.ub`, its prediction limits `pi.lb` and `pi.ub` and the
#'     `threshold`, all on the shown scale; the name of that `scale`; and the `pval` against the
#'     threshold. For a meta-regression, `average` has the effect at the means of the moderators;
#'   * `by.cluster`: for a multilevel or robust fit, the same check by its outermost cluster;
#'   * `leave.one.out`: matrices such as `estimate`, `ci.lb` and `ci.ub`, with one row for each
#'     study left out and one column for each row of `estimate`;
#'   * `limits`: the `table` of own limits, their replicates `B`, and the number of studies that are
#'     unusual `by.chance`;
#'   * `hints` about the data, `skew` on the shape of the effects, and `notes` on what could not be
#'     computed;
#'   * the `fit`, the position `coef` of the leading coefficient (or of all that `coef` named), and
#'     the results `outliers`, `influence`, `tipping` and `refits`. The refits leave out the
#'     outlying studies; those with an asterisk for more than their leverage; and the outlying and
#'     unusual ones together.
#'
#'   `as.data.frame()` has one row a study, in which `unusual` and `decisive` are NA where they
#'   could not be judged. `plot()` draws an overview.
#' @references Noma, H., Gosho, M., Ishii, R., Oba, K., & Furukawa, T. A. (2020). Outlier detection
#'   and influence diagnostics in network meta-analysis. *Research Synthesis Methods*, 11, 891–902.
#' @seealso [write_report()]
#' @examples
#' fit <- metafit(yi, vi, data = bcg, measure = "RR", slab = paste(author, year))
#' check <- check_studies(fit, seed = 1)
#' check
#' plot(check)
#'
#' # Does the vaccine prevent at least 30% of cases?
#' check_studies(fit, seed = 1, threshold = 0.7)
#' @export
check_studies <- function(
  fit, alpha = 0.05, B = NULL, seed = NULL, coef = NULL, cluster = NULL, progbar = FALSE,
  threads = NULL, cl = NULL, transf = NULL, targs = NULL, threshold = NULL, better = NULL
) {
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
  check <- check_units(fit, units, settings)
  clusters <- if (is.null(units$codes)) outermost_clusters(fit)
  check["by.cluster"] <- list(if (!is.null(clusters)) check_units(fit, clusters, settings))
  check
}
