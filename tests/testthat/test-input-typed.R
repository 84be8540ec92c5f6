skip_on_cran()

# The value of `code`, with the messages about reading that it gave.
with_readings <- function(code) {
  said <- character()
  value <- withCallingHandlers(
    code,
    metainfluence_message_typed = function(message) {
      said <<- c(said, conditionMessage(message))
      invokeRestart("muffleMessage")
    },
    metainfluence_message_model = function(message) invokeRestart("muffleMessage"),
    metainfluence_warning_missing = function(warning) invokeRestart("muffleWarning")
  )
  list(value = value, said = said)
}

# `typed` must give the numbers of `clean`, and one message.
expect_read_as <- function(typed, clean, pattern = "read as follows") {
  numbers <- function(x) if (inherits(x, "metafit")) x[c("beta", "se", "k")] else x
  typed <- with_readings(typed)
  clean <- with_readings(clean)
  expect_close(unlist(numbers(typed$value)), unlist(numbers(clean$value)), 1e-10)
  expect_length(clean$said, 0)
  expect_length(typed$said, 1)
  expect_match(typed$said, pattern)
}

same_fit_without <- function(typed, clean) {
  expect_close(coef(with_readings(typed)$value), coef(with_readings(clean)$value), 1e-10)
}

rounded_bcg <- transform(bcg, yi = round(yi, 4), vi = round(vi, 4))

with_commas <- function(x) chartr(".", ",", x)

full_width <- function(x) {
  vapply(as.character(x), function(cell) intToUtf8(utf8ToInt(cell) + 0xfee0), "", USE.NAMES = FALSE)
}

typed_spellings <- list(
  as.character, factor, with_commas, full_width, function(x) sub("-", "\u2212", x),
  function(x) factor(sub("-", "\u2013 ", with_commas(x))), function(x) paste0("\u00a0", x, " "),
  function(x) sub(".", "\u00b7", x, fixed = TRUE), function(x) sprintf("%.6E", x)
)

test_that("each spelling of a number gives the clean result, with one message", {
  d <- transform(rounded_bcg, x = (ablat - 33) / 8, w = tpos / 4)
  for (spell in typed_spellings) {
    typed <- replace(d, c("yi", "vi", "w"), lapply(d[c("yi", "vi", "w")], spell))
    typed$x <- as.character(spell(d$x))
    expect_read_as(
      metafit(yi, vi, weights = w, mods = ~x, data = typed),
      metafit(yi, vi, weights = w, mods = ~x, data = d), "`x`.*`yi`.*`vi`.*`weights`"
    )
    expect_read_as(metaoutliers(yi, vi, typed)$std.res, metaoutliers(yi, vi, d)$std.res)
  }
})

test_that("text is read in every function and in every way of naming a column", {
  d <- transform(rounded_bcg, x = ablat / 8, n = tpos + tneg)
  typed <- replace(d, c("yi", "vi", "x"), lapply(d[c("yi", "vi", "x")], with_commas))
  typed[c("tpos", "n")] <- list(full_width(d$tpos), sub("(.)(...)$", "\\1\u202f\\2", d$n))
  fit <- metafit(yi, vi, mods = ~x, data = d)
  calls <- alist(
    metafit(yi ~ x, sei = sqrt(vi), data = a), metafit(a$yi, 2 * a[["vi"]], mods = ~ a$x),
    metafit(-yi, vi, mods = ~ poly(x, 2) + log(tpos), data = a, subset = x > 2),
    metafit("yi", "vi", mods = "x", data = a), metafit(yi, vi, mods = cbind(x, year), data = a),
    metafit(yi, V = vi, random = ~ 1 | trial, data = a), metafit(yi, vi, ni = n, data = a)$ni,
    countfit(xi = tpos, ni = n, mods = ~x, data = a), predict(fit, newdata = a)$pred,
    update(metafit(d$yi, d$vi, data = a), ~x), with(a, metafit(yi, vi, mods = ~x))
  )
  for (call in calls) {
    expect_read_as(eval(call, list(a = typed)), eval(call, list(a = d)))
  }
  trials <- transform(antihypertensive, events = factor(events), N = full_width(n), n = NULL)
  expect_read_as(
    netfit(id, treatment, events, n, data = trials),
    netfit(id, treatment, events, n, data = antihypertensive), "`N`"
  )
})

test_that("verbs work on a typed moderator and say nothing more", {
  typed <- transform(rounded_bcg, ABLAT = with_commas(ablat / 8), ablat = NULL)
  fit <- with_readings(metafit(yi, vi, mods = ~ablat, data = typed))$value
  clean <- metafit(yi, vi, mods = ~ablat, data = transform(rounded_bcg, ablat = ablat / 8))
  expect_silent(found <- list(cooks.distance(fit), on_null_device(plot(fit, "bubble"))$curve))
  expect_close(found, list(cooks.distance(clean), on_null_device(plot(clean, "bubble"))$curve))
  expect_read_as(cooks.distance(fit, cluster = Author), cooks.distance(clean, cluster = author))
  expect_silent(check_studies(update(fit), B = 400, seed = 1))
})

test_that("a later call on a fit says only what is new", {
  typed <- transform(rounded_bcg, yi = with_commas(yi), x = with_commas(ablat / 8))
  fit <- with_readings(metafit(yi, vi, cluster = Author, data = typed))$value
  expect_silent(update(update(fit, method = "DL"), subset = -1))
  expect_silent(cooks.distance(fit, cluster = Author))
  wider <- with_readings(update(fit, ~x))
  expect_match(wider$said, "^[^*]*[*] The moderator `x`[^*]*$")
  expect_silent(update(wider$value, level = 90))
  expect_message(update(fit, data = transform(rounded_bcg, yi = full_width(yi))), "other digits")
  expect_length(with_readings(metafit(yi, vi, data = typed))$said, 1)
  counts <- with_readings(countfit(xi = TPOS, ni = tneg, data = bcg))$value
  expect_silent(update(counts, level = 90))
  trials <- transform(antihypertensive, n = as.character(n))
  network <- with_readings(netfit(id, treatment, events, n, data = trials))$value
  expect_silent(update(network, method = "ML"))
})

test_that("a covariance matrix is read from text too", {
  v <- diag(rounded_bcg$vi)
  v[1, 2] <- v[2, 1] <- -0.05
  fit_with <- function(v, ...) metafit(yi, V = v, random = ~ 1 | trial, data = bcg, ...)
  typed <- sub("-", "\u2212", with_commas(v))
  dim(typed) <- dim(v)
  expect_read_as(fit_with(typed), fit_with(v), "`V`")
  expect_read_as(fit_with(as.data.frame(typed)), fit_with(v), "`V`")
  typed[3, 5] <- typed[5, 3] <- "-"
  expect_refusal(fit_with(typed), "text", "row 5.*or for zero")
  expect_read_as(fit_with(typed, subset = -3), fit_with(v, subset = -3))
})

test_that("a gap in a row that is left out does not spoil a term of the whole column", {
  for (gap in c(NA, Inf)) {
    d <- transform(bcg, ablat = replace(ablat, 1, gap))
    for (mods in c(~ poly(ablat, 2), ~ I(ablat - mean(ablat)), ~ scale(ablat))) {
      fit <- metafit(yi, vi, mods = mods, data = d, subset = -1)
      clean <- metafit(yi, vi, mods = mods, data = bcg[-1, ])
      expect_close(coef(fit), coef(clean))
      expect_close(predict(fit, newdata = bcg)$pred, predict(clean, newdata = bcg)$pred)
    }
  }
  expect_refusal(metafit(yi, vi, mods = ~ poly(ablat, 2), data = d), "value", "finite.*row 1")
})

test_that("marks for a missing value are missing, and a dash only where it cannot be zero", {
  for (mark in c("n/a", "N/A", " NR ", "", ".", "#DIV/0!", "Not estimable", "\uff2e\uff21")) {
    typed <- transform(rounded_bcg, yi = replace(yi, 2, mark), ablat = replace(ablat, 5, mark))
    expect_read_as(
      metafit(yi, vi, mods = ~ablat, data = typed),
      metafit(yi, vi, mods = ~ablat, data = rounded_bcg[-c(2, 5), ])
    )
  }
  dashed <- transform(rounded_bcg, vi = replace(vi, 2, "\u2014"), both = replace(yi, 2, "-"))
  expect_read_as(metafit(both, vi, data = dashed), metafit(yi, vi, data = rounded_bcg[-2, ]))
  expect_read_as(metafit(yi, 2 * vi, data = dashed), metafit(yi, 2 * vi, data = rounded_bcg[-2, ]))
  expect_refusal(metafit(yi, vi, weights = both, data = transform(dashed, vi = 1)), "text", "row 2")
  expect_refusal(countfit(xi = c("3", "\u2013", "4"), ni = 50), "text", "row 2.*or for zero")
  expect_read_as(countfit(xi = 3:5, ni = c("40", "-", "50")), countfit(xi = c(3, 5), ni = 4:5 * 10))
})

test_that("the whole column decides what a comma or a point means", {
  read <- function(cells, ...) with_readings(metafit(cells, 1, method = "EE", ...))$value$yi
  expect_identical(read(c("1,234", "0,567")), c(1.234, 0.567))
  expect_identical(read(c("1,234", "2,500", "12,75"), subset = 1:2), c(1.234, 2.5))
  expect_identical(read(c("1,5", "2,5", "0.5"), subset = 1:2), c(1.5, 2.5))
  expect_identical(read(c("1.234", "2.500", "n/a")), c(1.234, 2.5))
  expect_refusal(read(c("1,234", "-2,500", "7")), "text", "row 1.*thousands")
  expect_refusal(read(c("1,234", "0,5", "0.5"), subset = 1), "text", "row 1.*thousands")
  expect_refusal(read(c("1.234", "0,5"), subset = 1), "text", "row 1.*thousands")
  expect_refusal(read(c("1.234", "56")), "text", "row 1.*thousands")
  expect_refusal(read(c("0,5", "1.5", "0,25")), "text", "row 2.*point.*row 1 has a comma")
  expect_refusal(countfit(xi = 0:1, ni = c("1.000", "2.000")), "text", "row 1.*thousands")
  for (cell in c("1\u20132", "0x10", "1,2,3", "--1", "1d2", "5\u00b2", "1\u00a02", "null")) {
    expect_refusal(read(c("0,5", cell)), "text", "row 2")
  }
})

test_that("digits that may be codes of categories are not read as amounts", {
  fit_with <- function(x) metafit(yi, vi, mods = ~x, data = cbind(bcg, x = x))
  codes <- rep_len(1:3, 13)
  doubtful <- list(
    as.character(codes), as.character(bcg$ablat), factor(replace(codes, 4, "n/a")),
    replace(paste0("0", codes * 10), 4, "n/a")
  )
  for (x in doubtful) {
    expect_refusal(fit_with(x), "text", "factor\\(\\)")
    expect_refusal(metafit(yi, vi, mods = x, data = bcg), "text", "factor\\(x\\)")
  }
  for (x in list(factor(codes), factor(codes / 2), full_width(codes))) {
    expect_message(expect_identical(fit_with(x)$p, 3L), "count as categories")
  }
  expect_read_as(fit_with(replace(codes, 4, "n/a")), fit_with(replace(codes, 4, NA)), "`factor")
  expect_read_as(fit_with(full_width(bcg$ablat)), fit_with(bcg$ablat))
  graded <- transform(bcg, grade = ordered(codes, 3:1), text = replace(ablat, 2, "NR"))
  expect_identical(metafit(yi, vi, data = graded, subset = grade > 2)$ids, which(codes == 1))
  expect_refusal(metafit(yi, vi, data = graded, subset = text == "NR" | text > 20), "text", "row 2")
})

test_that("a header that differs by case or spaces is found if it is the only one", {
  clean <- metafit(yi, vi, mods = ~ablat, data = bcg)
  headers <- list(
    c("YI ", " Vi", "Ab Lat"), make.names(c("YI ", " Vi", "Ab Lat")),
    c("\ufeffYI", "vi\u00a0", "ABLAT"), c("X.U.FEFF.Yi", "vi", "ablat")
  )
  for (names in headers) {
    d <- setNames(bcg[c("yi", "vi", "ablat")], names)
    expect_read_as(metafit(yi, vi, mods = ~ablat, data = d), clean, "`yi` is the column `Y")
    expect_read_as(metafit(d, mods = ~ablat), clean)
    expect_read_as(metafit("yi", "vi", mods = "ablat", data = d), clean)
  }
  expect_read_as(predict(clean, newdata = data.frame(ABLAT = "20"))$pred, predict(clean, 20)$pred)
  expect_read_as(
    metafit(yi, vi, random = ~ 1 | Author, cluster = Author, data = bcg),
    metafit(yi, vi, random = ~ 1 | author, cluster = author, data = bcg)
  )
  named <- function(...) setNames(bcg[c("yi", "yi", "vi")], c(..., "vi"))
  expect_refusal(metafit(yi, vi, data = named("YI", "Yi")), "column", "`YI` or `Yi`")
  expect_refusal(metafit(yi, vi, data = named("YI", "YI.1")), "column", "`YI` or `YI.1`")
  expect_refusal(metafit(y1, vi, data = named("y", "y.1")), "column", "no column `y1`")
  expect_refusal(metafit(yi, vi, data = named("yi....", "z")), "column", "no column `yi`")
  expect_refusal(countfit(xi = n, ni = N, data = data.frame(N = 5:9)), "column", "no column `n`")
})

test_that("the caller's variable comes before a similar header, and the message says so", {
  d <- data.frame(yi = bcg$yi, VI = bcg$vi, Weights = 1:13, SD = 1:13, Dose = bcg$ablat, t = 1)
  expect_read_as(
    metafit(yi, sei = sd / 9, weights = weights, mods = ~dose, data = d),
    metafit(yi, sei = SD / 9, weights = Weights, mods = ~Dose, data = d)
  )
  trial <- metafit(yi, vi, cluster = trial, data = bcg)
  capitals <- setNames(bcg, sub("trial", "Trial", names(bcg)))
  expect_read_as(update(trial, data = capitals), trial, "`trial` is the column `Trial`")
  vi <- rev(bcg$vi)
  expect_read_as(metafit(yi, vi, data = d), metafit(d$yi, vi), "`vi` is your variable.*`VI`")
  vi <- 1:2
  expect_message(expect_refusal(metafit(yi, vi, data = d), "length", "2 values"), "your variable")
  weights <- NULL
  expect_null(expect_silent(metafit(yi, VI, weights = weights, data = d))$weights)
  expect_silent(metafit(yi, vapply(VI, function(v) sd(c(0, v)), 0), data = d))
  expect_silent(metafit(yi, VI, mods = dose[1:13, "dose"], data = d))
})

test_that("nothing in a row that is left out anyway blocks a fit", {
  d <- transform(rounded_bcg, sei = sqrt(vi), w = tpos, n = tneg, x = ablat / 8, lab = author)
  fit_of <- function(a, ...) {
    metafit(yi, sei = sei, weights = w, ni = n, mods = ~ x + year, cluster = lab, data = a, ...)
  }
  numbers <- c("yi", "sei", "w", "x", "year", "n")
  for (bad in list(Inf, -1e300, "see text", "1,234", "-")) {
    spoilt <- d
    spoilt[4, numbers] <- bad
    spoilt$lab[4] <- NA
    same_fit_without(fit_of(spoilt, subset = -4), fit_of(d[-4, ]))
    for (gap in numbers[-6]) {
      a <- spoilt
      a[4, gap] <- if (is.character(bad)) "n/a" else NA
      same_fit_without(fit_of(a), fit_of(d[-4, ]))
    }
    spoilt$yi[4] <- NA
    same_fit_without(metafit(yi, sei^2, data = spoilt), metafit(yi, vi, data = d[-4, ]))
    same_fit_without(
      metafit(yi, vi, mods = a[c("x", "year")], data = d),
      metafit(yi, vi, mods = ~ x + year, data = d[-4, ])
    )
    expect_close(
      with_readings(metaoutliers(yi, sei, spoilt))$value$std.res[-4],
      with_readings(metaoutliers(yi, sei, d[-4, ]))$value$std.res
    )
  }
  d$x[4] <- "see text"
  expect_refusal(metafit(yi, x^2, data = d), "text", "row 4 has \"see text\"")
  expect_refusal(metafit(yi, vi, mods = cbind(year, x), data = d), "text", "`x`.*row 4")
  expect_refusal(metaoutliers(-x, vi, d), "text", "row 4")
  mixed <- transform(d, x = replace(x, 4, "0,5"))
  expect_refusal(metafit(yi, x^2, data = mixed), "text", "row 4.*comma")
  same_fit_without(
    metafit(yi, vi, mods = cbind(year, x), data = d, subset = -4),
    metafit(yi, vi, mods = cbind(year, ablat / 8), data = d[-4, ])
  )
  expect_refusal(metafit(yi, vi, data = d, subset = !is.na(x) & x > 2), "text", "row 4")
  same_fit_without(
    metafit(yi, vi, data = d, subset = trial != 4 & x > 2),
    metafit(yi, vi, data = rounded_bcg, subset = trial != 4 & ablat > 16)
  )
})

test_that("nothing in a row without all of its counts blocks a fit", {
  d <- rare_trials()
  for (bad in list(-1, 0, 2.5, 1e12, 5000, Inf, "see text")) {
    for (gap in c("ci", "n2i", "dose")) {
      a <- d
      a[3, c("ai", "ci", "n2i")] <- bad
      a[3, gap] <- NA
      same_fit_without(
        rare_fit(data = a, mods = ~dose, method = "EE"),
        rare_fit(data = d[-3, ], mods = ~dose, method = "EE")
      )
    }
  }
})

test_that("a file that arrived in one column is told its reader", {
  lines <- function(sep) paste(c("yi", bcg$yi), c("vi", bcg$vi), sep = sep)
  refusal <- function(data, reader) {
    advice <- paste0("one column.*`", reader, "\\(\\)")
    expect_refusal(metafit(yi, vi, data = data), "column", advice)
  }
  refusal(read.csv(text = lines("\t")), "read.delim")
  refusal(read.csv(text = toupper(lines("\t")), check.names = FALSE), "read.delim")
  refusal(setNames(read.csv(text = lines("\t")), "X.U.FEFF.yi.vi"), "read.delim")
  refusal(read.csv(text = lines(";")), "read.csv2")
  refusal(read.delim(text = lines(",")), "read.csv")
  refusal(read.table(text = lines(",")), "read.csv")
  expect_refusal(metafit(read.csv(text = lines("\t"))), "column", "read.delim")
  split <- read.csv(text = paste0(c("author, year", rep("Rao, 1999", 13)), "\t", lines("\t")))
  expect_refusal(metafit(yi, vi, data = split), "column", "split wrongly.*read.delim")
  expect_refusal(metafit(yi, vi, data = read.table(text = lines(" "))), "column", "header = TRUE")
})

test_that("bytes that a C locale leaves unmarked are read", {
  locale <- Sys.getlocale("LC_CTYPE")
  on.exit(Sys.setlocale("LC_CTYPE", locale))
  cells <- c("\u22120,2", "\uff10,\uff15", "0,1\u00a0")
  Encoding(cells) <- "unknown"
  Sys.setlocale("LC_CTYPE", "C")
  expect_read_as(metafit(cells, 0.04), metafit(c(-0.2, 0.5, 0.1), 0.04))
  d <- setNames(bcg[c("yi", "vi")], c("yi", "vi\u00a0"))
  expect_silent(expect_read_as(metafit(yi, vi, data = d), metafit(yi, vi, data = bcg)))
})

test_that("categories that only look alike stay apart, with a warning", {
  fit_with <- function(...) metafit(yi, vi, mods = ~x, data = cbind(bcg, x = rep_len(c(...), 13)))
  for (twin in c("caf\u00e9-bar.", "cafe\u0301-bar", "\uff43af\u00e9-bar", "caf\u00e9\u2013bar")) {
    expect_warning(fit <- fit_with("caf\u00e9-bar", twin, "tea"), "in how they are typed")
    expect_identical(fit$p, 3L)
  }
  expect_silent(fit_with("caf\u00e9", "caf\u00e8", "cafe"))
  expect_refusal(countfit(xi = 1:2, ni = c(13.598, 400)), "value", "thousands separator")
})
