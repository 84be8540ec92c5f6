# Timing, memory and reporting for the benchmark.

# The median time of a call in seconds, over about `budget` seconds of repeats.
seconds <- function(call, budget = 2) {
  time <- function(repeats) {
    gc()
    start <- Sys.time()
    for (i in seq_len(repeats)) {
      call()
    }
    as.double(Sys.time() - start, units = "secs") / repeats
  }
  first <- time(1)
  if (first > 3 * budget) {
    return(first)
  }
  repeats <- max(1, floor(budget / 5 / time(1)))
  stats::median(replicate(if (first > budget) 3 else 5, time(repeats)))
}

# For a large result, what counts is whether R's heap has room. It has after an earlier call, and
# has not after several full collections.
seconds_in_a_row <- function(call) {
  stats::median(replicate(11, system.time(call(), gcFirst = FALSE)[["elapsed"]]))
}

seconds_with_small_heap <- function(call) {
  time <- function() {
    for (i in 1:10) gc()
    system.time(call())[["elapsed"]]
  }
  stats::median(replicate(5, time()))
}

# The mean time of `call(i)` for `count` values of i, to be scaled up to many more.
seconds_each <- function(call, count) {
  call(1)
  system.time(
    for (i in seq_len(count)) {
      call(i)
    }
  )[["elapsed"]] /
    count
}

# Runs `setup` and `work` in a new R process. Gives in MB its peak memory, how much of that `work`
# added, and the size of the result. Needs Linux.
memory <- function(setup, work) {
  script <- tempfile(fileext = ".R")
  code <- substitute({
    library(metainfluence)
    source("dev/bench/data.R")
    status <- function(name) {
      line <- grep(name, readLines("/proc/self/status"), value = TRUE)
      as.double(gsub("[^0-9]", "", line)) * 1024 / 1e6
    }
    setup
    before <- status("VmRSS")
    result <- work
    cat(status("VmHWM"), status("VmHWM") - before, utils::object.size(result) / 1e6)
  })
  writeLines(deparse(code), script)
  figures <- scan(text = system2("Rscript", script, stdout = TRUE), quiet = TRUE)
  stats::setNames(as.list(figures), c("peak", "added", "result"))
}

number <- function(x) format(signif(x, 3), big.mark = ",", scientific = FALSE)

duration <- function(time) {
  unit <- findInterval(time, c(0, 1, 120))
  paste(number(time / c(1e-3, 1, 60)[unit]), c("ms", "s", "min")[unit])
}

report <- function(work, ours, peer = "", result = "") {
  cat("|", paste(c(work, ours, peer, result), collapse = " | "), "|\n")
}

report_speed <- function(work, ours, peer, scaled = FALSE) {
  report(
    work, duration(ours), paste0(duration(peer), if (scaled) " (scaled)"),
    paste(number(peer / ours), "times as fast")
  )
}
