grouped <- transform(
  bcg,
  paper = c(1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7), part = c(2, 2, 1, 2, 3, 3, 2, 1, 1, 1, 3, 2, 2)
)
grouped$both <- paste(grouped$paper, grouped$part, sep = ":")

test_that("nested clusters are the outermost, and `:` gives the combinations", {
  robust <- function(...) metafit(yi, vi, data = grouped, robust = "CR1", ...)$se
  expect_identical(robust(cluster = ~ paper / part), robust(cluster = paper))
  expect_identical(robust(cluster = paper / part / trial), robust(cluster = paper))
  pairs <- robust(cluster = both)
  expect_false(pairs == robust(cluster = paper))
  expect_close(robust(cluster = ~ paper:part), pairs)
  expect_close(robust(cluster = paper:part), pairs)
  expect_close(robust(cluster = ~ part %in% paper), pairs)
  expect_close(robust(cluster = ~ interaction(paper, part)), pairs)
  expect_close(robust(cluster = 100 * paper + part), pairs)

  fit <- metafit(yi, vi, data = grouped)
  expect_identical(leave1out(fit, cluster = ~ paper / part), leave1out(fit, cluster = paper))
  expect_identical(cooks.distance(fit, cluster = ~ paper:part), cooks.distance(fit, cluster = both))
  expect_identical(update(fit, cluster = ~ paper / part)$se, update(fit, cluster = paper)$se)
})

test_that("two-way clusters are refused by name", {
  skip_on_cran()
  fit <- metafit(yi, vi, data = grouped)
  ways <- alist(
    ~ paper + part, paper + part, ~ paper * part, ~ factor(paper) + factor(part), ~ (paper + part),
    factor(paper + part), ~ paper / (part + trial), cbind(paper, part), list(paper, part),
    grouped[c("paper", "part")], grouped$paper + grouped$part, ~ paper | part, ~ author + part
  )
  verbs <- list(
    function(fit, ...) metafit(yi, vi, data = grouped, ...), update, influence, leave1out,
    hatvalues, check_studies, tipping_set, gosh
  )
  for (cluster in ways) {
    for (verb in verbs) {
      expect_refusal(eval(bquote(verb(fit, cluster = .(cluster)))), "unsupported", "two-way")
    }
  }
})

test_that("no other grouping or label computes with ids", {
  fit <- function(...) metafit(yi, vi, data = grouped, ...)
  expect_refusal(fit(slab = ~ trial + year), "argument", "paste\\(trial, year\\)")
  expect_refusal(fit(slab = author + year), "argument", "paste\\(author, year\\)")
  for (random in c(~ 1 | (paper + part), ~ 1 | trial / (paper * part), ~ paper / part | trial)) {
    expect_refusal(fit(random = random), "argument", "would compute with ids")
  }
  expect_close(fit(random = ~ 1 | (paper / part))$sigma2, fit(random = ~ 1 | paper / part)$sigma2)
  expect_identical(fit(slab = ~ I(trial + year))$slab[1], "1949")
  arms <- transform(kind_data()$arms, site = 1)
  network <- function(...) netfit(treatment = treatment, events = events, n = n, data = arms, ...)
  expect_refusal(network(study = ~ site / id), "argument", "`site:id`")
  expect_close(coef(network(study = ~ site:id)), coef(network(study = id)))
})
