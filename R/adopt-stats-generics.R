# Lets `influence()` and its kin from stats take an object of meta or netmeta as it is.
#
# No method is registered for those classes, since one would replace any that their packages add.
# These generics have no default method, so ours is reached only where R would otherwise stop.

stats_verbs <- c("influence", "rstandard", "rstudent", "cooks.distance", "dfbetas", "hatvalues")

adopt_by_default <- function(model, ...) {
  generic <- .Generic # nolint: object_usage_linter. Dispatch defines it.
  if (inherits(model, c(meta_classes, netmeta_classes, "metareg"))) {
    return(pass_adopted(generic, model, environment(), parent.frame()))
  }
  # Any other object gets the error that R gives without this package.
  classes <- .class2(model)
  if (length(classes) > 1) {
    classes <- paste0("c(", paste0("'", classes, "'", collapse = ", "), ")")
  }
  text <- gettextf(
    "no applicable method for '%s' applied to an object of class \"%s\"", generic, classes,
    domain = "R"
  )
  stop(simpleError(text, call("UseMethod", generic)))
}

.onLoad <- function(libname, pkgname) {
  machine$pid <- Sys.getpid()
  stats <- asNamespace("stats")
  for (generic in stats_verbs) {
    if (is.null(utils::getS3method(generic, "default", TRUE, stats))) {
      registerS3method(generic, "default", adopt_by_default, stats)
    }
  }
}
