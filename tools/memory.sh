#!/bin/sh
# Looks for memory errors. Linux only. Takes any of these, by default all:
#   sanitizers  the tests, under AddressSanitizer and UBSan; FILTER, if set, is
#               a regular expression for the test files
#   valgrind    a short fit per engine, with an error and an interrupt
#   gctorture   the same, collecting garbage at each allocation in the C calls
set -eu
cd "$(dirname "$0")/.."
[ $# -gt 0 ] || set -- sanitizers valgrind gctorture
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export R_LIBS="$scratch:$PWD/.lib${R_LIBS:+:$R_LIBS}"
export MAKEFLAGS="${MAKEFLAGS:--j2}"

# The R code is the same under every tool, so it is compiled only once.
level=test sh tools/setup.sh
cp -R .lib/levykernel "$scratch"

# install_with CFLAGS: builds a copy, so that no object is left in the tree.
install_with() {
  rm -rf "$scratch/source"
  mkdir "$scratch/source"
  cp -R DESCRIPTION NAMESPACE configure cleanup R inst src "$scratch/source"
  echo "CFLAGS = -g $1" >"$scratch/Makevars"
  R_MAKEVARS_USER="$scratch/Makevars" R CMD INSTALL --preclean --libs-only \
    --no-test-load --library="$scratch" "$scratch/source" \
    >"$scratch/log" 2>&1 || {
    cat "$scratch/log" >&2
    exit 1
  }
}

for tool in "$@"; do
  echo "== $tool"
  case $tool in
  sanitizers)
    # Line numbers are enough for a report, and compile sooner.
    install_with "-g1 -O2 -fsanitize=address,undefined -fno-sanitize-recover=all"
    runtime() { $(R CMD config CC) -print-file-name="$1"; }
    # R itself never frees some memory, so leaks are left to valgrind.
    LD_PRELOAD="$(runtime libasan.so) $(runtime libubsan.so)" \
      ASAN_OPTIONS=detect_leaks=0 Rscript tools/test.R ${FILTER:+"$FILTER"}
    ;;
  valgrind)
    install_with -O1
    R -d "valgrind --quiet --error-exitcode=1 --fair-sched=yes \
      --leak-check=full --show-leak-kinds=definite \
      --errors-for-leak-kinds=definite" --no-echo -f tools/memory.R
    ;;
  gctorture)
    install_with -O2
    Rscript tools/memory.R torture
    ;;
  *)
    echo "Unknown tool: $tool" >&2
    exit 2
    ;;
  esac
done
