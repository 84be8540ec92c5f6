# Study labels and grouping variables.

as_label_text <- function(values) {
  names <- attr(values, "labels")
  values <- plain_column(values)
  if (!is.null(names)) {
    values <- ifelse(values %in% names, names(names)[match(values, names)], plain_text(values))
  }
  text <- trim_spaces(
    if (is.double(values)) {
      vapply(values, format, "", digits = 15, scientific = 15, decimal.mark = ".")
    } else {
      values
    }
  )
  text[text == "" | is.na(values)] <- NA
  text
}

# Numbers repeated labels as metafor does: "Smith.1", "Smith.2".
number_repeats <- function(labels) {
  repeated <- labels %in% labels[duplicated(labels)]
  if (!any(repeated)) {
    return(labels)
  }
  turn <- stats::ave(seq_len(sum(repeated)), labels[repeated], FUN = seq_along)
  labels[repeated] <- paste0(labels[repeated], ".", turn)
  make.unique(labels)
}

# The labels without those numbers.
label_stems <- function(labels) sub("(?<=.)[.][1-9][0-9]*$", "", labels, perl = TRUE)

# The row numbers and unique labels of `k` rows.
read_labels <- function(slab, k) {
  ids <- seq_len(k)
  if (is.null(slab)) {
    return(list(ids = ids, slab = ids))
  }
  check_length(slab, "slab", k, "the data")
  labels <- as_label_text(slab)
  labels[is.na(labels)] <- paste("Row", ids[is.na(labels)])
  list(ids = ids, slab = number_repeats(labels))
}

# Rows of a vector or a matrix. Value labels survive even where haven is not loaded.
take_values <- function(values, rows) {
  if (length(dim(values)) > 1) {
    return(values[rows, , drop = FALSE])
  }
  if (!inherits(values, "haven_labelled")) {
    return(values[rows])
  }
  `mostattributes<-`(unclass(values)[rows], attributes(values))
}

take_each <- function(columns, rows) lapply(columns, `[`, rows)

take_rows <- function(rows, which) list(ids = rows$ids[which], slab = rows$slab[which])

without_case_or_spaces <- function(names) tolower(gsub("[\\h\u00a0]+", "", names, perl = TRUE))

# What is left of names without their case, spaces, width, kind of dash and final point. An accent
# can be stored as a character of its own, and then looks the same as the accented letter.
lookalike_keys <- function(names) {
  keys <- sub("(?<=\\p{L})[.]$", "", without_case_or_spaces(plain_spelling(names)), perl = TRUE)
  if (any(grepl("[\u0300-\u036f]", keys, perl = TRUE))) {
    keys <- gsub("[a-z][\u0300-\u036f]+|[\u00c0-\u024f]", "?", keys, perl = TRUE)
  }
  keys
}

# Names that look alike are kept apart, but are probably one name mistyped.
warn_of_lookalikes <- function(names, name) {
  alike <- Filter(function(set) length(set) > 1, split(names, lookalike_keys(names)))
  if (length(alike) > 0) {
    sets <- vapply(alike, function(set) enumerate(quoted(set)), "")
    plain <- length(unique(without_case_or_spaces(unlist(alike)))) == length(alike)
    warn(
      "lookalike", name, " has names that differ only ",
      if (plain) "by case or spaces: " else "in how they are typed: ",
      paste(utils::head(sets, 5), collapse = "; "),
      ". They count as different.\nIf they are the same, spell them alike."
    )
  }
}

# A factor without empty levels. Text is sorted as in the C locale, the same on every machine.
as_grouping <- function(values, name) {
  if (is.numeric(values) && is.null(attr(values, "labels"))) {
    values <- as.vector(plain_column(values))
    levels <- sort(unique(values))
    return(structure(
      match(values, levels), levels = make.unique(as_label_text(levels)), class = "factor"
    ))
  }
  text <- as_label_text(values)
  given <- unique(as_utf8(values[!is.na(text)]))
  if (anyDuplicated(trim_spaces(given))) {
    padded <- given[given != trim_spaces(given)]
    inform("lookalike", name, ": spaces around ", enumerate(quoted(padded)), " are ignored.")
  }
  levels <- if (is.factor(values)) trim_spaces(levels(values)) else sort(text, method = "radix")
  levels <- intersect(levels, text[!is.na(text)])
  warn_of_lookalikes(levels, name)
  factor(text, levels)
}

read_grouping <- function(values, name, rows) {
  grouping <- as_grouping(values, name)
  if (anyNA(grouping)) {
    gaps <- take_rows(rows, is.na(grouping))
    abort(
      "missing", name, " is missing in ", name_rows(gaps$ids, gaps$slab),
      ".\nFill it in, or leave such rows out with `subset`."
    )
  }
  grouping
}
