# The simulation of a check's findings and its verdict behind vignettes/methods.Rmd.

source("dev/calibrate-cells.R")

has <- function(check, types) types %in% check$findings$type

# Arms of 15 to 300, and a clear benefit. With `bias`, a study whose p-value is above 0.05 is
# published with that chance.
trials <- function(measure, k, tau, bias = 1) {
  m <- if (bias < 1) 20 * k else k
  n <- round(exp(runif(m, log(15), log(300))))
  data <- if (measure == "SMD") {
    d <- rnorm(m, rnorm(m, 0.6 * bias^0.4, tau), sqrt(2 / n))
    sd <- sqrt(rchisq(m, 2 * n - 2) / (2 * n - 2))
    metafor::escalc("SMD", m1i = d, m2i = 0 * d, sd1i = sd, sd2i = sd, n1i = n, n2i = n)
  } else {
    control <- rnorm(m, qlogis(0.25), 0.5)
    treated <- control + rnorm(m, bias^0.4, 1.5 * tau)
    ai <- rbinom(m, n, plogis(treated))
    metafor::escalc("OR", ai = ai, n1i = n, ci = rbinom(m, n, plogis(control)), n2i = n)
  }
  published <- data$yi > 1.96 * sqrt(data$vi) | runif(m) < bias
  data[which(published)[seq_len(k)], ]
}

types <- c("small_studies", "model", "shift", "outlying", "hint")
print_header("Clean data", "Measure", "Model", "\u03c4", "k", paste0("`", types, "`"), "Stable")
for (measure in c("OR", "SMD")) {
  for (setting in list(list("EE", 0), list("REML", 0), list("REML", 0.2))) {
    for (k in c(5, 10, 30)) {
      print_row(measure, setting, k, percent(shares(function() {
        fit <- metafit(trials(measure, k, setting[[2]]), method = setting[[1]])
        check <- check_studies(fit, B = 400)
        c(has(check, types), check$verdict == "stable")
      })))
    }
  }
}

print_header("Publication bias that is found", "Measure", paste("k =", c(10, 30)))
for (measure in c("OR", "SMD")) {
  found <- function(k) {
    shares(function() {
      has(check_studies(metafit(trials(measure, k, 0.1, bias = 0.1)), B = 200), "small_studies")
    }, ceiling(0.3 * runs))
  }
  print_row(measure, percent(vapply(c(10, 30), found, 0)))
}

# Four trials of each pair of four treatments. Those of the first pair are off by `gap`.
network <- function(measure, tau, gap) {
  pairs <- utils::combn(4, 2)[, rep(1:6, each = 4)]
  n <- rep(round(exp(runif(24, log(30), log(300)))), each = 2)
  effect <- 0.6 * c(pairs) + rnorm(48, 0, tau / sqrt(2)) + c(rep(c(0, gap), 4), numeric(40))
  arms <- list(rep(1:24, each = 2), LETTERS[pairs], n = n, measure = measure)
  outcome <- if (measure == "OR") {
    list(events = rbinom(48, n, plogis(effect + rep(rnorm(24, -2, 0.4), each = 2))))
  } else {
    list(mean = rnorm(48, effect, 1 / sqrt(n)), sd = sqrt(rchisq(48, n - 1) / (n - 1)))
  }
  do.call(netfit, c(arms, outcome))
}

types <- c("inconsistency", "model", "shift")
print_header("Networks of 24 trials", "Measure", "\u03c4", "Gap", paste0("`", types, "`"))
for (measure in c("OR", "SMD")) {
  for (setting in list(c(0, 0), c(0.2, 0), c(0.2, 0.8))) {
    print_row(measure, setting, percent(shares(function() {
      has(check_studies(network(measure, setting[1], setting[2]), B = 200), types)
    }, ceiling(0.5 * runs))))
  }
}

# Twenty clusters of one to nine effects, whose own SDs are `spread`. The fifth has nine.
clustered <- function(spread = rep(0.2, 20), shift = 0, slip = 0) {
  study <- rep(1:20, rep(c(1, 2, 3, 5, 9), 4))
  vi <- runif(80, 0.02, 0.06)
  yi <- 0.5 + rnorm(20, 0, 0.25)[study] + rnorm(80, 0, sqrt(spread[study]^2 + vi))
  data.frame(study, effect = 1:80, vi, yi = yi + shift * (study == 5) + slip * (1:80 == 9))
}

multilevel <- function(data) metafit(data$yi, data$vi, random = ~ 1 | study / effect, data = data)
settings <- list(
  "Clean" = function() multilevel(clustered()),
  "Clean, robust tests without a cluster effect" = function() {
    data <- clustered()
    metafit(data$yi, data$vi, cluster = data$study)
  },
  "Log-normal SDs within clusters" = function() multilevel(clustered(0.2 * rlnorm(20, 0, 0.5))),
  "One cluster with 3 times the SD" = function() multilevel(clustered(0.2 + 0.4 * (1:20 == 5))),
  "One cluster shifted by 1.5" = function() multilevel(clustered(shift = 1.5)),
  "One effect off by 2.5" = function() multilevel(clustered(slip = 2.5))
)
print_header(
  "Clusters", "Eighty effects", "The search flags a cluster", "`outlying` cluster",
  "`outlying` cluster or effect", "`scattered`"
)
for (name in names(settings)) {
  print_row(name, percent(shares(function() {
    check <- check_studies(settings[[name]](), B = 400)
    levels <- check$findings$level[check$findings$type == "outlying"]
    flagged <- nrow(check$by.cluster$outlying) > 0
    c(flagged, "cluster" %in% levels, has(check, c("outlying", "scattered")))
  }, ceiling(0.3 * runs))))
}

small_groups <- function(k) {
  n <- sample(3:5, k, replace = TRUE)
  cv <- 0.25 * rlnorm(k, 0, 0.2)
  group <- function(mean) {
    list(mean * (1 + rnorm(k) * cv / sqrt(n)), mean * cv * sqrt(rchisq(k, n - 1) / (n - 1)), n)
  }
  groups <- c(group(rlnorm(k, 0.3, 0.15)), group(1))
  names(groups) <- c("m1i", "sd1i", "n1i", "m2i", "sd2i", "n2i")
  do.call(metafor::escalc, c(list("ROM"), groups))
}

print_header("Clean ratios of means with a hint", "Groups", paste("k =", c(10, 20, 50)))
any_hint <- function(k) {
  hinted <- function() has(check_studies(metafit(small_groups(k)), B = 250), "hint")
  shares(hinted, ceiling(0.5 * runs))
}
print_row("3 to 5", percent(vapply(c(10, 20, 50), any_hint, 0)))
