# Plots that only a network has.

flagged_trials <- function(net, flagged, diagnostics) {
  if (is.null(flagged)) {
    return(which(abs(diagnostics$inf$rstudent) > 1.96))
  }
  flagged <- current_format(flagged)
  if (inherits(flagged, "metafit_boot")) {
    flags <- boot_flags(flagged)
    flagged <- c(flagged$residuals$id[flags$z], flagged$ratios$id[flags$cov.r | flags$psi.r])
  } else if (inherits(flagged, "metafit_outliers")) {
    flagged <- flagged$outliers
  }
  match_units(flagged, deletion_units(net), "flagged")
}

# The treatments around a circle, clockwise from the top.
treatment_places <- function(net) {
  treatments <- colnames(net$design)
  angle <- pi / 2 - 2 * pi * (seq_along(treatments) - 1) / length(treatments)
  list(x = stats::setNames(cos(angle), treatments), y = stats::setNames(sin(angle), treatments))
}

plot_network <- function(net, flagged, main = NULL) {
  edges <- network_edges(net)
  held <- lapply(edges$pairs, function(at) net$trials$slab[intersect(net$pairs$trial[at], flagged)])
  edges$flagged <- vapply(held, enumerate, "", most = 3)
  edges$pairs <- NULL
  treatments <- colnames(net$design)
  places <- treatment_places(net)
  x <- places$x
  y <- places$y
  local_style(c(0.5, 0.5, 2.6, 0.5))
  graphics::plot.default(
    NA, xlim = c(-1.45, 1.45), ylim = c(-1.2, 1.2), asp = 1, axes = FALSE, xlab = "", ylab = ""
  )
  add_title(main %||% "Network of trials")
  marked <- edges$flagged != ""
  at <- order(marked)
  crowded <- nrow(edges) > 60
  graphics::segments(
    x[edges$treat1[at]], y[edges$treat1[at]], x[edges$treat2[at]], y[edges$treat2[at]],
    lwd = (edges$trials / max(edges$trials, 4) * if (crowded) 3 else 7)[at],
    lty = ifelse(marked, "31", "solid")[at], lend = "butt",
    col = ifelse(
      marked, colours[["influential"]], tint(colours[["plain"]], if (crowded) 0.3 else 0.7)
    )[at]
  )
  trials <- colSums(rowsum(abs(net$design), net$trial) > 1e-9)
  graphics::points(
    x, y, pch = 21, bg = colours[["outlying"]], col = "white",
    cex = area_sizes(trials, if (crowded) 1.5 else 3.5)
  )
  for (i in seq_along(x)) {
    graphics::text(
      1.1 * x[i], 1.1 * y[i], shorten(treatments[i], 18), adj = (1 - c(x[i], y[i])) / 2,
      cex = if (crowded) 0.6 else 0.9, xpd = NA
    )
  }
  along <- function(position) unname(0.6 * position[edges$treat1] + 0.4 * position[edges$treat2])
  if (sum(marked) <= 8 && min(graphics::par("pin")) > 3) {
    add_labels(along(x), along(y), vapply(held, edge_label, ""), which(marked), cex = 0.5)
  }
  if (any(marked)) {
    add_key("holds a flagged trial", lty = "31", lwd = 2, col = colours[["influential"]])
  }
  edges
}

# A list that is too long for its edge would be cut in the middle of a name.
edge_label <- function(trials) {
  all <- enumerate(trials)
  if (length(trials) < 2 || nchar(all) <= 20) {
    return(all)
  }
  paste(shorten(trials[1], 14), "and", length(trials) - 1, "more")
}

plot_treatments <- function(net, transf, main) {
  rows <- interval_rows(colnames(net$X), net$beta[, 1], net$ci.lb, net$ci.ub, transf)
  rows$colour <- colours[["ink"]]
  forest_panel(
    rows[order(net$beta), ], effect_label(net, transf),
    main %||% paste("Against", shorten(net$reference)), transformer(transf)(0),
    log = identical(transf, exp)
  )
}
