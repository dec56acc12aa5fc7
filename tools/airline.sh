#!/bin/sh
# Sets up, forecasts four years of the airline series, and writes airline.png.
level=run
. "$(dirname "$0")/setup.sh"
Rscript tools/airline.R
