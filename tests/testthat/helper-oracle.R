# metafor as a black box.

# Stands in for testthat's function in every test file. Off CRAN a missing package is an error, so
# that the suite cannot pass without its oracles. A package that is merely too old still skips, and
# so does one that METAINFLUENCE_ABSENT_PACKAGES lists, with spaces between the names.
skip_if_not_installed <- function(pkg, minimum_version = NULL) {
  absent <- strsplit(Sys.getenv("METAINFLUENCE_ABSENT_PACKAGES"), " ", fixed = TRUE)[[1]]
  required <- identical(Sys.getenv("NOT_CRAN"), "true") && !pkg %in% absent
  if (required && !requireNamespace(pkg, quietly = TRUE)) {
    stop("The tests need the package ", pkg, ". Install it, or unset NOT_CRAN to skip them.")
  }
  testthat::skip_if_not_installed(pkg, minimum_version)
}

tight <- list(threshold = 1e-12, tol = 1e-12, maxiter = 10000)

oracle <- function(...) {
  skip_if_not_installed("metafor")
  suppressWarnings(do.call(metafor::rma, c(list(...), list(control = tight))))
}

# By default nlminb() leaves variance components right to four or five digits, and at 1e-14 to about
# seven. So near to rounding error it now and then reports false convergence, and gets the next.
tight_mv <- lapply(10^-(14:11), function(tolerance) {
  list(rel.tol = tolerance, sing.tol = 1e-20, iter.max = 1000, eval.max = 2000)
})

oracle_mv <- function(..., controls = tight_mv) {
  skip_if_not_installed("metafor")
  tryCatch(
    suppressWarnings(do.call(metafor::rma.mv, list(..., control = controls[[1]]))),
    error = function(error) {
      if (length(controls) == 1) stop(error) else oracle_mv(..., controls = controls[-1])
    }
  )
}

# One of metafor's deletion methods on `res`. They give NA for a refit that does not converge.
oracle_deleting <- function(verb, res, ...) {
  for (control in tight_mv) {
    res$control <- control
    result <- verb(res, ...)
    if (!anyNA(numbers_of(result))) {
      return(result)
    }
  }
  stop("metafor could not fit every deletion.")
}

metadat_table <- function(name) {
  skip_if_not_installed("metadat")
  as.data.frame(getExportedValue("metadat", name))
}

# A multilevel or multivariate fit against rma.mv()'s, and against the adoption of that.
expect_same_fit <- function(fit, res) {
  testthat::expect_gte(as.double(logLik(fit)), as.double(logLik(res)) - 1e-8)
  fields <- c(
    "beta", "se", "pval", "ci.lb", "ci.ub", "vb", "QE", "QM", "parms", "fit.stats", "sigma2",
    "tau2", "rho", "gamma2", "phi"
  )
  expect_close(unclass(fit)[fields], unclass(res)[fields], 1e-4)
  expect_close(unclass(metafit(res))[fields], unclass(fit)[fields])
}

expect_same_deletions <- function(fit, res, ...) {
  for (verb in c(cooks.distance, dfbetas, rstudent)) {
    ours <- verb(fit, ...)
    theirs <- oracle_deleting(verb, res, ...)
    # By cluster, rstudent() gives one table of the rows and one of the clusters.
    if (inherits(ours, "metafit_residuals")) {
      expect_close(ours$obs, unclass(theirs$obs)[c("resid", "se", "z")], 1e-4)
      expect_close(ours$cluster, theirs$cluster, 1e-4)
    } else {
      expect_close(ours, theirs, 1e-4)
    }
  }
}
