# What the user sees while the core works: a bar on request, and else a line once a call is long.

quiet_seconds <- 2
# A call that enters the core very often redraws its line no more often than this.
redraw_seconds <- 0.09

seconds_now <- function() proc.time()[["elapsed"]]

is_interactive <- function() interactive()

# Forked workers count as interactive too, and would all write on one line.
is_watched <- function() {
  is_interactive() && Sys.getpid() == machine$pid && progress_option()
}

enter_with_bar <- function(entry, request) {
  bar <- utils::txtProgressBar(style = 3)
  on.exit(close(bar))
  result <- enter_core(entry, request, function(share) utils::setTxtProgressBar(bar, share))
  utils::setTxtProgressBar(bar, 1)
  result
}

# The line is gone whenever the core is left, so nothing else that prints need know of it. R reports
# an error or an interrupt before it runs `on.exit()`, which is why a handler erases too.
enter_with_line <- function(entry, request) {
  frames <- Filter(function(frame) identical(parent.env(frame), topenv()), sys.frames())
  clock <- call_clock(frames[[1]])
  width <- 0
  write <- function(text, padding) {
    cat("\r", formatC(text, width = -padding), if (text == "") "\r", sep = "", file = stderr())
    utils::flush.console()
  }
  show <- function(share) {
    seconds <- seconds_to_show(clock)
    if (!is.null(seconds) && !any(vapply(frames, refuses_progress, NA))) {
      text <- progress_text(seconds, share)
      width <<- max(width, nchar(text))
      write(text, width)
    }
  }
  erase <- function(...) {
    # A terminal echoes an interrupt as two more characters.
    if (width > 0) write("", width + 2)
    width <<- 0
  }
  on.exit(erase())
  withCallingHandlers(
    {
      show(0)
      enter_core(entry, request, show)
    },
    condition = erase
  )
}

# One call of the user's may enter the core many times. Its clock lives in the outermost of this
# package's frames, and so ends with that call, however it is left.
call_clock <- function(frame) {
  if (is.null(frame$.clock)) {
    now <- seconds_now()
    frame$.clock <- list2env(list(start = now, due = now + quiet_seconds))
  }
  frame$.clock
}

# The time of the call so far, or NULL if it is too soon to draw.
seconds_to_show <- function(clock) {
  now <- seconds_now()
  if (now >= clock$due) {
    clock$due <- now + redraw_seconds
    now - clock$start
  }
}

# A verb's `progbar = FALSE` also holds for the fits and the other verbs that it calls.
refuses_progress <- function(frame) isFALSE(frame$progbar)

# The share starts again with each step of the work, and stays at 0 during a single fit.
progress_text <- function(seconds, share) {
  paste0(
    sprintf("Working for %d:%02d", seconds %/% 60, floor(seconds %% 60)),
    if (share >= 0.01) sprintf("; %d%% of this step", floor(100 * share))
  )
}
