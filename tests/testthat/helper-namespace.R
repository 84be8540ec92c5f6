# Runs `code` while the package's own objects have these `values`.
with_internals <- function(values, code) {
  package <- asNamespace("metainfluence")
  assign_all <- function(values) {
    for (name in names(values)) {
      unlockBinding(name, package)
      package[[name]] <- values[[name]]
      lockBinding(name, package)
    }
  }
  before <- mget(names(values), package)
  on.exit(assign_all(before))
  assign_all(values)
  code
}

# The `generic` and `class` of each method that the package registers.
registered_methods <- function() {
  table <- getNamespaceInfo("metainfluence", "S3methods")
  unique(data.frame(generic = unlist(table[, 1]), class = unlist(table[, 2])))
}

# Each function that takes any fit, with arguments that keep it quick.
fit_verbs <- list(
  metafit = function(fit) metafit(fit),
  boot_influence = function(fit) boot_influence(fit, B = 20),
  check_studies = function(fit) check_studies(fit, B = 200),
  find_outliers = function(fit) find_outliers(fit, B = 200),
  forward_search = function(fit) forward_search(fit, B = 40),
  refit_without = function(fit) refit_without(fit, 2:3),
  shift_test = function(fit) shift_test(fit, B = 20),
  tipping_set = function(fit) tipping_set(fit, budget = 100),
  write_report = function(fit) report_of(fit, B = 200)
)

# What these lines print in a new R session.
run_r <- function(...) {
  script <- tempfile(fileext = ".R")
  on.exit(unlink(script))
  writeLines(c(deparse1(call(".libPaths", .libPaths())), ...), script)
  system2(
    file.path(R.home("bin"), "Rscript"), c("--vanilla", shQuote(script)), stdout = TRUE,
    stderr = FALSE, timeout = 120
  )
}
