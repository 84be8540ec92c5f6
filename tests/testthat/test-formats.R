skip_on_cran()

saved_objects <- function(format) readRDS(test_path("fixtures", paste0("format-", format, ".rds")))

# The objects of `every_class()` whose classes are newer than the fixtures of the formats. Each has
# a fixture of its own, of this format.
newer_objects <- c(tails_test = 3, forward = 3, check_summary = 4)

# The fixtures are older than the iterations of the deletions.
older_columns <- function(x) {
  frame <- as.data.frame(x)
  frame[names(frame) != "iterations"]
}

test_that("objects of the newer classes load and print", {
  fresh <- every_class()
  for (name in names(newer_objects)) {
    saved <- readRDS(test_path("fixtures", paste0(name, "-", newer_objects[[name]], ".rds")))
    expect_identical(class(saved), class(fresh[[name]]))
    expect_gt(length(printed(saved)), 2)
    expect_equal(as.data.frame(saved), as.data.frame(fresh[[name]]), tolerance = 1e-5)
  }
})

test_that("objects saved in every format load, print and are diagnosed", {
  fresh <- every_class()
  classes <- c(grep("metafit", registered_methods()$class, value = TRUE), "netfit")
  newer <- vapply(fresh[names(newer_objects)], function(x) class(x)[1], "")
  classes <- setdiff(classes, newer)
  for (format in seq_len(format_version)) {
    saved <- saved_objects(format)
    expect_setequal(unlist(lapply(saved, class)), classes)
    for (name in names(saved)) {
      expect_identical(saved[[name]]$format.version, format)
      expect_gt(length(printed(saved[[name]])), 2)
      # Chi-square tests have no second df, and only outliers have a final residual.
      gaps <- switch(name, anova = 1, linearity = 2, outliers = 4, 0)
      expect_close(older_columns(saved[[name]]), older_columns(fresh[[name]]), 1e-5, missing = gaps)
    }
    for (name in c("fit", "multilevel", "net")) {
      # The only trial of AB lacks four measures.
      gaps <- 4 * (name == "net")
      expect_close(influence(saved[[name]])$inf, influence(fresh[[name]])$inf, 1e-5, missing = gaps)
      expect_s3_class(check_studies(saved[[name]], B = 200, seed = 1), "metafit_check")
    }
  }
  saved$fit$format.version <- 99L
  expect_refusal(influence(saved$fit), "format", "newer")
})

test_that("saved fits with the newer structures, or from meta and netmeta, give what they gave", {
  saved <- readRDS(test_path("fixtures", "adopted-3.rds"))
  expect_named(saved, c("CAR", "GEN", "SPEXP", "rare", "TACC", "IQWiG6", "proportions", "netmeta"))
  for (entry in saved) {
    expect_gt(length(printed(entry$fit)), 2)
    again <- as.data.frame(suppressWarnings(leave1out(entry$fit)))
    expect_equal(again[names(entry$deletions)], entry$deletions, tolerance = 1e-5)
  }
})

test_that("saved fits of counts and their results load, print and are diagnosed", {
  saved <- readRDS(test_path("fixtures", "counts-3.rds"))
  fresh <- every_count_object()
  expect_named(saved, names(fresh))
  for (name in names(saved)) {
    expect_identical(saved[[name]]$format.version, 3L)
    expect_gt(length(printed(saved[[name]])), 2)
  }
  for (name in c(names(every_count_fit()), "influence", "table", "leave1out", "refit")) {
    expect_close(older_columns(saved[[name]]), older_columns(fresh[[name]]), 1e-5)
  }
  for (name in names(every_count_fit())) {
    expect_close(cooks.distance(saved[[name]]), cooks.distance(fresh[[name]]), 1e-5)
  }
  expect_close(saved$check$estimate, fresh$check$estimate, 1e-5)
  expect_match(report_of(saved$check), "<details", all = FALSE)
})

# The paths of the fields of `old`, at any depth, that `new` has lost or changed.
altered_fields <- function(old, new, path = "") {
  if (!is.list(old) || is.null(names(old)) || !identical(class(old), class(new))) {
    return(if (!identical(old, new)) path)
  }
  names <- setdiff(names(old), "format.version")
  unlist(Map(altered_fields, unclass(old)[names], unclass(new)[names], paste(path, names)))
}

formats_within <- function(x) {
  if (is.list(x)) unique(c(.subset2(x, "format.version"), unlist(lapply(x, formats_within))))
}

test_that("a migration reaches every part of an object, and keeps every field and class", {
  for (format in seq_len(format_version - 1)) {
    for (saved in saved_objects(format)) {
      current <- current_format(saved)
      expect_null(altered_fields(saved, current))
      expect_identical(formats_within(current), format_version)
    }
  }
  fit <- saved_objects(1)$fit
  expect_identical(unname(altered_fields(fit, replace(fit, "tau2", 0))), " tau2")
})

test_that("a saved fit gets the kind that it would have today", {
  unstructured <- suppressWarnings(netfit(
    study, treatment, mean = mean, sd = sd, n = n, data = lone_arm_network(), struct = "UN"
  ))
  fits <- c(every_class()[c("fit", "multilevel", "net", "summary")], list(unstructured))
  # Fits of counts, and those with a `dist`, have stored their kind from the start.
  counted <- list(hypertension(method = "MH"))
  stored <- vapply(c(fits, every_count_fit(), counted), `[[`, "", "kind")
  expect_setequal(c(stored, names(distributions)), names(kinds))
  for (fit in fits) {
    saved <- replace(fit, c("kind", "format.version"), list(NULL, 2L))
    expect_identical(current_format(saved), fit)
  }
})

# A made-up earlier format, in which every field has another name. Code that reads an object before
# the gate finds nothing in it.
with_old_names <- function(x) {
  if (!is.list(x) || is.data.frame(x)) {
    return(x)
  }
  fields <- unclass(x)
  fields[] <- lapply(fields, with_old_names)
  if (!is.null(fields[["format.version"]])) {
    names(fields) <- sub("^(?!format.version$)", "old ", names(fields), perl = TRUE)
  }
  `class<-`(fields, oldClass(x))
}

test_that("every method and function goes on with the migrated object", {
  old <- lapply(every_class(), with_old_names)
  rename <- function(x, class) setNames(x, sub("^old ", "", names(x)))
  later <- list(migrations = c(migrations, rename), format_version = format_version + 1L)
  with_internals(later, {
    new <- every_class()
    expect_same <- function(verb, name) {
      expect_equal(outcome_of(verb, old[[name]]), outcome_of(verb, new[[name]]), tolerance = 0)
    }
    special <- list(
      "[" = function(x) x[1, 1], update = function(x) update(x, ~ . + study, evaluate = FALSE),
      gosh = function(x) gosh(x, 50), qqnorm = function(x) qqnorm(x, reps = 20)
    )
    methods <- registered_methods()
    methods <- methods[grepl("metafit", methods$class), ]
    expect_gt(nrow(methods), 150)
    # These need metafor, and some a plot to add to, so only their first line is checked.
    by_metafor <- methods$generic %in% c("forest", "funnel") | !vapply(methods$generic, exists, NA)
    for (method in paste(methods$generic, methods$class, sep = ".")[by_metafor]) {
      expect_match(deparse1(body(get(method))[[2]]), "<- current_format(", fixed = TRUE)
    }
    for (at in which(!by_metafor)) {
      name <- names(Filter(function(x) inherits(x, methods$class[at]), new))[1]
      expect_same(special[[methods$generic[at]]] %||% match.fun(methods$generic[at]), name)
    }
    verbs <- c(
      fit_verbs, linearity_test = linearity_test, tails_test = function(fit) tails_test(fit, B = 20)
    )
    network_verbs <- list(node_split = node_split, rank_treatments = rank_treatments)
    lapply(verbs, expect_same, "fit")
    lapply(network_verbs, expect_same, "net")
    expect_same(report_of, "check")
    expect_same(function(found) plot(new$net, flagged = found), "boot")
    takes_no_object <- c("countfit", "metaoutliers", "netfit", "sampling_check")
    expect_setequal(
      setdiff(getNamespaceExports("metainfluence"), methods$generic),
      c(names(verbs), names(network_verbs), takes_no_object)
    )
  })
})

test_that("results of format 1 gain the shown scale and the verdict", {
  saved <- saved_objects(1)
  fresh <- every_class()
  expect_close(current_format(saved$refit)$shown$without, fresh$refit$shown$without, 1e-5)
  expect_identical(printed(saved$tipping), printed(fresh$tipping))
  check <- current_format(saved$check)
  # A slope has no prediction interval.
  expect_close(check$estimate, fresh$check$estimate, 1e-5, missing = 2)
  expect_identical(check$decisive, fresh$check$decisive)
  expect_match(in_full(saved$check), "Unusual: not tested.*saved by an earlier release")
  expect_identical(as.data.frame(saved$check)$unusual, rep(NA, 20))
  expect_match(report_of(saved$check), "<details", all = FALSE)
})

test_that("checks of every format get the findings and the verdict of a new one", {
  fresh <- every_class()$check
  fields <- c("conclusions", "findings", "verdict")
  for (format in 2:format_version) {
    check <- current_format(saved_objects(format)$check)
    expect_equal(check[fields], fresh[fields], tolerance = 1e-5)
  }
  expect_identical(glance(saved_objects(1)$check)$verdict, fresh$verdict)
})

test_that("a saved check says what it lacks, and keeps the flags that it had", {
  saved <- readRDS(test_path("fixtures", "checks-3.rds"))
  lacks <- c(
    factor = "its omnibus tests", labels = "its repeated labels", transformed = "another model"
  )
  for (name in names(saved)) {
    check <- current_format(saved[[name]])
    expect_null(altered_fields(saved[[name]], check))
    expect_match(printed(saved[[name]])[1], paste0("^", capitalize(check$verdict), ": "))
    expect_identical(sort(unique(unlist(check$conclusions$decisive))), sort(check$decisive$id))
    said <- grepl(paste("earlier release, without", lacks[name]), in_full(check))
    expect_identical(said, name %in% names(lacks))
    expect_match(report_of(saved[[name]]), "<details", all = FALSE)
    expect_s3_class(on_null_device(plot(saved[[name]])), "data.frame")
  }
})
