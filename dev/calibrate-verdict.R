# The simulation of a check's other statements behind vignettes/methods.Rmd.

source("dev/calibrate-cells.R")

ordinary <- function(k, errors = rnorm(k), tau2 = 0.1) {
  vi <- runif(k, 0.01, 0.1)
  metafit(0.3 + sqrt(tau2) * errors + rnorm(k, 0, sqrt(vi)), vi)
}

print_header(
  "Clean data sets", "k", "\u03c4\u00b2", "Unusual studies, mean", "Stated as chance, mean",
  "With a decisive study", "With metafor's asterisk"
)
for (k in c(5, 10, 20, 50)) {
  for (tau2 in c(0, 0.1)) {
    means <- shares(function() {
      check <- check_studies(ordinary(k, tau2 = tau2), B = 1000)
      counts <- vapply(check[c("unusual", "decisive", "influential")], nrow, 0)
      c(counts[1], check$limits$by.chance, counts[2:3] > 0)
    })
    print_row(k, tau2, sprintf("%.2f", means[1:2]), percent(means[3:4]))
  }
}

from_counts <- function(measure, planted = 0) {
  ni <- round(exp(runif(20, log(50), log(1000))))
  logits <- c(rep(1.5, planted), rnorm(20 - planted, -2.5, 0.8))
  metafit(metafor::escalc(measure, xi = rbinom(20, ni, plogis(logits)), ni = ni))
}

settings <- list(
  "Raw proportions that are normal as logits" = function() from_counts("PR"),
  "The same as double arcsines" = function() from_counts("PFT"),
  "Exponential true effects" = function() ordinary(20, rexp(20) - 1, 0.2),
  "Log-normal true effects" = function() ordinary(20, (rlnorm(20, 0, 0.7) - 1.28) / 1.02, 0.2),
  "Normal true effects" = function() ordinary(20)
)
print_header(
  "Skewed effects", "Twenty studies", "With an outlier", "With an outlier and no word of skewness"
)
for (name in names(settings)) {
  print_row(name, percent(shares(function() {
    check <- check_studies(settings[[name]](), B = 1000)
    (nrow(check$outlying) > 0) * c(1, !any(grepl("skew", check$skew)))
  })))
}

faulty <- list(
  "Normal effects, and one shifted by 6 SD" = function() ordinary(20, c(6 * sqrt(1.55), rnorm(19))),
  "Raw proportions, and one at 5 SD as a logit" = function() from_counts("PR", 1)
)
print_header("One faulty study", "Twenty studies", "It is outlying", "Skewness may explain it")
for (name in names(faulty)) {
  print_row(name, percent(shares(function() {
    check <- check_studies(faulty[[name]](), B = 1000)
    stays <- grepl("(study|studies) 1\\b.* would be outlying", check$skew)
    (1 %in% check$outlying$id) * c(1, any(grepl("skew", check$skew) & !stays))
  })))
}
