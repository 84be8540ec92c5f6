# The simulation of the note on sparse counts and of the hints for counts, for the methods vignette.

source(file.path("dev", "calibrate-cells.R"))
internal <- asNamespace("metainfluence")

# 5 to 40 studies with groups of about 30 to 1,000, risks of 0.5% to 40%, and tau of 0 to 0.5.
draw_counts <- function(groups) {
  k <- sample(c(5, 10, 20, 40), 1)
  n <- round(exp(rnorm(k, log(sample(c(30, 100, 300, 1000), 1)), 0.7))) + 5
  baseline <- qlogis(exp(runif(1, log(0.005), log(0.4))))
  own <- rnorm(k, 0, sample(c(0, 0.25, 0.5), 1))
  if (groups == 1) {
    return(list(truth = baseline, events1 = rbinom(k, n, plogis(baseline + own)), size1 = n))
  }
  truth <- sample(c(-0.4, -0.8), 1)
  baseline <- rnorm(k, baseline, 0.5)
  list(
    truth = truth, events1 = rbinom(k, n, plogis(baseline + truth + own / 2)), size1 = n,
    events2 = rbinom(k, n, plogis(baseline - own / 2)), size2 = n
  )
}

# The errors of the usual and the exact estimate, in their standard errors, and why the note spoke.
one_note <- function(run, measure) {
  set.seed(run)
  drawn <- draw_counts(1 + (measure == "OR"))
  counts <- drawn[-1]
  half <- 0.5 * (internal$smallest_cell(measure, counts) == 0)
  effects <- internal$count_effects(measure, counts, half)
  fit <- metafit(effects$y, effects$v, data = counts, measure = measure)
  focus <- internal$read_focus(fit, NULL, NULL, internal$measure_scale(fit))
  note <- internal$sparse_counts(fit, focus)
  exact <- note[["fit"]]
  error <- function(fit) if (is.null(fit)) NA else (fit$beta[[1]] - drawn$truth) / fit$se
  c(
    reason = if (is.null(note)) 1 else 2 + (note$share >= internal$sparse_rule$share),
    usual = error(fit), exact = error(exact)
  )
}

print_header(
  "The note on sparse counts", "Measure", "Note", "Sets", "Bias, in standard errors", "Coverage",
  "Exact model's bias", "Its coverage"
)
reasons <- c("none", "by the shift", "by the weight")
for (measure in c("OR", "PLO")) {
  notes <- do.call(rbind, parallel::mclapply(seq_len(4 * runs), one_note, measure))
  for (reason in seq_along(reasons)) {
    cell <- notes[notes[, "reason"] == reason, , drop = FALSE]
    summary <- function(z) {
      z <- z[!is.na(z)]
      if (length(z) == 0) c("", "") else c(sprintf("%.2f", mean(z)), percent(mean(abs(z) < 1.96)))
    }
    print_row(
      measure, reasons[reason], nrow(cell), summary(cell[, "usual"]), summary(cell[, "exact"])
    )
  }
}

# Each slip changes the first study.
slips <- list(
  none = identity,
  duplicate = function(d) d[c(seq_len(nrow(d)), 1), ],
  sign = function(d) replace(d, cbind(1, 1:4), unlist(d[1, c(3, 4, 1, 2)])),
  "swapped outcome" = function(d) {
    replace(d, cbind(1, c(1, 3)), unlist(d[1, c(2, 4)] - d[1, c(1, 3)]))
  }
)
print_header("Hints for counts (Mantel-Haenszel)", "Slip", "Any hint", "The right answer")
for (slip in names(slips)) {
  found <- shares(function() {
    d <- slips[[slip]](as.data.frame(draw_counts(2)[-1]))
    kinds <- tryCatch(
      suppressWarnings({
        fit <- countfit(ai = d[[1]], n1i = d[[2]], ci = d[[3]], n2i = d[[4]], model = "MH")
        check_studies(fit, B = 300, seed = 1)$hints$kind
      }),
      metainfluence_error_fit = function(error) NULL
    )
    c(length(kinds) > 0, if (slip == "none") length(kinds) == 0 else slip %in% kinds)
  })
  print_row(slip, percent(found))
}
