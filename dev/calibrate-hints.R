# The simulation of the hints about the data behind vignettes/methods.Rmd.

source("dev/calibrate-cells.R")

# Arms of about 40, with a long tail: one study in a hundred has over 500 in each.
arm_sizes <- function(k) round(8 + exp(rnorm(k, log(32), 1.2)))

means_of <- function(k, effect, tau) {
  n1i <- arm_sizes(k)
  n2i <- round(n1i * exp(rnorm(k, 0, 0.1)))
  sd <- exp(rnorm(k, 0, 0.2))
  observed_sd <- function(n) sd * sqrt(rchisq(k, n - 1) / (n - 1))
  data.frame(
    n1i, n2i, m1i = rnorm(k, rnorm(k, effect, tau) * sd, sd / sqrt(n1i)),
    m2i = rnorm(k, 0, sd / sqrt(n2i)), sd1i = observed_sd(n1i), sd2i = observed_sd(n2i)
  )
}

from_means <- function(measure, data) {
  metafor::escalc(
    measure, m1i = data$m1i, sd1i = data$sd1i, n1i = data$n1i, m2i = data$m2i, sd2i = data$sd2i,
    n2i = data$n2i, data = data
  )
}

from_counts <- function(k, effect, tau, risk) {
  n1i <- n2i <- arm_sizes(k)
  control <- rnorm(k, qlogis(risk), 0.5)
  ai <- rbinom(k, n1i, plogis(control + rnorm(k, effect, tau)))
  ci <- rbinom(k, n2i, plogis(control))
  metafor::escalc("OR", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = data.frame(ai, n1i, ci, n2i))
}

generators <- list(
  "SMD" = function(k, effect, tau) from_means("SMD", means_of(k, effect, tau)),
  "Mean difference" = function(k, effect, tau) from_means("MD", means_of(k, effect, tau)),
  "Odds ratio, risk 25%" = function(k, effect, tau) from_counts(k, 2 * effect, tau, 0.25),
  "Odds ratio, risk 2%" = function(k, effect, tau) from_counts(k, 2 * effect, tau, 0.02),
  "Fisher's z" = function(k, effect, tau) {
    ni <- 2 * arm_sizes(k)
    ri <- round(tanh(rnorm(k, effect / 2, sqrt(tau^2 / 4 + 1 / (ni - 3)))), 2)
    metafor::escalc("ZCOR", ri = ri, ni = ni, data = data.frame(ri, ni))
  }
)

# `bare` effects come as a paper would list them, with no measure, sizes or counts.
hints_of <- function(data, bare) {
  fit <- if (bare) {
    metafit(round(c(data$yi), 3), signif(data$vi, 3))
  } else {
    metafit(data$yi, data$vi, data = data)
  }
  check_studies(fit, B = 250)$hints
}

sizes <- c(5, 10, 20, 50)
print_header("Clean data sets with a hint", "Measure", "Sizes known", paste("k =", sizes))
for (name in names(generators)) {
  for (bare in c(FALSE, TRUE)) {
    any_hint <- function(k) {
      shares(function() {
        nrow(hints_of(generators[[name]](k, runif(1, 0, 0.8), runif(1, 0, 0.3)), bare)) > 0
      }, ceiling(0.5 * runs))
    }
    print_row(name, if (bare) "no" else "yes", percent(vapply(sizes, any_hint, 0)))
  }
}

# Each slip is made in the study `at`.
set_value <- function(data, name, at, value) {
  data[[name]][at] <- value
  data
}

standard_errors_as_sds <- function(measure) {
  function(data, at) {
    data <- set_value(data, "sd1i", at, data$sd1i[at] / sqrt(data$n1i[at]))
    data <- set_value(data, "sd2i", at, data$sd2i[at] / sqrt(data$n2i[at]))
    from_means(measure, as.data.frame(data)[c("m1i", "sd1i", "n1i", "m2i", "sd2i", "n2i")])
  }
}

rooted <- function(data, at) set_value(data, "vi", at, sqrt(data$vi[at]))
squared <- function(data, at) set_value(data, "vi", at, data$vi[at]^2)
flipped <- function(data, at) set_value(data, "yi", at, -data$yi[at])
odds <- "Odds ratio, risk 25%"
slips <- list(
  list("Sign reversed", "SMD", flipped), list("Sign reversed", odds, flipped),
  list("Standard error as variance", "SMD", rooted),
  list("Standard error as variance", odds, rooted),
  list("Variance as standard error", "SMD", squared),
  list("Standard errors as SDs", "SMD", standard_errors_as_sds("SMD")),
  list("Standard errors as SDs", "Mean difference", standard_errors_as_sds("MD")),
  list("Row entered twice", "SMD", function(data, at) data[c(seq_len(nrow(data)), at), ]),
  list("All variances are standard errors", "SMD", function(data, at) rooted(data, TRUE))
)

print_header(
  "Planted slips that get a hint", "Slip", "Measure", "Gross, sizes known", "Any, sizes known",
  "Gross, sizes unknown", "Any, sizes unknown"
)
for (slip in slips) {
  found <- function(gross, bare) {
    shares(function() {
      data <- generators[[slip[[2]]]](20, 0.8, 0.1)
      large <- which(data$n1i >= min(50, max(data$n1i)))
      at <- if (gross) large[sample.int(length(large), 1)] else 1
      any(hints_of(slip[[3]](data, at), bare)$id %in% c(at, 21, NA))
    }, ceiling(0.2 * runs))
  }
  cells <- mapply(found, gross = c(TRUE, FALSE), bare = rep(c(FALSE, TRUE), each = 2))
  print_row(slip[[1]], slip[[2]], percent(cells))
}
