# The argument `dist`: from an ordinary model to one whose true effects are not normal, and back.

check_dist <- function(dist) check_choice(dist, "dist", c("normal", names(distributions)))

refuse_with_dist <- function(dist, what, remedy) {
  abort(
    "unsupported", "`dist = ", quoted(dist), "` ", what, ".\n", remedy,
    ", or use `dist = \"normal\"`."
  )
}

# The options that say how a normal model is estimated and tested. Any other `dist` settles them.
normal_options <- c("method", "test", "tau2")

# `given` has those of them that the user gave.
check_dist_options <- function(dist, given) {
  if (!identical(given[["method"]] %||% "ML", "ML")) {
    refuse_with_dist(
      dist, c("is fitted by ML, but `method` is ", describe_value(given$method)),
      "Leave `method` out"
    )
  }
  if (!identical(given[["test"]] %||% "z", "z")) {
    refuse_with_dist(
      dist, c("has tests by profile likelihood, but `test` is ", describe_value(given$test)),
      "Leave `test` out"
    )
  }
  if (!all(is.na(given[["tau2"]]))) {
    refuse_with_dist(dist, "estimates `tau2` with the shape of the tails", "Leave `tau2` out")
  }
}

check_takes_dist <- function(model, dist) {
  if (!offers(model, "other_distributions")) {
    refuse_with_dist(
      dist,
      c(
        "needs one independent effect size for each study, so it is not for counts, networks, ",
        "`random` or a covariance matrix"
      ),
      "Give `metafit()` one `yi` and `vi` a study"
    )
  }
  if (!is.null(model[["robust"]])) {
    refuse_with_dist(dist, "takes the studies for independent", "Leave `cluster` out")
  }
  if (!is.null(model[["weights"]]) || !model$weighted) {
    refuse_with_dist(dist, "weighs the studies itself", "Leave `weights` and `weighted` out")
  }
}

# What only some distributions estimate, and so must not pass from one fit to another.
distribution_fields <- function() {
  c(
    "se.tau2", "I2", "H2", "R2", "vt", "dist", "theta", "fixed.theta", "is.normal", "normal",
    "shape", "other.peak", study_fields, unlist(lapply(names(distributions), parameter_names))
  )
}

# The model of the same rows and moderators with this `dist`, in ML with z tests.
distribution_model <- function(model, dist) {
  check_takes_dist(model, dist)
  model <- unclass(model)[setdiff(names(model), distribution_fields())]
  model[c("method", "test")] <- list("ML", "z")
  model <- with_tau2(model, NULL)
  if (dist != "normal") {
    model[c("kind", "dist")] <- list(dist)
  }
  model
}

# The fit of that model. If there is none, an error of the class "unsupported", "too_few",
# "zero_variance" or "fit" says why.
with_distribution <- function(fit, dist) {
  model <- distribution_model(fit, check_dist(dist))
  change <- if (dist == "normal") list(method = "ML") else list(dist = dist)
  without_options <- function(given) given[!names(given) %in% c(normal_options, "dist")]
  model$call <- without_options(model$call)
  model$call[[names(change)]] <- change[[1]]
  if (!is.null(model[["arguments"]])) {
    model$arguments <- c(without_options(model$arguments), lapply(change, held_value))
  }
  estimate_fit(model, fit$btt)
}
