skip_on_cran()

labelled_fit <- function(...) {
  data <- metainfluence::bcg
  metafit(data$yi, data$vi, data = data, slab = paste(data$author, data$year), ...)
}

written <- function(x) {
  utils::read.csv(text = utils::capture.output(utils::write.csv(x)), row.names = 1)
}

test_that("R's functions for tables see the table of every result", {
  results <- every_class()
  results <- results[!vapply(results, inherits, TRUE, "metafit")]
  expect_setequal(intersect(unlist(lapply(results, class)), result_classes), result_classes)
  for (result in results[!names(results) %in% sentence_results]) {
    frame <- as.data.frame(result)
    expect_identical(dim(result), dim(frame))
    expect_identical(dimnames(result), dimnames(frame))
    expect_identical(dimnames(as.matrix(result)), dimnames(frame))
    expect_identical(as.data.frame(head(result, 2)), head(frame, 2))
    expect_identical(as.data.frame(tail(result, 2)), tail(frame, 2))
    expect_identical(as.data.frame(result[1, 1:2]), frame[1, 1:2])
    expect_identical(written(result), written(frame))
    expect_identical(result["format.version"], list(format.version = format_version))
    expect_identical(t(result), t(as.matrix(result)))
  }
})

test_that("a result is still a list to code that takes it for one", {
  for (result in every_class()) {
    expect_identical(unclass(unname(result)), unname(unclass(result)))
    expect_output(str(result), "format.version")
    fields <- replicate(2, result)
    expect_identical(fields["format.version", ], list(format_version, format_version))
  }
  table <- predict(labelled_fit())
  expect_identical(table[c("pred", "se")], list(pred = table$pred, se = table$se))
  expect_identical(table[rownames(table), ], table)
})

test_that("a matrix has the labels, and all the digits of the numbers", {
  fit <- labelled_fit(mods = ~ ablat + year)
  table <- dfbetas(fit)
  expected <- cbind(intrcpt = table$intrcpt, ablat = table$ablat, year = table$year)
  expect_identical(as.matrix(table), `rownames<-`(expected, fit$slab))
  expect_identical(apply(table, 2, max), apply(expected, 2, max))
  expect_identical(summary(table), summary(as.data.frame(expected)))
  measures <- influence(fit)$inf
  expect_close(as.double(as.matrix(measures)[, "cook.d"]), measures$cook.d, 1e-14)
  expect_identical(dim(as.matrix(table[0, ])), c(0L, 3L))
  expect_identical(dim(as.matrix(predict(fit, c(30, 1970)))), c(1L, 6L))
})

test_that("a table is indexed by position, label and condition", {
  table <- rstudent(labelled_fit())
  frame <- as.data.frame(table)
  for (rows in list(2:3, -1, frame$z > 0, c("Comstock et al. 1974", "Aronson 1948"))) {
    expect_identical(as.data.frame(table[rows, ]), frame[rows, ])
    expect_identical(as.data.frame(table[rows]), frame[rows, ])
    expect_identical(table[rows, -1]$ids, match(row.names(frame[rows, ]), table$slab))
  }
  expect_identical(table[2:3, "z"]$z, frame$z[2:3])
  expect_identical(table[, "z", drop = TRUE], setNames(frame$z, table$slab))
  expect_identical(as.data.frame(table[c(1, 1), ])$z, frame$z[c(1, 1)])
  expect_identical(table[c(NA, TRUE, logical(11)), ]$ids, 2L)
  expect_warning(table["Aronsen 1948", ], "no row.*Did you mean \"Aronson 1948\"")
  expect_refusal(table[, "zval"], "argument", "`j` must be \"resid\"")
  expect_refusal(table[, 4], "argument", "from 1 to 3")
})

test_that("rows of a table keep its notes, its status and its plot", {
  fit <- labelled_fit(mods = ~ablat, cluster = c(1:7, 1:6))
  expect_match(spoken(head(rstudent(fit))[, "z"]), "model-based covariance")
  table <- leave1out(fit)
  expect_identical(head(table, 3)$status, table$status[1:3])
  expect_identical(on_null_device(plot(table[4:9, ]))$estimate, table$estimate[4:9])
})

test_that("tidy() follows conf.level, and says what it does not follow", {
  for (test in c("z", "knha")) {
    fit <- labelled_fit(mods = ~ablat, test = test)
    quantile <- if (test == "z") qnorm(0.95) else qt(0.95, 11)
    table <- tidy(fit, conf.level = 0.9, exponentiate = TRUE)
    expect_close(table$conf.low, exp(fit$beta - quantile * fit$se), 1e-12)
    expect_close(table$conf.high, exp(fit$beta + quantile * fit$se), 1e-12)
  }
  robust <- labelled_fit(mods = ~ablat, cluster = c(1:7, 1:6), level = 80)
  expect_identical(tidy(robust)$conf.low, robust$ci.lb)
  expect_close(
    tidy(robust, conf.level = 99)$conf.low, robust$beta - qt(0.995, robust$ddf) * robust$se, 1e-12
  )
  expect_close(tidy(fit, conf.level = 0.2)$conf.high, fit$beta + qt(0.6, 11) * fit$se, 1e-12)
  for (level in list("90", 1, 0, 100)) {
    expect_refusal(tidy(fit, conf.level = level), "argument", "`conf.level` must be")
  }
  expect_warning(tidy(fit, conf_level = 0.9), "`conf_level`.*Did you mean `conf.level`")
  expect_warning(tidy(leave1out(fit), conf.level = 0.9), "not changed by `conf.level`")
  expect_warning(tidy(anova(fit), TRUE), "an unnamed argument")
  expect_warning(glance(fit, exponentiate = TRUE), "not changed by `exponentiate`")
})
