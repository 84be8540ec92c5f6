# The words of a tipping set, shared by its print, the check and the report.

# A proportion, say, was compared with the zero of the model's scale, which is no null value.
lacks_null <- function(x) is.na(x$shown$null) && x$threshold == 0

tipping_goal <- function(x) {
  shown <- x$shown
  threshold <- brief(shown$threshold)
  place <- paste(side_word(x$verdict * shown$direction), threshold)
  if (x$criterion == "sign" && shown$threshold == 0) {
    return(paste("the sign of", shown$subject))
  }
  if (x$criterion != "significance") {
    return(paste("whether", shown$subject, "is", place))
  }
  if (lacks_null(x)) {
    return(paste("whether the interval of", shown$subject, "excludes", threshold))
  }
  paste(
    "whether", shown$subject,
    if (!shown$effect && x$threshold == 0) {
      "is significant"
    } else if (x$verdict == 0) {
      paste("differs significantly from", threshold)
    } else {
      paste("is significantly", place)
    }
  )
}

no_set_text <- function(x, tried) {
  word <- tipping_word(x)
  if (x$enumerated > 0 && x$unfitted == sum(choose(x$count, seq_len(x$enumerated)))) {
    return(paste0("Nothing can be said, since no fit is left without any one ", word, "."))
  }
  paste0(
    if (x$max.size == 1) "No single " else "No set of up to ",
    if (x$max.size == 1) word else count_of(x$max.size, word),
    if (x$unfitted > 0) " that leaves a fit",
    if (x$exact) " changes " else " was found that changes ", tipping_goal(x),
    if (!x$exact) paste0(" (", tried, ")"), "."
  )
}

tipping_units <- function(x) c(numbered_units(x$studies, x$labels, x$noun), name = x[["name"]])

tipping_word <- function(x) unit_word(tipping_units(x))

# A set that is too long for a sentence follows it as a list.
long_set_line <- function(x) {
  if (length(x$studies) > most_named) {
    paste0("The set: ", paste(shorten(x$labels, 60), collapse = "; "), ".")
  }
}

# The conclusion's row `with` and `without` the set.
tipping_sides <- function(x) {
  x[["sides"]] %||% lapply(x$refit$shown, function(side) side[match(x$coef, side$coef), ])
}

tipping_text <- function(x) {
  tried <- if (x$enumerated > 0) {
    paste0("every set of up to ", x$enumerated, " was tried")
  } else {
    "no size was tried in full"
  }
  if (length(x$studies) == 0) {
    return(no_set_text(x, tried))
  }
  sides <- tipping_sides(x)
  number <- function(values) {
    if (is_omnibus(sides$with)) p_words(values$pval) else shown_interval(sides$with, values)
  }
  paste0(
    "Removing ", x$size, " of ", count_of(x$count, tipping_word(x)), " changes ", tipping_goal(x),
    ": without ",
    if (x$size > most_named) "them" else name_units(tipping_units(x), seq_len(x$size), width = 60),
    " it goes from ", number(sides$with), " to ", number(sides$without), ".",
    if (!x$exact) {
      paste0(" This is an upper bound: ", tried, ".")
    } else if (x$size > 1) {
      " No smaller set does."
    }
  )
}

tipping_scale_notes <- function(x) {
  shown <- x$shown
  c(
    if (shown$subject != paste("the", shown$scale) && !is_omnibus(shown)) {
      paste0("Here ", shown$subject, " is ", with_article(shown$scale), ".")
    },
    if (lacks_null(x)) {
      paste0(
        capitalize(no_null_text(shown$scale)), ": ", brief(shown$threshold),
        " is only the zero of the model's scale. Give a `threshold` that matters to you, as ",
        with_article(shown$model), "."
      )
    } else if (x$threshold != 0 && x$threshold != shown$threshold) {
      paste0(
        "`threshold` is on the model's scale (", shown$model, "): ", brief(x$threshold),
        " there is ", brief(shown$threshold), " here."
      )
    }
  )
}

#' @rdname tipping_set
#' @export
print.metafit_tipping <- function(x, ...) {
  cat("\n")
  print_notes(c(
    tipping_text(x), long_set_line(x), tipping_scale_notes(x),
    if (isTRUE(x$alternatives > 1)) {
      paste0("Other sets of this size that do the same: ", big_number(x$alternatives - 1), ".")
    },
    if (x$unfitted > 0) {
      paste0(
        "Sets that left the coefficient without a fit, and did not count: ", big_number(x$unfitted),
        "."
      )
    }
  ))
  invisible(x)
}
