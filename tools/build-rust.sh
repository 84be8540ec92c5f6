#!/bin/sh
# Builds the static library. Runs in src/, with the target folder and the target triple (or nothing).
set -eu
target_dir=$1
target=$2
set -- --release --locked --manifest-path rust/Cargo.toml --target-dir "$target_dir"

if [ -f rust/vendor.tar.xz ]; then
  # The CRAN tarball: no network, two jobs, and nothing written to the user's home.
  # Cargo keeps a compiled crate only while its sources stay in one place, so they go beside it.
  rm -rf "$target_dir/vendor"
  mkdir -p .cargo "$target_dir"
  tar -xJf rust/vendor.tar.xz -C "$target_dir"
  printf '%s\n' '[source.crates-io]' 'replace-with = "vendored"' \
    '[source.vendored]' "directory = \"$target_dir/vendor\"" >.cargo/config.toml
  CARGO_HOME=$(pwd)/.cargo
  export CARGO_HOME
  set -- "$@" --offline --jobs 2
fi

if [ -n "$target" ]; then
  # Rtools has no libgcc_eh, which rustc asks the linker for without using it.
  mkdir -p "$target_dir/stub"
  : >"$target_dir/stub/libgcc_eh.a"
  stub=$(cd "$target_dir/stub" && pwd)
  # The linker is a Windows program, and does not know the shell's /c/... paths.
  if command -v cygpath >/dev/null 2>&1; then stub=$(cygpath -m "$stub"); fi
  LIBRARY_PATH="${LIBRARY_PATH:+$LIBRARY_PATH;}$stub"
  export LIBRARY_PATH
  set -- "$@" --target "$target"
fi

cargo build "$@"
