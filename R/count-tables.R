# What a table of counts says by itself: its totals, its zeros and its words.

total_events <- function(counts) counts$events1 + (counts[["events2"]] %||% 0)

total_size <- function(counts) counts$size1 + (counts[["size2"]] %||% 0)

count_columns_of <- function(groups) paste0(c("events", "size"), rep(seq_len(groups), each = 2))

take_counts <- function(counts, rows) list2DF(take_each(counts, rows))

# Studies in which both groups have no event, or in which every participant has one.
is_double_zero <- function(counts, measure) {
  if (group_count(measure) == 1) {
    return(logical(length(counts$events1)))
  }
  events <- total_events(counts)
  events == 0 | (!counts_over_time(measure) & events == total_size(counts))
}

# A fit from metafor may have lost the counts of the studies that it left out.
double_zero_reasons <- function(counts) {
  reasons <- ifelse(total_events(counts) == 0, "no events", "only events")
  replace(reasons, is.na(reasons), "double-zero")
}

double_zero_phrase <- function(counts) {
  phrases <- c("no events" = "no events in either group", "only events" = "the event in everyone")
  reasons <- double_zero_reasons(counts)
  enumerate(phrases[names(phrases) %in% reasons | "double-zero" %in% reasons], last = "or")
}

# "0/120 against 9/118".
counts_text <- function(counts, between = "against") {
  group <- function(events, size) {
    shown <- ifelse(size == round(size), size, signif(size, pmax(3, ceiling(log10(size)))))
    paste0(sprintf("%.0f", events), "/", sprintf("%.15g", shown), recycle0 = TRUE)
  }
  first <- group(counts$events1, counts$size1)
  if (is.null(counts[["events2"]])) {
    return(first)
  }
  both <- paste(first, between, group(counts$events2, counts$size2), recycle0 = TRUE)
  replace(both, is.na(counts$events1), "counts unknown")
}
