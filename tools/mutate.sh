#!/bin/sh
# Shows that the sampler's checks can fail. Each line below breaks one term of
# an acceptance ratio in a copy of the source, and the tests must notice. With the
# argument "calibration", inst/bench/calibration.R must notice the first three.
set -eu
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export R_LIBS="$scratch:$PWD/.lib${R_LIBS:+:$R_LIBS}"
mkdir "$scratch/source"
cp -R DESCRIPTION NAMESPACE configure R inst src "$scratch/source"
if [ "${1:-}" = calibration ]; then
  check="inst/bench/calibration.R 500" count=3 caught="not calibrated"
else
  check="tools/test.R sampler" count=99 caught="passed, [1-9]"
fi

head -n "$count" <<'MUTANTS' >"$scratch/mutants"
sampler/move_component.c|s/density + jacobian +/density +/|the Jacobian of a step
sampler/move_birth.c|s/ - guide_log_density(c, without, x)//|the proposal density of a birth
sampler/move_birth.c|s/count + 1) -/count + 2) -/|one choice too many for a death
sampler/move_split.c|s/choice + jacobian/choice/|the Jacobian of a split
sampler/guide.c|s/g->harmonic \* near)/0)/|the density of harmonic births
model/series.c|s/return box_cox - /return -/|the Jacobian of the transform
sampler/move_excursion.c|s/? before - after/? 0/|the rough likelihood's ratio
MUTANTS

while IFS='|' read -r file edit label; do
  mutant="$scratch/source/src/$file"
  sed "$edit" "src/$file" >"$mutant"
  if cmp -s "src/$file" "$mutant"; then
    echo "The edit no longer applies: $label" >&2
    exit 1
  fi
  R CMD INSTALL --library="$scratch" "$scratch/source" >/dev/null 2>&1
  Rscript $check </dev/null >"$scratch/log" 2>&1 || true
  if ! grep -q "$caught" "$scratch/log"; then
    echo "Not caught: $label" >&2
    exit 1
  fi
  echo "Caught: $label"
  cp "src/$file" "$mutant"
done <"$scratch/mutants"
