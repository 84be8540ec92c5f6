#' Write a report
#'
#' `write_report()` writes the result of [check_studies()] as one HTML file that you can send to
#' co-authors. The page opens with the verdict and the findings. In its forest plot, a click on a
#' study shows the result without it. It also has further figures and tables, paragraphs on methods
#' and results for a manuscript, and the seed and the software versions.
#'
#' Writing the report needs no graphics device, no pandoc and no network. The page has no scripts.
#' It is laid out to work from the keyboard, on a narrow screen and on paper, which is tested in the
#' browser Chromium. If there are more than 2,000 studies, the figures and the table show 2,000 of
#' them: the flagged ones first, and then the most influential. Numbers have a decimal point,
#' whatever `options(OutDec)` is.
#'
#' @param x A result of [check_studies()], or a fit, which is then checked first.
#' @param file String: the path of the file to write. It ends in `.html` or `.htm`, or has no
#'   extension. For a PDF, print the page from a browser; for Word, open it there.
#' @param overwrite Logical: whether an existing file may be replaced.
#' @param title String: the report's heading.
#' @param ... If `x` is a fit, arguments for [check_studies()].
#' @return `file`, invisibly.
#' @examples
#' fit <- metafit(yi, vi, data = bcg, measure = "RR", slab = paste(author, year))
#' write_report(check_studies(fit, seed = 1), tempfile(fileext = ".html"))
#' @export
write_report <- function(x, file, overwrite = FALSE, title = "Outlier and influence check", ...) {
  if (missing(file)) {
    abort("argument", "`file` is missing.\nGive a path such as \"report.html\".")
  }
  check_destination(file, check_flag(overwrite, "overwrite"))
  if (!is_text(title)) {
    bad_argument("title", "one string", title)
  }
  if (inherits(x, "metafit_check")) {
    check_no_dots(...)
  } else {
    x <- check_studies(x, ...)
  }
  page <- with_plain_numbers(
    html_page(title, with_symbols(report_body(by_conclusion(current_format(x)))))
  )
  failed <- function(condition) {
    abort("file", "`file` cannot be written: ", conditionMessage(condition))
  }
  # A full path keeps file() from reading a name such as "stdin" or "clipboard" as a device.
  path <- file.path(normalizePath(dirname(file)), basename(file))
  tryCatch(
    writeBin(charToRaw(enc2utf8(paste0(page, "\n", collapse = ""))), path), warning = failed,
    error = failed
  )
  invisible(file)
}

check_destination <- function(file, overwrite) {
  if (!is_text(file) || !nzchar(file)) {
    bad_argument("file", "one path", file)
  }
  if (dir.exists(file) || !dir.exists(dirname(file))) {
    abort("file", "`file` must name a file in a folder that exists, but it is ", quoted(file), ".")
  }
  check_html_name(basename(file))
  if (file.exists(file) && !overwrite) {
    abort(
      "file", "The file ", quoted(file),
      " exists already.\nChoose another name, or use `overwrite = TRUE`."
    )
  }
}

# Programs go by a file's extension. Digits alone, as in "draft-1.2", are none, and Windows drops
# final points and spaces.
check_html_name <- function(name) {
  extension <- "[.]([0-9]*[[:alpha:]][[:alnum:]_+~-]*)[. ]*$"
  ending <- regmatches(name, regexec(extension, name))[[1]][2]
  if (!is.na(ending) && !tolower(ending) %in% c("html", "htm")) {
    abort(
      "file", "`file` ends in ", quoted(paste0(".", ending)), ", but the report is an HTML page.",
      "\nName it ", quoted(sub(extension, ".html", name)), ". A browser can print that as a PDF, ",
      "and Word can open its text and tables."
    )
  }
}

# Writes the console's tau^2 and I^2 as a paper would, where a figure follows them.
with_symbols <- function(html) {
  symbols <- c(tau = "\u03c4", sigma = "\u03c3", gamma = "\u03b3", I = "I")
  for (name in names(symbols)) {
    pattern <- paste0("\\b", name, "\\^2(?=[.0-9]*(out)? (=|from|falls|rises|stays|is) )")
    html <- gsub(pattern, paste0(symbols[[name]], "\u00b2"), html, perl = TRUE)
  }
  html
}

report_section <- function(heading, ...) {
  if (length(c(...)) > 0) c(html_text("h2", heading), ...)
}

# `part` of each level of the check, under that level's heading if there are two.
for_each_level <- function(x, part) {
  levels <- told_levels(x)
  headed <- function(level, heading) {
    html <- part(level)
    if (length(html) > 0) c(if (nzchar(heading)) html_text("h3", heading), html)
  }
  unlist(Map(headed, levels, names(levels) %||% ""), use.names = FALSE)
}

report_body <- function(x) {
  lead <- leading_check(x)
  versions <- enumerate(paste(names(x$versions), x$versions))
  c(
    report_section("Verdict", verdict_html(x)),
    report_section(
      "Result", html_text("p", model_sentence(x)),
      html_text("p", estimate_lines(x, 30, advice = FALSE), class = "result"),
      html_tag("p", html_text("strong", fit_cautions(x$fit)))
    ),
    report_section("Forest plot", for_each_level(x, forest_html)),
    report_section(
      "Details", html_text("p", sparse_lines(x, 6, advice = FALSE)),
      statements_html(fit_statements(x)),
      for_each_level(x, function(level) statements_html(check_statements(level, most_listed))),
      html_text("p", c(asterisk_line(lead), low_power_text(lead))),
      html_text("p", terms_text(lead), class = "note")
    ),
    report_section("Sensitivity", for_each_level(x, sensitivity_html)),
    report_section("Diagnostic plots", for_each_level(x, figures_html)),
    report_section(
      "For a manuscript", html_text("h3", "Methods"), html_text("p", methods_text(x)),
      html_text("h3", "Results"), html_text("p", results_text(x))
    ),
    report_section(
      paste("Every", unit_word(lead$influence$units)), for_each_level(x, study_table)
    ),
    report_section(
      "Reproducing this report",
      html_text("p", paste0("Seed ", format(x$seed, scientific = FALSE), "; ", versions, "."))
    )
  )
}

# The verdict, and each finding behind its type's symbol.
verdict_html <- function(x) {
  findings <- utils::head(x$findings, 100)
  marks <- html_text(
    "span", symbols[mark_symbols[findings$type], "text"], role = "img",
    "aria-label" = type_facts(findings$type, "words")
  )
  items <- html_tag("li", paste0(marks, escape_html(findings$text)), class = findings$type)
  left <- nrow(x$findings) - nrow(findings)
  c(
    html_text("p", verdict_sentence(x), class = "verdict"),
    if (nrow(findings) > 0) html_wrap("ul", items, class = "findings"),
    if (left > 0) html_text("p", paste("There are", left, "more findings.")),
    html_text("p", closing_sentences(x))
  )
}

statements_html <- function(statements) {
  part <- function(statement) {
    opening <- c(html_text("strong", paste0(statement$name, ": ")), escape_html(statement$text))
    c(html_wrap("p", opening), html_list(statement$items))
  }
  unlist(lapply(statements, part))
}

terms_text <- function(x) {
  noun <- unit_word(x$influence$units)
  paste0(
    "An outlying ", noun, " lies too far from the others to be put down to chance. An unusual one ",
    "is beyond its own ", percent(1 - x$alpha), " limits, as some are by chance. A decisive one ",
    "changes the conclusion when it alone is removed. ",
    if (length(essential_positions(x)) > 0) "Without an essential one there is no estimate. ",
    if (length(downweighted_positions(x)) > 0) {
      "One that is weighed down keeps under half its weight. "
    },
    "The deleted residual ",
    if (fits_counts(x$fit)) {
      "says how unlikely a study's counts are, given the other studies, and reads like a z-score"
    } else if (has_other_tails(x$fit)) {
      "says how far out it lies in the distribution of the others, and reads like a z-score"
    } else {
      "is the distance from what the others predict, in standard errors"
    },
    ". A flag calls for a look at the ", noun, ", not for its removal."
  )
}

sensitivity_html <- function(x) {
  refits <- x$refits[intersect(c("outlying", "unusual"), names(x$refits))]
  refits <- Filter(Negate(is.null), c(refits, list(tipping = x[["tipping"]]$refit)))
  refits <- refits[!duplicated(lapply(refits, `[[`, "studies"))]
  part <- function(refit, kind) {
    set <- paste0(if (kind == "tipping") "the tipping set: ", refit$removed)
    cells <- comparison_cells(refit)
    colnames(cells) <- sub("pval", "p", colnames(cells))
    c(
      html_wrap("p", html_text("strong", paste("With and without", set))),
      html_table(cells), html_text("p", comparison_notes(refit), class = "note"),
      html_list(c(heterogeneity_change(refit$full, refit$fit), ranking_change(refit[["ranking"]])))
    )
  }
  c(unlist(Map(part, refits, names(refits)), use.names = FALSE), tails_html(x))
}

most_reported_units <- 2000

# The positions of the units that the figures and the table show.
reported_units <- function(x) {
  sort(utils::head(order(check_marks(x) == "plain", -x$influence$inf$cook.d), most_reported_units))
}

reported_note <- function(x) {
  units <- x$influence$units
  if (length(units$ids) > most_reported_units) {
    shown <- count_of(most_reported_units, unit_word(units))
    html_text("p", paste("Only the flagged and the most influential", shown, "are shown."))
  }
}

# "unusual, decisive" for each unit.
flag_words <- function(x) {
  words <- character(length(x$influence$ids))
  kinds <- stats::setNames(nm = c("outlying", "unusual", "decisive"))
  positions <- lapply(kinds, flagged_positions, x = x)
  positions$unusual <- setdiff(positions$unusual, positions$outlying)
  positions$scattered <- scattered_positions(x)
  positions$outlying <- shifted_positions(x)
  positions[[type_facts("shift", "words")]] <- setdiff(
    found_positions(x, "shift"), essential_positions(x)
  )
  positions$essential <- essential_positions(x)
  positions[["weighed down"]] <- downweighted_positions(x)
  positions[["not tested"]] <- setdiff(untested_positions(x), positions$essential)
  for (kind in names(positions)) {
    words[positions[[kind]]] <- paste0(words[positions[[kind]]], ", ", kind)
  }
  sub("^, ", "", words)
}

study_table <- function(x) {
  at <- reported_units(x)
  table <- check_table(x)[at, ]
  row <- x$estimate[1, ]
  values <- deletion_values(x$leave.one.out, at, 1)
  columns <- list(
    table$id, flag_words(x)[at],
    if (is_omnibus(row)) p_words(values$pval) else shown_interval(row, values),
    fixed(unit_residuals(x$limits)[at], 2), fixed(table$cook.d, 3), fixed(table$hat, 3),
    fixed(table$weight, 1)
  )
  cells <- do.call(cbind, lapply(columns, function(column) sub("^NA$", "none", column)))
  dimnames(cells) <- list(
    table$study,
    c(
      "No.", "Flags", paste("Without it:", focal_subject(row)), "Deleted residual",
      "Cook's distance", "Hat value", "Weight (%)"
    )
  )
  c(reported_note(x), html_table(cells, capitalize(unit_word(x$influence$units))))
}
