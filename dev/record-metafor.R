# Records fits of an old release of metafor, as tests/testthat/fixtures/metafor-<release>.rds. Run
# it with that release first in `R_LIBS`.

suppressPackageStartupMessages(library(metafor))
load("data/bcg.rda")
load("data/writing.rda")
bcg$yi[3] <- bcg$tpos[3] <- NA
nested <- transform(writing[1:18, ], school = rep(1:6, each = 3), test = gl(3, 1, 18))
nested$yi <- replace(nested$yi + sin(nested$school) / 2, 5, NA)
related <- 0.5^abs(outer(1:6, 1:6, `-`))
dimnames(related) <- list(1:6, 1:6)

fits <- suppressWarnings(list(
  ordinary = rma(yi, vi, mods = ~ablat, data = bcg, subset = trial > 1, test = "knha", level = 90),
  nested = rma.mv(yi, vi, random = ~ 1 | school / test, data = nested, test = "t"),
  related = rma.mv(yi, vi, random = ~ 1 | school, R = list(school = related), data = nested),
  inner = rma.mv(yi, vi, random = ~ test | school, data = nested),
  MH = rma.mh(tpos, tneg, cpos, cneg, data = bcg),
  Peto = rma.peto(tpos, tneg, cpos, cneg, data = bcg),
  GLMM = rma.glmm(xi = tpos, mi = tneg, measure = "PLO", data = bcg),
  robust = robust(rma(yi, vi, data = nested), cluster = nested$school)
))

release <- paste(unlist(packageVersion("metafor"))[1:2], collapse = ".")
saveRDS(fits, sprintf("tests/testthat/fixtures/metafor-%s.rds", release), compress = "xz")
