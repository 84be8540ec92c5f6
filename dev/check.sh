#!/bin/sh
# Installs what is missing, then runs the linters, the Rust tests and R CMD check. Any error or
# warning fails it.
set -eu
. "$(dirname "$0")/setup.sh"
need_for_check
run_every_test
install_package

# Compiling the Rust tests keeps only one core busy, so lintr runs beside it.
Rscript dev/lint.R >.build/lint.log 2>&1 &
linter=$!

echo "== Rust"
(
  cd src/rust
  export CARGO_TARGET_DIR="$METAINFLUENCE_TARGET_DIR"
  cargo fmt --all --check
  cargo clippy --locked --workspace --all-targets -- -D warnings
  cargo test --locked --release -p metainfluence-core
)

echo "== lintr"
linted=0
wait $linter || linted=$?
cat .build/lint.log
[ $linted -eq 0 ]

echo "== R CMD check"
rm -rf .build/check
stage_sources .build/check/metainfluence
cd .build/check
R CMD build metainfluence
R CMD check --no-manual metainfluence_*.tar.gz
show_test_summary
require_clean_check
