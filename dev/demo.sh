#!/bin/sh
# Installs what is missing and the package, and checks the example of the README.
set -eu
. "$(dirname "$0")/setup.sh"
need R generics
install_package
Rscript -e '
library(metainfluence)
fit <- metafit(yi, vi, data = dose, measure = "OR")
check_studies(fit, seed = 1)
fit
influence(fit, digits = 2)
'
