# The simulation of the flags for counts, for the methods vignette.

source(file.path("dev", "calibrate-cells.R"))
studies <- 15

models <- list(
  "Mantel\u2013Haenszel, OR" = list(model = "MH"),
  "Mantel\u2013Haenszel, RR" = list(model = "MH", measure = "RR"),
  "Mantel\u2013Haenszel, RD" = list(model = "MH", measure = "RD"),
  "Mantel\u2013Haenszel, IRR" = list(model = "MH", measure = "IRR"),
  "Mantel\u2013Haenszel, IRD" = list(model = "MH", measure = "IRD"), "Peto" = list(model = "Peto"),
  "UM.FS" = list(model = "UM.FS"), "UM.RS" = list(model = "UM.RS"), "CM.AL" = list(model = "CM.AL"),
  "CM.EL" = list(model = "CM.EL"), "Beta-binomial, two groups" = list(model = "BB"),
  "Logit-normal" = list(model = "GLMM", measure = "PLO"),
  "Poisson-lognormal" = list(model = "GLMM", measure = "IRLN"),
  "Beta-binomial, one group" = list(model = "BB", measure = "PLO")
)

# The true risks of both groups under the model. The control risks lie around `risk`, and the ratio
# is about 0.7, with an SD of 0.4 on the log scale if the model has random effects.
true_risks <- function(options, risk) {
  if (options$model == "BB") {
    means <- rep(c(0.7, 1) * risk, each = studies)
    precision <- 6 / risk
    return(matrix(rbeta(2 * studies, means * precision, (1 - means) * precision), studies))
  }
  own <- rnorm(studies, 0, if (options$model %in% c("MH", "Peto")) 0 else 0.4)
  logit <- qlogis(risk) + rnorm(studies, 0, 0.4) * (options$model != "GLMM")
  control <- plogis(logit - own / 2)
  treated <- switch(
    c(options$measure, "OR")[1],
    RR = , IRR = 0.7 * control,
    RD = , IRD = control + 0.3 * risk,
    plogis(logit + log(0.7) + own * if (options$model == "GLMM") 1 else 0.5)
  )
  cbind(treated, control)
}

# In a `planted` first study, the first group's odds are 12 times what they would be.
simulate_counts <- function(options, risk, sizes, planted = FALSE) {
  n <- round(runif(studies, sizes[1], sizes[2]))
  risks <- true_risks(options, risk)
  risks[1] <- plogis(qlogis(risks[1]) + planted * log(12))
  timed <- isTRUE(options$measure %in% c("IRR", "IRD", "IRLN"))
  events <- if (timed) rpois(2 * studies, n * risks) else rbinom(2 * studies, n, risks)
  dim(events) <- dim(risks)
  names <- if (isTRUE(options$measure %in% c("PLO", "IRLN"))) {
    c("xi", if (timed) "ti" else "ni")
  } else if (timed) {
    c("x1i", "t1i", "x2i", "t2i")
  } else {
    c("ai", "n1i", "ci", "n2i")
  }
  columns <- list(events[, 1], n, events[, 2], n)[seq_along(names)]
  # Data without a fit have no flags to judge, so they are drawn again.
  tryCatch(
    suppressWarnings(do.call(countfit, c(setNames(columns, names), options))),
    metainfluence_error_fit = function(error) simulate_counts(options, risk, sizes, planted)
  )
}

print_header(
  "Counts", "Model", "Clean, 1%, small", "Clean, 1%, large", "Clean, 20%", "One planted found",
  "Unusual, mean", "Stated as chance"
)
for (name in names(models)) {
  draw <- function(...) simulate_counts(models[[name]], ...)
  found <- function(...) find_outliers(draw(...), B = 200)$outliers
  clean <- function(...) shares(function() length(found(...)) > 0, runs / 2)
  checked <- shares(count = runs / 2, function() {
    check <- check_studies(draw(0.01, c(200, 1000)), B = 200)
    c(nrow(check$outlying) > 0, nrow(check$unusual), check$limits$by.chance)
  })
  power <- shares(function() 1 %in% found(0.01, c(200, 1000), TRUE), runs / 5)
  rates <- c(clean(0.01, c(50, 200)), checked[1], clean(0.2, c(50, 200)), power)
  print_row(name, percent(rates), sprintf("%.2f", checked[2:3]))
}
