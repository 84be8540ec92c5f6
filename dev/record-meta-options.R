# Records objects in which meta sets one option aside for another, each also without its fourth
# study, as tests/testthat/fixtures/meta-options.rds.

invisible(compiler::enableJIT(0))
meta::settings.meta(method.tau.ci = "", keepdata = FALSE)
load("data/bcg.rda")
bcg <- transform(
  bcg, sei = sqrt(vi), given = c(3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9),
  lab = rep(1:5, c(3, 2, 1, 4, 3)), n1 = tpos + tneg, n2 = cpos + cneg
)

objects_of <- function(data) {
  gen <- function(...) meta::metagen(data$yi, data$sei, ...)
  weighted <- function(...) gen(weights = data$given, ...)
  no_events <- function(events) replace(events, 1, 0)
  objects <- list(
    HK = weighted(method.random.ci = "HK", prediction = TRUE, method.predict = "HK"),
    adhoc = weighted(method.random.ci = "HK", adhoc.hakn.ci = "ci", prediction = TRUE),
    KR = weighted(method.random.ci = "KR", prediction = TRUE, method.predict = "KR"),
    nested = weighted(cluster = data$lab),
    IVhet = weighted(method.common.ci = "IVhet", random = FALSE),
    SSW = meta::metabin(
      data$tpos, data$n1, data$cpos, data$n2, method = "SSW", method.random.ci = "HK"
    ),
    I2 = gen(method.I2 = "tau2", subgroup = data$ablat > 35),
    no_se = meta::metabin(
      no_events(data$tpos), data$n1, no_events(data$cpos), data$n2, method = "Inverse",
      method.common.ci = "IVhet", random = FALSE
    )
  )
  slim <- function(x) structure(Filter(Negate(is.function), unclass(x)), class = class(x))
  lapply(objects, slim)
}

saveRDS(
  list(objects = objects_of(bcg), without = objects_of(bcg[-4, ])),
  "tests/testthat/fixtures/meta-options.rds", compress = "xz", version = 2
)
