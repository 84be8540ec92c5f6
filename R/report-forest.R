# The report's forest plot. Each unit is a <details> element, which a browser opens on a click or a
# key with no script. Each line has an SVG of its own, placed in percent, so that the plot fits any
# width while its text keeps its size.

# The estimates that lie on the plot's axis: effects, and not slopes.
pooled_rows <- function(x) {
  rows <- leading_rows(x, 12)
  rows[x$estimate$effect[rows] & x$estimate$scale[rows] == x$axis$name]
}

# The axis spans all estimates, and as much of the intervals as leaves those room.
forest_axis <- function(x, effects, pooled) {
  log <- x$axis$log
  place <- if (log) function(values) log(pmax(values, 1e-300)) else identity
  each <- x$leave.one.out
  core <- c(
    effects$estimate, pooled$ci.lb, pooled$ci.ub, each$estimate[, pooled_rows(x)]
  )
  wide <- c(effects$ci.lb, effects$ci.ub, pooled$pi.lb, pooled$pi.ub)
  wide <- clamp(wide, c(max(pooled$least, -Inf), min(pooled$most, Inf)))
  room <- padded_range(place(core), 0.5)
  guide <- c(pooled$threshold, x$axis$null)[1]
  near <- padded_range(place(c(core, wide)), 1)
  values <- c(place(core), clamp(place(wide), room))
  values <- c(values, place(guide)[which(place(guide) > near[1] & place(guide) < near[2])])
  axis <- svg_axis(if (log) exp(values) else values, log)
  share <- axis$share
  axis$at <- function(values) sprintf("%.2f%%", 100 * share(values))
  axis$guide <- if (isTRUE(share(guide) > 0 && share(guide) < 1)) {
    svg_line(axis$at(guide), 0, axis$at(guide), "100%", class = "guide")
  }
  axis
}

# One line of the plot for each of `name`, which like `picture` is markup.
forest_line <- function(name, picture, numbers, class = "") {
  html_tag(
    "span", class = trimws(paste("row", class)),
    paste0(
      html_tag("span", name, class = "name"), html_tag("svg", picture, "aria-hidden" = "true"),
      html_text("span", numbers, class = "numbers")
    )
  )
}

interval_picture <- function(axis, lower, upper) {
  paste0(axis$guide, svg_line(axis$at(lower), "50%", axis$at(upper), "50%", "stroke-width" = 1.5))
}

effect_pictures <- function(axis, effects) {
  side <- round(pmax(4, 13 * sqrt(effects$weight / max(effects$weight[effects$weight < Inf]))))
  side <- pmin(side, 13)
  square <- html_tag(
    "rect", x = axis$at(effects$estimate), y = "50%", width = side, height = side,
    transform = paste0("translate(", -side / 2, " ", -side / 2, ")")
  )
  hollow <- which(effects[["zero"]] %||% FALSE)
  square[hollow] <- html_tag("g", square[hollow], fill = "#fff")
  pictures <- paste0(interval_picture(axis, effects$ci.lb, effects$ci.ub), square)
  replace(pictures, is.na(effects$estimate), axis$guide %||% "")
}

effect_numbers <- function(effects) {
  numbers <- shown_interval(c(effects, list(least = -Inf, most = Inf)))
  ifelse(is.na(effects$estimate), effects[["gap"]] %||% "NA", numbers)
}

# What the forest plot of counts shows, and which studies it does not.
count_forest_note <- function(fit, effects) {
  if (!fits_counts(fit)) {
    return(NULL)
  }
  dropped <- dropped_rows(fit)
  sentences <- c(
    paste0(
      "Beside each study are its events/",
      if (counts_over_time(fit$measure)) "person-time" else "participants",
      if (group_count(fit$measure) == 2) " in group 1 and in group 2",
      ". Squares are sized by the model's weights."
    ),
    if (any(effects$zero & !is.na(effects$estimate))) {
      paste(
        "A hollow square is a study in which a group has no events, or only events. Its effect and",
        "interval are only a rough guide."
      )
    },
    if (any(dropped)) {
      counts <- fit$counts.f[dropped, ]
      labels <- paste0(fit$slab[dropped], ": ", counts_text(counts, "vs"))
      paste0(
        "Not in the model, with ", double_zero_phrase(counts), ": ",
        name_rows(fit$ids[dropped], labels, "study", 100, 200), "."
      )
    }
  )
  html_text("p", paste(sentences, collapse = " "), class = "note")
}

# The inner picture is stretched over the axis, which a polygon cannot be in percent.
diamond_picture <- function(axis, values) {
  at <- lapply(values[c("ci.lb", "estimate", "ci.ub")], function(x) round(1000 * axis$share(x), 1))
  corners <- paste0(at[[1]], ",5 ", at[[2]], ",2 ", at[[3]], ",5 ", at[[2]], ",8")
  diamond <- html_tag(
    "svg", html_tag("polygon", points = corners, stroke = "none"), viewBox = "0 0 1000 10",
    preserveAspectRatio = "none"
  )
  paste0(axis$guide, ifelse(is.na(values$estimate + values$ci.lb), "", diamond))
}

pooled_lines <- function(axis, rows, names) {
  lines <- forest_line(
    escape_html(names), diamond_picture(axis, rows), shown_interval(rows), "pooled"
  )
  predicted <- forest_line(
    "Prediction interval", interval_picture(axis, rows$pi.lb, rows$pi.ub),
    shown_span(rows$pi.lb, rows$pi.ub, rows), "part"
  )
  paste0(lines, ifelse(is.na(rows$pi.lb) | nrow(rows) > 3, "", predicted))
}

axis_line <- function(axis, name) {
  picture <- c(
    svg_line(0, 1, "100%", 1, class = "frame"),
    svg_line(axis$at(axis$ticks), 1, axis$at(axis$ticks), 6, class = "frame"),
    svg_text(brief(axis$ticks), axis$at(axis$ticks), 19), svg_text(capitalize(name), "50%", 36)
  )
  forest_line("", paste(picture, collapse = ""), "", "axis")
}

# What opens under the unit at `position`: the leading results without it, and any that it changes.
without_html <- function(x, position, axis, leading) {
  each <- x$leave.one.out
  units <- x$influence$units
  columns <- utils::head(union(which(each$changed[position, ]), leading), 6)
  rows <- lapply(x$estimate, `[`, columns)
  values <- deletion_values(each, position, columns)
  clauses <- ifelse(
    values$changed %in% TRUE, change_clause(rows, values), result_clause(rows, values)
  )
  if (position %in% essential_positions(x)) {
    clauses <- eventless_clause(x$fit, units, position)
  }
  text <- without_sentence(x$fit, name_units(units, position, width = 200), clauses, each, position)
  first <- function(part) lapply(part, `[`, 1)
  drawn <- if (rows$effect[1] && rows$scale[1] == x$axis$name && !is.na(values$estimate[1])) {
    parts <- c("estimate", "ci.lb", "ci.ub")
    both <- Map(c, first(values)[parts], first(rows)[parts])
    names <- paste0(if (!x$fit$int.only) paste0(rows$label[1], ": "), c("without it", "with it"))
    forest_line(
      escape_html(names), diamond_picture(axis, both), shown_interval(first(rows), both),
      c("part pooled", "part plain")
    )
  }
  html_wrap("div", c(html_text("p", text), drawn), class = "without")
}

forest_html <- function(x) {
  units <- x$influence$units
  word <- unit_word(units)
  at <- reported_units(x)
  effects <- x$effects[x$effects$unit %in% at, ]
  pooled <- rbind(x$estimate[pooled_rows(x), names(x[["average"]] %||% x$estimate)], x[["average"]])
  axis <- forest_axis(x, effects, pooled)
  flags <- flag_words(x)[at]
  labels <- html_text("bdi", drawn_units(x)$slab[at])
  names <- paste0(labels, ifelse(flags == "", "", html_text("em", flags)))
  whole <- is.null(units$codes)
  counts <- if (!is.null(effects[["counts"]])) html_text("small", effects$counts)
  lines <- forest_line(
    paste0(if (whole) names else html_text("bdi", effects$label), counts),
    effect_pictures(axis, effects), effect_numbers(effects), if (whole) "" else "part"
  )
  if (!whole) {
    lines <- vapply(split(lines, effects$unit), paste, "", collapse = "")
    lines <- paste0(forest_line(names, axis$guide %||% "", ""), lines)
  }
  opened <- vapply(at, without_html, "", x = x, axis = axis, leading = leading_rows(x, 3))
  pooled_names <- c(
    if (x$fit$int.only) paste("All", plural(word)) else x$estimate$label[pooled_rows(x)],
    if (!is.null(x[["average"]])) "At the moderators' means"
  )
  c(
    html_text(
      "p", class = "note screen",
      paste0(
        "Click ", with_article(word), ", or tab to it and press Enter, to see the result ",
        "without it."
      )
    ),
    reported_note(x), paste0("<div class=\"forest", if (!is.null(counts)) " counts", "\">"),
    html_tag("details", paste0(html_tag("summary", lines), opened), class = check_marks(x)[at]),
    if (nrow(pooled) > 0) pooled_lines(axis, pooled, pooled_names), axis_line(axis, x$axis$name),
    "</div>", count_forest_note(x$fit, effects)
  )
}
