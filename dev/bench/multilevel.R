# The parts of the benchmark on multilevel and multivariate models.

# A column that the fits look up in their data.
yi <- NULL

parts$nested <- function() {
  times <- vapply(
    c(1e3, 1e4, 1e5),
    function(k) {
      fit <- metafit(yi, vi, random = ~ 1 | study / effect, data = three_level_data(k / 5, 5))
      seconds(function() influence(fit))
    },
    0
  )
  report(
    "`influence()`, three levels, 10,000 effects against 1,000", duration(times[2]),
    duration(times[1]), paste(number(times[2] / times[1]), "times as long")
  )
  used <- memory(
    fit <- metafit(yi, vi, random = ~ 1 | study / effect, data = three_level_data(2e4, 5)),
    influence(fit)
  )
  report(
    "The same, 100,000 effects, and the peak memory of the R process",
    paste0(duration(times[3]), ", ", number(used$peak), " MB")
  )
}

parts$multilevel <- function() {
  given <- nested_data()
  v <- Matrix::bdiag(given$blocks)
  peer <- seconds(function() {
    metafor::rma.mv(yi, v, random = ~ 1 | study / effect, data = given$data, sparse = TRUE)
  })
  fit <- metafit(yi, given$blocks, random = ~ 1 | study / effect, data = given$data)
  work <- paste("`influence()`,", number(fit$k), "nested effects with `V`, against one fit")
  report_speed(work, seconds(function() influence(fit)), peer)
  used <- memory(
    given <- nested_data(),
    influence(metafit(yi, given$blocks, random = ~ 1 | study / effect, data = given$data))
  )
  report("The same, peak memory of the R process", paste(number(used$peak), "MB"))
  time <- system.time(
    used <- memory(
      given <- nested_data(10),
      influence(metafit(yi, given$blocks, random = ~ 1 | study / effect, data = given$data))
    )
  )
  report(
    "Ten times as many: data, fit and `influence()`",
    paste0(duration(time[["elapsed"]]), ", ", number(used$peak), " MB")
  )

  schools <- metadat::dat.konstantopoulos2011
  res <- metafor::rma.mv(yi, vi, random = ~ 1 | district / school, data = schools)
  fit <- metafit(res)
  peer <- seconds(function() list(rstudent(res), cooks.distance(res), dfbetas(res)))
  report_speed(
    "`influence()`, `dat.konstantopoulos2011`, against three deletion methods",
    seconds(function() influence(fit)), peer
  )
}

parts$phylogeny <- function() {
  for (k in c(500, 1000)) {
    given <- phylogenetic_data(k)
    ours <- seconds(function() {
      cooks.distance(fit_phylogeny(metafit, given), cluster = given$data$study)
    })
    peer <- seconds(function() suppressWarnings(fit_phylogeny(metafor::rma.mv, given)), 1)
    work <- paste(
      "Study, effect, species and phylogeny,", number(k),
      "effects: the fit and `cooks.distance()` by study, against one `rma.mv()` fit"
    )
    report_speed(work, ours, peer)
  }
}

parts$crossed <- function() {
  data <- crossed_data()
  fit <- fit_crossed(data)
  calls <- list(
    function() fit_crossed(data), function() influence(fit),
    function() influence(fit, cluster = data$study)
  )
  times <- vapply(calls, seconds, 0, budget = 1)
  report(
    paste(
      "50,000 effects, 5,000 studies crossed with 1,000 species: the fit, and `influence()` by",
      "effect and by study"
    ),
    paste(vapply(times, duration, ""), collapse = ", ")
  )
  used <- memory(fit <- fit_crossed(crossed_data()), influence(fit))
  report("The same, peak memory of the R process", paste(number(used$peak), "MB"))
}

# Makes every fit of metadat's examples, which takes some minutes.
parts$published <- function() {
  examples <- new.env()
  source("dev/published-fits.R", local = examples)
  fits <- examples$example_fits(cores = 1)
  slow <- Filter(function(res) inherits(res, "rma") && isTRUE(res[["time"]] > 0.1), fits)
  ours <- lapply(slow, function(res) suppressWarnings(suppressMessages(metafit(res))))
  times <- vapply(ours, function(fit) seconds(function() influence(fit), 0.3), 0)
  peers <- vapply(slow, `[[`, 0, "time")
  ranks <- order(times / peers, decreasing = TRUE)
  work <- c(
    paste("The worst of", length(slow), "fits that take metafor over 0.1 s:"), "The next:",
    "The third:"
  )
  for (at in union(ranks[1:3], match("dat.craft2003#1", names(slow)))) {
    name <- paste0("`influence()`, `", sub("#.*", "", names(slow)[at]), "`, against its one fit")
    opening <- stats::na.omit(work[match(at, ranks)])
    report_speed(paste(c(opening, name), collapse = " "), times[at], peers[at])
  }
  ishak <- fits[["dat.ishak2007#1"]]
  checked <- list(
    "`dat.ishak2007`, HCS with `V`" = metafit(
      ishak$yi, ishak$V, mods = ~ 0 + factor(time), random = ~ time | study, struct = "HCS",
      data = ishak$data[ishak$not.na, ]
    ),
    "`dat.lim2014`, with its phylogeny" = metafit(fits[["dat.lim2014#1"]])
  )
  for (name in names(checked)) {
    time <- seconds(function() check_studies(checked[[name]], seed = 1))
    report(paste0("`check_studies()`, ", name), duration(time))
  }
}
