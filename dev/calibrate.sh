#!/bin/sh
# Measures the false flags and the power of find_outliers(), and prints the tables of docs/outliers.md.
set -eu
. "$(dirname "$0")/setup.sh"
need R generics
install_package >&2
Rscript dev/calibrate.R "$@"
