# HTML building blocks. Every piece of text passes through `escape_html()`.

escape_html <- function(text) {
  # A label that overrides the writing direction would also reverse the numbers after it.
  text <- gsub("[\u202a-\u202e\u2066-\u2069]", "", as_utf8(text))
  text <- gsub("[\001-\037\177]", " ", text)
  for (pair in list(
    c("&", "&amp;"), c("<", "&lt;"), c(">", "&gt;"), c("\"", "&quot;"), c("'", "&#39;")
  )) {
    text <- gsub(pair[1], pair[2], text, fixed = TRUE)
  }
  text
}

# One element for each of `html`, which is markup already. `...` are its attributes.
html_tag <- function(tag, html = "", ...) {
  values <- list(...)
  attribute <- function(name, value) paste0(" ", name, "=\"", escape_html(value), "\"")
  attributes <- do.call(paste0, c(list(""), unname(Map(attribute, names(values), values))))
  paste0("<", tag, attributes, ">", html, "</", tag, ">", recycle0 = TRUE)
}

# One element around all of `html`.
html_wrap <- function(tag, html, ...) html_tag(tag, paste(html, collapse = ""), ...)

html_text <- function(tag, text, ...) html_tag(tag, escape_html(text), ...)

html_list <- function(items) if (length(items) > 0) html_wrap("ul", html_text("li", items))

# A wide table scrolls within its own box, which the keyboard can reach.
html_table <- function(cells, corner = "") {
  columns <- lapply(seq_len(ncol(cells)), function(j) html_text("td", cells[, j]))
  rows <- do.call(paste0, c(list(html_text("th", rownames(cells), scope = "row")), columns))
  head <- html_wrap("tr", html_text("th", c(corner, colnames(cells)), scope = "col"))
  table <- html_wrap("table", c(html_wrap("thead", head), html_wrap("tbody", html_tag("tr", rows))))
  html_wrap("div", table, class = "table", tabindex = 0)
}

html_page <- function(title, body) {
  style <- readLines(system.file("report.css", package = "metainfluence", mustWork = TRUE))
  style <- c(style, sprintf(".%s { --mark: %s; }", rownames(finding_types), finding_types$colour))
  c(
    "<!DOCTYPE html>", "<html lang=\"en\">", "<head>", "<meta charset=\"utf-8\">",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    html_text("title", title), "<style>", style, "</style>", "</head>", "<body>",
    html_text("h1", title), body, "</body>", "</html>"
  )
}
