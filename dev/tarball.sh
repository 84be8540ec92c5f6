#!/bin/sh
# Builds the CRAN tarball, with the crates vendored, as .build/cran/metainfluence_<version>.tar.gz.
# With --check, also runs R CMD check --as-cran on it, offline and with an empty home.
set -eu
. "$(dirname "$0")/setup.sh"
need R generics knitr rmarkdown pandoc qpdf xz

rm -rf .build/cran
package=$root/.build/cran/metainfluence
stage_sources "$package"
(
  cd "$package/src/rust"
  cargo vendor --locked --quiet vendor >/dev/null
  Rscript "$root/dev/credit-crates.R" vendor >"$root/inst/AUTHORS"
  cp "$root/inst/AUTHORS" "$package/inst/AUTHORS"
  # A published crate never changes, and a new date would make cargo compile it again.
  find vendor -exec touch -t 202001010000 {} +
  tar -cf - vendor | xz -9e >vendor.tar.xz
  rm -rf vendor
)
cd .build/cran
R CMD build metainfluence
tarball=$(ls metainfluence_*.tar.gz)
bytes=$(wc -c <"$tarball")
echo ".build/cran/$tarball: $bytes bytes"
[ "$bytes" -lt 10000000 ] || {
  echo "CRAN takes at most 10 MB." >&2
  exit 1
}

[ "${1:-}" = --check ] || exit 0
(cd "$root" && need_for_check && need checkbashisms)
mkdir home
unset METAINFLUENCE_TARGET_DIR
# Checks that need a network or a clock server are left to CRAN.
RUSTUP_HOME=${RUSTUP_HOME:-$HOME/.rustup} HOME=$(pwd)/home CARGO_NET_OFFLINE=true \
  _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual "$tarball"
if [ -n "$(find home -type f)" ]; then
  echo "The build wrote to the home folder:" >&2
  find home -type f >&2
  exit 1
fi
require_clean_check
