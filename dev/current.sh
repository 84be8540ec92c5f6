#!/bin/sh
# Builds the CRAN tarball and checks it, with all tests, on conda-forge's current R, metafor and
# meta, and with the oldest Rust that the package allows. Any error or warning fails it.
set -eu
. "$(dirname "$0")/setup.sh"
command -v micromamba >/dev/null 2>&1 || {
  echo "Please install micromamba and put it on the PATH. It is a single program, which the mamba" >&2
  echo "project publishes and many package managers carry. It needs no further set-up." >&2
  exit 1
}

rust=$(sed -n 's/^rust-version = "\(.*\)".*/\1/p' src/rust/Cargo.toml)
packages="r-base>=4.5 rust=$rust pandoc qpdf xz r-generics r-testthat r-knitr r-rmarkdown
  r-metafor r-metadat r-meta r-biasedurn r-broom r-car r-data.table r-glmmtmb r-haven r-jsonlite
  r-lme4 r-matrix r-mice r-nlme r-numderiv r-readxl r-tibble"

# conda-forge does not have these. Their tests skip here, and dev/check.sh runs them.
METAINFLUENCE_ABSENT_PACKAGES=clubSandwich
_R_CHECK_FORCE_SUGGESTS_=false
export METAINFLUENCE_ABSENT_PACKAGES _R_CHECK_FORCE_SUGGESTS_

current=$root/.build/current
stack=$current/stack
if [ "$(cat "$stack/packages" 2>/dev/null)" != "$packages" ]; then
  echo "Installing R and Rust from conda-forge into .build/current/stack."
  rm -rf "$current"
  mkdir -p "$current"
  micromamba create --yes --quiet --prefix "$stack" --override-channels --channel conda-forge \
    $packages
  echo "$packages" >"$stack/packages"
fi

# Nothing that another R or Rust has compiled may be found.
unset R_LIBS R_LIBS_USER R_LIBS_SITE
METAINFLUENCE_TARGET_DIR=$current/cargo
in_stack() { micromamba run --prefix "$stack" "$@"; }
run_every_test

echo "== Versions"
in_stack rustc --version
in_stack Rscript -e 'for (name in c("base", "metafor", "meta")) message(name, " ", packageVersion(name))'

echo "== CRAN tarball"
in_stack sh dev/tarball.sh

echo "== R CMD check"
cd "$current"
# Building the tarball has just compiled the core and run the vignettes.
in_stack R CMD check --no-manual --no-vignettes "$root"/.build/cran/metainfluence_*.tar.gz
grep "using rustc $rust" metainfluence.Rcheck/00install.out
show_test_summary
require_clean_check
