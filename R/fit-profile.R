# Profile-likelihood intervals for the variances and correlations of random terms. The search is in
# `src/rust/core/src/components/interval.rs`.

variance_symbols <- c("sigma2", "tau2", "gamma2")

# An interval costs about as much as this many refits, and a default may spend so many seconds.
profile_costs <- list(refits = 50, seconds = 120)

# As in metafor, a call that asks for the coefficients gets no profiles.
default_profiles <- function(fit, parm, fixed) {
  if (!is.null(fixed)) {
    return(list(fixed = check_flag(fixed, "fixed"), random = !fixed))
  }
  count <- sum(!fit$theta.fix)
  cost <- count * profile_costs$refits * engine_cost(fit)$refit
  slow <- is.null(parm) && cost > profile_costs$seconds * a_second
  note <- paste0(
    "Intervals for the ", count_of(count, "variance component"), " could take minutes, so they ",
    "are left out. Use `random = TRUE` for all of them, or choose one, as in `",
    names(component_layout(fit$terms.random))[1], " = 1`."
  )
  list(fixed = TRUE, random = is.null(parm) && !slow, note = if (slow) note)
}

# The positions in `fit$theta` of the components that `selectors` name, or else of all estimated.
chosen_components <- function(fit, selectors) {
  layout <- component_layout(fit$terms.random)
  if (length(selectors) == 0) {
    positions <- unlist(layout, use.names = FALSE)
    return(positions[!fit$theta.fix[positions]])
  }
  choose <- function(symbol) select_components(fit, symbol, selectors[[symbol]], layout)
  unique(unlist(lapply(names(selectors), choose)))
}

select_components <- function(fit, symbol, numbers, layout) {
  count <- length(layout[[symbol]])
  if (count == 0) {
    others <- enumerate(ticked(names(layout)), last = "or")
    abort(
      "argument", "The model has no ", ticked(symbol), ".\n",
      if (length(layout) == 0) "Leave it out." else c("Use ", others, ".")
    )
  }
  if (!is.numeric(numbers) || length(numbers) == 0 || !all(numbers %in% seq_len(count))) {
    range <- if (count == 1) "which here is 1" else paste("from 1 to", count)
    bad_argument(symbol, paste("the number of a component,", range), numbers)
  }
  positions <- layout[[symbol]][numbers]
  held <- positions[fit$theta.fix[positions]]
  if (length(held) > 0) {
    abort(
      "argument", ticked(names(fit$theta)[held[1]]), " is fixed in this fit, so it has no ",
      "interval.\nChoose a component that was estimated."
    )
  }
  positions
}

# The values that a component can take, and the size from which on it matters.
component_range <- function(position, fit) {
  sizes <- lengths(lapply(fit$terms.random, `[[`, "fixed"))
  term <- fit$terms.random[[rep(seq_along(sizes), sizes)[position]]]
  own <- sequence(sizes)[position]
  range <- if (own <= term$variances) {
    list(lowest = 0, highest = Inf, unit = variance_unit(fit, term, own))
  } else if (term$struct %in% spatial_structures) {
    list(lowest = 0, highest = Inf, unit = min(term$places[term$places > 0], max(term$places, 1)))
  } else {
    lowest <- fullest_level(term)$lowest %||% correlation_range(term$struct)[1]
    list(lowest = lowest, highest = 1, unit = 1)
  }
  c(list(position = as.integer(position)), range)
}

# The variance that adds as much to a row as a typical sampling error does.
variance_unit <- function(fit, term, level) {
  typical <- c(stats::median(fit$vi), stats::var(fit$yi), 1)
  carried <- c(if (!is.null(term[["loadings"]])) mean(term$loadings[, level]^2), 1)
  typical[typical > 0][1] / carried[carried > 0][1]
}

with_profile_intervals <- function(out, fit, positions, alpha, run) {
  request <- c(
    core_request(fit),
    list(components = lapply(positions, component_range, fit), z = stats::qnorm(1 - alpha / 2))
  )
  found <- call_in_parts(rs_component_limits, request, length(positions), run)
  found <- unlist(lapply(found, `[[`, "intervals"), recursive = FALSE)
  parts <- unname(Map(component_interval, found, positions, list(fit)))
  gather <- function(name) lapply(parts, `[[`, name)
  out$random <- do.call(rbind, gather("random"))
  for (name in c("lb.sign", "ub.sign", "notes")) {
    out[[name]] <- unlist(gather(name))
  }
  alone <- function(part) new_result(c(part, out[c("digits", "ci.null")]), "metafit_confint")
  c(if (length(parts) > 1) lapply(parts, alone), out)
}

component_interval <- function(found, position, fit) {
  name <- names(fit$theta)[position]
  values <- c(estimate = fit$theta[[position]], ci.lb = found$limits[1], ci.ub = found$limits[2])
  if (sub("[.].*", "", name) %in% variance_symbols) {
    random <- rbind(values, sqrt(values))
    rownames(random) <- c(sub("2", "^2", name), sub("2", "", name))
  } else {
    random <- matrix(values, 1, dimnames = list(name, names(values)))
  }
  label <- rownames(random)[1]
  notes <- list(limit_note(found$lower, "lower", label), limit_note(found$upper, "upper", label))
  signs <- ifelse(lengths(notes) > 0, c("<", ">"), "")
  list(random = random, lb.sign = signs[1], ub.sign = signs[2], notes = unlist(notes))
}

# Why a limit lies beyond the value that is shown, or NULL if it does not.
limit_note <- function(stop, side, label) {
  reason <- switch(
    stop,
    reach = "The data say too little to rule out even so large a value.",
    unfitted = paste(
      "The data allow that value, and the model could not be fitted beyond it. This happens at the",
      "edge of the valid covariance matrices."
    )
  )
  if (!is.null(reason)) {
    paste("The", side, "limit of", label, "was not found, so a bound on it is shown.", reason)
  }
}
