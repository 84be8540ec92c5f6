# HTML building blocks. Every piece of text passes through `escape_html()`.

escape_html <- function(text) {
  text <- as_utf8(text)
  for (pair in list(
    c("&", "&amp;"), c("<", "&lt;"), c(">", "&gt;"), c("\"", "&quot;"), c("'", "&#39;")
  )) {
    text <- gsub(pair[1], pair[2], text, fixed = TRUE)
  }
  text
}

# `html` is markup already.
html_wrap <- function(tag, html) paste0("<", tag, ">", paste(html, collapse = ""), "</", tag, ">")

html_text <- function(tag, text) {
  paste0("<", tag, ">", escape_html(text), "</", tag, ">", recycle0 = TRUE)
}

html_list <- function(items, otherwise = NULL) {
  if (length(items) > 0) html_wrap("ul", html_text("li", items)) else html_text("p", otherwise)
}

html_table <- function(cells, corner = "") {
  row <- function(i) {
    html_wrap("tr", c(html_text("th", rownames(cells)[i]), html_text("td", cells[i, ])))
  }
  html_wrap(
    "div",
    html_wrap(
      "table",
      c(
        html_wrap("thead", html_wrap("tr", html_text("th", c(corner, colnames(cells))))),
        html_wrap("tbody", vapply(seq_len(nrow(cells)), row, ""))
      )
    )
  )
}

base64 <- function(bytes) {
  padding <- -length(bytes) %% 3
  triples <- colSums(matrix(c(as.integer(bytes), integer(padding)), 3) * 256^(2:0))
  symbols <- c(LETTERS, letters, 0:9, "+", "/")[
    1 + outer(64^(3:0), triples, function(unit, x) x %/% unit %% 64)
  ]
  symbols[length(symbols) + 1 - seq_len(padding)] <- "="
  paste(symbols, collapse = "")
}

html_figure <- function(draw, caption, height = 7) {
  path <- tempfile(fileext = ".png")
  previous <- grDevices::dev.cur()
  on.exit(unlink(path))
  grDevices::png(path, width = 8.5, height = height, units = "in", res = 130)
  tryCatch(draw(), finally = {
    grDevices::dev.off()
    if (previous > 1) grDevices::dev.set(previous)
  })
  source <- paste0("data:image/png;base64,", base64(readBin(path, "raw", file.size(path))))
  html_wrap(
    "figure",
    c(
      paste0("<img src=\"", source, "\" alt=\"", escape_html(caption), "\">"),
      html_text("figcaption", caption)
    )
  )
}

html_page <- function(title, body) {
  style <- c(
    "body{font:16px/1.5 system-ui,sans-serif;color:#222;background:#fff;",
    "max-width:56rem;margin:2rem auto;padding:0 1rem;overflow-wrap:break-word}",
    "h2{margin-top:2rem;border-bottom:1px solid #ddd}",
    "div{overflow-x:auto}figure{margin:1rem 0}img{max-width:100%}",
    "figcaption{color:#555;font-size:.9rem}",
    "table{border-collapse:collapse;font-size:.9rem;font-variant-numeric:tabular-nums;",
    "margin:.5rem 0}",
    "th,td{padding:.2rem .6rem;text-align:right;border-bottom:1px solid #e5e5e5}",
    "th:first-child{text-align:left}tbody th{font-weight:400}"
  )
  c(
    "<!DOCTYPE html>", "<html lang=\"en\">", "<head>", "<meta charset=\"utf-8\">",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    html_text("title", title), html_wrap("style", style), "</head>", "<body>",
    html_text("h1", title), body, "</body>", "</html>"
  )
}
