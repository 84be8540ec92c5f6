# Every verb on every model of `kind_calls`.

# What the table may use of a model: its `fit` and `diagnostics`; the fresh fit of the `rest`
# without unit 2, with the `change` in the coefficients and the Cook's distance that follow; and a
# `regression` on two moderators, which is the fit itself if its kind takes none.
case_setup <- quote({
  fit <- eval(kind_calls[[name]])
  is_network <- name %in% networks
  diagnostics <- influence(fit)
  rest <- update(fit, subset = id != 2)
  change <- coef(fit) - coef(rest)
  model_based <- if (name == "robust") update(fit, cluster = NULL) else fit
  cook <- sum(change * solve(vcov(model_based), change))
  regression <- if (is_network || name == "pooled") fit else update(fit, mods = ~ x + w)
})

cases <- sapply(names(kind_calls), simplify = FALSE, function(name) {
  case <- list2env(c(kind_data(), name = name))
  eval(case_setup, case)
  case
})

# A row of the table. The result of `call` is `x`, whose `part` must equal `value`. Each further
# argument has the models that are refused, and is named by a pattern of the reason.
verb <- function(call, part = NULL, value = NULL, ...) {
  list(
    call = substitute(call), part = substitute(part), value = substitute(value), refused = list(...)
  )
}

verbs <- list(
  verb(metafit(fit), coef(x), fit$beta),
  verb(summary(fit), coef(x)$se, fit$se),
  verb(as.data.frame(fit), x$estimate, fit$beta),
  verb(tidy(fit), x[c("conf.low", "p.value")], c(fit$ci.lb, fit$pval)),
  verb(glance(fit), x[c("nobs", "cochran.qe")], c(fit$k, fit$QE)),
  verb(coef(fit), x, fit$beta),
  verb(vcov(fit), sqrt(diag(x)), fit$se),
  verb(anova(fit, btt = 1), x$QMp, fit$pval[1]),
  verb(update(fit, level = 90), c(coef(x), x$level), c(fit$beta, 0.1)),
  verb(model.matrix(fit), dim(x), c(fit$k, fit$p)),
  verb(df.residual(fit), x, fit$k - fit$p),
  verb(nobs(fit), x, fit$k - fit$p * (fit$method == "REML")),
  verb(logLik(fit), is.finite(x), name != "counted_network"),
  verb(AIC(fit, correct = TRUE), isTRUE(x > AIC(fit)), name != "counted_network"),
  verb(augment(fit), x$.fitted, fitted(fit)),
  verb(
    formula(regression), length(all.vars(x)), 2 * (name != "pooled"),
    "network takes no moderators" = networks
  ),
  verb(deviance(fit), is.finite(x), name != "counted_network"),
  verb(confint(fit, fixed = TRUE, random = FALSE), x$fixed[, 2:3], c(fit$ci.lb, fit$ci.ub)),
  verb(
    confint(fit, random = TRUE), x$random[1, 1], fit$theta[1],
    "one estimated tau\\^2" = c("equal", "counted_network", of_counts, with_tails)
  ),
  verb(predict(fit, transf = exp), x[c("pred", "ci.ub")], exp(c(fit$beta, fit$ci.ub))),
  # The second pair of a network is A against B, and its first coefficient is B against A.
  verb(fitted(fit), x[2], if (is_network) -fit$beta[1] else fit$beta),
  verb(weights(fit), sum(x), 100),
  # The covariance of pooled counts is only near to that of their working rows.
  verb(
    hatvalues(fit), sum(x),
    if (name == "counted_network") sum(fit$vb * crossprod(fit$X, fit$X / fit$vi)) else fit$p
  ),
  verb(hatvalues(fit, "matrix"), diag(x), hatvalues(fit), "no such matrix" = networks),
  verb(
    residuals(fit), x[2] + fitted(fit)[2],
    if (is_network) (fit$yi / fit$design[, "A"])[2] else fit$yi[2]
  ),
  verb(residuals(fit, "pearson"), sign(x[1]), sign(residuals(fit)[1])),
  verb(
    residuals(fit, "cholesky"), sign(x[1]), sign(residuals(fit)[1]),
    "order of arms" = networks, "need a normal model" = of_counts
  ),
  verb(rstandard(fit), x$resid[2], residuals(fit)[2]),
  verb(
    rstandard(fit, type = "conditional"), x$resid, fit$yi - blup(fit)$pred,
    "one random effect for each study" = with_random, "predicted only for" = networks,
    "no conditional residuals" = of_counts, "need normal true effects" = with_tails
  ),
  verb(rstudent(fit), x$resid[2] - residuals(fit)[2], if (is_network) -change[1] else change),
  verb(cooks.distance(fit), x[2], cook),
  verb(dfbetas(fit), sign(as.matrix(x)[2, ]), sign(change)),
  verb(influence(fit), c(x$inf$cook.d[2], x$inf$QE.del[2]), c(cook, rest$QE)),
  verb(summary(diagnostics), x$count, sum(abs(diagnostics$inf$rstudent) > 1.96)),
  verb(
    leave1out(fit), c(x$estimate[2], x$ci.lb[2], x$pval[2]),
    c(rest$beta[1], rest$ci.lb[1], rest$pval[1])
  ),
  verb(
    leave1out(fit, cluster = (id + 1) %/% 2), x$estimate[1], coef(update(fit, subset = id > 2)),
    "trial by trial" = networks
  ),
  verb(refit_without(fit, 2), x$fit[c("beta", "se")], rest[c("beta", "se")]),
  verb(
    blup(fit), sign(x$pred[4] - fitted(fit)[4]), (name != "equal") * sign(residuals(fit)[4]),
    "predicted only for" = networks, "one true effect" = "pooled"
  ),
  verb(
    ranef(fit), if (name %in% with_random) x[[1]]$intrcpt[1] > 0 else x$pred[4],
    if (name %in% with_random) TRUE else blup(fit)$pred[4] - fitted(fit)[4],
    "predicted only for" = networks, "one true effect" = "pooled"
  ),
  verb(
    gosh(fit, 20, seed = 1), x$res$QE[which.max(x$res$k)],
    update(fit, subset = id %in% diagnostics$ids[x$incl[which.max(x$res$k), ]])$QE
  ),
  verb(boot_influence(fit, 20, seed = 1), x$ratios$cov.r, diagnostics$inf$cov.r),
  verb(
    shift_test(fit, B = 10, seed = 1), qchisq(1 - x$tests$pval[2], 1), x$tests$LR[2],
    "no likelihood.*boot_influence" = "counted_network"
  ),
  verb(
    shift_test(fit, "variance", B = 10, seed = 1), which.max(x$tests$LR), 4,
    "of an ordinary model" = c("equal", with_random, "network", "unstructured_network"),
    "no likelihood" = "counted_network", "fits counts" = of_counts, "another `dist`" = with_tails
  ),
  verb(
    find_outliers(fit, B = 60, seed = 1), x$path$z[1],
    abs(diagnostics$inf$rstudent[diagnostics$ids == x$path$id[1]])
  ),
  verb(
    tipping_set(fit, 1, "significance", threshold = fit$ci.lb[1] - 0.001),
    c(x$size, x$alternatives), c(1, sum(leave1out(fit)$ci.lb <= fit$ci.lb[1] - 0.001))
  ),
  verb(
    forward_search(fit, seed = 1, B = 40), c(sort(x$order), tail(x$path$cook.d, 1)),
    c(diagnostics$ids, diagnostics$inf$cook.d[diagnostics$ids == tail(x$order, 1)]),
    "too few to pool" = "counted_network"
  ),
  verb(check <- check_studies(fit, B = 60, seed = 1), x$influence$inf$cook.d[2], cook),
  verb(
    readLines(write_report(check, tempfile()), encoding = "UTF-8"),
    c(any(grepl("<svg", x)), any(grepl("\\b(NA|NaN|Inf)\\b", x))), c(TRUE, FALSE)
  ),
  verb(
    tails_test(fit, "t", B = 10, seed = 1), x$LR / 2,
    logLik(cases$t$fit) - logLik(update(cases$ordinary$fit, method = "ML")),
    "ignore the clusters" = "robust", "one independent effect" = c(with_random, networks, of_counts)
  ),
  verb(
    linearity_test(regression, "x"), x$polynomial$pval, update(regression, ~ . + I(x^2))$pval[4],
    "takes no moderators" = networks, "takes none" = "pooled"
  ),
  verb(
    node_split(fit), x$difference, x$direct - x$indirect,
    "must be a fit from `netfit" = all_but(networks), "no node splits" = "counted_network"
  ),
  verb(
    rank_treatments(fit, "lower"), x$estimate, sort(c(0, fit$beta)),
    "must be a fit from `netfit" = all_but(networks)
  ),
  verb(metaoutliers(fit), "is a fit.*find_outliers" = all_but()),
  verb(sampling_check(fit), "is a fit.*Call it as" = all_but())
)

figures <- list(
  verb(plot(fit, "forest"), tail(x$estimate, 1), max(fit$beta)),
  verb(plot(fit, "residuals"), x$y, rstudent(fit)$z),
  verb(plot(fit, "leverage"), x$x, hatvalues(fit)),
  verb(plot(fit, "hatvalues"), x$value, hatvalues(fit)),
  verb(plot(fit, "cook"), x$value[2], cook),
  verb(plot(fit, "covratio"), x$value, diagnostics$inf$cov.r),
  verb(plot(fit, "tau2"), x$value[2], total_heterogeneity(rest)),
  verb(plot(fit, "diagnostics"), x$cook.d[2], cook),
  verb(plot(fit, "hat"), diag(x), hatvalues(fit), "needs single effects" = networks),
  verb(
    plot(regression, "bubble", "x"), diff(x$curve$fitted[1:2]) / diff(x$curve$x[1:2]),
    coef(regression)[2],
    "needs moderators" = networks, "takes none" = "pooled"
  ),
  verb(
    plot(regression, "moderators"), x$hat, hatvalues(regression),
    "needs moderators" = networks, "takes none" = "pooled"
  ),
  verb(plot(fit, "network"), x$trials, c(5, 5, 4), "needs a network" = all_but(networks)),
  verb(
    plot(fit, "distribution"), max(x$curves$fitted) > 0, TRUE,
    "needs a `dist`" = all_but(with_tails)
  ),
  verb(
    plot(fit, "weights"), x$value, fit$weight.kept, "needs `dist" = all_but("t", "mixture")
  ),
  verb(plot(fit, "outliers"), x$value, fit$outlier.prob, "needs `dist" = all_but("mixture")),
  verb(baujat(fit), sign(x$y[2]), 1),
  verb(qqnorm(fit, reps = 10), range(x$y), range(rstandard(fit)$z)),
  verb(qqnorm(fit, "rstudent", envelope = FALSE), range(x$y), range(rstudent(fit)$z)),
  verb(
    qqnorm(fit, "ranef", reps = 10), x$y, sort(ranef(fit)$pred),
    "one random effect for each study" = with_random, "predicted only for" = networks,
    "one true effect" = "pooled"
  )
)

not_in_metafor <- all_but("ordinary", "equal")

count_figures <- function(page, estimate) sum(startsWith(trimws(page$text), fixed(estimate, 2)))

of_metafor <- list(
  verb(inked(forest(fit)), count_figures(x, fit$beta[1]) > 0, TRUE),
  verb(funnel(fit), x$x[2], fit$yi[2], "different effects" = networks),
  verb(
    inked(list(forest(fit), metafor::addpoly(fit))), count_figures(x, fit$beta) > 1, TRUE,
    "no single estimate" = networks
  ),
  verb(
    metafor::regplot(regression, mod = "x", xvals = -1:1), x$yi[2], fit$yi[2],
    "different effects" = networks, "needs a moderator" = "pooled"
  ),
  verb(metafor::cumul(fit), x$estimate[12], fit$beta, "an ordinary model" = not_in_metafor),
  verb(metafor::hc(fit), x$beta, cases$equal$fit$beta, "an ordinary model" = not_in_metafor),
  verb(
    metafor::permutest(fit, iter = 3, progbar = FALSE), x$beta, fit$beta,
    "an ordinary model" = not_in_metafor
  ),
  verb(metafor::radial(fit), x$y / x$x, fit$yi, "an ordinary model" = not_in_metafor),
  verb(metafor::robust(fit, lab), x$beta, fit$beta, "an ordinary model" = not_in_metafor),
  verb(
    metafor::selmodel(fit, "stepfun", steps = 0.1, delta = c(1, 1), skiphes = TRUE), x$k, fit$k,
    "an ordinary model" = not_in_metafor
  ),
  verb(metafor::trimfill(fit), x$k - x$k0, fit$k, "an ordinary model" = not_in_metafor),
  verb(metafor::vif(regression), length(printed(x)) > 1, TRUE, "an ordinary model" = not_in_metafor)
)

drawable <- with(registered_methods(), setdiff(class[generic == "plot"], "metafit"))

# What is wrong with the print, the data frame or the plot of a fit or result.
flaws_of <- function(x, case) {
  text <- printed(x)
  frame <- as.data.frame(x)
  # Every plot takes the parameters of `par()`, and puts them back.
  settings <- c("mfrow", "mar", "cex", "col.main")
  before <- par(settings)
  drew <- !inherits(x, drawable) || length(plot(x, col.main = "red")) > 0
  flaws <- c(
    "an empty print" = !any(nzchar(text)), "NaN in its print" = any(grepl("NaN|NULL", text)),
    "NA in a sentence" = !inherits(x, "metafit_table") && any(grepl("\\bNA\\b", text)),
    "a word on counts" = !case$name %in% of_counts && any(grepl("event|mid-p|new counts", text)),
    "no data frame" = !is.data.frame(frame),
    "no plot" = !drew, "a changed par()" = !identical(par(settings), before)
  )
  names(which(flaws))
}

# The data are such that no verb has cause for a warning.
run_cell <- function(row, case) {
  withCallingHandlers(
    {
      x <- suppressMessages(eval(row$call, case))
      list(x = x, flaws = if (inherits(x, c("metafit", result_classes))) flaws_of(x, case))
    },
    warning = function(warning) stop(conditionMessage(warning))
  )
}

expect_cell <- function(row, case) {
  label <- paste(deparse1(row$call), "of", case$name)
  reason <- names(Filter(function(models) case$name %in% models, row$refused))
  if (length(reason) > 0) {
    error <- tryCatch(list(run_cell(row, case)), error = identity)
    refused <- inherits(error, "metainfluence_error") && grepl(reason, error$message)
    return(expect(refused, paste0(label, " is not refused with \"", reason, "\". ", error$message)))
  }
  cell <- tryCatch(run_cell(row, case), error = function(error) list(flaws = error$message))
  if (length(cell$flaws) > 0) {
    return(fail(paste(label, "has", toString(cell$flaws))))
  }
  numbers <- lapply(row[c("part", "value")], eval, cell["x"], case)
  expect_entries(numbers$part, numbers$value, function(value) 1e-4 * abs(value), 0, label)
}

expect_table <- function(rows) {
  # The check's search for a tipping set would take most of the time, and has a row of its own.
  on_null_device(with_internals(list(affordable_refits = function(...) 20), {
    for (row in rows) lapply(cases, expect_cell, row = row)
  }))
}

test_that("the table has every kind, function, method of a fit and type of plot", {
  expect_setequal(vapply(cases, function(case) case$fit$kind, ""), ls(kinds))
  calls <- lapply(c(verbs, figures, of_metafor), `[[`, "call")
  methods <- with(registered_methods(), generic[class == "metafit"])
  wanted <- union(getNamespaceExports("metainfluence"), setdiff(methods, "print"))
  expect_identical(setdiff(wanted, unlist(lapply(c(calls, kind_calls), all.names))), character(0))
  types <- lapply(cases, function(case) names(c(own_figures(case$fit), shared_figures())))
  plots <- Filter(function(call) is_call_to(call, "plot"), calls)
  expect_setequal(vapply(plots, `[[`, "", 3), unlist(types))
})

test_that("every verb gives its result on every model, or the reason why not", {
  expect_table(verbs)
})

test_that("every figure draws its numbers for every model, or says why not", {
  expect_table(figures)
})

test_that("metafor's functions take every model, or say why not", {
  skip_on_cran()
  skip_if_not_installed("metafor")
  expect_table(of_metafor)
})
