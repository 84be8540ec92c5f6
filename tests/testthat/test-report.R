hostile_labels <- c(
  "<script>document.title = 'taken'</script>", "</summary></details><img src=x onerror=alert(1)>",
  "\" onclick=\"alert(1)", "<b>A & B</b> '%s' \\1 &amp;", "</svg></style><!--", strrep("W", 150),
  "M\u00fcller \u674e \u05e9\u05dc\u05d5\u05dd"
)

hostile_fit <- function(...) {
  labels <- replace(paste(bcg$author, bcg$year), seq_along(hostile_labels), hostile_labels)
  metafit(bcg$yi, bcg$vi, data = bcg, slab = labels, measure = "RR", ...)
}

test_that("the report is one file of text and SVG, in which labels stay text", {
  check <- check_studies(hostile_fit(mods = ~ ablat + year), B = 400, seed = 77)
  page <- with_options(
    list(device = function(...) stop("A graphics device was opened.")),
    paste(report_of(check, title = "<script>"), collapse = "")
  )
  expect_match(page, "&lt;b&gt;A &amp; B&lt;/b&gt; &#39;%s&#39; \\1 &amp;amp;", fixed = TRUE)
  expect_false(grepl("<b>|<script|<img|<!--|href=|url\\(", page))
  expect_match(page, "<svg.*Methods.*Results.*Seed 77; R [0-9.]+ and metainfluence")
  file <- tempfile(fileext = ".html")
  on.exit(unlink(file))
  write_report(hypertension(), file, B = 200, seed = 1)
  expect_match(readLines(file), "TRANSCEND", all = FALSE)
  expect_refusal(write_report(check, file), "file", "overwrite = TRUE")
})

test_that("a name that promises another format is refused before any work", {
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  refused <- c(
    "a.docx", "a.DOCX", "a.doc", "a.Pdf", "a.md", "a.Rmd", "a.txt", "a.tex", "a.xlsx", "a.svg",
    "a.xhtml", "a.html.gz", "a.7z", ".docx", "a.docx.", "a.docx "
  )
  for (file in file.path(folder, refused)) {
    expect_refusal(write_report(stop("The fit was read."), file), "file", "is an HTML page")
  }
  expect_refusal(write_report(1, file.path(folder, "v1.2.pdf")), "file", "Name it \"v1.2.html\"")
  expect_length(list.files(folder, all.files = TRUE, no.. = TRUE), 0)

  check <- quick_check(metafit(yi, vi, data = bcg[1:5, ]))
  for (file in file.path(folder, c("a.HTML", "b.htm", "c.docx.html", "draft-1.2", "report"))) {
    expect_identical(readLines(write_report(check, file), 1), "<!DOCTYPE html>")
  }
})

test_that("in a browser without scripts, a click or a key shows the result without a study", {
  skip_if_not_installed("jsonlite")
  fit <- hostile_fit()
  file <- tempfile(fileext = ".html")
  on.exit(unlink(file))
  write_report(quick_check(fit), file)
  with_browser(file, function(page) {
    value <- function(...) page_value(page, ...)
    each <- function(selector, property) {
      value("[...document.querySelectorAll('", selector, "')].map(e => e.", property, ")")
    }
    shown <- function() which(each(".without p", "checkVisibility()"))
    expect_identical(each("summary bdi", "textContent"), fit$slab)
    expect_length(each("script, img, b, [onclick]", "tagName"), 0)
    expect_length(shown(), 0)

    press(page, "Tab")
    press(page, "Tab")
    press(page, "Enter")
    expect_identical(shown(), 2L)
    press(page, "Enter")

    for (width in c(1200, 360)) {
      page(
        "Emulation.setDeviceMetricsOverride", width = width, height = 740, deviceScaleFactor = 1,
        mobile = FALSE
      )
      for (study in seq_len(8)) {
        summary <- paste0("document.querySelectorAll('summary')[", study - 1, "]")
        click_on(page, summary)
        expect_identical(shown(), study)
        refit <- metafit(bcg$yi[-study], bcg$vi[-study])
        ratios <- exp(c(coef(refit), refit$ci.lb, refit$ci.ub))
        text <- each(".without p", "textContent")[study]
        expect_match(text, do.call(sprintf, c("%.3f [%.3f, %.3f]", as.list(ratios))), fixed = TRUE)
        expect_match(text, fit$slab[study], fixed = TRUE)
        expect_lte(value("document.documentElement.scrollWidth"), width)
        click_on(page, summary)
      }
    }

    page("Emulation.setEmulatedMedia", media = "print")
    for (selector in c("summary svg", "figure svg", "table")) {
      expect_identical(unique(each(selector, "checkVisibility()")), TRUE)
    }
    expect_identical(unique(each(".screen", "checkVisibility()")), FALSE)
  })
})
