# What each `type` of a fit's plot needs, and which of the arguments of `plot()` it uses.

# For the types that only some kinds of model have.
figure_needs <- c(
  bubble = "moderators", moderators = "moderators", hat = "single effects, and not whole trials",
  network = "a network from `netfit()`", distribution = "a `dist` other than \"normal\"",
  weights = "`dist = \"t\"` or `\"mixture\"`", outliers = "`dist = \"mixture\"`"
)

# Every type takes `main`.
figure_options <- list(
  forest = "transf", bubble = c("moderator", "without", "by"), moderators = "moderator",
  network = "flagged"
)

check_figure_type <- function(type, types, fit) {
  if (is_text(type) && type %in% setdiff(names(figure_needs), types)) {
    abort(
      "argument", setting("type", type), " needs ", figure_needs[[type]], ", but this is ",
      with_article(model_phrase(fit)), ".\nUse ", enumerate(quoted(types), 20, "or"), "."
    )
  }
  check_choice(type, "type", types)
}

warn_of_idle_options <- function(options, type) {
  idle <- setdiff(names(Filter(Negate(is.null), options)), c("main", figure_options[[type]]))
  warn_of_no_use(idle)
}
