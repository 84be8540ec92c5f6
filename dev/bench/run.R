# The benchmark of docs/performance.md; `sh dev/bench/run.sh [part ...]` runs it.

suppressMessages({
  library(metafor)
  library(metainfluence)
})
source("dev/bench/measure.R")
source("dev/bench/data.R")
plain <- new.env()
source("dev/bench/plain-tails.R", local = plain)
# Columns that the fits look up in their data.
yi <- NULL
parts <- list()

parts$influence <- function() {
  for (k in c(13, 300)) {
    res <- rma(yi, vi, mods = ~ x1 + x2, data = regression_data(k))
    fit <- metafit(res)
    ours <- seconds(function() influence(fit))
    report_speed(paste("`influence()`, k =", k), ours, seconds(function() influence(res)))
  }
  times <- vapply(
    c(1e5, 1e6),
    function(k) {
      fit <- metafit(yi, vi, mods = ~ x1 + x2, data = regression_data(k))
      seconds(function() influence(fit))
    },
    0
  )
  data <- regression_data(1e6)
  peer <- seconds(function() influence.measures(lm(yi ~ x1 + x2, data)))
  report_speed("`influence()`, k = 1,000,000, against `influence.measures(lm())`", times[2], peer)
  growth <- times[2] / times[1]
  report(
    "The same, against k = 100,000", duration(times[2]), duration(times[1]),
    paste(number(growth), "times as long")
  )
  used <- memory(
    fit <- metafit(yi, vi, mods = ~ x1 + x2, data = regression_data(1e6)), influence(fit)
  )
  report("The same, peak memory of the R process", paste(number(used$peak), "MB"))
}

# The antihypertensive network as contrasts with each trial's first arm, for rma.mv().
baseline_contrasts <- function(net) {
  pairs <- net$pairs
  first <- pairs[pairs$treat1 == ave(pairs$treat1, pairs$trial, FUN = function(arms) arms[1]), ]
  same <- outer(first$trial, first$trial, `==`)
  closing <- pairs$vi[!duplicated(pairs$trial, fromLast = TRUE)][first$trial]
  v <- same * (outer(first$vi, first$vi, `+`) - closing) / 2
  diag(v) <- first$vi
  treatments <- names(coef(net))
  x <- outer(first$treat1, treatments, `==`) - outer(first$treat2, treatments, `==`)
  list(data = first, v = v, x = x)
}

parts$bootstrap <- function() {
  net <- binary_network(antihypertensive)
  given <- baseline_contrasts(net)
  truth <- chol(
    given$v + net$tau2 * (outer(given$data$trial, given$data$trial, `==`) + diag(net$k)) / 2
  )
  one_fit <- function(i) {
    data <- transform(given$data, yi = drop(given$x %*% coef(net) + t(rnorm(net$k) %*% truth)))
    suppressWarnings(rma.mv(
      yi, given$v, mods = given$x, intercept = FALSE, random = ~ treat2 | trial, rho = 0.5,
      data = data, subset = data$trial != i %% 27, method = c("REML", "ML")[1 + i %% 2]
    ))
  }
  set.seed(1)
  ours <- seconds(function() {
    list(boot_influence(net, 2400, 1), shift_test(net, B = 2400, seed = 1))
  })
  report_speed(
    "Antihypertensive network: `boot_influence()` and `shift_test()`, B = 2,400", ours,
    129600 * seconds_each(one_fit, 162), TRUE
  )

  for (mods in c(~1, ~dose)) {
    fit <- metafit(yi, vi, mods = mods, data = dose)
    one_fit <- function(i) {
      data <- transform(dose, yi = rnorm(20, fitted(fit), sqrt(vi + fit$tau2)))
      try(rma(yi, vi, mods = mods, data = data[data$study != i %% 21, ]), silent = TRUE)
    }
    ours <- seconds(function() boot_influence(fit, seed = 1))
    work <- paste0("`boot_influence()`, `dose`, `", deparse(mods), "`, B = 2,000")
    report_speed(work, ours, 42000 * seconds_each(one_fit, 420), TRUE)
  }
  large <- binary_network(network_data())
  ours <- seconds(function() influence(large))
  report("`influence()`, 1,000 trials of 50 treatments", duration(ours))
  few <- memory(
    net <- binary_network(antihypertensive), boot_influence(net, 2400)
  )
  many <- memory(
    net <- binary_network(antihypertensive), boot_influence(net, 24000)
  )
  report(
    "Memory that the network's bootstrap adds, B = 2,400 and 24,000",
    paste(number(few$added), "and", number(many$added), "MB")
  )
}

parts$gosh <- function() {
  cases <- list(list("EE", ~1, 1e5), list("DL", ~dose, 1000), list("REML", ~1, 1000))
  for (case in cases) {
    res <- rma(yi, vi, mods = case[[2]], data = dose, method = case[[1]])
    fit <- metafit(res)
    peer <- seconds(function() metafor::gosh(res, subsets = case[[3]], progbar = FALSE), 1) *
      (2^20 - 1) /
      case[[3]]
    work <- paste0("`gosh()`, all subsets of `dose`, ", case[[1]], ", `", deparse(case[[2]]), "`")
    report_speed(work, seconds_in_a_row(function() gosh(fit)), peer, TRUE)
    if (fit$method == "EE") {
      first <- first_seconds(fit <- metafit(yi, vi, data = dose, method = "EE"), gosh(fit))
      report_speed("The same, as the first call of a new R process", first, peer, TRUE)
    }
  }
  used <- memory(fit <- metafit(yi, vi, data = dose), gosh(fit))
  report(
    "Memory that `gosh()` adds, and the size of its result once all of it has been read",
    paste(number(used$added), "and", number(used$result), "MB")
  )
  subsets <- gosh(fit)
  file <- tempfile(fileext = ".pdf")
  ours <- seconds(function() {
    pdf(file)
    plot(subsets, out = 6)
    dev.off()
  })
  report(
    "Plot of a million subsets", duration(ours),
    result = paste(number(file.size(file) / 1e3), "kB PDF")
  )
}

source("dev/bench/multilevel.R")

parts$check <- function() {
  res <- rma(yi, vi, data = regression_data(20))
  fit <- metafit(res)
  ours <- seconds(function() find_outliers(fit, seed = 1))
  report_speed(
    "`find_outliers()`, k = 20, against one `influence()`", ours,
    seconds(function() influence(res))
  )
  res <- rma(yi, vi, data = regression_data(30))
  ours <- seconds(function() check_studies(res, seed = 1))
  peer <- seconds(function() influence(res))
  report_speed("`check_studies()`, k = 30, against one `influence()`", ours, peer)
  fit <- metafit(yi, vi, mods = ~x1, data = regression_data(100))
  ours <- seconds(function() check_studies(fit, seed = 1))
  report("`check_studies()`, k = 100", duration(ours))
  fit <- metafit(yi, vi, random = ~ 1 | study / effect, data = three_level_data())
  ours <- seconds(function() check_studies(fit, seed = 1))
  report("The same, 100 studies of 3 effects on three levels", duration(ours))
}

count_names <- c(PLO = "logit-normal", UM.FS = "UM.FS", CM.EL = "CM.EL")

parts$counts <- function() {
  time_deletions <- function(data, model) {
    fit <- fit_tables(countfit, data, model)
    seconds(function() influence(fit))
  }
  for (model in names(count_names)) {
    peer <- seconds(function() fit_tables(rma.glmm, dose, model))
    work <- paste0("`influence()`, `dose`, ", count_names[model], ", against 20 `rma.glmm()` fits")
    report_speed(work, time_deletions(dose, model), 20 * peer, scaled = TRUE)
  }
  many <- count_data(200)
  for (model in c("PLO", "CM.AL")) {
    peer <- seconds(function() fit_tables(rma.glmm, many, model))
    name <- c(count_names, CM.AL = "CM.AL")[model]
    work <- paste0("`influence()`, 200 studies, ", name, ", against one `rma.glmm()` fit")
    report_speed(work, time_deletions(many, model), peer)
  }
  times <- vapply(c("UM.FS", "UM.RS", "CM.EL"), time_deletions, 0, data = many)
  report("The same, UM.FS, UM.RS and CM.EL", paste(vapply(times, duration, ""), collapse = ", "))
  added <- function(k) {
    setup <- bquote(fit <- fit_tables(countfit, count_data(.(k)), "UM.FS"))
    number(eval(bquote(memory(.(setup), influence(fit))))$added)
  }
  report(
    "Memory that `influence()` adds, UM.FS, 1,000 and 4,000 studies",
    paste(added(1000), "and", added(4000), "MB")
  )
}

parts$count_checks <- function() {
  fits <- function(...) fit_tables(countfit, dose, ...)
  rates <- function(...) {
    countfit(x1i = dose$xt, t1i = dose$nt, x2i = dose$xc, t2i = dose$nc, ...)
  }
  risks <- function(measure) {
    countfit(dose$xt, n1i = dose$nt, ci = dose$xc, n2i = dose$nc, measure = measure, model = "MH")
  }
  families <- list(
    "Mantel\u2013Haenszel and Peto" = c(
      lapply(c("MH", "Peto"), fits), lapply(c("RR", "RD"), risks),
      lapply(c("IRR", "IRD"), function(measure) rates(measure = measure, model = "MH"))
    ),
    "mixed and beta-binomial models" = c(
      lapply(c("PLO", "UM.FS", "UM.RS", "CM.AL", "CM.EL", "BB"), fits),
      lapply(c("UM.FS", "UM.RS", "CM.EL"), function(model) rates(model = model)),
      list(
        fits("UM.RS", cor = TRUE), countfit(xi = dose$xc, ti = dose$nc),
        countfit(xi = dose$xc, ni = dose$nc, model = "BB")
      )
    )
  )
  for (name in names(families)) {
    time <- function(fit) seconds(function() check_studies(fit, seed = 1), 0.5)
    times <- range(vapply(families[[name]], time, 0))
    work <- paste("`check_studies()`, `dose`,", name)
    report(work, paste(duration(times[1]), "to", duration(times[2])))
  }
}

parts$tails <- function() {
  ten <- tailed_data(10)
  for (dist in names(plain$plain_models)) {
    fit <- function(data) metafit(data$yi, data$vi, dist = dist)
    stopifnot(abs(logLik(fit(ten)) - plain$plain_fit(ten, dist)) < 0.01)
    peer <- seconds(function() plain$plain_fit(ten, dist))
    work <- paste0("Fit with interval, 10 studies, ", dist, ", against one `optim()` fit")
    report_speed(work, seconds(function() fit(ten)), peer)
    normal <- metafit(ten$yi, ten$vi)
    ours <- seconds(function() tails_test(normal, dist, B = 1000))
    work <- paste0("`tails_test()`, ", dist, ", B = 1,000, against 1,000 such fits")
    report_speed(work, ours, 1000 * peer, scaled = TRUE)
    for (verb in c("influence", "leave1out")) {
      fits <- lapply(list(tailed_data(100), tailed_data(100, outliers = FALSE)), fit)
      times <- vapply(fits, function(fit) seconds(function() get(verb)(fit)), 0)
      work <- paste0("`", verb, "()`, 100 studies, ", dist, ", with outliers and without")
      report(work, paste(vapply(times, duration, ""), collapse = ", "))
    }
  }
}

parts$forward <- function() {
  net <- binary_network(antihypertensive)
  for (envelope in c(FALSE, TRUE)) {
    time <- seconds(function() forward_search(net, envelope = envelope))
    work <- c("`forward_search()`, antihypertensive network", if (envelope) "with its envelope")
    report(paste(work, collapse = ", "), duration(time))
  }
}

# The cost model of R/cost-model.R against the time of one deletion on one thread.
parts$cost <- function() {
  rows <- regression_data(5000)
  levels <- three_level_data()
  fits <- list(
    "Ordinary, no moderator" = metafit(yi, vi, data = rows),
    "Ordinary, nine moderators" = metafit(yi, vi, mods = ~ poly(x1, x2, degree = 3), data = rows),
    "Ordinary with CR2, 300 effects" = metafit(yi, vi, data = levels, cluster = levels$study),
    "Three levels, 300 effects" = metafit(yi, vi, random = ~ 1 | study / effect, data = levels),
    "Three levels, 21 effects" = metafit(
      yi, vi, random = ~ 1 | study / effect, data = levels[levels$study <= 7, ]
    ),
    "Phylogeny, 200 effects" = fit_phylogeny(metafit, phylogenetic_data(200)),
    "UM.FS, 200 studies" = fit_tables(countfit, count_data(200), "UM.FS"),
    "UM.RS, 20 studies" = fit_tables(countfit, dose, "UM.RS"),
    "t, 100 studies" = metafit(yi, vi, data = tailed_data(100), dist = "t")
  )
  cat("\n| One refit | Measured (\u00b5s) | Cost model (\u00b5s) | Ratio |\n|---|---|---|---|\n")
  for (name in names(fits)) {
    fit <- fits[[name]]
    measured <- 1e6 * seconds(function() leave1out(fit, threads = 1), 1) / fit$k
    modelled <- asNamespace("metainfluence")$refit_cost(fit)
    report(name, number(measured), number(modelled), number(measured / modelled))
  }
}

cat(
  R.version.string, "; metafor ", format(packageVersion("metafor")), "; BLAS ",
  basename(dirname(sessionInfo()$BLAS)), "; ", parallel::detectCores(),
  " cores\n\n| Work | metainfluence | Peer | Result |\n|---|---|---|---|\n",
  sep = ""
)
chosen <- commandArgs(trailingOnly = TRUE)
for (part in parts[
  if (length(chosen) > 0) match.arg(chosen, names(parts), several.ok = TRUE) else TRUE
]) {
  part()
}
