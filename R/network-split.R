#' Node splitting
#'
#' A network has two kinds of evidence on a pair of treatments. The *direct* evidence comes from the
#' trials that compare them, and the *indirect* evidence from the rest of the network.
#' `node_split()` estimates both for each pair that some trial compares, and tests whether they
#' differ. It estimates the heterogeneity again for each pair.
#'
#' In a trial with more than two arms, each of the two treatments takes half of the difference
#' between the direct and the indirect effect (White 2015). The order of the two then does not
#' matter, and the trial's other arms still count.
#'
#' A pair is left out of the table if no chain of other trials connects its two treatments, because
#' it then has no independent indirect evidence. So is a pair that no trial compares, which has no
#' direct evidence. The print names those pairs, and gives the reason for each.
#'
#' @param net A fit from [netfit()], or an object of netmeta.
#' @inheritParams influence.metafit
#' @param ... Must be empty.
#' @return A data frame with `treat1`, `treat2`, the number of `trials`, the `direct` and `indirect`
#'   estimates of `treat1` less `treat2` and their `difference`, each with its standard error, and
#'   `zval`, `pval` and `status`. Its attribute `left.out` is a data frame of all the other pairs,
#'   with `treat1`, `treat2`, `trials` and the `reason`.
#' @references White, I. R. (2015). Network meta-analysis. *The Stata Journal*, 15, 951–985.
#' @examples
#' node_split(netfit(id, treatment, events, n, data = antihypertensive))
#' @export
node_split <- function(net, progbar = NULL, threads = NULL, ...) {
  check_no_dots(...)
  net <- check_network(net)
  check_splittable(net)
  edges <- network_edges(net)
  edges$reason <- vapply(seq_len(nrow(edges)), why_unsplit, "", edges, net)
  left_out <- rbind(edges[!is.na(edges$reason), names(edges) != "pairs"], uncompared(net, edges))
  edges <- edges[is.na(edges$reason), ]
  table <- data.frame(edges[c("treat1", "treat2", "trials")], row.names = NULL)
  contrasts <- pair_contrasts(net, table)
  rows <- split(seq_along(net$trial), net$trial)
  describe <- function(pairs, at) {
    direction <- ifelse(net$pairs$treat1[pairs] == edges$treat1[at], 1, -1)
    list(
      rows = unlist(rows[net$pairs$trial[pairs]]), contrast = as.double(contrasts[at, ]),
      values = unlist(Map(`*`, net$comparisons[pairs], direction))
    )
  }
  # Those rows have no column for the split.
  net$tau2.rows <- NULL
  request <- c(core_request(net), list(splits = Map(describe, edges$pairs, seq_len(nrow(edges)))))
  columns <- call_core(rs_node_splits, request, run_options(progbar, threads))$columns
  table[paste0(c("", "se."), rep(c("direct", "indirect", "difference"), each = 2))] <- columns[1:6]
  table[c("zval", "pval")] <- wald_inference(table$difference, table$se.difference, Inf, net$level)[
    1:2
  ]
  table$status <- status_text(columns[[7]])
  structure(
    table, format.version = format_version, left.out = `row.names<-`(left_out, NULL),
    class = c("netfit_splits", "data.frame")
  )
}

check_splittable <- function(net) {
  if (is_additive(net)) {
    abort(
      "unsupported", "An additive model has no node splits, since other pairs with the same ",
      "components inform each comparison.\nSplit the network without `components`: for a ",
      "`netcomb` object, that is the object from `netmeta()`."
    )
  }
  if (is_counted(net)) {
    abort(
      "unsupported", "A network that is pooled with `method = ", quoted(net$pooling),
      "` has no node splits.\nSplit `update(fit, method = \"EE\")`, where `fit` is `netfit(x)` ",
      "for an object of `netmetabin()`."
    )
  }
}

# Why the pair in row `at` of `edges` has no indirect evidence of its own, or NA if it has some.
why_unsplit <- function(at, edges, net) {
  ends <- c(edges$treat1[at], edges$treat2[at])
  parts <- network_parts(net, net$pairs$trial[edges$pairs[[at]]])
  if (parts[[ends[1]]] == parts[[ends[2]]]) {
    return(NA_character_)
  }
  alone <- vapply(ends, function(end) sum(parts == parts[[end]]) == 1, TRUE)
  paste(
    "no indirect evidence, as",
    if (any(alone)) {
      paste("no other trial has", enumerate(ends[alone], last = "or"))
    } else {
      "no chain of other trials links the two"
    }
  )
}

uncompared <- function(net, edges) {
  treatments <- intersect(colnames(net$design), c(edges$treat1, edges$treat2))
  compared <- upper.tri(diag(length(treatments)), diag = TRUE)
  compared[cbind(match(edges$treat2, treatments), match(edges$treat1, treatments))] <- TRUE
  at <- which(!compared, arr.ind = TRUE)
  data.frame(
    treat1 = treatments[at[, 2]], treat2 = treatments[at[, 1]], trials = integer(nrow(at)),
    reason = rep("no direct evidence, as no trial compares the two", nrow(at))
  )
}
