test_that("a table or a function does not stand in for a missing moderator", {
  effects <- dose[c("yi", "vi", "xt", "nt")]
  formulas <- c(
    ~dose, ~ log(dose), ~ factor(dose), ~ nt * dose, ~ I(dose > 2), ~ factor(time), ~ pmin(dose, 2)
  )
  for (mods in formulas) {
    expect_refusal(metafit(yi, vi, mods = mods, data = effects), "column", "column `(dose|time)`")
    expect_refusal(countfit(xi = xt, ni = nt, mods = mods, data = effects), "column", "no column")
  }
  expect_refusal(metafit(yi, vi, random = ~ 1 | dose, data = effects), "column", "no column `dose`")
  expect_close(coef(metafit(yi, vi, mods = ~ dose[, "dose"], data = effects))[[2]], 0.0071, 0.05)
  fit <- metafit(yi, vi, mods = ~dose, data = dose)
  expect_refusal(predict(fit, newdata = effects), "column", "`newdata` has no column `dose`")
})

test_that("too many columns are refused before they are made", {
  skip_on_cran()
  k <- 40000
  wide <- data.frame(yi = 0, vi = 1, xi = 1, ni = 9, x = seq_len(k))
  wide[c("a", "b", "c")] <- lapply(list(gl(400, 1, k), gl(400, 100), gl(200, 200)), paste0, "th")
  product <- stats::reformulate(paste0("I(x + ", 1:25, ")", collapse = " * "))
  formulas <- c(
    ~ factor(x), ~ a * b * c, ~ 0 + a:b, ~ poly(x, 30000), ~ poly(x, degree = 1e6, raw = TRUE),
    ~ splines::ns(x, df = 20000), ~ poly(x, 3):a, product
  )
  for (mods in formulas) {
    expect_refusal(metafit(yi, vi, mods = mods, data = wide), "limit", "the limit is 500")
  }
  expect_refusal(countfit(xi = xi, ni = ni, mods = ~ a * b, data = wide), "limit", "160,000")
  expect_refusal(
    metafit(yi, vi, random = ~ a * b | c, struct = "GEN", data = wide), "limit", "160,000"
  )
  fit <- metafit(yi, vi, data = bcg)
  expect_refusal(update(fit, product), "limit", "Terms in `mods`")
  expect_refusal(update(fit, ~ poly(ablat, 9)), "value", "poly.* cannot be computed")
})

test_that("a bad option is named", {
  fit <- metafit(yi, vi, data = bcg)
  refuses <- function(name, values, verb) {
    for (value in values) {
      with_options(stats::setNames(list(value), name), expect_refusal(verb(), "argument", name))
    }
  }
  grouped <- function() update(fit, ~ factor(ablat > 30))
  refuses("metainfluence.memory", list("4GB", NA, -1, 1:2, list()), grouped)
  refuses("metainfluence.threads", list("2", NA, 0, 1.5), function() influence(fit))
  refuses("na.action", list("omit", NA, mean, c("na.omit", "na.pass")), grouped)
  refuses("contrasts", list(c("sum", "poly"), c("contr.none", "contr.poly")), grouped)
  expect_close(with_options(list(na.action = stats::na.omit), fitted(grouped())), fitted(grouped()))
  summed <- with_options(list(contrasts = c("contr.sum", "contr.poly")), grouped())
  expect_close(summed$beta[2], -grouped()$beta[2] / 2)
})

test_that("a value of the wrong type is named", {
  fit <- metafit(yi, vi, mods = ~ablat, data = bcg)
  calls <- alist(
    tau2 = update(fit, tau2 = bad), method = update(fit, method = bad), btt = anova(fit, btt = bad),
    struct = update(fit, random = ~ year | trial, struct = bad), coef = leave1out(fit, coef = bad),
    newmods = predict(fit, newmods = bad), without = plot(fit, "bubble", without = bad)
  )
  for (bad in list(sum, quote(a), globalenv())) {
    for (name in names(calls)) {
      on_null_device(expect_refusal(eval(calls[[name]]), "argument", name))
    }
  }
  expect_refusal(update(fit, weights = array(1, c(13, 1, 2))), "argument", "`weights`")
  expect_refusal(update(fit, slab = NA_character_), "length", "`slab`")
  expect_refusal(update(fit, random = ~ 1 | trial, sigma2 = NA_character_), "argument", "`sigma2`")
  expect_refusal(update(fit, ~ . + I(2)), "length", "`I\\(2\\)` has 1 value")
  on_null_device(expect_refusal(plot(fit, main = sum), "argument", "`main`"))
})
