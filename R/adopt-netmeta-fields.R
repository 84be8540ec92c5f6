# What an object of netmeta holds, under the names of its current version, with its contrasts as a
# `table`. An object of `pairwise()` gets the fields that `netmeta()` would give it.

netmeta_makers <- c("pairwise", "discomb", "netcomb", "netmetabin", "netmeta")

pair_columns <- c("studlab", "treat1", "treat2")

pair_counts <- c("event1", "n1", "event2", "n2")

former_netmeta_names <- c(
  common = "comb.fixed", random = "comb.random", level.ma = "level.comb", df.Q = "df"
)

netmeta_fields <- function(object, effects = NULL) {
  maker <- intersect(netmeta_makers, class(object))[1]
  if (is.na(maker)) {
    refuse_object(
      class(object), ", because a network here has no moderators.\nHand over the object from ",
      "`netmeta()`."
    )
  }
  x <- if (maker == "pairwise") pairwise_fields(object) else fitted_netmeta_fields(object, maker)
  x[c("maker", "additive")] <- list(maker, maker %in% c("netcomb", "discomb"))
  only_common <- x$counted || (isTRUE(x[["common"]]) && !isTRUE(x[["random"]]))
  x$effects <- effects %||% if (only_common) "common" else "random"
  if (maker != "pairwise") {
    check_netmeta_estimates(x, object)
  }
  defaults <- list(method.tau = "DL", level.ma = 0.95, sm = "")
  x <- c(x, defaults[setdiff(names(defaults), names(x))])
  codes <- c(ASD = "AS", VE = "RR")
  x$measure <- c(intersect(c(codes[x$sm], toupper(x$sm)), effect_measures), "GEN")[1]
  c(x, netmeta_reference(x), list(better = netmeta_direction(x)))
}

current_netmeta_names <- function(object) {
  x <- Filter(Negate(is.null), unclass(object))
  renamed <- sub("(^|[.])fixed$", "\\1common", names(x))
  former <- match(names(x), former_netmeta_names)
  renamed[!is.na(former)] <- names(former_netmeta_names)[former[!is.na(former)]]
  c(x, stats::setNames(x, renamed)[!renamed %in% names(x) & !duplicated(renamed)])
}

fitted_netmeta_fields <- function(object, maker) {
  x <- current_netmeta_names(object)
  x$counted <- maker == "netmetabin" && !identical(x[["method"]], "Inverse")
  columns <- if (x$counted) netmetabin_columns(x, object) else netmeta_columns(x, object)
  x$table <- netmeta_table(columns, x[["seq"]] %||% x[["trts"]])
  if (x$counted) {
    x[c("Q", "df.Q")] <- list(x[["Q.inconsistency"]], x[["df.Q.inconsistency"]])
  }
  x$names <- trim_spaces(rownames(x[["TE.common"]]))
  if (maker %in% c("netcomb", "discomb")) {
    check_parts(class(object), "C.matrix", names(x))
    x[c("Q", "df.Q", "method.tau")] <- list(x[["Q.additive"]], x[["df.Q.additive"]], "DL")
  }
  x
}

netmeta_columns <- function(x, object) {
  check_parts(class(object), c(pair_columns, "TE", "seTE"), names(x))
  x[intersect(c(pair_columns, "TE", "seTE", "n1", "n2"), names(x))]
}

# The object's own rows lack the arms that it left out, and so the designs that the trials had.
netmetabin_columns <- function(x, object) {
  if (!x[["method"]] %in% names(pooling_names) || isTRUE(x[["cc.pooled"]])) {
    option <- if (isTRUE(x[["cc.pooled"]])) "cc.pooled = TRUE" else c("method = ", quoted(x$method))
    refuse_object(
      class(object),
      ", because it was made with `", option, "`.\nHand over `netmetabin()` with its ",
      "default, `method = \"MH\"` without a continuity correction, or with `method = \"NCH\"`."
    )
  }
  needed <- c(pair_columns, pair_counts)
  data <- x[["data"]]
  if (all(paste0(".", needed) %in% names(data))) {
    data <- stats::setNames(data[data[[".subset"]] %||% TRUE, paste0(".", needed)], needed)
    return(as.list(data[stats::complete.cases(data), ]))
  }
  check_parts(class(object), needed, names(x))
  x[needed]
}

check_netmeta_estimates <- function(x, object) {
  if (x$counted && x$effects == "random") {
    refuse_object(
      class(object),
      " with `effects = \"random\"`, because `method = ", quoted(x$method), "` has only a ",
      "common effect.\nLeave out `effects`."
    )
  }
  needed <- paste0(c("TE", "seTE", "lower", "upper", "pval"), ".", x$effects)
  check_parts(class(object), needed, names(x))
}

pairwise_fields <- function(object) {
  columns <- as.list(unclass(object))
  effects <- attr(object, "varnames") %||% c("TE", "seTE")
  check_parts(class(object), c(pair_columns, effects), names(columns))
  columns[c("TE", "seTE")] <- columns[effects]
  # netmeta leaves out a comparison whose standard error is zero or infinite.
  columns$seTE[columns$seTE %in% c(0, Inf) | is.infinite(columns$TE)] <- NA
  fields <- attributes(object)[intersect(c("sm", "reference.group"), names(attributes(object)))]
  c(Filter(length, fields), list(table = netmeta_table(columns, NULL), counted = FALSE))
}

# netmeta turns the trials' numbers into text. As numbers, they name the trials in every verb.
netmeta_table <- function(columns, order) {
  labels <- as.character(columns$studlab)
  columns$studlab <- if (all(grepl("^[1-9][0-9]{0,8}$", labels))) as.integer(labels) else labels
  ends <- lapply(columns[c("treat1", "treat2")], as.character)
  levels <- union(order, sort(unlist(ends), method = "radix"))
  columns[names(ends)] <- lapply(ends, factor, levels)
  list2DF(Filter(function(column) length(column) == length(labels), columns))
}

# Whether the call that made the object names an argument, perhaps in part.
netmeta_was_given <- function(x, argument) {
  names <- as.character(names(x[["call"]]))
  any(nchar(names) > 2 & startsWith(argument, names))
}

netmeta_reference <- function(x) {
  used <- stats::complete.cases(x$table[c("studlab", if (!x$counted) c("TE", "seTE"))])
  treatments <- trim_spaces(levels(droplevels(c(x$table$treat1[used], x$table$treat2[used]))))
  reference <- intersect(trim_spaces(x[["reference.group"]]), treatments)
  unchosen <- length(reference) == 0 || !netmeta_was_given(x, "reference.group")
  reference <- c(reference, choose_reference(NULL, treatments))[1]
  list(
    reference = reference, reference.first = unchosen && is_only_first(reference, treatments),
    reference.given = !unchosen
  )
}

# "desirable" is also what an object holds whose maker never said which effects are better.
netmeta_direction <- function(x) {
  if (any(x[["small.values"]] %in% c("undesirable", "bad"))) {
    "higher"
  } else if (netmeta_was_given(x, "small.values")) {
    "lower"
  }
}
