# Records netmeta's fits to a small network with three-arm trials, and its refits without some of
# them, as tests/testthat/fixtures/netmeta-options.rds. `method.random.ci` needs netmeta 3.6.

# Compiling netmeta's long functions takes longer than running them.
invisible(compiler::enableJIT(0))
suppressPackageStartupMessages(library(netmeta))

# Trial 6 has three arms, and lacks the reference.
arms <- data.frame(
  trial = rep(1:6, c(3, 2, 2, 2, 3, 3)), treatment = strsplit("ABCABACBCABCBCD", "")[[1]],
  n = c(20, 25, 31, 20, 22, 30, 18, 20, 40, 15, 27, 33, 12, 45, 24),
  mean = c(0, 1.8, 0.4, 0, -0.6, 0, 2.2, 0, 0.8, 0, 0.2, 2.6, 1, 0.2, 1.5),
  sd = c(2, 2.4, 1.6, 2, 2.2, 2, 2.6, 1.8, 2, 2.8, 2, 1.4, 2.1, 1.7, 2.5),
  events = c(2, 5, 8, 3, 14, 10, 4, 6, 20, 2, 9, 20, 7, 9, 11)
)
smd <- pairwise(treatment, n = n, mean = mean, sd = sd, studlab = trial, data = arms, sm = "SMD")
odds <- pairwise(treatment, events, n, studlab = trial, data = arms, sm = "OR")

kept <- function(pairs, without) pairs[pairs$studlab != without, ]

makers <- list(
  REML = function(without) netmeta(kept(smd, without), method.tau = "REML"),
  ML = function(without) {
    netmeta(kept(smd, without), method.tau = "ML", reference.group = "B")
  },
  t = function(without) netmeta(kept(smd, without), method.random.ci = "t-dist"),
  hazards = function(without) {
    with(kept(odds, without), netmeta(
      TE, seTE, treat1, treat2, studlab, sm = "HR", method.tau = "REML", event1 = event1, n1 = n1,
      event2 = event2, n2 = n2
    ))
  }
)

slim <- function(object) {
  bulky <- grepl("matrix|^Cov|^P[.]|direct|^statistic|nma[.]|^data|fixed", names(object))
  structure(unclass(object)[!bulky & !vapply(object, is.function, TRUE)], class = class(object))
}

refit_numbers <- function(without, make) {
  net <- make(without)
  against <- function(name) net[[paste0(name, ".random")]]["C", net$reference.group]
  data.frame(
    trial = without, estimate = against("TE"), se = against("seTE"), ci.lb = against("lower"),
    pval = against("pval"), tau2 = net$tau2
  )
}

deleted <- list(REML = 1:2, ML = 5, t = 1)
refits <- Map(
  function(trials, make) do.call(rbind, lapply(trials, refit_numbers, make)),
  deleted, makers[names(deleted)]
)

saveRDS(
  list(objects = lapply(makers, function(make) slim(make(0))), refits = refits),
  "tests/testthat/fixtures/netmeta-options.rds", compress = "xz", version = 2
)
