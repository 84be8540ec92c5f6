library(testthat)
library(metainfluence)

test_check("metainfluence")
