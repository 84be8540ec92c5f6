# Draws plots, and reads them back.

on_null_device <- function(code) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  code
}

# Draws, checks that the graphical parameters are as before, and returns the plot's data.
drawn <- function(call) {
  on_null_device({
    graphics::par(mfrow = c(1, 2), mar = c(2, 2, 1, 1), cex = 0.9)
    settings <- c("mfrow", "mar", "oma", "cex", "mgp", "las", "bty", "tcl", "xpd")
    before <- graphics::par(settings)
    result <- testthat::expect_silent(withVisible(call))
    testthat::expect_identical(graphics::par(settings), before)
    testthat::expect_false(result$visible)
    result$value
  })
}

# The plot's `value`, whether that is `visible`, the ends of its last axes (`usr`), and the `text`
# and `lines` of its PDF.
inked <- function(code) {
  file <- tempfile(fileext = ".pdf")
  on.exit(unlink(file))
  grDevices::pdf(file, 9, 9, compress = FALSE, useKerning = FALSE, useDingbats = FALSE)
  result <- tryCatch(
    c(withVisible(code), list(usr = graphics::par("usr"))), finally = grDevices::dev.off()
  )
  # A PDF holds bytes that are no text in any encoding, such as those of its colour profile.
  lines <- iconv(readLines(file, warn = FALSE, skipNul = TRUE), "latin1", "UTF-8")
  text <- sub("^.* Tm \\((.*)\\) Tj$", "\\1", grep(" Tj$", lines, value = TRUE))
  c(result, list(text = text, lines = lines))
}

# The same without messages, and with all coordinates of the first page as `numbers`.
page_of <- function(code) {
  page <- inked(suppressMessages(code))
  lines <- page$lines[seq(match("stream", page$lines), match("endstream", page$lines))]
  tokens <- unlist(strsplit(sub(" Tm .*", "", lines, perl = TRUE), " ", fixed = TRUE))
  numbers <- suppressWarnings(as.numeric(tokens))
  c(page, list(numbers = numbers[!is.na(numbers)]))
}
