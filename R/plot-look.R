#' Graphical arguments of the plots
#'
#' The plots of this package take the usual graphical arguments of R in their `...`, as metafor's
#' plots do. In a plot with several panels they apply to each panel. If a plot has no use for an
#' argument, a warning says so.
#'
#' | Argument | Type | What it sets |
#' |---|---|---|
#' | `main`, `xlab`, `ylab` | String or expression | The title and the labels of the axes |
#' | `xlim`, `ylim` | Two numbers | The ends of the axes |
#' | `pch`, `cex` | Numbers | The symbol and the size of the points |
#' | `col`, `bg` | Colours | The outline and the filling of the points |
#' | `bg.infl` | Colour | The filling of influential studies, which `bg` leaves alone |
#' | `grid` | Logical or colour | Lines behind the points, at the ticks of the axes |
#'
#' `pch`, `cex`, `col` and `bg` can have one value for all points, or one for each point in the
#' order of the data.
#'
#' The plots also take these parameters of [par()], and restore them afterwards: `las`, `bty`,
#' `lwd`, `mar`, `mgp`, `tcl`, `family`, `xaxs`, `yaxs`, and `cex`, `col` and `font` with the
#' ending `.axis`, `.lab` or `.main`.
#'
#' [forest()] and [funnel()] are drawn by metafor, and take its arguments instead.
#' @name metainfluence-graphics
#' @examples
#' fit <- metafit(yi, vi, data = bcg)
#' plot(fit, transf = exp, xlab = "Risk ratio of tuberculosis", xlim = c(0.05, 10))
#' baujat(fit, xlab = "Misfit", ylab = "Influence", pch = 19, grid = TRUE, las = 0)
NULL

# The user's graphical arguments, which are the *look* of the plot that is being drawn. Like `par()`
# they hold for the length of a call, so that each panel finds them without their being handed on.
current_look <- list2env(list(given = list(), unused = character(0)))

point_arguments <- c("pch", "cex", "col", "bg")

par_arguments <- c(
  "las", "bty", "lwd", "mar", "mgp", "tcl", "family", "xaxs", "yaxs",
  outer(c("cex", "col", "font"), c("axis", "lab", "main"), paste, sep = ".")
)

look_arguments <- c(
  "main", "xlab", "ylab", "xlim", "ylim", point_arguments, "bg.infl", "grid", par_arguments
)

# Makes the list `given` the look until the calling function returns.
local_look <- function(given, frame = parent.frame()) {
  known <- c(names(formals(sys.function(sys.parent()))), look_arguments)
  for (name in c("main", "xlab", "ylab")) {
    check_title(given[[name]] %||% frame[[name]], name)
  }
  for (at in seq_along(given)) {
    name <- c(names(given)[at], "")[1]
    if (!name %in% look_arguments) refuse_argument(name, known)
    if (!is.null(given[[at]])) check_look(given[[at]], name)
  }
  given <- Filter(Negate(is.null), given)
  if (length(given) > 0) {
    before <- as.list(current_look)
    ending <- as.call(list(end_look, before, quote(!is.null(returnValue()))))
    do.call(on.exit, list(ending, add = TRUE), envir = frame)
    current_look$given[names(given)] <- given
    current_look$unused <- names(given)
  }
}

end_look <- function(before, drawn) {
  unused <- current_look$unused
  list2env(before, current_look)
  if (drawn) {
    warn_of_no_use(unused)
  }
}

warn_of_no_use <- function(names) {
  if (length(names) > 0) {
    warn("argument", "This plot has no use for ", enumerate(ticked(names), last = "or"), ".")
  }
}

has_look <- function(names) any(names %in% names(current_look$given))

# The user's value of an argument, or else the plot's own.
look <- function(name, default = NULL) {
  current_look$unused <- setdiff(current_look$unused, name)
  current_look$given[[name]] %||% default
}

# The same for an argument with one value for each of `count` points.
point_look <- function(name, default, count) {
  values <- look(name)
  if (is.numeric(values) && name %in% c("col", "bg")) {
    values <- tint(values, 1)
  }
  if (!length(values) %in% c(0, 1, count)) {
    abort(
      "length", ticked(name), " has ", count_of(length(values), "value"), ", but the plot has ",
      count_of(count, "point"), ".\nGive one value, or one for each point."
    )
  }
  rep_len(values %||% default, count)
}

look_settings <- function() {
  sapply(intersect(par_arguments, names(current_look$given)), look, simplify = FALSE)
}

check_look <- function(value, name) {
  if (name %in% c("xlim", "ylim")) {
    check_axis_ends(value, name)
  } else if (name %in% c("col", "bg", "bg.infl")) {
    check_colours(value, name)
  } else if (name == "grid") {
    flag_colour(value, name, colours[["faint"]])
  } else if (name == "cex" && !(is.numeric(value) && all(value >= 0, na.rm = TRUE))) {
    bad_argument(name, "a positive number", value)
  } else if (name == "pch" && !is.numeric(value) && !is.character(value)) {
    bad_argument(name, "the number of a symbol, such as 19", value)
  }
}

check_title <- function(value, name) {
  if (is.function(value) || is.environment(value)) bad_argument(name, "a string", value)
}

check_line_types <- function(lty) {
  types <- "^([0-9]+|blank|solid|dashed|dotted|dotdash|longdash|twodash|([1-9A-F]{2}){1,4})$"
  if (!is.atomic(lty) || length(lty) == 0 || !all(grepl(types, plain_text(lty)))) {
    bad_argument("lty", "a line type, such as 2 or \"dashed\"", lty)
  }
}

check_axis_ends <- function(value, name) {
  if (!is.numeric(value) || length(value) != 2 || !all(is.finite(value)) || diff(value) == 0) {
    bad_argument(name, "two different numbers, such as `c(0, 10)`", value)
  }
}

check_colours <- function(value, name) {
  valid <- tryCatch(is.matrix(grDevices::col2rgb(value)), error = function(error) FALSE)
  if (length(value) == 0 || !valid) {
    bad_argument(name, "a colour, such as \"red\"", value)
  }
  value
}

# For an argument that is TRUE, FALSE or a colour: the colour, or NULL for FALSE.
flag_colour <- function(value, name, usual) {
  if (is.character(value)) check_colours(value, name)[1] else if (check_flag(value, name)) usual
}

# The ends of an axis in logarithms.
log_ends <- function(ends, name) {
  if (any(ends <= 0)) {
    abort("argument", ticked(name), " must be above 0, because this axis has a log scale.")
  }
  log10(ends)
}
