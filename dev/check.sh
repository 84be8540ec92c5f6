#!/bin/sh
# Installs what is missing, then runs the linters, the Rust tests and R CMD check. Any error or
# warning fails it.
set -eu
. "$(dirname "$0")/setup.sh"
need R generics lintr testthat knitr rmarkdown metafor metadat clubSandwich Matrix nlme \
  data.table haven readxl tibble pandoc qpdf
LANG=C.UTF-8
[ "$(uname)" = Linux ] || LANG=en_US.UTF-8
export LANG
install_package

echo "== Rust"
(
  cd src/rust
  export CARGO_TARGET_DIR="$METAINFLUENCE_TARGET_DIR"
  cargo fmt --all --check
  cargo clippy --locked --workspace --all-targets -- -D warnings
  cargo test --locked --release -p metainfluence-core
)

echo "== lintr"
Rscript dev/lint.R

echo "== R CMD check"
cd build
rm -rf metainfluence_*.tar.gz metainfluence.Rcheck
R CMD build "$root"
R CMD check --no-manual metainfluence_*.tar.gz
grep '^\[ FAIL' metainfluence.Rcheck/tests/testthat.Rout | tail -n 1
! grep -E '^Status:.*(ERROR|WARNING)' metainfluence.Rcheck/00check.log
