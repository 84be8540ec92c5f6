# Names beside points, placed where they cover nothing.

# Names the points `which`, most important first. Each label takes the free place nearest its point,
# and one that finds none is left out.
add_labels <- function(x, y, labels, which, cex = 1, most = 10) {
  which <- utils::head(which[in_panel(x[which], y[which])], most)
  px <- graphics::grconvertX(x, "user", "inches")
  py <- graphics::grconvertY(y, "user", "inches")
  usr <- graphics::par("usr")
  region <- c(
    graphics::grconvertX(usr[1:2], "user", "inches"),
    graphics::grconvertY(usr[3:4], "user", "inches")
  )
  radius <- rep_len(cex, length(x)) * 0.04 * graphics::par("cex")
  taken <- cbind(px - radius, px + radius, py - radius, py + radius)[which, , drop = FALSE]
  for (i in which) {
    text <- shorten(labels[i], max(16, min(26, round(graphics::par("pin")[1] * 7))))
    half <- c(
      graphics::strwidth(text, "inches", cex = 0.75),
      1.5 * graphics::strheight("X", "inches", cex = 0.75)
    ) /
      2
    box <- free_box(c(px[i], py[i]), half, radius[i] + 0.03, taken, region, px, py)
    if (!is.null(box)) {
      taken <- rbind(taken, box)
      across <- graphics::grconvertX(box[1:2], "inches")
      up <- graphics::grconvertY(box[3:4], "inches")
      graphics::rect(across[1], up[1], across[2], up[2], col = tint("white", 0.6), border = NA)
      graphics::text(mean(across), mean(up), text, cex = 0.75, col = colours[["ink"]], xpd = NA)
    }
  }
}

in_panel <- function(x, y) {
  within <- function(values, ends) (values >= min(ends) & values <= max(ends)) %in% TRUE
  usr <- graphics::par("usr")
  within(x, usr[1:2]) & within(y, usr[3:4])
}

free_box <- function(point, half, gap, taken, region, px, py) {
  dx <- c(1, -1, 0, 0, 1, -1, 1, -1)
  dy <- c(0, 0, 1, -1, 1, 1, -1, -1)
  gap <- gap * ifelse(dx * dy == 0, 1, 0.75)
  cx <- pmin(pmax(point[1] + dx * (half[1] + gap), region[1] + half[1]), region[2] + 0.1 - half[1])
  cy <- point[2] + dy * (half[2] + gap)
  boxes <- cbind(cx - half[1], cx + half[1], cy - half[2], cy + half[2])
  cost <- apply(boxes, 1, function(box) {
    clash <- any(
      box[1] < taken[, 2] & box[2] > taken[, 1] & box[3] < taken[, 4] & box[4] > taken[, 3]
    )
    covered <- sum(
      px > box[1] - 0.03 & px < box[2] + 0.03 & py > box[3] - 0.03 & py < box[4] + 0.03,
      na.rm = TRUE
    )
    if (clash || covered > 3 || box[3] < region[3] || box[4] > region[4] + 0.04) Inf else covered
  })
  if (is.finite(min(cost))) boxes[which.min(cost), ]
}

# The marked points: the influential ones first, and then by `size`.
marked_first <- function(marks, size) {
  intersect(order(marks != "influential", -abs(size)), which(marks != "plain"))
}
