#!/bin/sh
# Measures how often each flag and hint is right and wrong, and prints the tables of
# vignettes/methods.Rmd and docs/outliers.md.
set -eu
. "$(dirname "$0")/setup.sh"
need R generics metafor
install_package >&2
for part in outliers verdict findings hints counts sparse tails strategies forward; do
  Rscript "dev/calibrate-$part.R" "$@"
done
