simulated_studies <- function(k, seed, tau2 = 0.1) {
  set.seed(seed)
  vi <- stats::runif(k, 0.01, 0.1)
  data.frame(
    yi = stats::rnorm(k, 0.3, sqrt(vi + tau2)), vi, x = stats::rnorm(k), w = stats::runif(k, 1, 3)
  )
}

hypertension <- function(data = metainfluence::antihypertensive, ...) {
  netfit(data$id, data$treatment, data$events, data$n, slab = data$study, ...)
}

# Twelve trials of six treatments, three of them with four arms.
four_arm_network <- function() {
  set.seed(4)
  designs <- c("ABCD", "BCEF", "ACDF", "AB", "AC", "BD", "CE", "DEF", "AF", "BE", "AB", "CD")
  arms <- strsplit(designs, "")
  data <- data.frame(id = rep(seq_along(arms), lengths(arms)), treatment = unlist(arms))
  data$n <- sample(80:300, nrow(data))
  effects <- match(data$treatment, LETTERS) / 8 + stats::rnorm(nrow(data), 0, 0.3)
  data$events <- stats::rbinom(nrow(data), data$n, stats::plogis(effects - 1))
  data$sd <- stats::runif(nrow(data), 1.5, 2.5)
  data$mean <- stats::rnorm(nrow(data), effects, data$sd / sqrt(data$n))
  data
}

# Trial 9 is 20 standard errors off on A against P, and is the only trial of X.
lone_arm_network <- function() {
  data.frame(
    study = c(rep(1:8, each = 2), 9, 9, 9), treatment = c(rep(c("P", "A"), 9), "X"), sd = 1,
    n = 100, mean = c(rbind(0, c(0.5, 0.4, 0.6, 0.45, 0.55, 0.5, 0.35, 0.6)), 0, 3.5, 1)
  )
}

# Contrasts with each trial's first arm, from one estimate and variance an arm.
baseline_contrasts <- function(data, estimate, variance, treatments) {
  base <- match(data$id, data$id)
  others <- which(duplicated(data$id))
  id <- data$id[others]
  indicator <- outer(data$treatment, treatments, `==`)
  list(
    data = data.frame(id, row = seq_along(id), yi = (estimate - estimate[base])[others]),
    V = outer(id, id, `==`) * variance[base][others] + diag(variance[others]),
    X = (indicator - indicator[base, ])[others, ]
  )
}

berkey_blocks <- function(data) lapply(split(data[c("v1i", "v2i")], data$trial), as.matrix)

# Thirty effects in ten studies, with sampling errors correlated within a study.
correlated_effects <- function(seed = 1) {
  set.seed(seed)
  study <- rep(1:10, c(1, 2, 3, 4, 5, 5, 4, 3, 2, 1))
  sd <- sqrt(stats::runif(30, 0.02, 0.1))
  v <- outer(sd, sd) * (0.6 * outer(study, study, `==`) + diag(0.4, 30))
  yi <- stats::rnorm(10, 0.3, 0.4)[study] +
    stats::rnorm(30, 0, 0.3) +
    drop(stats::rnorm(30) %*% chol(v))
  data <- data.frame(
    yi, vi = sd^2, study, effect = 1:30, x = stats::rnorm(30), species = rep_len(letters[1:8], 30)
  )
  list(data = data, V = v)
}

# One object of every class, as the fixtures hold them.
every_class <- function() {
  dose <- metainfluence::dose
  mods <- stats::as.formula("~ dose", env = globalenv())
  fit <- metafit(dose$yi, dose$vi, mods = mods, data = dose, method = "DL")
  given <- correlated_effects()
  random <- stats::as.formula("~ 1 | study / effect", env = globalenv())
  multilevel <- metafit(
    given$data$yi, given$V, random = random, data = given$data, cluster = given$data$study
  )
  net <- hypertension()
  check <- check_studies(fit, B = 200, seed = 1)
  list(
    fit = fit, multilevel = multilevel, net = net, summary = summary(fit), anova = anova(fit),
    confint = confint(fit), influence = influence(fit), influence_summary = summary(influence(fit)),
    table = rstudent(fit), residuals = rstandard(net), leave1out = leave1out(fit),
    metaoutliers = metaoutliers(dose$yi, dose$vi, model = "RE"), boot = boot_influence(fit, 100, 1),
    shift = shift_test(fit, B = 100, seed = 1), refit = refit_without(net, 26),
    gosh = gosh(fit, 200, seed = 1), linearity = linearity_test(fit),
    sampling = sampling_check("OR", 10, 10, 0.4, 0.2),
    outliers = find_outliers(fit, B = 200, seed = 1), tipping = tipping_set(fit),
    check = check, check_summary = summary(check), tails_test = tails_test(fit, B = 50, seed = 1),
    forward = forward_search(net, seed = 1, B = 40)
  )
}

# Ten small trials of a rare event. The third has none in group 1, and the eighth none at all.
rare_trials <- function() {
  data.frame(
    trial = paste(LETTERS[1:10], 2001:2010), ai = c(1, 4, 0, 2, 9, 1, 3, 0, 12, 2),
    n1i = c(60, 120, 45, 200, 150, 80, 95, 30, 140, 110), ci = c(5, 6, 4, 14, 7, 9, 3, 0, 5, 13),
    n2i = c(62, 118, 44, 190, 155, 78, 99, 31, 138, 105), dose = c(3, 2, 4, 5, 1, 4, 2, 3, 1, 5),
    arm = rep(c("oral", "topical"), 5)
  )
}

rare_fit <- function(..., data = rare_trials()) {
  countfit(ai = data$ai, n1i = data$n1i, ci = data$ci, n2i = data$n2i, data = data, ...)
}

# One fit of each model of counts.
every_count_fit <- function() {
  trials <- rare_trials()
  mods <- stats::as.formula("~ dose", env = globalenv())
  two <- function(...) {
    countfit(
      ai = trials$ai, n1i = trials$n1i, ci = trials$ci, n2i = trials$n2i, slab = trials$trial, ...
    )
  }
  list(
    mh = two(model = "MH"), peto = two(model = "Peto"), fixed = two(mods = mods, data = trials),
    random = two(model = "UM.RS"), approximate = two(model = "CM.AL"), exact = two(model = "CM.EL"),
    beta = two(model = "BB"), proportion = countfit(xi = trials$ci, ni = trials$n2i),
    rate = countfit(xi = trials$ci, ti = trials$n2i),
    beta_proportion = countfit(xi = trials$ai, ni = trials$n1i, model = "BB")
  )
}

# Those fits with some of their results, as the fixture of counts holds them.
every_count_object <- function() {
  fits <- every_count_fit()
  results <- list(
    influence = influence(fits$fixed), table = rstudent(fits$beta), leave1out = leave1out(fits$mh),
    refit = refit_without(fits$random, 9), check = check_studies(fits$exact, B = 200, seed = 1)
  )
  c(fits, results)
}

# Two outcomes at three times in each of twelve studies. The outcomes have random effects within a
# study, and the times have random effects within a laboratory that runs two studies.
outcomes_over_time <- function(seed = 1) {
  set.seed(seed)
  data <- expand.grid(outcome = c("a", "b"), time = c("t1", "t2", "t3"), study = 1:12)
  data$lab <- (data$study + 1) %/% 2
  draw <- function(inner, outer, sd, correlation) {
    covariance <- tcrossprod(sd) * (correlation + diag(1 - correlation, length(sd)))
    effects <- matrix(stats::rnorm(max(outer) * length(sd)), max(outer)) %*% chol(covariance)
    effects[cbind(outer, as.integer(inner))]
  }
  data$vi <- stats::runif(72, 0.01, 0.04)
  data$yi <- stats::rnorm(72, 0.4, sqrt(data$vi)) +
    draw(data$outcome, data$study, c(0.3, 0.5), 0.5) +
    draw(data$time, data$lab, c(0.4, 0.6, 0.5), 0.3)
  data
}
