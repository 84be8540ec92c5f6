# The global options that the package reads, each checked where it is read.

memory_option <- function() {
  bytes <- getOption("metainfluence.memory", limits$memory)
  if (!is_number(bytes) || bytes <= 0) {
    bad_argument("options(metainfluence.memory)", "a number of bytes, such as 8e9", bytes)
  }
  bytes
}

threads_option <- function() {
  threads <- getOption("metainfluence.threads")
  if (!is.null(threads)) check_count(threads, "options(metainfluence.threads)", most = 1024)
}

progress_option <- function() {
  check_flag(getOption("metainfluence.progress", TRUE), "options(metainfluence.progress)")
}

na_actions <- c("na.omit", "na.exclude", "na.pass", "na.fail")

# R also takes the function in place of its name.
na_action <- function() {
  action <- getOption("na.action", "na.omit")
  if (is.function(action)) {
    is_it <- function(name) identical(action, getExportedValue("stats", name))
    action <- Find(is_it, na_actions) %||% action
  }
  check_choice(action, "options(na.action)", na_actions)
}

check_contrasts_option <- function() {
  names <- getOption("contrasts")
  works <- function(name) {
    identical(attempt(nrow(get(name, asNamespace("stats"))(1:3, contrasts = TRUE))), 3L)
  }
  if (length(names) != 2 || !all(vapply(names, works, TRUE))) {
    bad_argument(
      "options(contrasts)", "the names of two functions that give contrasts", names,
      "\nR's default is `c(\"contr.treatment\", \"contr.poly\")`."
    )
  }
}
