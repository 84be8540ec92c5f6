#!/bin/sh
# Runs the benchmark, or the parts named as arguments, and prints the table of docs/performance.md.
set -eu
. "$(dirname "$0")/../setup.sh"
need R generics metafor metadat Matrix ape lme4 BiasedUrn numDeriv openblas
install_package >&2
Rscript dev/bench/run.R "$@"
