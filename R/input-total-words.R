# Recognises the labels that sheets and forest plots give to a pooled result. Such a label has one
# of `total_words`, and no word that is not among those or `total_fillers`.

total_words <- c(
  # English
  "total", "totals", "subtotal", "subtotals", "grandtotal", "overall", "pooled", "summary",
  "combined", "all", "sum", "average", "mean", "meta", "metaanalysis",
  # German, Dutch and the Nordic languages
  "gesamt", "insgesamt", "summe", "zwischensumme", "gesamtsumme", "gesamteffekt", "gesamtergebnis",
  "gepoolt", "zusammen", "alle", "totaal", "subtotaal", "totalt", "summa", "samlet",
  "yhteens\u00e4",
  # French, Spanish, Portuguese and Italian
  "totale", "totaux", "totales", "totais", "subtotale", "global", "globale", "ensemble", "toutes",
  "tous", "combin\u00e9", "combinado", "combinato", "geral", "suma", "todos", "tutti",
  "complessivo", "resumen",
  # Polish, Czech, Hungarian and Turkish
  "razem", "og\u00f3\u0142em", "\u0142\u0105cznie", "celkem", "\u00f6sszesen", "toplam",
  # Russian, Ukrainian and Greek
  "\u0438\u0442\u043e\u0433\u043e", "\u0438\u0442\u043e\u0433", "\u0432\u0441\u0435\u0433\u043e",
  "\u0432\u0441\u044c\u043e\u0433\u043e", "\u0440\u0430\u0437\u043e\u043c",
  "\u03c3\u03cd\u03bd\u03bf\u03bb\u03bf",
  # Chinese, Japanese, Korean and Arabic
  "\u5408\u8ba1", "\u603b\u8ba1", "\u5c0f\u8ba1", "\u603b\u4f53", "\u5408\u5e76", "\u5408\u8a08",
  "\u7e3d\u8a08", "\u7dcf\u8a08", "\u5c0f\u8a08", "\u5168\u4f53", "\u7d71\u5408", "\ud569\uacc4",
  "\ucd1d\uacc4", "\uc18c\uacc4", "\uc804\uccb4", "\u0627\u0644\u0645\u062c\u0645\u0648\u0639",
  "\u0627\u0644\u0625\u062c\u0645\u0627\u0644\u064a"
)

total_fillers <- c(
  "model", "effect", "effects", "estimate", "grand", "sub", "weighted", "random", "fixed", "common",
  "equal", "mixed", "re", "fe", "ee", "ce", "dl", "reml", "ml", "iv", "mh", "m", "h", "d", "l", "i",
  "v", "inverse", "variance", "mantel", "haenszel", "peto", "dersimonian", "laird", "analysis",
  "result", "results", "size", "value", "row", "studies", "trials", "included", "subgroup",
  "subgroups", "events", "n", "k", "ci", "or", "rr", "rd", "hr", "md", "smd", "wmd", "es", "odds",
  "risk", "ratio", "difference", "prevalence", "proportion", "of", "for", "the", "and", "across",
  "na",
  "studien", "sous", "g\u00e9n\u00e9ral", "les", "\u00e9tudes", "estudios", "estudos", "los",
  "os", "gli", "studi", "efecto", "efeito", "effet", "genel"
)

# One word can also name a real study, as it does those of John Overall and the TOTAL trial.
may_be_a_name <- function(labels) {
  grepl("^\\p{L}+$", labels, perl = TRUE) & !grepl("^([Ss]ubt|[Tt])otals?$", labels)
}

# A year, but not a count as in "n = 2015".
year_pattern <- "(?<![0-9.]|=|= )(19|20)[0-9]{2}(?![0-9]| +(patients|participants|events))"

# Whatever follows these, it only says which total this is.
total_openings <- paste0(
  "^(sub[- ]?totals?|(re|fe|ee|ce|me) model|",
  "(random|fixed|common|equal|mixed)[- ](effects?|model))\\b"
)

is_total_label <- function(labels) {
  labels <- tolower(labels)
  # Most labels are ruled out by their first word.
  first <- sub("(?s)^\\P{L}*(\\p{L}*).*", "\\1", labels, perl = TRUE)
  found <- first %in% c(total_words, total_fillers)
  if (any(found)) {
    found[found] <- has_only_total_words(labels[found])
  }
  found
}

has_only_total_words <- function(labels) {
  # A remark follows in brackets or after a colon or a dash: "Overall (I-squared = 92%)".
  heads <- sub("(?s)(?<=\\p{L})\\h*([(\\[:]|\\h[-\u2013]\\h).*", "", labels, perl = TRUE)
  words <- strsplit(sub("^\\P{L}+", "", heads, perl = TRUE), "\\P{L}+", perl = TRUE)
  known <- function(words) {
    any(words %in% total_words) && all(words %in% c(total_words, total_fillers))
  }
  # "TOTAL-2" and "Mean 7" are names, but "Total 2" is not, nor a total with a sum of years.
  numbered <- grepl("\\p{L}[- ']?[0-9]+$", heads, perl = TRUE) & !grepl("^total,? [0-9]+$", heads)
  opens <- grepl(total_openings, trim_spaces(labels), perl = TRUE)
  (opens | (vapply(words, known, TRUE) & !numbered)) & !grepl(year_pattern, labels, perl = TRUE)
}

# Such as "Pooled data" or "Total (1948-1980)": a total, if its numbers are those of one.
hints_at_total <- function(labels) {
  labels <- gsub("[0-9]{4} ?[-\u2013] ?[0-9]{4}", "", tolower(labels))
  has_word <- function(words) any(words %in% c(total_words, "tot"))
  names_study <- paste0(year_pattern, "|\\bet al\\b|(trial|study|[0-9])$")
  vapply(strsplit(labels, "\\P{L}+", perl = TRUE), has_word, TRUE) &
    !grepl(names_study, labels, perl = TRUE)
}
