# Every verb on every class of metafor: its own method where it has one, and otherwise ours.

stats_generics <- c("influence", "rstandard", "rstudent", "cooks.distance", "dfbetas", "hatvalues")

metafor_generics <- c("leave1out", "blup", "ranef", "baujat", "gosh")

few <- transform(bcg[1:6, ], lab = c(1, 1, 2, 2, 3, 3))

metafor_calls <- alist(
  uni = metafor::rma(yi, vi, data = few),
  mv = metafor::rma.mv(yi, vi, random = ~ 1 | trial, data = few),
  glmm = metafor::rma.glmm(xi = tpos, mi = tneg, measure = "PLO", method = "EE", data = few),
  mh = metafor::rma.mh(tpos, tneg, cpos, cneg, data = few),
  peto = metafor::rma.peto(tpos, tneg, cpos, cneg, data = few),
  robust = metafor::robust(uni, cluster = few$lab),
  robust_mv = metafor::robust(mv, cluster = few$lab),
  filled = metafor::trimfill(uni), selected = metafor::selmodel(uni, type = "logistic"),
  scale = metafor::rma(yi, vi, scale = ~ablat, data = few)
)

metafor_fits <- function() {
  fits <- new.env()
  for (name in names(metafor_calls)) {
    fits[[name]] <- suppressWarnings(eval(metafor_calls[[name]], fits))
  }
  mget(names(metafor_calls), fits)
}

# The value of `verb(x)`, or the text of its error.
outcome <- function(verb, x) {
  utils::capture.output(
    value <- tryCatch(suppressWarnings(suppressMessages(verb(x))), error = conditionMessage)
  )
  value
}

# The outcomes of all `generics` on the fits in `file`, in a new session that begins with `setup`.
# Compiling long functions there would take longer than running them.
outcomes_in_session <- function(setup, file, generics) {
  results <- tempfile()
  on.exit(unlink(results))
  run_r(
    "compiler::enableJIT(0); pdf(NULL)", setup, paste("outcome <-", deparse1(outcome, "\n")),
    paste("generics <-", deparse1(generics)), paste0("fits <- readRDS(", deparse1(file), ")"),
    "verbs <- lapply(setNames(nm = generics), function(name) eval(str2lang(name)))",
    paste0("saveRDS(lapply(fits, function(x) lapply(verbs, outcome, x)), ", deparse1(results), ")")
  )
  readRDS(results)
}

# A formula would bring along the environment of the tests, and with that load this package.
stored <- function(object) {
  file <- tempfile(fileext = ".rds")
  bytes <- serialize(object, NULL, refhook = function(env) "")
  saveRDS(unserialize(bytes, refhook = function(name) globalenv()), file)
  file
}

test_that("metafor's methods give what they give alone, and ours serve in the other cases", {
  skip_on_cran()
  skip_if_not_installed("metafor")
  file <- stored(metafor_fits())
  fits <- readRDS(file)
  generics <- c(stats_generics, metafor_generics)
  expected <- outcomes_in_session("library(metafor)", file, generics)
  served <- 0
  for (name in names(fits)) {
    for (generic in generics) {
      alone <- expected[[name]][[generic]]
      if (is_text(alone) && grepl("no applicable method", alone)) {
        expected[[name]][[generic]] <- outcome(function(x) get(generic)(metafit(x)), fits[[name]])
        served <- served + 1
      }
    }
  }
  expect_gt(served, 20)
  expect_s3_class(expected$mv$influence, "metafit_influence")
  expect_s3_class(expected$glmm$leave1out, "metafit_leave1out")
  setups <- c(
    "library(metainfluence)", "library(metafor); library(metainfluence)",
    "library(metainfluence); library(metafor)"
  )
  for (setup in setups) {
    expect_equal(outcomes_in_session(setup, file, generics), expected, label = setup)
  }
})

test_that("the call that loads metafor keeps the caller's expressions, and says nothing", {
  skip_on_cran()
  skip_if_not_installed("metafor")
  res <- metafor::rma.mv(yi, vi, random = ~ 1 | trial, data = few)
  printed <- run_r(
    "library(metainfluence); options(digits = 12)",
    "writeLines(paste(isNamespaceLoaded('metafor')))",
    paste0("read <- function() { writeLines('read'); readRDS(", deparse1(stored(res)), ") }"),
    "delete <- function(cut) cooks.distance(cluster = pmin(lab, cut), read())",
    "withCallingHandlers(cat(delete(3), sep = '\\n'), message = print)"
  )
  expect_identical(printed[1:2], c("FALSE", "read"))
  expect_close(as.double(printed[-(1:2)]), cooks.distance(res, cluster = lab), 1e-10)
})

test_that("without metafor, ours serves every fit of it", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("metafor")
  skip_if(dir.exists(file.path(.Library, "metafor")), "metafor cannot be hidden")
  library <- tempfile()
  dir.create(library)
  file.symlink(find.package(c("metainfluence", "generics")), library)
  setup <- c(
    paste0(".libPaths(", deparse1(library), ", include.site = FALSE)"),
    "stopifnot(!requireNamespace('metafor')); library(metainfluence)"
  )
  fits <- metafor_fits()[c("uni", "mv", "glmm", "robust", "filled")]
  generics <- c(stats_generics, setdiff(metafor_generics, "gosh"))
  ours <- function(generic, x) outcome(function(x) get(generic)(metafit(x)), x)
  expected <- on_null_device(lapply(fits, function(x) Map(ours, generics, list(x))))
  found <- outcomes_in_session(setup, stored(fits), generics)
  expect_equal(found, expected, ignore_function_env = TRUE, ignore_formula_env = TRUE)
})

test_that("ours finds `cluster` in the data and in the caller, however it is reached", {
  skip_if_not_installed("metafor")
  res <- metafor::rma.mv(yi, vi, random = ~ 1 | trial, data = few)
  expected <- vapply(1:3, function(at) coef(metafor::rma(yi, vi, data = few[few$lab != at, ])), 0)
  for (verb in list(leave1out, metafor::leave1out)) {
    forward <- function(...) {
      pairs <- 1:6
      verb(...)
    }
    pairs <- few$lab
    expect_close(verb(cluster = lab, x = res)$estimate, expected, 1e-4)
    expect_close(forward(res, cluster = pairs)$estimate, expected, 1e-4)
    expect_close(lapply(list(res), verb, cluster = lab)[[1]]$estimate, expected, 1e-4)
  }
  expect_identical(influence(res, cluster = lab), influence(metafit(res), cluster = lab))
})

test_that("metafor's generics serve the objects of meta and netmeta", {
  skip_if_not_installed("metafor")
  objects <- list(
    readRDS(test_path("fixtures", "meta-8.rds"))$objects$plain,
    readRDS(test_path("fixtures", "netmeta.rds"))$objects$additive
  )
  for (x in objects) {
    for (generic in c("leave1out", "ranef")) {
      ours <- outcome(function(x) get(generic)(metafit(x)), x)
      expect_identical(outcome(getExportedValue("metafor", generic), x), ours)
    }
  }
})

test_that("metafor's results that are not fits are refused by name in every verb", {
  skip_if_not_installed("metafor")
  res <- metafor::rma(yi, vi, data = few)
  results <- list(
    permutest = metafor::permutest(res, iter = 5, progbar = FALSE), cumul = metafor::cumul(res),
    hc = metafor::hc(res), regtest = metafor::regtest(res), confint = confint(res),
    influence = influence(res), anova = anova(res)
  )
  verbs <- c(fit_verbs, mget(c(stats_generics, metafor_generics), inherits = TRUE))
  for (maker in names(results)) {
    for (verb in c(verbs, linearity_test, tails_test)) {
      expect_refusal(verb(results[[maker]]), "unsupported", paste0("of metafor's `", maker, "\\("))
    }
  }
  expect_refusal(metafor::leave1out(results$cumul), "unsupported", "`cumul.rma`")
  expect_refusal(metafit(predict(res)), "unsupported", "`list.rma`.*a table of results")
})
