test_that("an argument in the print stays on one line", {
  lines <- wrap_to_console(paste(strrep("x", 70), "dist = \"t\" is it"), 0, 0)
  expect_identical(lines[2], "dist = \"t\" is it")
})

test_that("no line of a print is broken beside an equals sign", {
  for (width in 30:45) {
    text <- "To keep them, use `drop00 = FALSE`, at p = 0.024 or p < .001."
    lines <- with_options(list(width = width), wrap_to_console(text, 0, 0))
    expect_identical(paste(lines, collapse = " "), text)
    expect_false(any(grepl("^[=<]|[=<]$", lines)))
  }
})
