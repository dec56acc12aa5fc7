#!/bin/sh
# Sets up and runs the tests. An argument is a regular expression for the test
# files to run: `long-` gives the long statistical tests, which are otherwise
# left out.
: "${level:=test}"
. "$(dirname "$0")/setup.sh"
Rscript tools/test.R "$@"
