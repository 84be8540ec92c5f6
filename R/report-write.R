#' Write a report
#'
#' Writes one self-contained HTML file with the findings of [check_studies()], their tables and
#' plots, a methods and a results paragraph for a manuscript, and the seed and versions. It needs
#' neither pandoc nor a network.
#'
#' @param x A result of [check_studies()], or a fit, which is then checked first.
#' @param file String: the path of the file to write.
#' @param overwrite Logical: whether an existing file may be replaced.
#' @param title String: the report's heading.
#' @param ... If `x` is a fit, arguments for [check_studies()].
#' @return `file`, invisibly.
#' @examples
#' check <- check_studies(metafit(yi, vi, data = bcg, slab = paste(author, year)), seed = 1)
#' write_report(check, tempfile(fileext = ".html"))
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
  page <- html_page(title, report_body(current_format(x)))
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
  if (file.exists(file) && !overwrite) {
    abort(
      "file", "The file ", quoted(file),
      " exists already.\nChoose another name, or use `overwrite = TRUE`."
    )
  }
}

report_body <- function(x) {
  units <- x$influence$units
  section <- function(heading, ...) if (length(c(...)) > 0) c(html_text("h2", heading), ...)
  refit_part <- function(refit) {
    c(
      html_text("h3", paste("Without", refit$removed)), html_table(comparison_cells(refit, brief)),
      html_list(refit$changes, "No conclusion changes.")
    )
  }
  coefficients <- as.data.frame.metafit(x$fit)
  c(
    section(
      "Model", html_text("p", model_sentence(x)),
      html_table(format_cells(coefficients, coefficient_labels(x$fit), x$fit$digits))
    ),
    section(
      "Outlying",
      html_list(
        flagged_lines(x$outlying, units),
        if (is.null(x[["outliers"]])) "Not searched for." else "None."
      ),
      if (!is.null(x[["outliers"]])) html_text("p", close_verdict_note(x$outliers))
    ),
    section("Influential", html_list(flagged_lines(x$influential, units), "None.")),
    section("Possible data errors", html_list(first_lines(x$hints$hint, 100))),
    section("Not computed", html_list(x$notes)),
    section(
      "Sensitivity", unlist(lapply(x$refits, refit_part)),
      html_text(
        "p", c(if (!is.null(x[["tipping"]])) tipping_text(x$tipping), few_studies_text(units))
      )
    ),
    section(
      "Figures",
      html_figure(
        function() plot(x),
        "Overview: the data, the search for outliers, leverage, and sensitivity."
      ),
      html_figure(
        function() plot(x$influence), paste0("The deletion diagnostics of each ", units$noun, "."),
        height = 9
      )
    ),
    section(
      "For a manuscript", html_text("h3", "Methods"), html_text("p", methods_text(x)),
      html_text("h3", "Results"), html_text("p", results_text(x))
    ),
    section(paste("Every", units$noun), study_table(x)),
    section(
      "Reproducing this report",
      html_text(
        "p",
        paste0(
          "Seed ", format(x$seed, scientific = FALSE), "; ",
          enumerate(paste(names(x$versions), x$versions)), "."
        )
      )
    )
  )
}

study_table <- function(x, most = 2000) {
  table <- as.data.frame(x)
  rows <- sort(utils::head(order(check_marks(x) == "plain", -table$cook.d), most))
  columns <- table[rows, c("id", "rstudent", "cook.d", "hat", "weight", "tau2.change")]
  columns$flags <- trimws(paste(
    ifelse(table$outlying %in% TRUE, "outlying", ""),
    ifelse(table$influential %in% TRUE, "influential", "")
  ))[rows]
  cells <- format_cells(columns, table$study[rows], 3)
  colnames(cells) <- c(
    "Number", "Deleted residual", "Cook's distance", "Hat value", "Weight (%)",
    "Fall in heterogeneity (%)", "Flags"
  )
  c(
    if (nrow(table) > most) {
      html_text("p", paste("Only the", big_number(most), "most influential are shown."))
    },
    html_table(cells, capitalize(x$influence$units$noun))
  )
}

methods_text <- function(x) {
  noun <- x$influence$units$noun
  paste0(
    "We checked the ", model_phrase(x$fit), " for outlying and influential ", plural(noun),
    " with the R package metainfluence ", x$versions[["metainfluence"]], ". ",
    if (!is.null(x[["outliers"]])) {
      paste0(
        "Outliers were sought by deleting the worst-fitting ", noun, " in up to ",
        count_of(nrow(x$outliers$path), "step"), "; a parametric bootstrap of the whole search (",
        count_of(x$outliers$B, "replicate"), ") set the chance of any false flag to ",
        100 * x$alpha, "%. "
      )
    },
    "Influence was assessed by refitting the model without each ", noun,
    ", with conventional cut-offs for DFFITS, Cook's distance, hat values ",
    "and DFBETAS (Viechtbauer and Cheung, 2010, Research Synthesis Methods 1, 112-125). As a ",
    "sensitivity analysis we refitted the model without ", "any flagged ", plural(noun),
    if (!is.null(x[["tipping"]])) {
      ", and sought the smallest set whose removal would change the result of the test"
    },
    ". ", "These checks removed no ", noun, " from the main analysis."
  )
}

results_text <- function(x) {
  units <- x$influence$units
  finding <- function(table, kind) {
    if (nrow(table) == 0) {
      return(paste0("No ", units$noun, " was ", kind, "."))
    }
    paste0(
      capitalize(name_units(units, sort(match(table$id, units$ids)), Inf, 200)),
      if (nrow(table) == 1) " was " else " were ", kind, "."
    )
  }
  label <- if (x$fit$int.only) {
    "the pooled estimate"
  } else {
    paste("the estimate for", coefficient_labels(x$fit)[x$coef])
  }
  scale <- measure_names[x$fit$measure]
  if (!is.na(scale)) {
    label <- paste0(label, " (", scale, " scale)")
  }
  without <- function(refit) {
    paste0(
      "Without ", refit$removed, " it was ",
      sub(
        "cannot be estimated", "not estimable", estimate_text(refit$estimates[x$coef, ], ".without")
      ),
      ". ",
      if (length(refit$changes) == 0) {
        "No conclusion changed."
      } else {
        paste(refit$changes, collapse = " ")
      }
    )
  }
  paste(
    collapse = " ",
    c(
      if (!is.null(x[["outliers"]])) {
        finding(x$outlying, paste0("outlying (p ", p_text(x$outliers$pval, 3, TRUE), ")"))
      },
      finding(x$influential, "influential"), fit_notes(x$fit),
      paste0(
        "With all ", count_of(length(units$ids), units$noun), ", ", label, " and its ",
        100 * (1 - x$fit$level), "% confidence interval were ",
        estimate_text(as.data.frame.metafit(x$fit)[x$coef, ]), "."
      ),
      vapply(x$refits, without, ""), if (!is.null(x[["tipping"]])) tipping_text(x$tipping),
      few_studies_text(units)
    )
  )
}
