# The layout of a network: trials that compare treatments. Its units are the trials, and its effects
# are the pairs of arms within them.

# nolint start: object_name_linter, object_length_linter.

has_moderators.layout_trials <- function(fit) FALSE

# nolint end
