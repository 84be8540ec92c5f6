# Headless Chromium, driven through its DevTools pipe, so that clicks and keys are real input.

# Opens the page `file` and calls `visit` with a function that sends one command and returns its
# answer.
with_browser <- function(file, visit) {
  testthat::skip_on_cran()
  testthat::skip_on_os("windows")
  browser <- Filter(nzchar, Sys.which(c("chromium", "chromium-browser")))
  testthat::skip_if(length(browser) == 0, "Chromium is not installed")
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  pipes <- file.path(folder, c("commands", "answers"))
  system2("mkfifo", shQuote(pipes))
  flags <- c(
    "--headless", "--remote-debugging-pipe", "--disable-gpu", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
    # Chromium refuses to start its sandbox as root.
    if (Sys.info()[["effective_user"]] == "root") "--no-sandbox",
    paste0("--user-data-dir=", shQuote(file.path(folder, "profile")))
  )
  system(paste(
    paste0(c("HOME=", "TMPDIR="), shQuote(folder), collapse = " "), "timeout 120",
    shQuote(browser[[1]]), paste(flags, collapse = " "), "about:blank",
    paste0(c("3<", "4>"), shQuote(pipes), collapse = " "), ">/dev/null 2>&1"
  ), wait = FALSE)
  commands <- file(pipes[1], "wb", raw = TRUE)
  answers <- file(pipes[2], "rb", raw = TRUE)
  send <- devtools_sender(commands, answers)
  on.exit(add = TRUE, after = FALSE, {
    try(send("Browser.close"), silent = TRUE)
    # The pipe ends when the browser has gone, and only then can its folder be removed.
    while (length(readBin(answers, "raw", 4096)) > 0) NULL
    close(commands)
    close(answers)
  })
  target <- send("Target.createTarget", url = "about:blank")$targetId
  session <- send("Target.attachToTarget", targetId = target, flatten = TRUE)$sessionId
  page <- function(method, ...) send(method, ..., session = session)
  page("Page.enable")
  page("Emulation.setScriptExecutionDisabled", value = TRUE)
  page("Page.navigate", url = paste0("file://", normalizePath(file)), until = "Page.loadEventFired")
  visit(page)
}

# Messages are JSON, each ended by a zero byte. `until` names an event to wait for.
devtools_sender <- function(commands, answers) {
  receive <- function() {
    bytes <- raw(0)
    repeat {
      byte <- readBin(answers, "raw")
      if (length(byte) == 0) stop("The browser has closed its pipe.")
      if (byte == 0) break
      bytes[length(bytes) + 1] <- byte
    }
    jsonlite::fromJSON(rawToChar(bytes))
  }
  function(method, ..., session = NULL, until = NULL) {
    message <- list(id = 1, method = method)
    message$params <- if (...length() > 0) list(...)
    message$sessionId <- session
    writeBin(c(charToRaw(jsonlite::toJSON(message, auto_unbox = TRUE)), as.raw(0)), commands)
    flush(commands)
    answer <- NULL
    while (is.null(answer) || !is.null(until)) {
      received <- receive()
      if (!is.null(received$error)) stop(method, ": ", received$error$message)
      if (!is.null(received$id)) answer <- received
      if (identical(received$method, until)) until <- NULL
    }
    answer$result
  }
}

# The value of a JavaScript expression. The debugger can ask this of a page that may run no scripts.
page_value <- function(page, ...) {
  answer <- page("Runtime.evaluate", expression = paste0(...), returnByValue = TRUE)
  if (!is.null(answer$exceptionDetails)) stop(answer$result$description)
  answer$result$value
}

click_on <- function(page, element) {
  at <- page_value(
    page, "{const e = ", element, "; e.scrollIntoView({block: 'center'});",
    "const r = e.getBoundingClientRect(); [r.x + r.width / 2, r.y + r.height / 2]}"
  )
  for (type in c("mousePressed", "mouseReleased")) {
    page(
      "Input.dispatchMouseEvent", type = type, x = at[1], y = at[2], button = "left", clickCount = 1
    )
  }
}

press <- function(page, key) {
  code <- c(Tab = 9, Enter = 13)[[key]]
  for (type in c("keyDown", "keyUp")) {
    page(
      "Input.dispatchKeyEvent", type = type, key = key, windowsVirtualKeyCode = code,
      text = if (key == "Enter") "\r" else ""
    )
  }
}
