# The simulation of the tests and flags of the models that are not normal, for the methods vignette.

source(file.path("dev", "calibrate-cells.R"))
dists <- c("t", "mixture", "skew")

# Normal true effects with the SD `tau`. The standard errors lie between 0.1 and 0.5.
clean_studies <- function(k, tau) {
  vi <- exp(runif(k, log(0.01), log(0.25)))
  x <- rnorm(k)
  data.frame(yi = rnorm(k, 0.3, sqrt(vi + tau^2)), vi, x)
}

# With 39 replicates, a p-value of 0.05 is exactly that of the largest statistic but one.
rejections <- function(k, tau, mods = ~1, planted = 0) {
  shares(function() {
    data <- clean_studies(k, tau)
    data$yi[1] <- data$yi[1] + planted * sqrt(data$vi[1] + tau^2)
    fit <- metafit(data$yi, data$vi, mods = mods, data = data)
    vapply(dists, function(dist) tails_test(fit, dist, B = 39)$pval <= 0.05, NA)
  })
}

print_header("Rejections by `tails_test()`", "Data", "Studies", "\u03c4", dists)
for (k in c(6, 10, 30)) {
  for (tau in c(0, 0.15, 0.5)) {
    print_row("Clean", k, tau, percent(rejections(k, tau)))
  }
}
print_row("Clean, one moderator", 10, 0.15, percent(rejections(10, 0.15, ~x)))
print_row("One study moved by 6 SD", 10, 0.15, percent(rejections(10, 0.15, planted = 6)))

print_header("Flags of a check, 15 clean studies", "Model", "Outlying", "Unusual, mean", "Stated")
for (dist in dists) {
  checked <- shares(count = runs / 5, function() {
    data <- clean_studies(15, 0.15)
    check <- check_studies(metafit(data$yi, data$vi, dist = dist), B = 200)
    c(nrow(check$outlying) > 0, nrow(check$unusual), check$limits$by.chance)
  })
  print_row(dist, percent(checked[1]), sprintf("%.2f", checked[2:3]))
}
