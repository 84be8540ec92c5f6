# Data with a known finding, and ways to read a check's findings.

has_finding <- function(check, type) type %in% check$findings$type

finding_ids <- function(check, type, level = c("row", "cluster")) {
  unlist(check$findings$id[check$findings$type == type & check$findings$level %in% level])
}

# Twelve studies that agree on a clear effect.
calm_fit <- function(...) {
  metafit(0.4 + 0.15 * sin(1:12), 0.02 + (1:12 * 5) %% 12 / 400, measure = "SMD", ...)
}

# The more precise a study, the nearer it is to zero. The last is by far the largest.
funnel_studies <- function() {
  n <- c(20, 24, 30, 36, 44, 50, 64, 80, 110, 150, 300, 6000)
  data.frame(
    study = paste(LETTERS[1:12], 2001:2012), n = n, vi = 4 / n,
    yi = 5 / sqrt(n) - 0.06 + 0.1 * sin(1:12)
  )
}

# The test of `g` has p = 0.120, and 0.009 without study 6. The level "c" has one study.
grouped_studies <- function() {
  data.frame(
    yi = c(1.009, 0.702, 0.262, 0.828, 2.234, 0.652, 0.001),
    vi = c(0.2932, 0.0518, 0.0825, 0.2124, 0.9702, 0.187, 0.0288),
    g = c("a", "a", "b", "b", "d", "d", "c")
  )
}

# No row is decisive, but the two rows of Cole together are.
repeated_studies <- function() {
  data.frame(
    study = c("Abel", "Cole", "Bose", "Diaz", "Cole", "Egan"),
    yi = c(0.2, 0.45, 0.1, 0.25, 0.5, 0.15), vi = c(0.05, 0.04, 0.06, 0.05, 0.04, 0.07)
  )
}

# Twelve districts of six schools. `change` is added to those of district 4.
district_fit <- function(change = 0) {
  district <- rep(1:12, each = 6)
  yi <- 0.5 + 0.15 * sin(2 * district) + 0.2 * cos(2.3 * 1:72)
  yi[district == 4] <- yi[district == 4] + change
  data <- data.frame(yi, district_id = district, school = 1:72)
  metafit(yi, rep(0.02, 72), random = ~ 1 | district_id / school, data = data)
}

# Four trials of each side of a triangle, which fails to close by `gap`.
triangle_fit <- function(gap = 0, ...) {
  data <- data.frame(
    study = 1:12, treat1 = rep(c("B", "C", "C"), each = 4),
    treat2 = rep(c("A", "A", "B"), each = 4),
    yi = rep(c(0.8, 1.6, 0.8 + gap), each = 4) + 0.2 * sin(2 * 1:12), sei = 0.1 + 1:12 / 200
  )
  netfit(
    data$study, treat1 = data$treat1, treat2 = data$treat2, yi = data$yi, sei = data$sei, ...
  )
}
