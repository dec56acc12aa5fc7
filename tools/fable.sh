#!/bin/sh
# Sets up and runs the tests of LKP() and of tsibble input, which the other
# scripts skip. fable takes minutes to build from CRAN, and brings newer
# versions of ggplot2 and others, so it gets a library of its own: .lib/fable.
level=fable
. "$(dirname "$0")/setup.sh"
mkdir -p .lib/fable
R_LIBS="$PWD/.lib/fable:$R_LIBS"
packages="fable future.apply ggtime"
install_from_cran .lib/fable
Rscript tools/test.R '^(fable|readme)$'
