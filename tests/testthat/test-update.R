numbers <- function(fit) unclass(fit)[c("beta", "se", "ci.lb", "QE", "k")]

expect_same_fit <- function(actual, expected, tolerance = 1e-6) {
  known <- !is.na(unlist(numbers(expected)))
  expect_close(unlist(numbers(actual))[known], unlist(numbers(expected))[known], tolerance)
  expect_identical(rownames(actual$beta), rownames(expected$beta))
  expect_identical(as.character(actual$slab), as.character(expected$slab))
}

# As an earlier release stored it.
without_arguments <- function(fit) replace(fit, c("arguments", "network.data"), NULL)

halves <- transform(dose, half = rep(1:2, each = 10), lab = rep(1:10, each = 2))

test_that("every kind is fitted again when its data are gone", {
  skip_on_cran()
  for (name in names(kind_calls)) {
    call <- kind_calls[[name]]
    direct <- function(...) {
      suppressWarnings(eval(as.call(c(as.list(call), substitute(...()))), kind_data()))
    }
    fit <- unserialize(serialize(direct(), NULL))
    for (stored in list(fit, without_arguments(fit))) {
      expect_same_fit(suppressWarnings(update(stored, level = 90)), direct(level = 90), 1e-4)
    }
    expect_same_fit(suppressWarnings(update(fit, subset = id != 2)), direct(subset = id != 2))
    reduced <- suppressWarnings(refit_without(fit, 2)$fit)
    for (stored in list(reduced, without_arguments(reduced))) {
      again <- suppressWarnings(update(update(stored, level = 80), level = 90))
      expect_same_fit(again, direct(subset = id != 2, level = 90), 1e-3)
    }
    fewer <- suppressWarnings(update(reduced, subset = id != 5))
    expect_same_fit(fewer, direct(subset = !id %in% c(2, 5)))
  }
})

test_that("a fit from a loop keeps its rows, its options and its variables", {
  fits <- list()
  for (i in 1:2) {
    m <- c("DL", "HE")[i]
    centre <- 10 * i
    w <- halves$nt^i
    fits[[i]] <- metafit(
      yi, vi, weights = w, mods = ~ I(dose - centre), data = halves, subset = half == i, method = m
    )
  }
  direct <- function(data = halves, mods = ~ I(dose - centre), ...) {
    environment(mods) <- list2env(list(centre = 10))
    metafit(yi, vi, weights = nt, mods = mods, data = data, method = "DL", ...)
  }
  expect_same_fit(update(fits[[1]], level = 90), direct(subset = 1:10, level = 90))
  expect_same_fit(update(fits[[1]], subset = dose > 2), direct(subset = dose > 2))
  expect_same_fit(update(update(fits[[1]], subset = 1:5), subset = NULL), direct())
  wider <- direct(mods = ~ I(dose - centre) + nc, subset = 1:10)
  expect_same_fit(update(fits[[1]], ~ . + nc), wider)
  expect_same_fit(update(fits[[1]], mods = ~ . + nc), wider)
  turned <- halves[20:1, ]
  expect_same_fit(
    update(fits[[1]], data = turned, weights = nt), direct(turned, subset = half == 1)
  )
  expect_refusal(update(fits[[1]], data = turned), "argument", "Give `weights` together with")
})

test_that("fits from lapply(), do.call(), a wrapper or vectors are updated from anywhere", {
  parts <- split(halves, halves$half)
  wrapper <- function(...) metafit(...)
  from_vectors <- function(y, v, dose) metafit(y, v, mods = ~dose)
  fits <- list(
    lapply(parts, function(part) metafit(yi ~ dose, vi, data = part))[[1]],
    lapply(parts, metafit, yi = yi, vi = vi, sei = NULL, weights = NULL, mods = ~dose)[[1]],
    do.call(metafit, list(parts[[1]]$yi, parts[[1]]$vi, mods = ~dose, data = parts[[1]])),
    wrapper(yi, vi, mods = ~dose, data = parts[[1]]), metafit(parts[[1]], mods = ~dose),
    with(parts[[1]], from_vectors(yi, vi, dose))
  )
  direct <- metafit(
    yi, vi, mods = ~ dose + I(dose^2), data = parts[[1]], subset = dose > 1, method = "DL"
  )
  least <- 1
  for (fit in lapply(fits, update, ~ . + I(dose^2), subset = dose > least, method = "DL")) {
    expect_same_fit(fit, direct)
  }
})

test_that("a vector of the fit comes before a later one, unless that is given as it is", {
  x <- halves$dose
  fit <- metafit(halves$yi, halves$vi, mods = ~x, weights = x)
  x <- halves$nt
  expect_message(same <- update(fit, mods = ~x), "values that the fit holds")
  expect_same_fit(same, fit)
  expect_close(update(fit, weights = x)$beta, update(fit, weights = halves$nt)$beta)
})

test_that("a column that was added later is found only in the same data", {
  d <- halves
  fit <- metafit(yi, vi, data = d)
  d$later <- sqrt(d$dose)
  expect_same_fit(update(fit, ~later), metafit(yi, vi, mods = ~later, data = d))
  d <- d[20:1, ]
  expect_refusal(update(fit, ~later), "column", "no column `later`")
})

test_that("matrices and groupings are held, and held small", {
  make <- function(rows, ...) {
    v <- diag(halves$vi) + outer(1:20, 1:20, function(i, j) 0.002 * (abs(i - j) == 10))
    known <- 0.5^abs(outer(1:10, 1:10, `-`))
    dimnames(known) <- list(1:10, 1:10)
    group <- halves$lab
    metafit(
      halves$yi, v, W = solve(v), random = ~ 1 | group, R = list(group = known), subset = rows, ...
    )
  }
  expect_same_fit(update(make(1:14), subset = 3:20), make(3:20))
  for (rows in list(1:20, 2:17)) {
    old <- without_arguments(make(rows))
    expect_same_fit(update(old, subset = 4:16, test = "t"), make(4:16, test = "t"))
  }
  expect_refusal(update(old, subset = 1:16), "unsupported", "does not hold `vi` for row 1")

  dense <- diag(0.1, 400)
  for (rows in list(NULL, -1)) {
    fit <- metafit(sin(1:400), V = dense, subset = rows)
    expect_lt(object.size(fit$arguments), object.size(dense) / 100)
  }
})

test_that("the call stays as it was written", {
  m <- "DL"
  fit <- metafit(yi, vi, data = bcg, method = m, test = "t")
  changed <- quote(metafit(yi = yi, vi = vi, data = bcg, method = m, subset = year > 1960))
  expect_identical(update(fit, subset = year > 1960, test = NULL, evaluate = FALSE), changed)
  expect_identical(update(fit, subset = year > 1960, test = NULL)$call, changed)
  expect_identical(deparse(update(update(fit, ~ablat), ~ . + year)$call$mods), "~ablat + year")
  expect_identical(update(fit, meth = "HE")$method, "HE")
  expect_refusal(update(fit, methd = "HE"), "argument", "Did you mean `method`")
})

test_that("fits that earlier releases saved are updated", {
  skip_on_cran()
  fits_in <- function(x) {
    if (inherits(x, "metafit")) list(x) else if (is.list(x)) do.call(c, lapply(unclass(x), fits_in))
  }
  for (file in c(paste0("format-", 1:4), "counts-3", "adopted-3")) {
    fits <- fits_in(readRDS(test_path("fixtures", paste0(file, ".rds"))))
    expect_gt(length(fits), 7)
    for (fit in fits) {
      again <- suppressMessages(suppressWarnings(update(fit, digits = 2)))
      expect_same_fit(again, fit, 1e-4)
      expect_identical(again$digits, 2)
    }
  }
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  expect_same_fit(
    update(saved$fit, ~ . + nt, subset = xt > 3),
    metafit(yi, vi, mods = ~ dose + nt, data = dose, subset = xt > 3, method = "DL")
  )
  expect_close(coef(update(saved$net, method = "DL")), coef(hypertension(method = "DL")))
  expect_refusal(update(saved$net, measure = "RR"), "unsupported", "saved without its data")
})

test_that("a fit of metafor is updated from what it holds", {
  skip_if_not_installed("metafor")
  fits <- list()
  for (i in 1:2) {
    m <- c("DL", "HE")[i]
    part <- halves[halves$half == i, ]
    random <- list(~ 1 | lab / study, ~ 1 | study)[[i]]
    fits[[i]] <- list(
      subset = metafor::rma(yi, vi, data = halves, subset = half == i, method = m),
      vectors = metafor::rma(part$yi, sei = sqrt(part$vi), mods = part$dose, method = m),
      terms = metafor::rma.mv(yi, diag(part$vi), random = random, data = part),
      robust = metafor::robust(metafor::rma(yi, vi, data = part), cluster = part$lab),
      tables = metafor::rma.mh(part$xt, n1i = part$nt, ci = part$xc, n2i = part$nc)
    )
  }
  adopted <- lapply(fits[[1]], metafit)
  for (fit in adopted) {
    expect_same_fit(update(update(fit, level = 80), level = 95), fit)
  }
  expect_same_fit(
    update(adopted$subset, ~dose, subset = dose > 2),
    metafit(yi, vi, mods = ~dose, data = halves, subset = dose > 2, method = "DL")
  )
  expect_refusal(update(adopted$subset, data = halves), "argument", "Give `subset` together")
  expect_same_fit(
    update(adopted$tables, measure = "RR"),
    countfit(xt, n1i = nt, ci = xc, n2i = nc, data = halves[1:10, ], measure = "RR", model = "MH")
  )

  cells <- quote(metafor::rma(measure = "RR", ai = tpos, bi = tneg, ci = cpos, di = cneg))
  risks <- metafit(eval(as.call(c(as.list(cells), data = quote(bcg)))))
  odds <- update(update(risks, method = "DL"), measure = "OR", data = bcg[-1, ])
  theirs <- metafor::rma(
    measure = "OR", ai = tpos, bi = tneg, ci = cpos, di = cneg, data = bcg[-1, ], method = "DL"
  )
  expect_close(odds[c("beta", "se")], theirs[c("beta", "se")])
  gone <- metafit(eval(cells, bcg))
  expect_close(update(gone, method = "DL")$beta, update(risks, method = "DL")$beta)
  expect_refusal(update(gone, measure = "OR"), "unsupported", "cannot change `measure`")
})

test_that("a fit of meta keeps meta's rules for other rows and levels", {
  saved <- readRDS(test_path("fixtures", "adopted-3.rds"))
  for (fit in lapply(saved[c("TACC", "IQWiG6", "proportions")], `[[`, "fit")) {
    fewer <- suppressWarnings(update(fit, subset = fit$ids[-1]))
    expect_same_fit(fewer, suppressWarnings(refit_without(fit, fit$ids[1])$fit))
    expect_identical(fewer$source.note, fit$source.note)
  }
  fit <- saved$IQWiG6$fit
  expect_close(
    update(fit, ~year, test = "z", method = "DL")[c("beta", "se")],
    metafit(yi, vi, mods = ~year, data = bcg, subset = ablat > 35, method = "DL")[c("beta", "se")]
  )
  expect_refusal(update(fit, subset = NULL), "unsupported", "does not hold")
  expect_refusal(update(fit, measure = "OR"), "unsupported", "cannot change `measure`")
  shares <- suppressWarnings(update(saved$proportions$fit, method = "EE"))
  expect_close(shares$zval, (shares$beta - stats::qlogis(0.1)) / shares$se)
})

test_that("changing a data.table in place changes no fit and no result", {
  skip_if_not_installed("data.table")
  table <- data.table::as.data.table(transform(halves, label = letters[1:20], arm = c("a", "b")))
  arms <- data.table::as.data.table(kind_data()$arms)
  frame <- data.table::copy(halves)
  fit <- metafit(yi, vi, mods = ~dose, data = table, slab = label, cluster = lab, ni = nt)
  made <- list(
    fit, metafit(yi, vi, data = frame), do.call(metafit, list(table$yi, table$vi, data = table)),
    metafit(table$yi, table$vi, weights = table$nt, slab = table$label, mods = table$dose),
    metafit(yi, vi, random = ~ arm | lab, data = table), metafit(table),
    countfit(table$xt, n1i = table$nt, ci = table$xc, n2i = table$nc, slab = table$label),
    netfit(id, treatment, events, n, data = arms),
    netfit(arms$id, arms$treatment, arms$events, arms$n),
    influence(fit, cluster = table$lab), refit_without(fit, 2), predict(fit, newdata = table),
    metaoutliers(table$yi, table$vi, model = "FE"), update(fit, weights = table$nc)
  )
  if (requireNamespace("metafor", quietly = TRUE)) {
    res <- metafor::rma(yi, vi, data = table, slab = label, ni = nt)
    made <- c(made, list(metafit(res)))
  }
  before <- serialize(made, NULL)
  for (changed in list(table, arms, frame)) {
    data.table::setorderv(changed, intersect(names(changed), c("yi", "events")))
    data.table::set(changed, 1L, 1L, 99L)
    data.table::setnames(changed, toupper)
  }
  expect_equal(unserialize(serialize(made, NULL)), unserialize(before), ignore_formula_env = TRUE)
  expect_same_fit(update(made[[4]]), made[[4]])
})

test_that("the data of a metafor fit are not used once they have been sorted", {
  skip_if_not_installed("data.table")
  skip_if_not_installed("metafor")
  table <- data.table::as.data.table(halves)
  res <- metafor::rma(yi, sei = sqrt(vi), data = table)
  data.table::setorderv(table, "yi")
  expect_warning(fit <- metafit(res), "sorted or changed")
  expect_refusal(cooks.distance(fit, cluster = lab), "column", "`lab`")
})
