#!/bin/sh
# Measures how often each flag and hint is right and wrong, and prints the tables of
# vignettes/methods.Rmd and docs/outliers.md.
set -eu
. "$(dirname "$0")/setup.sh"
need R generics metafor
install_package >&2
for part in calibrate calibrate-verdict calibrate-hints calibrate-counts calibrate-sparse \
  calibrate-tails calibrate-strategies calibrate-forward; do
  Rscript "dev/$part.R" "$@"
done
