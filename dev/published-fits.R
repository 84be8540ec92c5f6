# Collects the fits that the examples of metadat's help pages make with metafor, meta and netmeta.

library(metadat)

example_code <- function(page) {
  file <- tempfile(fileext = ".R")
  on.exit(unlink(file))
  tools::Rd2ex(page, file, commentDontrun = FALSE, commentDonttest = FALSE)
  if (file.exists(file)) parse(file, keep.source = FALSE, encoding = "UTF-8")
}

# These make no fit, and some take minutes or reach for the network.
skipped_calls <- c(
  "profile", "permutest", "gosh", "confint", "influence", "cooks.distance", "forest", "funnel",
  "plot", "regplot", "install.packages", "download.file", "url", "reporter", "dev.new",
  "netgraph", "netheat", "rankogram", "netsplit", "pdf"
)

peers <- c("metafor", "meta", "netmeta")

# Whatever a user would call a fit, whether or not this package takes it.
fit_classes <- c("rma", "meta", "netmeta", "netcomb", "discomb", "netmetareg")

# Seconds. A few examples take metafor hours.
slowest_statement <- 60

# Runs one page's example, statement by statement, and goes on past any that fails.
fits_of_page <- function(page, name) {
  home <- new.env(parent = globalenv())
  fits <- list()
  for (statement in example_code(page)) {
    if (any(all.names(statement) %in% skipped_calls)) next
    value <- tryCatch(
      suppressWarnings(suppressMessages({
        setTimeLimit(elapsed = slowest_statement)
        utils::capture.output(made <- eval(statement, home))
        made
      })),
      error = function(error) NULL, finally = setTimeLimit()
    )
    # A summary, or a statement that is only a name, prints a fit that was made before.
    if (inherits(value, fit_classes) && !any(startsWith(class(value), "summary.")) &&
          !is.name(statement)) {
      fits[[paste0(name, "#", length(fits) + 1)]] <- value
    }
  }
  fits
}

# The examples that need a package which is not installed make no fit.
peer_versions <- function() {
  installed <- Filter(function(name) nzchar(system.file(package = name)), c("metadat", peers))
  vapply(installed, function(name) format(utils::packageVersion(name)), "")
}

example_fits <- function(cores) {
  pages <- tools::Rd_db("metadat")
  names(pages) <- sub("[.]Rd$", "", basename(names(pages)))
  pages <- pages[startsWith(names(pages), "dat.")]
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  fits <- parallel::mclapply(
    names(pages), function(name) fits_of_page(pages[[name]], name), mc.preschedule = FALSE,
    mc.cores = if (.Platform$OS.type == "unix") cores else 1
  )
  do.call(c, Filter(is.list, fits))
}

# The fits take some minutes to make, so they are kept in `folder`.
published_fits <- function(folder = ".build") {
  versions <- paste(peer_versions(), collapse = "-")
  cache <- file.path(folder, paste0("published-fits-", versions, ".rds"))
  if (!file.exists(cache)) {
    saveRDS(example_fits(cores = 2), cache)
  }
  readRDS(cache)
}
