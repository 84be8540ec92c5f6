# Sourced by the other scripts: moves to the package's root and defines the steps that they share.
cd "$(dirname "$0")"
while [ ! -f DESCRIPTION ]; do cd ..; done
root=$(pwd)
mkdir -p .build/library
PATH="$PATH:$HOME/.cargo/bin"
R_LIBS="$root/.build/library${R_LIBS:+:$R_LIBS}"
METAINFLUENCE_TARGET_DIR=${METAINFLUENCE_TARGET_DIR:-$root/.build/cargo}
export PATH R_LIBS METAINFLUENCE_TARGET_DIR

# Whether an R package, or one of the tools below, is there.
has() {
  case $1 in
    R) command -v Rscript && command -v make && command -v cc ;;
    pandoc | qpdf | xz | checkbashisms | chromium) command -v "$1" ;;
    openblas) Rscript -e 'quit(status = !grepl("openblas|Accelerate", sessionInfo()$BLAS))' ;;
    *) Rscript -e "quit(status = !nzchar(system.file(package = '$1')))" ;;
  esac >/dev/null 2>&1
}

debian_name() {
  case $1 in
    R) echo r-base-dev ;;
    xz) echo xz-utils ;;
    openblas) echo libopenblas0-pthread ;;
    checkbashisms) echo devscripts ;;
    pandoc | qpdf | chromium) echo "$1" ;;
    *) echo "r-cran-$1" | tr 'A-Z' 'a-z' ;;
  esac
}

# Installs whichever of its arguments are missing. Outside Debian and Ubuntu it says what they are.
need() {
  missing=
  packages=
  for name in "$@"; do
    has "$name" || {
      missing="$missing $name"
      packages="$packages $(debian_name "$name")"
    }
  done
  [ -n "$missing" ] || return 0
  if ! command -v apt-get >/dev/null 2>&1; then
    echo "Please install:$missing" >&2
    echo "R 4.2 or newer and its build tools come from https://cran.r-project.org, R packages from" >&2
    echo "install.packages(), and other tools from your system's package manager." >&2
    exit 1
  fi
  echo "Installing from the system's packages:$packages"
  as_root=
  [ "$(id -u)" -eq 0 ] || as_root=sudo
  $as_root apt-get update -qq
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    $packages >.build/apt.log
}

# Installs the working tree into .build/library.
install_package() {
  echo "Installing metainfluence into .build/library; the first build takes a few minutes."
  R CMD INSTALL --clean --library=.build/library . >.build/install.log 2>&1 || {
    cat .build/install.log >&2
    exit 1
  }
}

# Copies the sources to the folder $1, since R CMD build would copy all of .build with them.
stage_sources() {
  rm -rf "$1"
  mkdir -p "$1"
  tar -cf - --exclude=./.build --exclude=./.git --exclude=./src/rust/target . | tar -xf - -C "$1"
}

# Turns on the tests that CRAN skips, in the locale that their text is written for.
run_every_test() {
  LANG=C.UTF-8
  [ "$(uname)" = Linux ] || LANG=en_US.UTF-8
  NOT_CRAN=true
  # Two files of tests run at a time. OpenBLAS's idle threads would only compete with them.
  TESTTHAT_PARALLEL=true
  TESTTHAT_CPUS=2
  OPENBLAS_NUM_THREADS=1
  export LANG NOT_CRAN TESTTHAT_PARALLEL TESTTHAT_CPUS OPENBLAS_NUM_THREADS
}

# Prints the counts and the skipped tests of the R CMD check in this folder.
show_test_summary() {
  sed -n '/^\[ FAIL/,/^> /p' metainfluence.Rcheck/tests/testthat.Rout
}

# Fails if the R CMD check in this folder gave an error or a warning.
require_clean_check() {
  if grep -E '^Status:.*(ERROR|WARNING)' metainfluence.Rcheck/00check.log; then exit 1; fi
}

need_for_check() {
  need R generics lintr testthat knitr rmarkdown metafor metadat clubSandwich Matrix nlme \
    data.table haven jsonlite readxl tibble lme4 glmmTMB BiasedUrn numDeriv broom car mice pandoc qpdf
  # Ubuntu has no such package. The test of the report in a browser then skips.
  if grep -qs "^ID=debian" /etc/os-release; then need chromium; fi
}
