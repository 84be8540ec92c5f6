# Runs the fits of metadat's examples through check_studies(), and prints the table of
# vignettes/methods.Rmd. Its one optional argument is a file to which every verdict is written.

library(metainfluence)
source("dev/published-fits.R")

check_one <- function(fit) {
  started <- Sys.time()
  check <- tryCatch(
    suppressMessages(suppressWarnings(check_studies(fit, seed = 1))), error = identity
  )
  list(check = check, seconds = as.double(Sys.time() - started, units = "secs"))
}

fits <- published_fits()
results <- lapply(fits, check_one)
checks <- lapply(results, `[[`, "check")
seconds <- vapply(results, `[[`, 0, "seconds")
accepted <- Filter(function(check) inherits(check, "metafit_check"), checks)
refusals <- Filter(function(check) inherits(check, "error"), checks)

verdicts <- commandArgs(trailingOnly = TRUE)[1]
if (!is.na(verdicts)) {
  told <- function(name) {
    check <- checks[[name]]
    c(
      sprintf("######## %s (%.1f s)", name, seconds[[name]]),
      if (inherits(check, "error")) conditionMessage(check) else capture.output(print(check))
    )
  }
  writeLines(unlist(lapply(names(checks), told)), verdicts)
}

print_share <- function(name, count, of) {
  cat(sprintf("| %s | %d of %d | %.1f%% |\n", name, count, of, 100 * count / of))
}

has <- function(finding) sum(vapply(accepted, finding, TRUE))

of_verdict <- function(verdict) function(check) check$verdict == verdict
of_type <- function(type) function(check) type %in% check$findings$type
verdict_names <- c("stable", "caution", "fragile", "untested")
types <- rownames(metainfluence:::finding_types)
findings <- c(
  setNames(lapply(verdict_names, of_verdict), paste0("The verdict \"", verdict_names, "\"")),
  setNames(lapply(types, of_type), paste0("`", types, "`")),
  "No search for outliers" = function(check) is.null(check$outliers),
  "No measure named" = function(check) check$fit$measure == "GEN"
)

versions <- peer_versions()
cat(paste(names(versions), versions, collapse = "; "), "\n\n")
cat("| Finding | Fits | Share |\n|---|---|---|\n")
print_share("Accepted", length(accepted), length(checks))
differing <- Filter(function(check) NROW(check$fit$differences) > 0, accepted)
agreeing <- setdiff(names(accepted), names(differing))
print_share("Accepted, and agrees with its source", length(agreeing), length(checks))
for (name in names(findings)) {
  print_share(name, has(findings[[name]]), length(accepted))
}

options(width = 80)
cat("\nLines of the print:\n")
print(summary(vapply(accepted, function(check) length(capture.output(print(check))), 0)))

classes <- vapply(fits, function(fit) class(fit)[1], "")
print(table(classes, agrees = names(fits) %in% agreeing))
for (name in names(differing)) {
  cat("\n", name, " differs:\n", sep = "")
  print(differing[[name]]$fit$differences)
}

cat("\nRefused:\n")
reasons <- sort(table(sub("\n.*", "", vapply(refusals, conditionMessage, ""))), decreasing = TRUE)
cat(paste0("  ", reasons, ": ", names(reasons), "\n", recycle0 = TRUE), sep = "")
slowest <- head(sort(seconds, decreasing = TRUE), 5)
cat(sprintf("\nMedian time %.2f s. Slowest:\n", median(seconds[names(accepted)])))
cat(sprintf("  %s: %.1f s\n", names(slowest), slowest), sep = "")

# Any error but a refusal that names its reason is a fault of the package.
foreign <- !vapply(refusals, inherits, TRUE, "metainfluence_error")
quit(status = any(foreign) || any(vapply(refusals, inherits, TRUE, "metainfluence_error_internal")))
