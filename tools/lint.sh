#!/bin/sh
# The linters, and the compiler's warnings as errors. Needs the package
# installed, as `level=check sh tools/setup.sh` leaves it. The argument "c" or
# "r" checks only that language.
set -eu
cd "$(dirname "$0")/.."
flags="-std=gnu11 -Isrc $(R CMD config --cppflags | sed 's/-I/-isystem /g')"
flags="$flags $(pkg-config --cflags fftw3)"

if [ "${1:-}" != r ]; then
  clang-format --dry-run --Werror src/*.c src/*/*.[ch]
  printf '%s\n' src/*.c src/*/*.c | xargs -P 2 -I {} \
    $(R CMD config CC) $flags -O2 -Wall -Wextra -Wpedantic -Wshadow \
    -Wconversion -Werror -c {} -o /dev/null
  printf '%s\n' src/*.c src/*/*.c | xargs -P 2 -I {} \
    clang-tidy --quiet {} -- $flags -fno-caret-diagnostics
fi
if [ "${1:-}" != c ]; then
  # A large heap saves lintr most of its garbage collections.
  R_LIBS="$PWD/.lib${R_LIBS:+:$R_LIBS}" R_NSIZE=10M R_VSIZE=400M \
    Rscript tools/lint.R
fi
echo "The linters found nothing."
