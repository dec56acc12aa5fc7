#!/bin/sh
# Sets up and runs the tests. An argument is a regular expression for the test
# files to run.
: "${level:=test}"
. "$(dirname "$0")/setup.sh"
Rscript tools/test.R "$@"
