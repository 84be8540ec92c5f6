#' Rank the treatments of a network
#'
#' `rank_treatments()` orders the treatments by their estimated effects, and gives each its P-score
#' (Rücker and Schwarzer 2015). The P-score runs from 0 to 1. It is the certainty that a treatment
#' is better than another one, averaged over all the others. A ranking says nothing about how large
#' the differences are, so read it together with the intervals.
#'
#' @param net A fit from [netfit()], or an object of netmeta.
#' @param better String: whether `"lower"` or `"higher"` effects are better. Lower suits harmful
#'   events. By default it is the `better` of `netfit()` or netmeta's `small.values`, or else
#'   `"lower"`.
#' @param ... Must be empty.
#' @return A data frame, best first, with `treatment`, `rank`, the `estimate` against the reference
#'   with `se`, `ci.lb` and `ci.ub`, and `p.score`.
#' @references Rücker, G., & Schwarzer, G. (2015). Ranking treatments in frequentist network
#'   meta-analysis works without resampling methods. *BMC Medical Research Methodology*, 15, 58.
#' @examples
#' rank_treatments(netfit(id, treatment, events, n, data = antihypertensive))
#' @export
rank_treatments <- function(net, better = NULL, ...) {
  check_no_dots(...)
  net <- check_network(net)
  direction <- if (check_better(better %||% usual_direction(net)) == "lower") -1 else 1
  contrasts <- unname(ranked_effects(net))
  estimate <- drop(contrasts %*% net$beta)
  covariance <- contrasts %*% net$vb %*% t(contrasts)
  se <- sqrt(diag(covariance))
  table <- data.frame(
    treatment = net$treatments, rank = rank(-direction * estimate, ties.method = "min"),
    estimate = estimate, se = se, wald_inference(estimate, se, Inf, net$level)[c("ci.lb", "ci.ub")],
    p.score = call_core(
      rs_p_scores, list(effects = direction * estimate, covariance = covariance)
    )$scores
  )
  structure(
    table[order(table$rank), ], row.names = seq_along(estimate), format.version = format_version
  )
}

check_better <- function(better) check_choice(better, "better", c("lower", "higher"))

usual_direction <- function(fit) fit[["better"]] %||% "lower"

# Places are counted among the treatments that both fits rank, so that a lost one moves no other.
ranking_change <- function(ranking) {
  if (is.null(ranking)) {
    return(NULL)
  }
  both <- ranking[!is.na(ranking$rank.without), ]
  places <- lapply(both[c("rank", "rank.without")], rank, ties.method = "min")
  moved <- places[[1]] != places[[2]]
  if (any(moved)) {
    paste0(
      "The ranking ", if (nrow(both) < nrow(ranking)) "of the treatments that remain ", "changes: ",
      enumerate(paste(both$treatment, "from", places[[1]], "to", places[[2]])[moved]), "."
    )
  }
}
