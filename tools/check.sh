#!/bin/sh
# Builds the tarball and runs R CMD check on it. Fails on an error or a warning.
# Arguments go to R CMD check.
set -eu
cd "$(dirname "$0")/.."
source=$PWD
export R_LIBS="$source/.lib${R_LIBS:+:$R_LIBS}" MAKEFLAGS="${MAKEFLAGS:--j2}"
export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
# A large heap saves the byte compiler and the code checks much of their time.
export R_NSIZE=10M R_VSIZE=400M
# Only tools/fable.sh installs fable and the packages around it.
export _R_CHECK_FORCE_SUGGESTS_=false
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
# For a suggested package that is absent, R asks CRAN's web site whether it is
# orphaned. The check runs offline, so that one question goes to an empty list.
mkdir -p web/packages
Rscript -e 'saveRDS(cbind(Package = "", Maintainer = "")[0, , drop = FALSE],
  "web/packages/packages.rds")'
export R_CRAN_WEB="file://$scratch"
R CMD build "$source"
R CMD check --as-cran --no-manual "$@" levykernel_*.tar.gz
! grep -E '^Status:.*(ERROR|WARNING)' levykernel.Rcheck/00check.log
