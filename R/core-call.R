# How R runs the core: threads, interrupts, seeds and clusters.

machine <- new.env()

# Every `rs_*` entry is called through the shim in `src/shim.c`. It lets an error or an interrupt go
# on its way only after the core has stopped its threads and freed its memory.
enter_core <- function(entry, request, progress = NULL) {
  if (is.null(machine$handle)) {
    machine$handle <- suspendInterrupts(.External(c_open_core))
  }
  result <- .External(c_enter_core, machine$handle, entry, request, progress)
  if (!is.null(result[["failure"]])) {
    raise_failure(result)
  }
  result
}

ask_machine <- function(entry, ...) enter_core(entry, list(threads = 1, ...))

can_allocate <- function(bytes) ask_machine(rs_probe_memory, bytes = bytes)$granted

default_threads <- function() {
  if (is.null(machine$cores)) {
    machine$cores <- ask_machine(rs_available_threads)$count
  }
  caps <- Sys.getenv(c("OMP_THREAD_LIMIT", "_R_CHECK_PACKAGE_NAME_", "_R_CHECK_LIMIT_CORES_"))
  checking <- nzchar(caps[[2]]) || !tolower(caps[[3]]) %in% c("", "false")
  max(1, min(machine$cores, strtoi(caps[[1]], 10L), if (checking) 2, na.rm = TRUE))
}

# Threads stand for metafor's processes of either kind. With `cl`, its nodes are those processes.
threads_for_cpus <- function(parallel, ncpus, cl) {
  check_choice(parallel, "parallel", c("no", "snow", "multicore"))
  if (!is.null(ncpus)) {
    check_count(ncpus, "ncpus", most = 1024)
  }
  if (is.null(cl)) ncpus
}

run_options <- function(progbar = NULL, threads = NULL, cl = NULL, parallel = "no", ncpus = NULL) {
  progbar <- !is.null(progbar) && check_flag(progbar, "progbar")
  cpus <- threads_for_cpus(parallel, ncpus, cl)
  threads <- threads %||% cpus %||% threads_option()
  if (!is.null(threads)) {
    check_count(threads, "threads", most = 1024)
  }
  if (!is.null(cl) && !(inherits(cl, "cluster") && length(cl) > 0)) {
    abort("argument", "`cl` must be a cluster from `parallel::makeCluster()`.")
  }
  list(progbar = progbar, threads = threads, cl = cl)
}

# Without a seed, one is drawn from R's generator, so that `set.seed()` works too.
choose_seed <- function(seed) {
  if (is.null(seed)) {
    return(sample.int(.Machine$integer.max, 1))
  }
  check_count(seed, "seed", least = -2^53, most = 2^53)
  if (seed < 0) seed %% 2^53 else seed
}

# R grows its heap only after a full garbage collection, which with other packages loaded takes
# longer than a million fits. Growing it in one step spares a result of many large vectors all but
# one.
make_room <- function(bytes) {
  if (bytes > 5e7) {
    ask_machine(rs_grow_heap, bytes = bytes)
    gc(verbose = FALSE, full = FALSE)
  }
}

call_core <- function(entry, request, run = list(progbar = FALSE)) {
  request$threads <- if (is.null(run$threads)) default_threads() else run$threads
  if (run$progbar) {
    enter_with_bar(entry, request)
  } else if (is_watched()) {
    enter_with_line(entry, request)
  } else {
    enter_core(entry, request)
  }
}

# The error keeps the core's `status`, so that a model can explain it in its own terms.
raise_unfitted <- function(status) {
  error <- condition(
    "error", "fit",
    list("The model cannot be fitted: ", status_text(status), ".\n", status_remedies[status])
  )
  error$status <- status
  stop(error)
}

raise_failure <- function(result) {
  switch(
    result$failure,
    too_large = check_dense_rows(result$rows),
    unfitted = raise_unfitted(result$status),
    unsupported = abort("unsupported", "This kind of model has no ", result$lack, "."),
    abort("internal", "A bug in metainfluence; please report it: ", result$message)
  )
}

# Runs items 1 to `count`, in one part here or one part on each node. Returns the parts in order.
call_in_parts <- function(entry, request, count, run) {
  if (is.null(run$cl)) {
    return(list(call_core(entry, c(request, list(from = 1, to = count)), run)))
  }
  ends <- unique(round(seq(0, count, length.out = length(run$cl) + 1)))
  ranges <- Map(function(from, to) list(from = from, to = to), ends[-length(ends)] + 1, ends[-1])
  installed <- parallel::clusterCall(run$cl, "requireNamespace", "metainfluence", quietly = TRUE)
  if (!all(unlist(installed))) {
    abort(
      "argument", "metainfluence is not installed on ",
      name_rows(which(!unlist(installed)), noun = "node"), " of `cl`.\nInstall it on every node."
    )
  }
  threads <- if (is.null(run$threads)) 1 else run$threads
  parts <- parallel::clusterApply(run$cl, ranges, call_on_node, entry, request, threads)
  for (part in parts) {
    if (inherits(part, "error")) stop(part)
  }
  parts
}

call_on_node <- function(range, entry, request, threads) {
  tryCatch(call_core(entry, c(request, range), run_options(threads = threads)), error = identity)
}

# Each part of a deletion result is NA outside its own deletions.
merge_deletions <- function(parts) {
  merge <- function(a, b) {
    if (is.list(a)) Map(merge, a, b) else ifelse(is.na(a), b, a)
  }
  if (length(parts) == 1) parts[[1]] else Reduce(merge, parts)
}

# Runs a bootstrap that keeps tallies, and summarizes them.
call_bootstrap <- function(entry, request, replicates, seed, tail, statistics, run) {
  check_memory(
    64 * statistics * (tail * replicates + 10) * max(2, run$threads, length(run$cl)),
    c("The tails of ", count_of(replicates, "replicate")), "Use fewer replicates."
  )
  request <- c(request, list(seed = seed, replicates = replicates, tail = tail))
  parts <- call_in_parts(entry, request, replicates, run)
  call_core(rs_summarize_tallies, list(parts = parts, tail = tail))
}
