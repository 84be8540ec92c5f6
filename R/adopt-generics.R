# Five of our generics share their name with one of metafor or nlme. Ours pass other classes on,
# and NAMESPACE registers our methods on theirs, so the order of attaching does not matter.
#
# metafor reads an argument such as `cluster = lab` from the call, and looks for it in the caller's
# frame. Calling its generic from here would lose both, and rebuilding the call would evaluate the
# fit twice. So the default methods dispatch once more, among the other package's methods.
#
# They are not named `*.default`, or a call from within this namespace would find them again.

#' @rawNamespace S3method(baujat, default, pass_to_metafor)
#' @rawNamespace S3method(blup, default, pass_to_metafor)
#' @rawNamespace S3method(gosh, default, pass_to_metafor)
#' @rawNamespace S3method(leave1out, default, pass_to_metafor)
pass_to_metafor <- function(x, ...) {
  point_to_adoption(.Generic, x) # nolint: object_usage_linter. Dispatch defines `.Generic`.
  use_methods_of("metafor", environment(), "x")
  UseMethod(.Generic) # nolint: object_usage_linter.
}

# metafor's error follows this message, and is the same as without this package.
point_to_adoption <- function(generic, x) {
  if (inherits(x, "rma.glmm") && requireNamespace("metafor", quietly = TRUE)) {
    method <- utils::getS3method(generic, "rma.glmm", TRUE, asNamespace("metafor"))
    if (is.null(method)) {
      inform(
        "adopt", "metafor has no `", generic, "()` for a fit of `rma.glmm()`. For the one of ",
        "metainfluence, use `", generic, "(metafit(res))`."
      )
    }
  }
}

#' @rawNamespace S3method(ranef, default, pass_to_nlme)
pass_to_nlme <- function(object, ...) {
  use_methods_of("nlme", environment(), "object")
  UseMethod("ranef")
}

# `UseMethod()` takes the registered methods of the namespace that encloses the frame it runs in.
use_methods_of <- function(package, frame, argument) {
  if (!requireNamespace(package, quietly = TRUE)) {
    bad_argument(argument, "a fit from `metafit()` or `netfit()`", frame[[argument]])
  }
  parent.env(frame) <- asNamespace(package)
}
