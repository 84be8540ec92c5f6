# The words and the print of a forward search.

# A unit that the start needs is named as doubtful if its residual is larger than this.
doubtful_residual <- 3

essential_notes <- function(units, out) {
  if (length(out$essential) == 0) {
    return(NULL)
  }
  one <- length(out$essential) == 1
  far <- which(out$essential_sizes > doubtful_residual)
  c(
    paste0(
      capitalize(name_units(units, sort(out$essential))), " had to be in the start, since some ",
      "effect cannot be estimated without ", if (one) "it" else "each",
      ". The search cannot judge ", if (one) "it." else "them."
    ),
    if (length(far) > 0) {
      paste0(
        "Yet in what the others can predict, ", name_units(units, sort(out$essential[far])),
        if (length(far) == 1) " lies" else " lie", " far from them (z up to ",
        fixed(max(out$essential_sizes[far]), 1), "), so the start is not clean. ",
        "Use `find_outliers()`."
      )
    }
  )
}

# One sentence for each reason that some steps have NA values.
step_notes <- function(path) {
  steps <- split(path$step, path$status)
  steps$ok <- NULL
  note <- function(at, status) {
    paste0("Values are NA at ", name_rows(at, noun = "step"), ": ", status, ".")
  }
  unlist(Map(note, steps, names(steps)), use.names = FALSE)
}

forward_notes <- function(fit, units, out, path, too_costly) {
  c(
    if (too_costly) "An envelope would take minutes for this model, so it needs a value for `B`.",
    if (!is.null(path[["envelope"]])) expected_tails_note(fit),
    essential_notes(units, out), step_notes(path),
    if (anyNA(path$Q[path$status == "ok"])) "Q is NA where the studies then in do not define it.",
    if (!is.null(fit[["robust"]])) {
      paste0("Only the standard errors use the fit's ", fit$robust, " covariance.")
    }
  )
}

name_entered <- function(x, ids, ...) name_units(x$units, match(ids, x$units$ids), ...)

# The rows of the path to show: the last few, or all from the first that is beyond the envelope.
last_steps <- function(x, least, most) {
  rows <- nrow(x$path)
  first <- min(rows - least + 1, which(x$path[["beyond"]] %||% FALSE))
  utils::head(seq(max(2, first), rows), most)
}

entry_sentence <- function(x) {
  last <- utils::tail(x$path$id[-1], 3)
  before <- utils::head(last, -1)
  paste0(
    capitalize(name_entered(x, utils::tail(last, 1))), " entered last",
    if (length(before) > 0) paste(", after", name_entered(x, before)), "."
  )
}

envelope_verdict <- function(x, digits) {
  noun <- x$units$noun
  if (x$B == 0) {
    return(paste0("Some ", noun, " has to be last, and no envelope was simulated to judge them."))
  }
  p <- paste0(" (p ", p_text(x$pval, digits, TRUE), ")")
  if (length(x$beyond) == 0) {
    return(paste0("No ", noun, " goes beyond the envelope of what chance would give", p, "."))
  }
  one <- length(x$beyond) == 1
  later <- setdiff(x$order[-seq_len(match(x$beyond[1], x$order))], x$beyond)
  paste0(
    capitalize(name_entered(x, x$beyond)), if (one) " goes" else " go",
    " beyond the envelope of what chance would give", p, ".",
    if (length(later) > 0) {
      paste0(
        " Look also at ", name_entered(x, later), ", which entered later: once one outlier is in, ",
        "others like it no longer stand out."
      )
    }
  )
}

#' @rdname forward_search
#' @export
print.metafit_forward <- function(x, digits = 3, ...) {
  path <- x$path
  cat("\n")
  say(
    "Forward search of ", count_of(length(x$order), x$units$noun), ", from a start of ",
    length(x$start), "."
  )
  say(entry_sentence(x))
  say(envelope_verdict(x, digits))
  rows <- setdiff(last_steps(x, 5, 15), which(is.infinite(path[["envelope"]])))
  shown <- c("k", "z", "envelope", "cook.d", "cov.r", utils::head(x$components, 2), "estimate")
  columns <- as.list(path[rows, intersect(shown, names(path))])
  if (length(x$beyond) > 0) {
    columns[[" "]] <- ifelse(path$beyond[rows], "*", "")
  }
  print_table(columns, shorten(path$study[rows], 24), digits)
  print_notes(c(
    paste0(
      "z is the size of the residual on entering, and k counts the ", plural(x$units$noun),
      " then in", if (x$B > 0) paste0(" (B = ", big_number(x$B), "; seed ", x$seed, ")"),
      ". See as.data.frame() for all steps."
    ),
    if (x$B > 0 && is_close_verdict(x)) "Another seed could change the verdict: raise `B`.", x$notes
  ))
  invisible(x)
}

#' @rdname forward_search
#' @export
as.data.frame.metafit_forward <- function(x, ...) x$path
