# What fits of format 2 lack: the name of their kind, which was told from their other fields.

from_format_2 <- function(x, class) {
  if ("metafit" %in% class) {
    possible <- if ("netfit" %in% class) {
      c("network", "unstructured_network")
    } else {
      c("ordinary", "multilevel")
    }
    x$kind <- possible[1 + !is.null(x[["terms.random"]])]
  }
  x
}
