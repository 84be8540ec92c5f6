# Our methods on the generics of stats, metafor and nlme, for the objects of other packages. They
# serve where that package has no method of its own, and otherwise step aside.
#
# They are registered for parent classes such as `rma`, since a method for `rma.mv` would replace
# any that metafor has or adds. They are not named after a class, or a call from within this
# namespace would find them before the peer's.

#' @evalNamespace foreign_registrations()
NULL

foreign_registrations <- function() {
  register <- function(generics, classes, method) {
    sprintf("S3method(%s, %s, %s)", rep(generics, each = length(classes)), classes, method)
  }
  of_stats <- c("influence", "rstandard", "rstudent", "cooks.distance", "dfbetas", "hatvalues")
  # Those that are mistaken for fits. Our own generics need no method to refuse the others.
  results <- c("permutest.rma.uni", "cumul.rma", "hc.rma.uni")
  common <- c("netmeta", "netcomb", "pairwise", "metainf", "metacum", results)
  # The peers have `baujat()` and `gosh()` for `rma`, and `baujat()` and `blup()` for `meta`.
  c(
    # `matreg()` fits a regression, for which metafor may well add such methods.
    register(of_stats, setdiff(foreign_classes, "matreg"), "serve_model"),
    register("metafor::leave1out", c("rma", "meta", common), "serve_x"),
    register("metafor::blup", c("rma", common), "serve_x"),
    register("metafor::gosh", c("meta", common), "serve_x"),
    register("metafor::baujat", common, "serve_x"),
    register("nlme::ranef", c("rma", "meta", common), "serve_object")
  )
}

# The classes of `x` for which metafor, meta or netmeta has a method. A fit that was read from a
# file first loads metafor, if that is installed, so that it gets what a new fit gets.
classes_with_peer_method <- function(generic, x) {
  if (inherits(x, "rma")) {
    requireNamespace("metafor", quietly = TRUE)
  }
  if (!isNamespaceLoaded("metafor")) {
    return(character())
  }
  has_method <- function(class) {
    method <- utils::getS3method(generic, class, TRUE, asNamespace("metafor"))
    !is.null(method) && environmentName(environment(method)) %in% c("metafor", "meta", "netmeta")
  }
  Filter(has_method, class(x))
}

our_method <- function(generic) get(paste0(generic, ".metafit"))

# The peer can have a method that dispatch has not reached: metafor was not loaded yet, or the fit
# is from `robust()`, which puts `rma` before `rma.uni`. `NextMethod()` goes on with the classes in
# `.Class`, and keeps the caller's expressions. The generics differ in the name of their argument.

# nolint start: object_name_linter, object_usage_linter. Dispatch defines `.Generic` and `.Class`.

serve_model <- function(model, ...) {
  .Class <- classes_with_peer_method(.Generic, model)
  if (length(.Class) > 0) NextMethod() else our_method(.Generic)(as_metafit(model), ...)
}

serve_x <- function(x, ...) {
  .Class <- classes_with_peer_method(.Generic, x)
  if (length(.Class) > 0) NextMethod() else our_method(.Generic)(as_metafit(x), ...)
}

serve_object <- function(object, ...) {
  .Class <- classes_with_peer_method(.Generic, object)
  if (length(.Class) > 0) NextMethod() else our_method(.Generic)(as_metafit(object), ...)
}

# nolint end
