#!/bin/sh
# Installs what is missing and the package, and checks the BCG vaccine trials.
set -eu
. "$(dirname "$0")/setup.sh"
need R generics
install_package
Rscript -e '
library(metainfluence)
fit <- metafit(yi, vi, mods = ~ ablat + year, data = bcg, slab = paste(author, year))
check_studies(fit, seed = 1)
fit
influence(fit, digits = 2)
'
