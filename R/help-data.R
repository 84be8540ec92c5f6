#' How your data are read
#'
#' One typed cell, such as "n/a", makes R hold a whole column as text. If that text can be read in
#' only one way, [metafit()], [countfit()], [netfit()] and [metaoutliers()] read it. If it could
#' mean two things, they stop with an error that names the row and the fix. The same holds for the
#' columns in a formula, in an expression such as `sqrt(vi)`, and in the `newdata` of `predict()`.
#'
#' Each call gives at most one message about this, which lists the columns and what was done. Its
#' class is `metainfluence_message_typed`. A fit keeps these notes as `readings`, and [update()] and
#' the diagnostics do not say them again. Your data frame itself is never changed.
#'
#' @section Text that is read as numbers:
#' * Plain numbers that are held as text, or as the labels of a factor.
#' * A typographic minus or a dash before the digits.
#' * Full-width digits and signs, Arabic digits, and a raised decimal point.
#' * Spaces of any kind around a number, and non-breaking or thin spaces between its thousands.
#' * Decimal commas, if some cell shows that they cannot separate thousands, as "0,5" and "12,75"
#'   do. "1,234" in the same column is then 1.234.
#' * Marks for a missing value, in capitals or not: an empty cell, "NA", "n/a", "n.a.", "NR", ".",
#'   "?", "missing", "unknown", "not reported", "not estimable" and the like, and a spreadsheet's
#'   "#N/A" or "#DIV/0!". A lone dash is such a mark only where nobody writes it for zero: in an
#'   effect size, a mean, a variance, a standard error or deviation, a sample size or a person-time.
#'
#' @section Text that is refused:
#' * "1,234", if no other cell shows what the comma means. So is "1.234" among counts or whole
#'   numbers, if no other cell shows what the point means.
#' * Decimal commas and decimal points in one column, and "1,234.5" or "1 234".
#' * A lone dash in a count of events, a weight, a moderator or a covariance matrix.
#' * Anything else that is not one number, such as "<0.01", "45%", "0.3*" or "10-20".
#'
#' @section Moderators:
#' Whole numbers held as text may be codes of categories, so `mods = ~x` refuses them. Write
#' `factor(x)` for categories, or convert the column for amounts. They are read as amounts if the
#' formula computes with them, as in `log(x)`. They are also read so if a cell such as "n/a"
#' explains why the column is text, unless they have leading zeros or are a factor of 1, 2, 3 and so
#' on.
#'
#' A factor whose labels are all plain numbers counts as categories, and a message says so. So does
#' a column of a few recurring values that are all in full-width or Arabic digits. Among categories,
#' an empty cell is missing, but "n/a" is a category and gets a warning.
#'
#' Categories, clusters and treatments are never merged, except that spaces around a name are
#' ignored. You get a warning if two names differ only by case, by spaces, by a final point, or in
#' how a letter or a dash is typed.
#'
#' @section Names of columns:
#' If `data` has no column of the name that you give, but exactly one whose header differs from it
#' only by case or spaces, that column is used. The points that `read.csv()` puts for spaces count
#' as spaces, and a byte-order mark is ignored. If two headers match, you get an error.
#'
#' A variable of your own that has exactly the name comes before such a column, as it does
#' everywhere in R, and the message then says which was used. A function does not, and neither does
#' a whole table or a fit where a column is needed.
#'
#' If a whole file arrived in one column, the error names the reader to use: `read.delim()` for
#' tabs, `read.csv2()` for semicolons, and `read.csv()` for commas.
#'
#' @section Groupings of several variables:
#' The values of a grouping are ids, so they are never added or divided. In every function that
#' takes `cluster`, with or without the `~`:
#'
#' | You write | The clusters are |
#' |---|---|
#' | `~ paper / sample` | The papers |
#' | `~ paper:sample`, `interaction(paper, sample)` | The combinations that occur |
#' | `~ paper + country`, `~ paper * country`, or two columns | Refused, as two-way clusters |
#'
#' With nesting the outermost level is the cluster, because clusters must be independent of one
#' another, and two samples of one paper are not. Such a cluster covers any dependence within it, so
#' the inner levels add nothing.
#'
#' In `slab`, a network's `study` and the groupings of `random`, `:` gives the combinations too, and
#' `+`, `-` and `*` between two variables are an error. So is `/`, except where `random` nests. If
#' you do mean arithmetic, put `I()` around it.
#'
#' @section Rows that are left out:
#' A row is left out if it is outside `subset`, or if it lacks an effect size, a variance, a count,
#' a weight or a moderator. Nothing else in such a row is an error, be it an infinite or negative
#' standard error, text that is no number, or a missing cluster.
#'
#' @examples
#' typed <- data.frame(
#'   YI = c("-0,21", "0,54", "0,10", "0,38", "n/a"), SE = c(0.2, 0.25, 0.15, 0.3, Inf)
#' )
#' metafit(yi, sei = se, data = typed)
#' @name metainfluence-data
NULL
