#!/bin/sh
# Installs what is missing on Debian or Ubuntu, then levykernel into ./.lib if
# its sources have changed. Run or source it with `level` set to one of
#   run    R, a compiler, FFTW and the imported packages
#   test   also the packages that the tests use
#   check  also the linters, and what R CMD check and the vignettes need
#   fable  as test, and those of fable's dependencies that come built
set -eu
cd "$(dirname "$0")/.."
mkdir -p .lib
R_LIBS="$PWD/.lib${R_LIBS:+:$R_LIBS}"
export R_LIBS

system="r-base-dev libfftw3-dev pkg-config"
packages="cli coda codetools generics parallelly withr"
if [ "${level:=run}" != run ]; then
  packages="$packages testthat data.table forecast future ggplot2"
  packages="$packages loo posterior tibble timeDate tuneR xts zoo"
fi
if [ "$level" = fable ]; then
  packages="$packages lubridate quadprog tidyr"
fi
if [ "$level" = check ]; then
  system="$system ccache clang-format clang-tidy devscripts pandoc qpdf"
  system="$system valgrind"
  packages="$packages knitr lintr rmarkdown stars terra"
fi

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

apt_ready() {
  [ -n "${apt_updated:-}" ] || as_root apt-get update -qq
  apt_updated=yes
}

apt_install() {
  [ $# -gt 0 ] || return 0
  apt_ready
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "$@"
}

missing_packages() {
  Rscript -e 'for (p in commandArgs(TRUE)) {
    if (!nzchar(system.file(package = p))) writeLines(p)
  }' $packages
}

# install_from_cran LIBRARY: installs the missing ones among $packages.
install_from_cran() {
  wanted=$(missing_packages)
  [ -n "$wanted" ] || return 0
  Rscript -e 'if ("@CRAN@" %in% getOption("repos")) chooseCRANmirror(ind = 1)
    install.packages(commandArgs(TRUE)[-1], commandArgs(TRUE)[1], Ncpus = 2)' \
    "$1" $wanted
  [ -z "$(missing_packages)" ] || {
    echo "Could not install: $(missing_packages)" >&2
    exit 1
  }
}

# R's packages come built from apt where it has them, and otherwise from CRAN.
if command -v apt-get >/dev/null; then
  wanted=""
  for name in $system; do
    dpkg -s "$name" 2>/dev/null | grep -q '^Status: install ok' ||
      wanted="$wanted $name"
  done
  apt_install $wanted
  wanted=""
  for name in $(missing_packages | tr '[:upper:]' '[:lower:]'); do
    apt_ready
    if apt-cache policy "r-cran-$name" | grep -q 'Candidate: [0-9]'; then
      wanted="$wanted r-cran-$name"
    fi
  done
  apt_install $wanted
fi
install_from_cran .lib

MAKEFLAGS="${MAKEFLAGS:--j2}"
export MAKEFLAGS
stamp=.lib/levykernel/installed
sources="DESCRIPTION NAMESPACE configure R inst man src"
if [ ! -f $stamp ] || [ -n "$(find $sources -newer $stamp)" ]; then
  R CMD INSTALL --preclean --clean --library=.lib . >.lib/install.log 2>&1 || {
    cat .lib/install.log >&2
    exit 1
  }
  touch $stamp
fi
