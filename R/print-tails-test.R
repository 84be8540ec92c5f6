# The print of `tails_test()`.

# Below this many studies, the print warns that the test has little power.
few_for_tails_test <- 20

# For each alternative, the name of its `model`, what it `has`, and what else can look the same.
alternative_words <- function(dist) {
  heavy <- list(has = "heavy tails", causes = "Faulty studies or a missing moderator")
  switch(
    dist,
    t = c(model = "t model", heavy), mixture = c(model = "mixture model", heavy),
    skew = list(
      model = "skew-normal model", has = "skew",
      causes = "Outliers on one side, a missing moderator or a bounded scale"
    )
  )
}

tails_test_verdict <- function(x) {
  words <- alternative_words(x$dist)
  if (x$pval <= x$fit$level) {
    return(paste0(
      "The ", words$model, " fits better than chance would explain, which is evidence of ",
      words$has, ". ", words$causes, " can cause this too."
    ))
  }
  paste0(
    if (x$LR == 0) {
      paste0("The best ", words$model, " is the normal one, so there is no sign of ")
    } else {
      paste0("The ", words$model, " gains no more than chance can, so there is no clear sign of ")
    },
    words$has, ". This does not show that the effects are normal",
    if (x$fit$k < few_for_tails_test) {
      paste0(": with only ", count_of(x$fit$k, "study"), ", a large p-value says little")
    },
    "."
  )
}

# Both estimates of the first `most` coefficients.
tails_test_estimates <- function(x, most = 4) {
  models <- format(paste0(c("normal model", alternative_words(x$dist)$model), ":"))
  lines <- function(at) {
    rows <- rbind(x$normal.estimate[at, ], x$estimate[at, ])
    name <- if (!x$fit$int.only) paste0(shorten(rows$label[1], 40), ", ")
    c(
      paste0(
        name, if (is.null(name)) capitalize(rows$scale[1]) else rows$scale[1], ", with its ",
        percent(1 - x$fit$level), " CI"
      ),
      paste(" ", models, shown_result(rows))
    )
  }
  count <- nrow(x$estimate)
  c(
    unlist(lapply(seq_len(min(count, most)), lines)),
    if (count > most) paste0("(", count - most, " more in `$estimate`.)")
  )
}

tails_test_notes <- function(x) {
  level <- x$fit$level
  lost <- sum(is.na(x$simulated))
  c(
    paste0(
      "Both are random-effects models, fitted by maximum likelihood. The ",
      alternative_words(x$dist)$model, " has profile-likelihood intervals, and is in `$fit`."
    ),
    if (lost > 0) paste0("The p-value leaves out ", count_of(lost, "data set"), " with no fit."),
    if (1 / (x$B + 1) > level) {
      paste0("With so few data sets, the p-value cannot be below ", brief(level), ": raise `B`.")
    } else if (abs(x$pval - level) < 2 * sqrt(level * (1 - level) / x$B) && x$LR > 0) {
      "Another seed could change the verdict: raise `B`."
    }
  )
}

#' @rdname tails_test
#' @export
print.metafit_tails_test <- function(x, ...) {
  words <- alternative_words(x$dist)
  cat("\n")
  say(
    "Test for ", words$has, " in ", count_of(x$fit$k, "study"), ": the ", words$model,
    " against the normal model"
  )
  cat("\n")
  say(
    "Likelihood ratio = ", fixed(x$LR, 2), p_clause(x$pval), " (",
    count_of(x$B, "simulated data set"), "; seed ", format(x$seed, scientific = FALSE), ")."
  )
  say(tails_test_verdict(x))
  writeLines(c("", tails_test_estimates(x), ""))
  print_notes(tails_test_notes(x))
  invisible(x)
}
