# Builds data/ from the published tables in dev/data/. Run from the package's root.

read_table <- function(name) utils::read.csv(file.path("dev", "data", paste0(name, ".csv")))

bcg <- read_table("bcg")
treated <- bcg$tpos + bcg$tneg
controls <- bcg$cpos + bcg$cneg
bcg$yi <- log(bcg$tpos / treated) - log(bcg$cpos / controls)
bcg$vi <- 1 / bcg$tpos - 1 / treated + 1 / bcg$cpos - 1 / controls

dose <- read_table("dose")
cells <- cbind(dose$xt, dose$nt - dose$xt, dose$xc, dose$nc - dose$xc) + 0.5
dose$yi <- drop(log(cells) %*% c(1, -1, -1, 1))
dose$vi <- rowSums(1 / cells)

writing <- read_table("writing")
commitment <- read_table("commitment")
antihypertensive <- read_table("antihypertensive")

for (name in c("bcg", "dose", "writing", "commitment", "antihypertensive")) {
  save(list = name, file = file.path("data", paste0(name, ".rda")), compress = "bzip2", version = 2)
}
