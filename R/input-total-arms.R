# Totals among the rows of a network: a trial called "Total", or a row that sums a trial's arms.

# `given` holds the columns that `netfit()` was given.
with_total_arms <- function(network, given, data) {
  ids <- sort(unlist(network$trials$rows))
  read <- function(columns) {
    lapply(text_columns(columns, NROW(given$study)), function(text) as_utf8(text[ids]))
  }
  texts <- c(read(given[c("slab", "study")]), read(data))
  arms <- read(given["treatment"])
  if (!any(is_total_label(unlist(c(texts, arms), use.names = FALSE)))) {
    return(network)
  }
  trial <- as_label_text(take_values(given$study, ids))
  names_trials <- function(text) identical(match(text, text), match(trial, trial))
  texts$.group <- Find(names_trials, texts)
  labels <- read_row_labels(texts, names(data), data, ids)
  summing <- total_text(arms, length(ids))
  summing[!sums_other_arms(given, ids, trial)] <- NA
  label <- ifelse(labels$certain, labels$total, summing)
  if (!all(is.na(label))) {
    network$totals <- list(ids = ids[!is.na(label)], label = label[!is.na(label)])
  }
  warn_of_totals(network[["totals"]])
  network
}

# "Combined" is also a treatment, so the counts must add up too.
sums_other_arms <- function(given, ids, trial) {
  adds_up <- function(values) {
    values <- as.double(plain_column(values)[ids])
    2 * values == stats::ave(values, trial, FUN = sum)
  }
  counts <- given[intersect(c("n", "events"), names(given))]
  Reduce(`&`, lapply(counts, adds_up), stats::ave(ids, trial, FUN = length) > 2)
}
