# Our methods on the generics of stats, metafor and nlme, for the objects of other packages. They
# serve where that package has no method of its own, and otherwise step aside.
#
# They are registered for parent classes such as `rma`, since a method for `rma.mv` would replace
# any that metafor has or adds. They are not named after a class, or a call from within this
# namespace would find them before the peer's.

#' @evalNamespace stats_registrations()
NULL

# `matreg()` fits a regression, for which metafor may well add such methods.
stats_registrations <- function() {
  generics <- c("influence", "rstandard", "rstudent", "cooks.distance", "dfbetas", "hatvalues")
  outer(setdiff(foreign_classes, "matreg"), generics, function(class, generic) {
    sprintf("S3method(%s, %s, serve_model)", generic, class)
  })
}

# The classes that we serve in the generics which share their name with ours. The peers have
# `baujat()` and `gosh()` for `rma`, and `baujat()` and `blup()` for `meta`.
served_classes <- function(generic) {
  both <- c("rma", "meta")
  parents <- list(leave1out = both, ranef = both, blup = "rma", gosh = "meta")
  taken_for_fits <- c("metainf", "metacum", "permutest.rma.uni", "cumul.rma", "hc.rma.uni")
  c(parents[[generic]], "netmeta", "netcomb", "pairwise", taken_for_fits)
}

# Registers these methods now or when `package` is loaded, as NAMESPACE would. There, the check of
# R 4.2 would look for them among the methods of our own generics, and warn.
serve_in_generics_of <- function(package, generics, method) {
  register <- function(...) {
    for (generic in generics) {
      for (class in served_classes(generic)) {
        registerS3method(generic, class, method, asNamespace(package))
      }
    }
  }
  if (isNamespaceLoaded(package)) {
    register()
  }
  setHook(packageEvent(package, "onLoad"), register)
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
