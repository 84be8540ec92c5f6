#!/bin/sh
# Checks the fits of metadat's examples. Its one optional argument is a file for all the verdicts.
set -eu
. "$(dirname "$0")/setup.sh"
need R generics metafor metadat clubSandwich ape lme4
install_package >&2
Rscript dev/published.R "$@"
