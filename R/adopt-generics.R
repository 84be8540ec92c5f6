# Five of our generics share their name with one of metafor or nlme. Ours pass other classes on,
# and NAMESPACE registers our methods on theirs, so the order of attaching does not matter.

pass_on <- function(package, generic, x, ...) {
  if (!requireNamespace(package, quietly = TRUE)) {
    bad_argument("x", "a fit from `metafit()` or `netfit()`", x)
  }
  # Called from this namespace, their generic would find our default method again.
  forward <- function(method, x, ...) method(x, ...)
  environment(forward) <- baseenv()
  forward(getExportedValue(package, generic), x, ...)
}
