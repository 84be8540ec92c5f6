# Seven of our generics share their name with one of metafor or nlme. Ours pass other classes on,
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
  generic <- .Generic # nolint: object_usage_linter. Dispatch defines it.
  if (is_unanswered(generic, x)) {
    return(our_method(generic)(as_metafit(x), ...))
  }
  point_to_adoption(generic, x)
  use_methods_of("metafor", environment(), "x")
  UseMethod(generic)
}

# Whether `x` is from metafor, meta or netmeta, and none of them has a method for it. A fit of
# `metareg()` is meta's, so it also counts where the method of metafor would only refuse it.
is_unanswered <- function(generic, x) {
  declined <- if (inherits(x, "rma.uni")) "leave1out" else c("baujat", "gosh")
  if (inherits(x, "metareg") && generic %in% declined) {
    return(TRUE)
  }
  inherits(x, foreign_classes) && length(classes_with_peer_method(generic, x)) == 0
}

# metafor has these two methods for all its fits, but they refuse some. Its error follows this
# message, and is the same as without this package.
point_to_adoption <- function(generic, x) {
  if (generic %in% c("baujat", "gosh") && inherits(x, c("rma.mv", "rma.glmm"))) {
    inform(
      "adopt", "This is metafor's `", generic, "()`. For the one of metainfluence, which takes ",
      "such a fit, use `", generic, "(metafit(res))`."
    )
  }
}

#' @rawNamespace S3method(ranef, default, pass_to_nlme)
pass_to_nlme <- function(object, ...) {
  if (is_unanswered("ranef", object)) {
    return(ranef.metafit(as_metafit(object), ...))
  }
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
