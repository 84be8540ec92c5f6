#' Fit a network meta-analysis
#'
#' `netfit()` compares three or more treatments by combining trials that each compare some of them.
#' It fits the contrast-based model of Noma et al. (2020), section 3. Your data can have one row for
#' each arm of a trial, one row for each trial, or one row for each comparison of two arms. You can
#' also pass it an object of the package netmeta.
#'
#' The coefficients compare each treatment with a reference treatment. The estimated difference
#' between any two treatments, the heterogeneity and the flags on trials do not depend on which
#' treatment that is, nor on the order of the arms. The exception is a fit with `struct = "UN"` that
#' warns that the data cannot identify some of its components.
#'
#' @section One row for each arm:
#' Give `events` and `n` for a binary outcome, or `mean`, `sd` and `n` for a continuous one. If any
#' arm of a trial has no events, or only events, ½ is added to every cell of every arm of that
#' trial. No trial is dropped. The SMD is Hedges' g, with one standard deviation that is pooled over
#' all arms of a trial.
#'
#' For rates, give `events` and the person-time in `time`. If any arm of a trial has no events, ½ is
#' added to the events of all its arms. For any other outcome, give each arm's own estimate in `yi`
#' and its standard error in `sei`.
#'
#' An arm with a missing value is left out with a warning, and so is a trial that then has one arm.
#'
#' @section One row for each trial:
#' In this *wide* form, give each argument a list with one column for each arm, as in
#' `treatment = list(t1, t2, t3), events = list(r1, r2, r3), n = list(n1, n2, n3)`. A trial with
#' fewer arms has NA in the other columns. For two arms you can instead give `treat1` and `treat2`
#' with `event1`, `n1`, `event2` and `n2`, or with the same pairs for `mean`, `sd` and `time`. A
#' multi-arm trial then takes a row for each pair of its arms. Without `study`, each row is a trial.
#'
#' @section One row for each comparison:
#' Give `treat1`, `treat2`, `yi` and `sei`. A trial with three or more arms needs a row for every
#' pair of its arms, because their covariances are worked out from those standard errors. Its
#' effects must also add up: A against B plus B against C must equal A against C, to within their
#' rounding or 1% of a standard error. Standardized mean differences miss by more if each pair has
#' its own pooled standard deviation, and `tol.multiarm` allows for that. As in netmeta, the
#' contrasts are then reconciled by weighted least squares, and what is left over counts in Q.
#'
#' @section netmeta's names and objects:
#' The arguments also go by the names that they have in netmeta and in meta's `pairwise()`. If you
#' name no columns, `netfit(data)` looks for them in the data under either name. In the wide form it
#' looks for `treat1`, `treat2`, `treat3` and so on, with `event1`, `n1` and the like.
#'
#' `netfit(x)`, `metafit(x)` and the diagnostics take an object from `netmeta()`, `netmetabin()`,
#' `netcomb()` or `discomb()`. They fit the model that it prints, or the random-effects model if it
#' prints both, and warn you if a result differs. `metafit(x, effects = "common")` takes the other
#' model. The fit keeps the object's estimator, preset \eqn{\tau}, reference, measure, level and
#' `small.values`. It takes \eqn{I^2} from Q, and its prediction intervals from the t distribution,
#' as netmeta does. An object from `pairwise()` gets the model that `netmeta()` would give it, with
#' `method = "DL"`. Neither package needs to be installed.
#'
#' `netfit(x, reference = "A")` or `update()` shows the same model against another reference, and
#' `level`, `better`, `slab` and `digits` leave it as it is too. Any other argument, as in
#' `netfit(x, method = "REML")`, gives this package's own model of the object's contrasts. Its
#' \eqn{I^2} comes from \eqn{\tau^2}, and its prediction intervals from the normal distribution.
#'
#' From the arms' own numbers, `netfit()` and `pairwise()` can compute slightly different effects:
#' for risk ratios and differences and rate differences with empty cells, and for the SMD of a
#' multi-arm trial. To get netmeta's numbers in those cases, hand over the `pairwise()` object.
#'
#' For REML and ML without the arms' own numbers, netmeta estimates \eqn{\tau^2} as if the contrasts
#' of a multi-arm trial had independent sampling errors. An adopted fit and its deletions do the
#' same, and its print says so. For SMDs with sizes and standard deviations, netmeta takes each
#' covariance as one over the size of the shared arm, and so does the adopted fit. The data sets of
#' a bootstrap, node splits, and this package's own model have the covariances that the standard
#' errors imply.
#'
#' With netmeta's `method.random.ci = "t-dist"`, the estimates of the random-effects model and of
#' its deletions are tested by the t distribution, with the degrees of freedom of Q. Node splits
#' keep the normal distribution.
#'
#' @section Q within and between designs:
#' A *design* is the set of treatments that a trial compares. Q *within designs* tests whether the
#' trials of the same design agree, which netmeta calls heterogeneity. Q *between designs* tests
#' whether the designs agree with each other, which it calls inconsistency (Krahn et al. 2013). Both
#' come from the common-effect model. [leave1out()] gives them without each trial. They add up to
#' Q, unless some trial's contrasts add up only roughly: as in netmeta, the parts then use that
#' trial's contrasts with the reference, or else with its first treatment in the alphabet.
#'
#' @section Rare events:
#' With few events, adding ½ to the cells pulls odds ratios towards 1. Two methods for the
#' common-effect model add nothing. `"MH"` is the Mantel–Haenszel network of Efthimiou et al.
#' (2019), whose Q tests only whether the designs agree. `"NCH"` is the noncentral hypergeometric
#' model in Breslow's approximation, which has no Q and suits only rare events. Both leave out a
#' trial, or a treatment within a design, in which nobody or everybody has the event.
#'
#' Each deletion pools the remaining counts again, and the bootstrap draws new counts. Residuals,
#' weights and hat values are those of each arm's log odds, linearized at the full fit as in
#' logistic regression. With very few events such residuals are far from normal, so judge them by
#' [boot_influence()] or [check_studies()]. The hat values use the covariance of the pooled
#' estimates, so they add up to the number of coefficients only roughly. These fits have no
#' likelihood, node splits, mean-shift test or forward search.
#'
#' @section Treatments that are combinations:
#' With `components`, the effect of a treatment is the sum of the effects of its components (Rücker
#' et al. 2020). This *additive* model has fewer coefficients. They are still treatments against the
#' reference, and the print adds the treatments that follow from them, and the components. Such a
#' fit has no node splits, and its Q is not split by design.
#'
#' @param study,studlab Vector that tells the trials apart. As the first argument, `study` can
#'   instead be a data frame, or an object of netmeta or of `pairwise()`.
#' @param treatment,treat Vector: each arm's treatment.
#' @param events,event,n Numeric vectors: each arm's number of events and of participants.
#' @param mean,sd Numeric vectors: each arm's mean and standard deviation.
#' @param time Numeric vector: each arm's person-time at risk.
#' @param event1,event2,n1,n2,mean1,mean2,sd1,sd2,time1,time2 Numeric vectors: the same for the arms
#'   of `treat1` and `treat2`. Beside `yi` and `sei` they do not change the fit.
#' @param treat1,treat2 Vectors: the two treatments of each contrast.
#' @param yi,sei,TE,seTE Numeric vectors: the effect of `treat1` less that of `treat2`, and its
#'   standard error. With `treatment`, each arm's own estimate and its standard error.
#' @param measure,sm String: `"OR"` (the default), `"RR"` or `"RD"` for events; `"MD"` (the default)
#'   or `"SMD"` for means; `"IRR"` (the default) or `"IRD"` for the ratio or difference of rates.
#'   Ratios are analysed as logarithms. For given effects it is only a label, and can also be
#'   `"HR"`, `"ROM"` or `"AS"`.
#' @param reference,reference.group String: the treatment that the coefficients compare the others
#'   with. By default one named placebo or control, and otherwise the first.
#' @param method String: `"REML"`, `"ML"`, or `"DL"` for the method of moments that is netmeta's
#'   default; or `"EE"` (also `"CE"`, `"FE"`) for the common-effect model. `"MH"` and `"NCH"`
#'   fit that model to rare events.
#' @param tol.multiarm Number: how far a contrast of a multi-arm trial may lie from the nearest set
#'   of contrasts that add up.
#' @param tau2 Number: a value of \eqn{\tau^2} to use in place of an estimate.
#' @param better String: whether `"lower"` or `"higher"` effects are better. Rankings use it.
#' @param components Numeric matrix with a named row for each treatment and a named column for each
#'   component. It has a 1 where the treatment holds the component, and otherwise 0.
#' @param struct String: `"CS"` for one \eqn{\tau^2} shared by all comparisons, or `"UN"` for an
#'   unstructured covariance matrix of the effects against the reference, which few networks can
#'   identify.
#' @param slab Vector: each row's trial label.
#' @inheritParams metafit
#' @return A fit of class `netfit`. The diagnostics of this package take it as they take a fit from
#'   [metafit()], and treat each trial as one study. The exceptions are those that need moderators
#'   or single effects, such as [linearity_test()] and [blup()], which say so.
#'
#'   `coef()` names the coefficients by treatment. The field `pairs` has the observed effect for
#'   each pair of arms. `k` counts the independent comparisons, of which a trial has one fewer than
#'   it has arms. The parts of Q are `Q.within` and `Q.between`, with `df.within`, `df.between`,
#'   `Qp.within` and `Qp.between`.
#' @references Efthimiou, O., Rücker, G., Schwarzer, G., Higgins, J. P. T., Egger, M., & Salanti, G.
#'   (2019). Network meta-analysis of rare events using the Mantel-Haenszel method. *Statistics in
#'   Medicine*, 38, 2992–3012.
#'
#'   Krahn, U., Binder, H., & König, J. (2013). A graphical tool for locating
#'   inconsistency in network meta-analyses. *BMC Medical Research Methodology*, 13, 35.
#'
#'   Rücker, G., Petropoulou, M., & Schwarzer, G. (2020). Network meta-analysis of multicomponent
#'   interventions. *Biometrical Journal*, 62, 808–821.
#' @seealso [node_split()], [rank_treatments()], [plot.metafit()], [metainfluence-data]
#' @examples
#' net <- netfit(id, treatment, events, n, data = antihypertensive, slab = study)
#' net
#' predict(net, transf = exp)
#' plot(net)
#'
#' # One row for each trial, with netmeta's names and its estimator
#' trials <- data.frame(
#'   studlab = c("Abel", "Berg", "Cruz", "Diaz"),
#'   treat1 = "Placebo", event1 = c(30, 41, 18, 52), time1 = c(410, 520, 260, 700),
#'   treat2 = c("A", "A", "B", "B"), event2 = c(19, 38, 9, 30), time2 = c(400, 530, 255, 690),
#'   treat3 = c("B", NA, NA, NA), event3 = c(22, NA, NA, NA), time3 = c(415, NA, NA, NA)
#' )
#' netfit(trials, method = "DL")
#' @export
netfit <- function(
  study, treatment, events, n, mean, sd, treat1, treat2, yi, sei, data, measure = NULL,
  reference = NULL, method = "REML", struct = "CS", slab, subset, level = 95, digits = 4, ...,
  # nolint start: object_name_linter. The names are netmeta's.
  time, tol.multiarm = NULL, tau2 = NULL, better = NULL, components = NULL, studlab, treat, event,
  TE, seTE, event1, event2, n1, n2, mean1, mean2, sd1, sd2, time1, time2, sm = NULL,
  reference.group = NULL
  # nolint end
) {
  check_no_dots(...)
  call <- match.call()
  frame <- environment()
  source <- whole_source(frame, call)
  if (inherits(source, netmeta_classes)) {
    return(netfit_of_object(source, call, parent.frame()))
  }
  if (!is.null(source) && missing(data)) {
    names(call)[names(call) == "study"] <- "data"
    return(eval(replace(call, 1, list(quote(metainfluence::netfit))), parent.frame()))
  }
  data <- if (!missing(data)) read_data(data)
  collect_readings(frame)
  measure <- either_argument("measure", "sm", frame)
  reference <- either_argument("reference", "reference.group", frame)
  given <- read_network_arguments(frame, data, measure, call)
  network <- read_network(
    given, read_column("subset", frame, data), measure, check_tolerance(tol.multiarm)
  )
  options <- list(
    test = "z", level = level_to_alpha(level), weighted = TRUE, digits = check_digits(digits),
    call = call, better = if (!is.null(better)) check_better(better)
  )
  options <- c(options, heterogeneity_options(method, struct, tau2, components))
  network <- with_total_arms(network, columns_for_totals(given), data)
  with_arguments(fit_whole_network(c(network, options), reference, components), call, frame, data)
}

# The object or data frame that the call gives in place of any columns, or NULL.
whole_source <- function(frame, call) {
  named <- intersect(names(call), column_arguments())
  if (identical(named, "study") && !is_given("data", frame)) {
    first <- read_column("study", frame, NULL)
    if (inherits(first, c(netmeta_classes, "data.frame"))) first
  } else if (length(named) == 0 && is_given("data", frame)) {
    frame$data
  }
}

either_argument <- function(own, netmetas, frame) {
  if (!is.null(frame[[own]]) && !is.null(frame[[netmetas]])) refuse_both(own, netmetas)
  frame[[own]] %||% frame[[netmetas]]
}

check_tolerance <- function(tolerance) {
  if (!is.null(tolerance) && !(is.numeric(tolerance) && isTRUE(tolerance >= 0))) {
    bad_argument("tol.multiarm", "one number that is zero or positive", tolerance)
  }
  tolerance
}

common_methods <- c("EE", "CE", "FE", "MH", "NCH")

heterogeneity_options <- function(method, struct, tau2, components) {
  method <- check_choice(method, "method", c("REML", "ML", "DL", common_methods))
  common <- method %in% common_methods
  fixed <- is_tau2_given(tau2, method, common)
  if (check_choice(struct, "struct", c("CS", "UN")) == "UN") {
    check_unstructured_options(method, fixed, components)
  }
  c(
    list(method = if (common) "EE" else method, struct = struct, tau2.fix = fixed && !common),
    if (fixed) list(tau2 = as.double(tau2)),
    if (method %in% names(pooling_names)) list(pooling = method)
  )
}

check_unstructured_options <- function(method, fixed, components) {
  check_choice(method, "method", c("REML", "ML"))
  if (fixed || !is.null(components)) {
    abort("argument", "`tau2` and `components` need `struct = \"CS\"`.\nLeave out `struct`.")
  }
}

# Only in the long form can a row be the sum of a trial's arms.
columns_for_totals <- function(given) {
  columns <- lapply(given[lengths(given) == 1], function(columns) columns[[1]]$values)
  columns$study <- columns[["study"]] %||% seq_len(NROW(first_values(given, "treatment")))
  columns
}

fit_whole_network <- function(network, reference, components) {
  network <- if (is_counted(network)) start_counted(network) else network[names(network) != "arms"]
  treatments <- colnames(network$design)
  network$components <- if (!is.null(components)) read_components(components, treatments)
  chosen <- choose_reference(reference, treatments)
  network$reference.first <- is.null(reference) && is_only_first(chosen, treatments)
  network$reference.given <- !is.null(reference)
  check_connected(network, chosen)
  fit_network(network, chosen)
}

usual_references <- c("placebo", "control")

choose_reference <- function(reference, treatments) {
  if (is.null(reference)) {
    return(treatments[c(which(tolower(treatments) %in% usual_references), 1)[1]])
  }
  check_choice(
    if (is.atomic(reference)) as_label_text(reference) else reference, "reference", treatments
  )
}

# Whether the alphabet is all that speaks for a reference, with capitals first or not.
is_only_first <- function(reference, treatments) {
  first <- function(names) treatments[order(names, method = "radix")[1]]
  !tolower(reference) %in% usual_references &&
    reference %in% c(first(treatments), first(tolower(treatments)))
}
