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

# For a large result, what counts is whether R's heap has room, as it has after an earlier call.
seconds_in_a_row <- function(call) {
  stats::median(replicate(11, system.time(call(), gcFirst = FALSE)[["elapsed"]]))
}

# The numbers that some code prints in a new R process.
in_new_process <- function(code) {
  script <- tempfile(fileext = ".R")
  writeLines(deparse(code), script)
  scan(text = system2("Rscript", script, stdout = TRUE), quiet = TRUE)
}

# The median time of `work` after `setup`, each time in a new R process that has loaded metafor.
first_seconds <- function(setup, work) {
  code <- substitute({
    loadNamespace("metafor")
    library(metainfluence)
    setup
    cat(system.time(work)[["elapsed"]])
  })
  stats::median(replicate(5, in_new_process(code)))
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
  stats::setNames(as.list(in_new_process(code)), c("peak", "added", "result"))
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
