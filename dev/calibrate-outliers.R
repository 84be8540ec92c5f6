# The simulation of find_outliers() behind vignettes/methods.Rmd.

source("dev/calibrate-cells.R")

# The first `planted` studies lie at +5 SD; with `noise`, their own error is added to that.
simulate_fit <- function(k, tau2, method, mods = ~1, planted = 0, noise = FALSE) {
  data <- data.frame(vi = runif(k, 0.01, 0.1), x = rnorm(k))
  z <- rnorm(k)
  z[seq_len(planted)] <- 5 + noise * z[seq_len(planted)]
  data$yi <- 0.3 * data$x * (mods != ~1) + z * sqrt(data$vi + tau2)
  metafit(data$yi, data$vi, mods = mods, data = data, method = method)
}

# One column for each rule, one row for each study.
flags <- function(fit) {
  diagnostics <- influence(fit)
  size <- abs(diagnostics$inf$rstudent)
  margin <- qnorm(0.975) * sqrt(fit$vi)
  cbind(
    "`find_outliers()`" = seq_len(fit$k) %in% find_outliers(fit)$outliers,
    "metafor's asterisk" = diagnostics$is.infl, "Deleted residual beyond 1.96" = size > 1.96,
    "Deleted residual of 3 or more (altmeta)" = size >= 3,
    "Bonferroni on the deleted residual" = size > qnorm(1 - 0.025 / fit$k),
    "Intervals that do not overlap" = fit$yi - margin > fit$ci.ub | fit$yi + margin < fit$ci.lb
  )
}

sizes <- c(5, 10, 20, 50)
print_header(
  "Clean data sets with a flag from `find_outliers()`", "Estimator", "Moderator", "\u03c4\u00b2",
  paste("k =", sizes)
)
cells <- expand.grid(
  tau2 = c(0, 0.01, 0.1), moderator = c("no", "yes"), method = c("DL", "REML"),
  stringsAsFactors = FALSE
)
for (cell in split(cells, seq_len(nrow(cells)))) {
  mods <- if (cell$moderator == "yes") ~x else ~1
  any_flag <- function(k) {
    shares(function() {
      length(find_outliers(simulate_fit(k, cell$tau2, cell$method, mods))$outliers) > 0
    })
  }
  print_row(cell$method, cell$moderator, cell$tau2, percent(vapply(sizes, any_flag, 0)))
}

clean <- sapply(sizes, function(k) {
  shares(function() colSums(flags(simulate_fit(k, 0.1, "DL"))) > 0)
})
found <- function(planted, method = "DL", noise = FALSE) {
  both <- shares(function() {
    flagged <- flags(simulate_fit(20, 0.1, method, planted = planted, noise = noise))
    own <- seq_len(planted)
    c(colSums(flagged[own, , drop = FALSE]) == planted, colSums(flagged[-own, ]) > 0)
  })
  matrix(both, ncol = 2)
}
power <- cbind(found(1)[, 1], found(3))
print_header(
  "Beside the other rules", "Rule", paste("Clean, k =", sizes), "One found", "All three found",
  "Another flagged beside the three"
)
for (rule in seq_len(nrow(clean))) {
  print_row(rownames(clean)[rule], percent(c(clean[rule, ], power[rule, ])))
}

print_header(
  "Power of `find_outliers()` in other settings", "Setting", "One found", "All three found"
)
power_of <- function(...) percent(c(found(1, ...)[1, 1], found(3, ...)[1, 1]))
print_row("REML, planted at +5 SD", power_of("REML"))
print_row("DL, shifted by +5 SD on top of their own error", power_of("DL", TRUE))
print_row("REML, shifted by +5 SD on top of their own error", power_of("REML", TRUE))

three_level <- function(planted, by_study) {
  data <- data.frame(study = rep(1:15, each = 3), effect = 1:45, vi = runif(45, 0.01, 0.1))
  data$yi <- rnorm(15, 0, sqrt(0.05))[data$study] + rnorm(45, 0, sqrt(data$vi + 0.05))
  own <- planted & (if (by_study) data$study else data$effect) == 1
  data$yi[own] <- 5 * sqrt(data$vi[own] + 0.1)
  fit <- metafit(data$yi, data$vi, random = ~ 1 | study / effect, data = data)
  find_outliers(fit, B = 400, cluster = if (by_study) data$study)$outliers
}

network <- function(planted) {
  data <- metainfluence::antihypertensive
  data$n <- 100
  data$sd <- sqrt(100 * runif(nrow(data), 0.005, 0.05))
  spread <- sqrt(data$sd^2 / 100 + 0.05)
  data$mean <- rnorm(nrow(data), 0, spread)
  if (planted) {
    data$mean[1:2] <- c(5 * sqrt(sum(spread[1:2]^2)), 0)
  }
  find_outliers(
    netfit(data$id, data$treatment, mean = data$mean, sd = data$sd, n = data$n), B = 400
  )$outliers
}

print_header("Other models", "Model", "Clean data sets with a flag", "One planted at +5 SD found")
models <- list(
  "Three levels, 15 studies of 3 effects, by effect" = function(planted) {
    three_level(planted, FALSE)
  },
  "The same, by study" = function(planted) three_level(planted, TRUE),
  "Network with the design of the 26 antihypertensive trials" = network
)
for (name in names(models)) {
  search <- models[[name]]
  fewer <- ceiling(0.4 * runs)
  print_row(
    name,
    percent(c(
      shares(function() length(search(FALSE)) > 0, fewer),
      shares(function() 1 %in% search(TRUE), fewer)
    ))
  )
}
