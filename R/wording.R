# Small pieces of English for messages and summaries.

# Evaluates `code` with R's default options for numbers as text. The user's may turn 1.5 into "1,5"
# and 2 into "2e+00", which spoils a label, a list, a coordinate or a line of code.
with_plain_numbers <- function(code) {
  before <- options(OutDec = ".", scipen = 0, digits = 7)
  on.exit(options(before))
  code
}

plain_text <- function(x) if (is.double(x)) with_plain_numbers(as.character(x)) else as.character(x)

# "a, b and c", cut short after `most` items.
enumerate <- function(items, most = 6, last = "and") {
  items <- plain_text(items)
  if (length(items) > most) {
    items <- c(items[seq_len(most - 1)], paste(length(items) - as.integer(most) + 1L, "more"))
  }
  if (length(items) < 2) {
    return(paste(items, collapse = ""))
  }
  paste(paste(items[-length(items)], collapse = ", "), last, items[length(items)])
}

plural <- function(noun, n = 2) {
  if (n == 1) noun else sub("([^aeiou])ys$", "\\1ies", sub("(ss|x|[cs]h)s$", "\\1es", add_s(noun)))
}

# A word such as "species" is its own plural.
add_s <- function(noun) ifelse(grepl("[^s]s$", noun), noun, paste0(noun, "s"))

with_article <- function(noun) paste(if (grepl("^([aeiou]|R\\^)", noun)) "an" else "a", noun)

count_of <- function(n, noun) paste(big_number(n), plural(noun, n))

big_number <- function(n) {
  format(
    n, big.mark = ",", decimal.mark = ".", scientific = any(n >= 1e15), digits = 3, trim = TRUE
  )
}

quoted <- function(text) paste0("\"", shorten(text, 60), "\"")

ticked <- function(name) paste0("`", name, "`")

# "`model = \"MH\"`".
setting <- function(name, value) ticked(paste(name, "=", quoted(value)))

capitalize <- function(text) paste0(toupper(substring(text, 1, 1)), substring(text, 2))

uncapitalize <- function(text) paste0(tolower(substring(text, 1, 1)), substring(text, 2))

# Cuts from the middle, because labels often differ only in their last word, the year.
shorten <- function(text, width = 32) {
  text <- gsub("[\r\n\t]+", " ", plain_text(text))
  long <- which(nchar(text, "width", allowNA = TRUE) > width)
  ending <- substring(text[long], nchar(text[long]) - max(5, width %/% 6) + 1)
  text[long] <- paste0(strtrim(text[long], width - 3 - nchar(ending, "width")), "...", ending)
  text
}

# A sentence lists no more rows or studies than this.
most_named <- 5

# "row 7 (Vandiviere 1973)", or "rows 7 and 9" where the labels are only the numbers.
name_rows <- function(ids, labels = ids, noun = "row", most = most_named, width = 32) {
  ids <- plain_text(ids)
  shown <- utils::head(seq_along(ids), most)
  labelled <- shown[plain_text(labels[shown]) != ids[shown]]
  ids[labelled] <- paste0(ids[labelled], " (", shorten(labels[labelled], width), ")")
  paste(plural(noun, length(ids)), enumerate(ids, most))
}

fixed <- function(x, digits = 4) {
  text <- sprintf("%.*f", as.integer(digits), as.double(x))
  text[is.na(x)] <- "NA"
  text
}

# Three significant digits, for numbers whose unit is unknown.
brief <- function(x) with_plain_numbers(vapply(signif(x, 3), format, "", scientific = 4))

# "<.0001" or "0.0123"; with `relation`, "< .0001" or "= 0.0123".
p_text <- function(p, digits = 4, relation = FALSE) {
  smallest <- 10^-digits
  below <- paste0(if (relation) "< " else "<", sub("^0", "", fixed(smallest, digits)))
  ifelse(!is.na(p) & p < smallest, below, paste0(if (relation) "= ", fixed(p, digits)))
}

# An argument such as `dist = "t"` stays on one line, where it can be copied, and so do p = 0.02
# and an interval.
wrap_to_console <- function(text, indent, exdent) {
  joined <- gsub("([0-9]) to (-?[0-9])", "\\1~to~\\2", gsub(" ([=<]) ", "~\\1~", text))
  lines <- strwrap(joined, min(getOption("width"), 100), indent = indent, exdent = exdent)
  gsub("~([=<]|to)~", " \\1 ", lines)
}

# Prints one paragraph.
say <- function(..., indent = 0, hang = 0) {
  writeLines(wrap_to_console(with_plain_numbers(paste0(...)), indent, indent + hang))
}

interval_text <- function(estimate, lower, upper, number = brief) {
  ifelse(
    is.na(estimate), "NA", paste0(number(estimate), " [", number(lower), ", ", number(upper), "]")
  )
}
