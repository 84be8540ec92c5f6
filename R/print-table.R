# metafor's layout for tables.

# Prints a character matrix flush right, with a space at the end of each line.
print_cells <- function(cells, gap = 1, labelled = TRUE) {
  if (!labelled) {
    rownames(cells) <- rep("", nrow(cells))
  }
  lines <- utils::capture.output(print(cells, quote = FALSE, right = TRUE, print.gap = gap))
  if (!labelled && gap > 1) {
    lines <- substring(lines, gap + 1)
  }
  writeLines(paste0(lines, " "))
}

count_columns <- c("k", "df", "step", "rank", "rank.without", "id", "cluster", "B")

format_cells <- function(columns, labels, digits) {
  text <- function(values, name) {
    is_count <- name %in%
      count_columns &&
      is.numeric(values) &&
      all(values == round(values), na.rm = TRUE)
    if (is.double(values) && !is_count) fixed(values, digits) else paste(values)
  }
  cells <- do.call(cbind, Map(text, columns, names(columns)))
  dimnames(cells) <- list(labels, names(columns))
  cells
}

print_table <- function(columns, labels, digits) {
  if (length(labels) == 0) {
    inform("empty", "No values to print.")
    return(invisible())
  }
  shown <- seq_len(min(length(labels), max(1, getOption("max.print") %/% length(columns))))
  cat("\n")
  print_cells(format_cells(lapply(columns, `[`, shown), labels[shown], check_digits(digits)))
  if (length(shown) < length(labels)) {
    cat(
      " [", count_of(length(labels) - length(shown), "more row"), "; see as.data.frame()]\n",
      sep = ""
    )
  }
  cat("\n")
}

print_notes <- function(notes) {
  for (note in notes) {
    say(note)
  }
  if (length(notes) > 0) cat("\n")
}

# "2,4:5".
index_ranges <- function(indices) {
  runs <- split(indices, cumsum(c(1, diff(indices) != 1)))
  paste(vapply(runs, function(run) paste(unique(range(run)), collapse = ":"), ""), collapse = ",")
}

# Prints the `most` first rows by `order`, and says how many there are in all.
print_top <- function(heading, columns, labels, order, flagged, digits, most = 10) {
  shown <- utils::head(order, max(most, min(sum(flagged), 2 * most)))
  cat(
    heading,
    if (length(shown) < length(labels)) c(" (", length(shown), " of ", length(labels), ")"), ":\n",
    sep = ""
  )
  columns <- c(as.list(columns), list(" " = ifelse(flagged, "*", "")))
  print_table(lapply(columns, `[`, shown), shorten(labels[shown], 36), digits)
}

print_labelled <- function(labels, values) writeLines(c(paste(format(labels), values), ""))

# "Q(df = 3) = 1.2345, p-val = 0.7448", or without its end if `p` is NULL.
chi_square_line <- function(name, statistic, df, p, digits) {
  test <- if (!is.null(p)) paste(", p-val", p_text(p, digits, TRUE))
  paste0(name, "(df = ", df, ") = ", fixed(statistic, digits), test)
}
