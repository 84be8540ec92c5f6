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
#' it then has no independent indirect evidence.
#'
#' @param net A fit from [netfit()].
#' @inheritParams influence.metafit
#' @return A data frame with `treat1`, `treat2`, the number of `trials`, the `direct` and `indirect`
#'   estimates of `treat1` less `treat2` and their `difference`, each with its standard error, and
#'   `zval`, `pval` and `status`.
#' @references White, I. R. (2015). Network meta-analysis. *The Stata Journal*, 15, 951–985.
#' @examples
#' node_split(netfit(id, treatment, events, n, data = antihypertensive))
#' @export
node_split <- function(net, progbar = FALSE, threads = NULL) {
  net <- check_network(net)
  edges <- network_edges(net)
  has_detour <- function(at) {
    parts <- network_parts(net, net$pairs$trial[edges$pairs[[at]]])
    parts[[edges$treat1[at]]] == parts[[edges$treat2[at]]]
  }
  edges <- edges[vapply(seq_len(nrow(edges)), has_detour, TRUE), ]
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
  request <- c(core_request(net), list(splits = Map(describe, edges$pairs, seq_len(nrow(edges)))))
  columns <- call_core(rs_node_splits, request, run_options(progbar, threads))$columns
  table[paste0(c("", "se."), rep(c("direct", "indirect", "difference"), each = 2))] <- columns[1:6]
  table[c("zval", "pval")] <- wald_inference(table$difference, table$se.difference, Inf, net$level)[
    1:2
  ]
  table$status <- status_text(columns[[7]])
  structure(table, format.version = format_version)
}
