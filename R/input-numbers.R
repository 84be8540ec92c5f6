# Numeric columns. Where text could mean two things, as "1,234" can, the error says what the text is
# and how to convert it.

missing_words <- c(
  "", "-", "--", "\u2013", "\u2014", ".", "?", "na", "n/a", "n.a.", "nr", "n.r.", "#n/a", "missing",
  "not reported", "null"
)

is_missing_word <- function(text) tolower(trim_spaces(text)) %in% missing_words

is_plain_number <- function(text) {
  grepl("^ *[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)? *$", text)
}

looks_numeric <- function(text) {
  bare <- gsub("[,.'%\\h\u00a0\u2009\u202f]", "", trim_spaces(text), perl = TRUE)
  grepl("^[-+\u2212\u2013]?[0-9]+([eE][-+]?[0-9]+)?$", bare)
}

text_cause <- function(cell) {
  if (plain_spelling(cell) %in% c(dash_marks, null_marks)) {
    c("a mark for a missing value or for zero", "Replace it with NA or with 0.")
  } else if (cell_kinds(plain_spelling(cell)) == "missing") {
    c("a mark for a missing value", "Replace it with NA, for instance through `na.strings`.")
  } else if (!looks_numeric(cell)) {
    c("not a number", "Correct that cell, or replace it with NA.")
  } else if (grepl("^[-+]?[1-9][0-9]{0,2}([,.'][0-9]{3})+([.,][0-9]+)?$", plain_spelling(cell))) {
    c("written with a thousands separator or a decimal comma", "Write it as 1234.5 or as 1.2345.")
  } else if (grepl("%", cell, fixed = TRUE)) {
    c("written with a percent sign", "Remove that sign.")
  } else if (grepl(",", cell, fixed = TRUE)) {
    c("written with a decimal comma", "Read the file with `read.csv2()` or `dec = \",\"`.")
  } else if (grepl("[\u2212\u2013]", cell)) {
    c("written with a Unicode minus or a dash", "Replace that sign with a plain \"-\".")
  } else {
    c("written with a stray or non-breaking space or separator", "Remove it.")
  }
}

# `rows` gives the data's row numbers and labels, as from `read_labels()`. `odd` are the cells at
# fault, if they are known.
refuse_text <- function(values, name, rows, alternative = NULL, odd = NULL, cause = NULL) {
  text <- as_utf8(values)
  odd <- odd %||% which(!is.na(text) & !is_plain_number(text))
  # A blank cell is only text because another cell is.
  odd <- odd[order(trim_spaces(text[odd]) == "")]
  at <- c(odd, which(!is.na(text)), 1)[1]
  cause <- cause %||% if (length(odd) > 0) text_cause(text[at]) else "a number held as text"
  abort(
    "text", name, " must be numeric, but it is ", if (is.factor(values)) "a factor" else "text",
    ": ", name_rows(rows$ids[at], rows$slab[at]), " has ", quoted(text[at]), ", which is ",
    cause[1], ".", if (length(odd) > 1) c(" See also ", name_rows(rows$ids[odd[-1]]), "."),
    "\n", if (length(odd) > 0) c(cause[2], " Then convert") else "Convert", " the column with ",
    if (is.factor(values)) "`as.numeric(as.character(x))`." else "`as.numeric(x)`.", alternative
  )
}

is_mostly_numbers <- function(values) {
  text <- if (is.character(values) || is.factor(values)) unique(as_utf8(values))
  text <- text[!is.na(text) & !is_missing_word(text)]
  length(text) > 0 && mean(looks_numeric(text)) >= 0.5
}

# Such a factor was made on purpose, since a reader would have given numbers.
is_numbered_factor <- function(values) is.factor(values) && all(is_plain_number(levels(values)))

# A column of numbers with one stray cell arrives as text or as a factor.
check_not_numeric_text <- function(values, name, alternative = NULL) {
  if (is_mostly_numbers(values) && !is_numbered_factor(values)) {
    refuse_text(values, name, read_labels(NULL, length(values)), alternative)
  }
}

# Labelled vectors from SPSS or Stata can declare some values to be missing.
apply_missing_codes <- function(values) {
  if (!inherits(values, "haven_labelled_spss")) {
    return(values)
  }
  range <- attr(values, "na_range") %||% NA
  bare <- unclass(values)
  bare[which(bare %in% attr(values, "na_values") | (bare >= range[1] & bare <= range[2]))] <- NA
  `class<-`(bare, class(values))
}

plain_column <- function(values) {
  if (is.data.frame(values) && ncol(values) == 1) {
    values <- values[[1]]
  }
  if (inherits(values, "haven_labelled")) {
    values <- as.vector(unclass(apply_missing_codes(values)))
  }
  if (inherits(values, "integer64")) {
    if (!isNamespaceLoaded("bit64")) {
      abort("text", "Attach bit64 to use a column of 64-bit integers.")
    }
    values <- as.double(values)
  }
  values
}

unlist_cells <- function(values) {
  if (is.list(values) && all(lengths(values) == 1)) unlist(values) else values
}

# `name` is ready for a message, such as "`yi` (column `logor`)". The `argument` tells what a dash
# or a point can mean.
read_numbers <- function(values, name, rows, argument = NULL) {
  values <- unlist_cells(plain_column(values))
  if (is_text_or_factor(values) && NCOL(values) == 1) {
    return(read_text_numbers(values, name, rows, argument))
  }
  if (!(is.numeric(values) || all(is.na(values))) || NCOL(values) > 1) {
    abort("text", name, " must be a numeric vector, but it is ", describe_value(values), ".")
  }
  values <- as.double(values)
  values[is.nan(values)] <- NA
  values
}

# The numbers in the rows `rows$ids` of a column. Text is judged by the whole column.
take_numbers <- function(values, name, rows, argument = NULL) {
  check_unread(values, rows)
  values <- plain_column(values)
  if (is_text_or_factor(values) && NCOL(values) == 1) {
    read_numbers(values, name, all_rows(rows, length(values)), argument)[rows$ids]
  } else {
    read_numbers(take_values(values, rows$ids), name, rows, argument)
  }
}

# Stops at the rows that break a `rule`. `found(at)` words what the first of them has.
check_rule <- function(valid, rule, found, rows, remedy) {
  wrong <- among_used(which(!valid), rows)
  if (length(wrong) > 0) {
    at <- wrong[1]
    abort(
      "value", rule, ", but ", name_rows(rows$ids[at], rows$slab[at]), " has ", found(at), ".",
      if (length(wrong) > 1) c(" See also ", name_rows(rows$ids[wrong[-1]]), "."), "\n", remedy
    )
  }
}

# Stops at the rows where `valid` is FALSE; NA passes. So does a row that is left out anyway, whose
# value is returned as NA.
check_rows <- function(valid, values, name, rule, rows, remedy = NULL) {
  check_rule(
    valid, c(name, " must be ", rule), function(at) format(values[at]), rows,
    remedy %||% "Correct it, or replace it with NA to leave the row out."
  )
  invalid <- which(!valid)
  invisible(if (length(invalid) > 0) replace(values, invalid, NA) else values)
}

check_finite <- function(values, name, rows, most = limits$magnitude) {
  check_rows(!is.infinite(values), values, name, "finite", rows)
  rule <- paste("at most", most, "in size")
  check_rows(abs(values) <= most, values, name, rule, rows, "Use another unit.")
}

# Variances and weights, or with `power = 1` standard errors.
check_nonnegative <- function(values, name, rows, power = 2, remedy = NULL) {
  most <- limits$magnitude^power
  values <- check_finite(values, name, rows, most)
  values <- check_rows(values >= 0, values, name, "zero or positive", rows, remedy)
  rule <- paste("zero or at least", 1 / most)
  check_rows(values == 0 | values >= 1 / most, values, name, rule, rows, "Use another unit.")
}

# "`yi`", or "`yi` (column `logor`)" where the call gives a column of another name.
argument_label <- function(name, call) {
  column <- setdiff(argument_column(name, call), c(name, paste0("..", 1:20)))
  paste0(ticked(name), if (length(column) > 0) paste0(" (column ", ticked(column), ")"))
}

# The name of the column that the `call` gives for an argument; NULL if it gives anything else.
argument_column <- function(name, call) {
  given <- call[[name]]
  if (is_call_to(given, "$")) {
    given <- given[[3]]
  }
  if (is.name(given)) as.character(given)
}
