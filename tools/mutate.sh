#!/bin/sh
# Shows that the sampler's checks can fail. Each line below breaks one term of
# an acceptance ratio in a copy of the source, and the tests must notice. With the
# argument "calibration", inst/bench/calibration.R must notice the first three.
# Any other argument is a regular expression for the lines to try.
set -eu
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export R_LIBS="$scratch:$PWD/.lib${R_LIBS:+:$R_LIBS}"
mkdir "$scratch/source"
cp -R DESCRIPTION NAMESPACE configure R inst src "$scratch/source"
find "$scratch/source" -name '*.o' -delete
R CMD INSTALL --library="$scratch" "$scratch/source" >/dev/null 2>&1
mode=${1:-.} pattern=${1:-.} count=99
if [ "$mode" = calibration ]; then pattern=. count=3; fi

# Succeeds if the mutant of the file $1 is noticed.
noticed() {
  if [ "$mode" = calibration ]; then
    Rscript inst/bench/calibration.R 500 2>&1 | grep -q "not calibrated"
    return
  fi
  case $1 in
  joint/*) files=joint-sampler ;;
  field/*) files=long-field ;;
  model/events.c) files="future sampler long-sampler" ;;
  events/append.c) files=append ;;
  events/* | block/events.c) files="events-exact sampler latent long-sampler" ;;
  *latent* | *family*) files=latent ;;
  *) files="sampler long-sampler latent" ;;
  esac
  NOT_CRAN=true Rscript tools/first-failure.R $files 2>/dev/null
  [ $? = 3 ]
}

grep -E "$pattern" <<'MUTANTS' | head -n "$count" >"$scratch/mutants"
sampler/move_component.c|s/density + jacobian +/density +/|the Jacobian of a step
sampler/move_birth.c|s/guide_log_density(c, c->now, skip, x, f)/0/|the proposal density of a birth
sampler/move_birth.c|s/log(others + 1)/log(others + 2)/|one choice too many for a death
sampler/move_split.c|s/choice + jacobian/choice/|the Jacobian of a split
sampler/guide.c|s/g->harmonic \* near)/0)/|the density of harmonic births
sampler/guide.c|s/ + share \* exp(pooled - top))/)/|the density of pooled births
sampler/move_birth.c|s/log_ratio - pool_log_density(found, c->kernels, x)/log_ratio - log_prior(c, x)/|the proposal density of an exchange
sampler/move_scan.c|s/log(count - full + 1)/0/|the choice of a scan's slot
sampler/move_scan.c|s/return place_odds(c, s, x) - before/return 0 * before/|the density of a scan's place
stand_in/line_scan.c|s/own_share \* own + /0 * own + /|the density of a scanned family
model/prior.c|s/slow_height = share \/ log_range(p)/slow_height = 0 * log_range(p)/|the prior of slow frequencies
sampler/move_nuisance.c|s/double log_ratio = noise_change(c) + step/double log_ratio = noise_change(c)/|the Jacobian of a group's noise
block/values.c|s/+= log_stretch + /+= 8 * log_stretch + /|the Jacobian of events that follow the power
model/series.c|s/return box_cox - /return -/|the Jacobian of the transform
model/pieces.c|s/ + log(alike + 1))/)/|the prior of a second piece
block/effects.c|s/: -gain;/: 0;/|the ratio of a walk of pieces
sampler/excursion.c|s/0) : before - after/0) : 0/|the stand-in's ratio
sampler/balance.c|s/ + log(before.norm \/ after.norm)//|the Jacobian of a new shape
block/bump_balance.c|s/return log_ratio;/return 0;/|the prior of balanced bumps
model/levy.c|s/-log(ratio) - eta \* rise/0/|the prior of balanced weights
events/steps.c|s/picked, count));/picked, 4 * count));/|the choices of an event's death
events/subsets.c|s/log(sqrt(2 \* M_PI) \/ s->factor\[k\]\[k\])/3/|the weight of a subset of events
events/walk.c|s/count \* log(2 \* M_PI)/0/|the integral over a stretch's amounts
model/prior.c|s/(shown < 1 ? log(shown) : 0)/0/|the Jacobian of a wander's size
model/prior.c|s/-log(lambda \* log(s->longest/-log(log(s->longest/|the prior of a wander's memory
sampler/step.c|s/m != MOVE_EXCURSION/false/|the odds of a steady series
model/events.c|s/total += ratio \* chance/total += chance/|the kinds of a shift that is still on
model/events.c|s/- spell_survival(p, rows + 1);/;/|the prior of a spell's duration
block/events.c|s/^  return -gain;/  return 0 * gain;/|the stand-in's ratio for events
events/hidden.c|s/-logistic_log_density(e->value, q.centre, q.width)/0/|the proposal of a shift of counts
events/redraw.c|s/logistic_log_density(\*value, plain, width)/0/|the density of an idle count
events/append.c|s/offset \* (cos(angle) - 1)/0/|the prior of a new count
posterior/gap_draw.c|s/path.data\[i\] + completed/completed/|the scatter of a redrawn gap
posterior/gap_draw.c|s/h) += rng_normal(r)/h) += 0/|the scatter of a few redrawn holes
model/family.c|s/(count_terms){count \* link_value - mean,/(count_terms){count * link_value - mean \/ size,/|a Poisson count's exposure
model/family.c|s/link_value - size \* p.value/link_value - p.value/|a binomial count's trials
block/latent_walk.c|s/total += w->x\[k\] - depth.value;//|the Jacobian of a depth beyond a bound
block/events.c|s/idle < 0 ? 0 : r->last_fill/true ? 0 : r->last_fill/|the fill under an outlier on a bound
block/latent_carry.c|s/carry(p, x->white) + bonus/fmax(carry(p, x->white), 0)/|the weight of a carried series
joint/aligned.c|s/x > -1 && n \* (x - log1p(x))/x > -1 \&\& -n * x/|the determinant in a row of the mixing
joint/mixing.c|s/- (size - 1) \* step/- 0 * step/|the prior of a row's spread
joint/aligned_gaps.c|s/k) + rng_normal(j->random)/k)/|the scatter of a table's gaps
joint/member.c|s/event_table_set(s.table, pull);//|the pull on a series' events
joint/member.c|s/if (jacobian - /if (0 * jacobian - /|the Jacobian of a series' power
joint/stacked.c|s/return (old \* old - w\[q\] \* w\[q\])/return (0 * old)/|the prior of a stacked loading
field/moves.c|s/log((others + 1) \* proposal)/log(others + 1)/|the proposal density of a bump
field/moves.c|s/log_ratio = in_length + in_weight;/log_ratio = 0;/|the Jacobian of a bump's step
MUTANTS

status=0
while IFS='|' read -r file edit label; do
  mutant="$scratch/source/src/$file"
  sed "$edit" "src/$file" >"$mutant"
  if cmp -s "src/$file" "$mutant"; then
    echo "The edit no longer applies: $label" >&2
    exit 1
  fi
  R CMD INSTALL --libs-only --library="$scratch" "$scratch/source" >/dev/null 2>&1
  if noticed "$file" </dev/null; then
    echo "Caught: $label"
  else
    echo "Not caught: $label" >&2
    status=1
  fi
  cp "src/$file" "$mutant"
done <"$scratch/mutants"
exit $status
