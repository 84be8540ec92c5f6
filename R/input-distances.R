# From the inner side of a spatial term, and `dist`, to the distances between its locations.

distance_names <- c("euclidean", "maximum", "manhattan", "gcd")

# Whether a value of `dist` is about space, and not about the distribution of the true effects.
is_distance <- function(dist) {
  is.list(dist) || length(dim(dist)) == 2 || inherits(dist, "dist") ||
    (is.character(dist) && length(dist) > 0 && all(dist %in% distance_names))
}

# One name or matrix for each of the `~ inner | outer` terms, whose structures are `struct`.
read_distances <- function(dist, struct) {
  if (is.null(dist)) {
    return(rep(list("euclidean"), length(struct)))
  }
  if (!any(struct %in% spatial_structures)) {
    refuse_distances()
  }
  is_one <- !is.null(dim(dist)) || inherits(dist, "dist")
  distances <- if (is_one) list(dist) else as.list(dist)
  if (!length(distances) %in% 1:2) {
    bad_argument("dist", "one distance, or one for each `~ inner | outer` term", dist)
  }
  rep_len(distances, length(struct))
}

refuse_distances <- function() {
  abort(
    "argument", "`dist` gives distances, but the model has no spatial term.\nUse `random` with a ",
    "`struct` such as \"SPEXP\", or leave `dist` out."
  )
}

summed_parts <- function(expression) {
  if (is_call_to(expression, "+") && length(expression) == 3) {
    return(c(summed_parts(expression[[2]]), expression[[3]]))
  }
  list(expression)
}

# A matrix of coordinates, or a factor of names if `distance` is a matrix.
read_locations <- function(entry, distance, source) {
  parts <- summed_parts(entry$inner)
  if (!is.character(distance)) {
    if (length(parts) > 1) {
      abort(
        "argument", "With a matrix in `dist`, `random` must name the locations, as in ",
        "`~ site | outer`.\nFor coordinates, leave the matrix out."
      )
    }
    return(random_grouping(parts[[1]], entry$env, source))
  }
  check_choice(distance, "dist", distance_names)
  read <- function(part) {
    values <- random_values(part, entry$env, source)
    if ((is_call_to(part, c("-", "*")) && length(part) == 3) || !holds_positions(values)) {
      abort(
        "value", "A spatial structure needs numeric coordinates joined by `+`, but `random` has ",
        ticked(deparse1(part)), ".\nFor named locations, give their distances in `dist`."
      )
    }
    read_inner_numbers(values, inner_label(part), source$rows)
  }
  coordinates <- do.call(cbind, lapply(parts, read))
  if (distance == "gcd") check_degrees(coordinates, parts, source$rows) else coordinates
}

check_degrees <- function(coordinates, parts, rows) {
  remedy <- "Write `random = ~ longitude + latitude | outer`, in decimal degrees."
  if (length(parts) != 2) {
    abort(
      "argument", "`dist = \"gcd\"` needs two coordinates, but `random` has ", length(parts), ".\n",
      remedy
    )
  }
  rules <- c("a longitude from -360 to 360", "a latitude from -90 to 90")
  for (j in 1:2) {
    values <- coordinates[, j]
    valid <- abs(values) <= c(360, 90)[j]
    check_rows(valid, values, inner_label(parts[[j]]), rules[j], rows, remedy)
  }
  coordinates
}

# Kilometres on the WGS84 ellipsoid, by Andoyer's formula (Meeus 1998, chapter 11).
great_circle_distances <- function(degrees) {
  radius <- 6378.137
  flattening <- 1 / 298.257223563
  half <- function(j, operator) outer(degrees[, j], degrees[, j], operator) / 360
  middle <- sinpi(half(2, `+`))^2
  north <- sinpi(half(2, `-`))^2
  east <- sinpi(half(1, `-`))^2
  near <- north * (1 - east) + (1 - middle) * east
  far <- (1 - north) * (1 - east) + middle * east
  angle <- atan2(sqrt(near), sqrt(far))
  ratio <- 3 * sqrt(near * far) / angle
  along <- ifelse(far > 0, (ratio - 1) / (2 * far) * middle * (1 - north), 0)
  across <- (ratio + 1) / (2 * near) * (1 - middle) * north
  ifelse(near > 0, 2 * angle * radius * (1 + flattening * (along - across)), 0)
}

read_distance_matrix <- function(given, levels) {
  given <- read_level_matrix(given, "The matrix in `dist`", levels)
  uneven <- abs(given - t(given)) > 1e-7 * given
  wrong <- which(
    !is.finite(given) | given < 0 | uneven | (row(given) == col(given) & given != 0), arr.ind = TRUE
  )
  if (nrow(wrong) > 0) {
    abort(
      "value", "The distances in `dist` must be finite, symmetric, not negative, and zero on the ",
      "diagonal, but the one for ", enumerate(quoted(levels[unique(wrong[1, 2:1])])), " is ",
      given[wrong[1, , drop = FALSE]], ".\nCorrect that entry."
    )
  }
  (given + t(given)) / 2
}

# `locations` is what `read_locations()` gives.
spatial_term <- function(struct, name, outer, locations, distance) {
  if (is.factor(locations)) {
    distances <- read_distance_matrix(distance, levels(locations))
    return(placed_term(struct, name, outer, locations, distances))
  }
  inner <- Reduce(cross_levels, lapply(asplit(locations, 2), as_grouping))
  points <- locations[match(seq_len(nlevels(inner)), as.integer(inner)), , drop = FALSE]
  check_memory(
    96 * nrow(points)^2, c("The distances between ", count_of(nrow(points), "location")),
    "Round the coordinates, so that near locations merge."
  )
  coordinates <- lapply(unname(asplit(signif(points, 7), 2)), plain_text)
  levels(inner) <- make.unique(do.call(paste, c(coordinates, sep = " + ")))
  distances <- if (distance == "gcd") {
    great_circle_distances(points)
  } else {
    as.matrix(stats::dist(points, distance))
  }
  placed_term(struct, name, outer, inner, unname(distances))
}
