skip_on_cran()

# Calls `use` with a deferred matrix and with its plain twin.
expect_as_plain <- function(use) {
  for (values in list(c(TRUE, NA, FALSE), c(0.5, NA, -2))) {
    shape <- list(dim = c(4e4L, 3L), dimnames = list(NULL, letters[1:3]))
    make <- function() `attributes<-`(rep(values, 4e4), shape)
    expect_identical(use(defer(typeof(values), 12e4, make, list(), shape)), use(make()))
  }
}

test_that("a deferred vector is made once, when its entries are first read", {
  made <- 0
  make <- function() {
    made <<- made + 1
    if (made == 1) stop("not yet")
    rep(2, 1e5)
  }
  x <- list(defer("double", 1e5, make, list(), list(dim = c(5e4, 2))))
  expect_identical(c(length(x[[1]]), dim(x[[1]]), made), c(1e5, 5e4, 2, 0))
  expect_error(x[[1]][7], "not yet")
  expect_identical(c(x[[1]][7], sum(x[[1]]), made), c(2, 2e5, 2))
  expect_error(defer("double", 1e5, rep, list(1, 3))[1], "changed its shape")
})

test_that("a deferred vector serves as a plain one", {
  changed_copy <- function(x) {
    y <- x
    y[2, 2] <- FALSE
    list(x, y)
  }
  tortured <- function(x) {
    on.exit(gctorture(FALSE))
    gctorture(TRUE)
    x[5:6, 2]
  }
  uses <- c(
    identity, unclass, unname, t, colSums, is.na, as.data.frame, crossprod, utils::object.size,
    changed_copy, tortured, function(x) x[[3]], function(x) sum(x, na.rm = TRUE),
    function(x) `[<-`(x, 1, 1, FALSE), function(x) serialize(x, NULL)
  )
  lapply(uses, expect_as_plain)
})

test_that("GOSH gives the same result whether or not its parts are deferred", {
  sparse <- transform(rare_trials(), ai = ai * (dose > 3))
  fits <- list(
    metafit(yi, vi, data = bcg, method = "EE"), metafit(yi, vi, mods = ~ablat, data = bcg),
    rare_fit(model = "MH", data = sparse), hypertension(method = "EE")
  )
  for (fit in fits) {
    lazy <- with_internals(list(fewest_deferred = 0), gosh(fit, 2000, seed = 1))
    expect_identical(lazy, gosh(fit, 2000, seed = 1))
    # The core's own k, I^2 and tau^2.
    plan <- plan_subsets(fit, deletion_units(fit), 2000, 1, fewest_rows(fit))
    options <- list(wanted = rep(TRUE, 5 + fit$p), from = 1, to = plan$subsets)
    all <- call_core(rs_gosh, c(core_request(fit, deletion_units(fit)), plan, options))$columns
    expect_identical(unname(as.list(lazy$res)), all)
    expect_identical(lazy$fit, !is.na(all[[6]]))
  }
})

test_that("a large GOSH result holds only the columns that need a fit", {
  used <- function() gc()["Vcells", "used"]
  fit <- metafit(yi, vi, data = dose[1:18, ], method = "EE")
  gosh(fit, 10)
  before <- used()
  subsets <- gosh(fit)
  expect_lt(used() - before, 3.5 * 2^18)
  expect_identical(rowSums(subsets$incl), subsets$res$k)
})

test_that("a large GOSH result outlives the package", {
  file <- tempfile(fileext = ".rds")
  on.exit(unlink(file))
  start <- c(
    "library(metainfluence); fit <- metafit(yi, vi, data = dose[1:17, ], method = 'EE')",
    "a <- gosh(fit); b <- gosh(fit); path <- system.file(package = 'metainfluence')"
  )
  unloading <- run_r(
    start, deparse1(call("saveRDS", quote(gosh(fit)), file, compress = FALSE)),
    "unloadNamespace('metainfluence'); writeLines(format(sum(a$incl)))",
    "library.dynam.unload('metainfluence', path); x <- try(sum(a$incl)); x <- try(sum(b$incl))",
    "rm(a, b); x <- gc(); writeLines('alive')"
  )
  expect_identical(unloading[c(1, length(unloading))], c(format(17 * 2^16), "alive"))
  reading <- run_r(
    paste0("x <- unclass(", deparse1(call("readRDS", file)), ")"),
    "writeLines(paste(c(sum(x$incl), sum(x$res$k), isNamespaceLoaded('metainfluence'))))"
  )
  expect_identical(reading, c(rep(format(17 * 2^16), 2), "0"))
})
