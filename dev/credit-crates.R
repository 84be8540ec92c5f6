# Prints inst/AUTHORS from a folder of vendored crates.

describe <- function(manifest) {
  text <- paste(readLines(manifest, encoding = "UTF-8"), collapse = "\n")
  field <- function(name) {
    entry <- regmatches(text, regexpr(paste0("\n", name, " = (\\[[^]]*\\]|\"[^\"]*\")"), text))
    values <- unlist(regmatches(entry, gregexpr("\"([^\"\\\\]|\\\\.)*\"", entry)))
    trimws(gsub("\\\\|\"|<[^>]*>", "", values))
  }
  authors <- Filter(nzchar, field("authors"))
  if (length(authors) == 0) {
    authors <- paste("The", field("name"), "developers")
  }
  paste0(
    field("name"), " ", field("version"), " (", field("license"), "): ",
    paste(authors, collapse = ", ")
  )
}

manifests <- sort(
  Sys.glob(file.path(commandArgs(trailingOnly = TRUE), "*", "Cargo.toml")), method = "radix"
)
writeLines(
  useBytes = TRUE,
  c(
    "metainfluence is by the metainfluence authors.", "",
    "Its CRAN tarball bundles these Rust crates, with their licences, in src/rust/vendor.tar.xz.",
    "dev/tarball.sh writes this list from their manifests.", "", vapply(manifests, describe, "")
  )
)
