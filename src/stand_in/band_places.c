/* Puts a band on each notch of the information, which is a line of the
 * reference, and on each spike of the power, which is a line that it lacks. */
#include <math.h>
#include <stdlib.h>

#include "stand_in/bands.h"

/* In cycles over the span. */
static const double usual_half = 0.6;
static const double folded_half = 0.9;
/* The information must rise by this factor within a cycle on both sides. */
static const double notch_depth = 2.5;
/* A line on an atom cannot move, so a cell serves until it is this strong. */
static const double atom_depth = 3.5;

typedef struct {
  double centre;
  double strength;
} place;

static int by_strength(const void *a, const void *b) {
  const place *const x = a;
  const place *const y = b;
  if (x->strength == y->strength) {
    return (x->centre > y->centre) - (x->centre < y->centre);
  }
  return x->strength < y->strength ? 1 : -1;
}

static double middle(const intervals *v, int i) {
  return (v->edge[i] + v->edge[i + 1]) / 2;
}

static double notch_strength(const intervals *v, int i, double unit) {
  const double *const c = v->information;
  if (c[i] > c[i - 1] || c[i] > c[i + 1]) {
    return 0;
  }
  double side[2] = {0, 0};
  for (int k = i; k >= 0 && v->edge[k + 1] > v->edge[i] - unit; k--) {
    side[0] = fmax(side[0], c[k]);
  }
  for (int k = i; k < v->count && v->edge[k] < v->edge[i + 1] + unit; k++) {
    side[1] = fmax(side[1], c[k]);
  }
  const double depth = fmin(side[0], side[1]) / c[i];
  return depth > notch_depth ? depth : 0;
}

static double spike_strength(const intervals *v, int i, double height) {
  const double own = v->power[i] / v->information[i];
  const bool peak = own > height &&
                    own * v->information[i - 1] > v->power[i - 1] &&
                    own * v->information[i + 1] >= v->power[i + 1];
  return peak ? own / 2 : 0;
}

/* The frequency of an atom's peak within `reach`, or -1. */
static double fixed_near(const score *s, const prior *p, double frequency,
                         double reach) {
  double best = -1;
  for (int k = SITE_FIRST_ATOM; k < p->sites; k++) {
    component x;
    prior_place(p, &x, k, p->site[k].low);
    for (int h = 0; h < x.harmonics; h++) {
      const double at = folded(s, peak_frequency(&x, h));
      if (fabs(at - frequency) < reach) {
        reach = fabs(at - frequency);
        best = at;
      }
    }
  }
  return best;
}

/* The centre of the reference's variance near a frequency. */
static double centre_near(const intervals *v, double at, double unit) {
  double mass = 0;
  double moment = 0;
  for (int k = interval_at(v->edge, v->count, at - 0.3 * unit);
       k < v->count && v->edge[k] < at + 0.3 * unit; k++) {
    mass += v->mass[k];
    moment += v->mass[k] * middle(v, k);
  }
  return moment / mass;
}

static int nearest_edge(const intervals *v, double frequency) {
  const int i = interval_at(v->edge, v->count, frequency);
  return i + (frequency > middle(v, i));
}

/* Adds a band in its order, unless it would overlap another. */
static void try_band(band_set *b, const intervals *v, const score *s,
                     double centre, double unit) {
  const bool at_top = s->top - centre < usual_half * unit;
  band next = {.centre = at_top ? s->top : centre,
               .folded = centre == 0 || at_top};
  next.half = unit * (next.folded ? folded_half : usual_half);
  next.first = nearest_edge(v, next.centre - next.half);
  next.end = nearest_edge(v, next.centre + next.half);
  int at = 0;
  while (at < b->count && b->item[at].end <= next.first) {
    at++;
  }
  if ((at_top && !s->on_grid) || next.end <= next.first ||
      (at < b->count && b->item[at].first < next.end)) {
    return;
  }
  for (int k = b->count++; k > at; k--) {
    b->item[k] = b->item[k - 1];
  }
  b->item[at] = next;
}

band_set bands_place(task *t, const intervals *v, const score *s,
                     const prior *p, double unit) {
  band_set b = {.item = task_alloc(t, BANDS_MAX, sizeof(band))};
  task_block *const mark = task_mark(t);
  place *const places = task_alloc(t, (size_t)v->count, sizeof *places);
  const double height = fmax(log(s->top / unit), 5);
  size_t count = 0;
  for (int i = 1; i + 1 < v->count; i++) {
    const double strength =
        notch_strength(v, i, unit) + spike_strength(v, i, height);
    if (strength > 0) {
      const double fixed = fixed_near(s, p, middle(v, i), 0.25 * unit);
      places[count] =
          fixed < 0 ? (place){centre_near(v, middle(v, i), unit), strength}
                    : (place){fixed, strength * notch_depth / atom_depth};
      count += places[count].strength > notch_depth;
    }
  }
  qsort(places, count, sizeof *places, by_strength);
  try_band(&b, v, s, 0, unit);
  const int last = v->count - 1;
  if (notch_depth * v->information[last] <
      v->information[interval_at(v->edge, v->count, s->top - unit)]) {
    try_band(&b, v, s, s->top, unit);
  }
  for (size_t i = 0; i < count && b.count < BANDS_MAX; i++) {
    try_band(&b, v, s, places[i].centre, unit);
  }
  task_release(t, mark);
  return b;
}
