#' BCG vaccine against tuberculosis
#'
#' Thirteen trials of the bacillus Calmette–Guérin vaccine.
#'
#' @format A data frame with the `trial`'s number, `author`, `year` and absolute latitude `ablat`;
#'   the numbers with and without tuberculosis among the vaccinated (`tpos`, `tneg`) and the
#'   controls (`cpos`, `cneg`); and the log risk ratio `yi` with its variance `vi`.
#' @source Colditz, G. A., et al. (1994), *JAMA*, 271, 698–702, as given in Table I of Viechtbauer
#'   and Cheung (2010), *Research Synthesis Methods*, 1, 112–125.
#' @examples
#' metafit(yi, vi, mods = ~ I(ablat - 33) + I(year - 1966), data = bcg, method = "DL")
"bcg"

#' Writing-to-learn interventions
#'
#' Twenty-six studies of the effect of writing assignments on academic achievement.
#'
#' @format A data frame with the `study`'s number and `year`; `college` (1, or 0 for high school);
#'   `length` in weeks; `meta` (1 if it prompted metacognitive reflection); and the standardized
#'   mean difference `yi` with its variance `vi`.
#' @source Bangert-Drowns, R. L., Hurley, M. M., & Wilkinson, B. (2004), *Review of Educational
#'   Research*, 74, 29–58, as given in Table II of Viechtbauer and Cheung (2010).
#' @examples
#' metafit(yi, vi, mods = ~ length + meta + college, data = writing, method = "DL")
"writing"

#' Organizational commitment and job performance
#'
#' Sixty-one correlations between salespeople's commitment and their performance. The table is
#' rounded, so it gives \eqn{\tau^2} = 0.0171 and Q = 291.6 where the paper prints 0.0166 and
#' 285.65.
#'
#' @format A data frame with the `study`'s number, and Fisher's z `yi` with its variance `vi`.
#' @source Jaramillo, F., Mulki, J. P., & Marshall, G. W. (2005), *Journal of Business Research*,
#'   58, 705–714, as given in Table III of Viechtbauer and Cheung (2010).
#' @examples
#' metafit(yi, vi, data = commitment, method = "DL")
"commitment"

#' Trials of a medication at several doses
#'
#' Twenty fictitious trials that Viechtbauer constructed to illustrate model checking.
#'
#' @format A data frame with the `study`'s number; the patients (`nt`, `nc`) and remissions (`xt`,
#'   `xc`) in the treated and the control group; the `dose` in mg; and the log odds ratio `yi` with
#'   its variance `vi`, after adding ½ to every cell.
#' @source Table 11.1 of Viechtbauer, W. (2021), Model checking in meta-analysis, in *Handbook of
#'   Meta-Analysis*, 219–254, CRC Press.
#' @examples
#' metafit(yi, vi, mods = ~dose, data = dose, method = "DL")
"dose"

#' Antihypertensive drugs and heart failure
#'
#' A network of 26 trials with one row an arm. Two trials are called ALLHAT, so `id` tells them
#' apart. The report of the Jikei Heart Study was later retracted.
#'
#' @format A data frame with the trial's `id`, name `study` and `year`; the `treatment`; and the
#'   `events` of heart failure among `n` participants. The treatments are alpha blocker (AB), ACE
#'   inhibitor (ACEI), angiotensin II receptor blocker (ARB), beta blocker (BB), calcium channel
#'   blocker (CCB), conventional treatment (CT), diuretic (DD) and placebo.
#' @source Sciarretta, S., et al. (2011), *Archives of Internal Medicine*, 171, 384–394, as given in
#'   Table 1 of Noma et al. (2020), *Research Synthesis Methods*, 11, 891–902.
#' @examples
#' netfit(id, treatment, events, n, data = antihypertensive, slab = study)
"antihypertensive"
