# The layout of most kinds: one effect a row, perhaps with moderators. Its units are the rows, or
# clusters of them.

# nolint start: object_name_linter, object_length_linter.

has_moderators.layout_rows <- function(fit) !fit$int.only

# nolint end
