#!/bin/sh
# Sets up and runs the tests of LKP() and of tsibble input, which the other
# scripts skip. fable takes minutes to build from CRAN, and brings newer
# versions of ggplot2 and others, so it gets a library of its own. That is in
# R's cache folder, which every checkout shares.
level=fable
. "$(dirname "$0")/setup.sh"
library=$(Rscript -e 'cat(tools::R_user_dir("levykernel", "cache"))')/fable
mkdir -p "$library"
R_LIBS="$library:$R_LIBS"
packages="fable future.apply ggtime"
install_from_cran "$library"
Rscript tools/test.R '^(fable|family|offset|readme)$'
