own_error <- errorCondition("did not converge", class = "own_error")

caught <- function(code) tryCatch(code, error = identity, warning = identity)

test_that("an error in an argument reaches the user as it is, from one evaluation", {
  fit <- metafit(yi, vi, data = bcg)
  verbs <- list(
    function(bad) metafit(bad), function(bad) metafit(yi + bad, vi, data = bcg),
    function(bad) metafit(yi, bad, data = bcg), function(bad) metafit(yi, sei = bad, data = bcg),
    function(bad) metafit(yi, V = bad, data = bcg), function(bad) metafit(yi, vi, data = bad),
    function(bad) metafit(yi, vi, data = bcg, weights = bad),
    function(bad) metafit(yi, vi, data = bcg, slab = paste(author, bad)),
    function(bad) metafit(yi, vi, data = bcg, subset = ablat > bad),
    function(bad) metafit(yi, vi, data = bcg, ni = bad),
    function(bad) metafit(yi, vi, data = bcg, cluster = ~bad),
    function(bad) metafit(yi, vi, data = bcg, mods = bad),
    function(bad) metafit(yi, vi, data = bcg, mods = ~ year + bad),
    function(bad) metafit(yi, vi, data = bcg, mods = ~ factor(bad)),
    function(bad) metafit(yi, vi, data = bcg, mods = ~ pmin(ablat, bad$limit)),
    function(bad) metafit(bad ~ year, vi, data = bcg),
    function(bad) metafit(yi, vi, data = bcg, random = ~ 1 | bad),
    function(bad) netfit(id, treatment, bad, n, data = antihypertensive),
    function(bad) metaoutliers(bad, vi, bcg), function(bad) influence(fit, cluster = bad),
    function(bad) check_studies(bad), function(...) metafit(...)
  )
  fail <- function() {
    runs <<- runs + 1
    stop(own_error)
  }
  for (verb in verbs) {
    runs <- 0
    expect_identical(caught(verb(fail())), own_error, label = deparse1(body(verb)))
    expect_identical(runs, 1)
  }
})

test_that("a name that only seems absent does not take the blame for another error", {
  fail <- function(...) stop(own_error)
  expect_identical(caught(metafit(with(bcg, fail(ablat)), bcg$vi)), own_error)
  expect_identical(caught(metafit(vapply(yi, fail, 0), vi, data = bcg)), own_error)
  expect_identical(caught(metafit(fail(yi, mean), vi, data = bcg)), own_error)
  expect_identical(caught(metafit(yi, vi, mods = ~ fail(ablat, sd), data = bcg)), own_error)
  faulty <- function() get("no_such_object")
  expect_match(conditionMessage(caught(metafit(faulty(), vi, data = bcg))), "no_such_object")
  expect_s3_class(caught(metafit(faulty(), vi, data = bcg)), "simpleError")
})

test_that("a warning from a formula's variable is not lost", {
  regress <- function(x) metafit(yi, vi, mods = ~ rank(x), data = bcg)
  noisy <- function() {
    warning("imputed")
    bcg$ablat
  }
  expect_warning(regress(noisy()), "imputed")
})

test_that("an absent name is explained in any language", {
  on.exit(Sys.setLanguage(language))
  language <- Sys.setLanguage("en")
  for (code in c("en", "de", "ja")) {
    Sys.setLanguage(code)
    expect_refusal(metafit(effect, 1), "column", "There is no variable `effect`")
    expect_refusal(metafit(yi, sqrt(vj), data = bcg), "column", "no column `vj`, which `vi` uses")
    expect_refusal(metafit(bgc$yi, bcg$vi), "column", "There is no variable `bgc`")
    expect_refusal(metafit(yi, vi, mods = ~ rank(yeer), data = bcg), "column", "mean `year`")
    expect_refusal(metafit(yi, vi, random = ~ 1 | lab, data = bcg), "column", "no column `lab`")
  }
})

test_that("an absent column is explained even if a function has its name", {
  expect_refusal(metafit(yi, sei = sd / sqrt(tpos), data = bcg), "column", "no column `sd`")
  expect_refusal(metafit(yi, vi, subset = time > 5, data = bcg), "column", "no column `time`")
  expect_refusal(metafit(yi, vi, mods = ~ factor(time), data = bcg), "column", "no column `time`")
})
