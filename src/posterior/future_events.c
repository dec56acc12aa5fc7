#include "posterior/future_events.h"

#include <math.h>

#include "numeric/search.h"
#include "numeric/special.h"

/* The questions of chance_of(). The volatility asks the first. */
enum { ASK_OUTLIER = 1, ASK_SHIFTS, ASK_SPELLS, ASK_FIRST_END };
/* One huge event says little about the next, so a size counts up to this. */
static const double largest_size = 3;

/* No square ends in the digit 3, so each stride is irrational. */
double chance_of(chances from, int which) {
  if (from.random != NULL) {
    return rng_uniform(from.random);
  }
  const double turns = (from.index + 1) * sqrt(3 + 10.0 * which);
  return turns - floor(turns);
}

static double mean_step(const series *s) {
  return (s->at.time[s->at.n - 1] - s->at.time[0]) / max_int(s->at.n - 1, 1);
}

void future_end_shifts(task *t, const event_outlook *o, const series *s,
                       const draw *d, const points *at, chances from,
                       double *level) {
  const int n = s->at.n;
  if (at->n == 0 || at->time[at->n - 1] <= s->at.time[n - 1]) {
    return;
  }
  task_block *const mark = task_mark(t);
  const shifts_on on = shifts_still_on(t, &o->prior, d->events, n);
  for (int j = 0, spells = on.spells, lasting = 0; j < on.count; j++) {
    task_check(t);
    const double share = chance_of(from, ASK_FIRST_END + j) /
                         passing_chance(&o->prior, spells, lasting,
                                        on.count - j, on.survival + j);
    if (!(share < 1)) {
      lasting++;
      continue;
    }
    spells++;
    /* Given that the shift passes, `share` is uniform again. */
    const event *const e = &d->events.item[on.index[j]];
    const double more =
        spell_rows(&o->prior, share * on.survival[j]) - (n - e->row);
    const double end = s->at.time[n - 1] + more * mean_step(s);
    for (int i = at->n - 1; i >= 0 && at->time[i] > end; i--) {
      level[i] -= e->value;
    }
  }
  task_release(t, mark);
}

static void count_event(arrivals *kind, double size) {
  kind->rate++;
  kind->variance += pow(fmin(fabs(size), largest_size), 2);
}

/* Takes the count and the sum of squares to a rate and a mean. One event alone
 * is no sign that there will be another. */
static void settle(arrivals *kind, double extent) {
  kind->variance /= fmax(kind->rate, 1);
  kind->rate = kind->rate > 1 ? (kind->rate - 1) / extent : 0;
}

static bool is_among(int row, int count, const int *sorted) {
  return count > 0 &&
         bsearch(&row, sorted, (size_t)count, sizeof row, compare_ints) != NULL;
}

event_law future_event_law(task *t, const event_outlook *o, const series *s,
                           const draw *d, bool with_noise) {
  const event *const end = d->events.item + d->events.count;
  event_law coming = {.first = s->at.time[0], .last = s->at.time[s->at.n - 1]};
  task_block *const mark = task_mark(t);
  int *const stray = task_alloc(t, (size_t)d->events.count, sizeof *stray);
  int strays = 0;
  for (const event *e = d->events.item; e < end; e++) {
    if (e->kind == EVENT_OUTLIER) {
      stray[strays++] = e->row;
    }
  }
  sort_ints(strays, stray);
  for (const event *e = d->events.item; e < end; e++) {
    if (is_among(e->row, o->unsized, o->unsized_row)) {
      continue;
    }
    if (e->kind == EVENT_OUTLIER) {
      if (with_noise && !is_among(e->row - 1, strays, stray)) {
        count_event(&coming.outliers,
                    transform_forward(&s->scaling, d->power, s->y[e->row]) -
                        e->value);
      }
    } else {
      count_event(is_spell(e) ? &coming.spells : &coming.shifts, e->value);
      coming.duration += is_spell(e) ? e->end - e->row : 0;
    }
  }
  task_release(t, mark);
  coming.duration *= mean_step(s) / fmax(coming.spells.rate, 1);
  settle(&coming.outliers, s->at.n);
  settle(&coming.shifts, coming.last - coming.first);
  settle(&coming.spells, coming.last - coming.first);
  return coming;
}

static double beyond(const event_law *coming, double time) {
  return fmax(fmax(time - coming->last, coming->first - time), 0);
}

/* Above a mean of 100 it is that of the normal approximation. */
static double poisson_quantile(double probability, double mean) {
  if (mean > 100) {
    return fmax(round(mean + sqrt(mean) * normal_quantile(probability)), 0);
  }
  int count = 0;
  double mass = exp(-mean);
  double below = mass;
  while (below < probability && mass > 0) {
    mass *= mean / ++count;
    below += mass;
  }
  return count;
}

/* Given their number, the sum of new events is normal. */
void future_event_variance(const event_law *coming, const points *at,
                           chances from, double *variance) {
  const bool strays = chance_of(from, ASK_OUTLIER) < coming->outliers.rate;
  const double shifts = chance_of(from, ASK_SHIFTS);
  const double spells = chance_of(from, ASK_SPELLS);
  for (int i = 0; i < at->n; i++) {
    const double ahead = beyond(coming, at->time[i]);
    if (ahead > 0) {
      variance[i] +=
          strays * coming->outliers.variance +
          coming->shifts.variance *
              poisson_quantile(shifts, coming->shifts.rate * ahead) +
          coming->spells.variance *
              poisson_quantile(spells, coming->spells.rate *
                                           fmin(ahead, coming->duration));
    }
  }
}

/* Adds new events to the targets from `first` on, which lead away from the data
 * in the `direction` 1 or -1. */
static void add_outwards(const event_law *coming, const points *at, int first,
                         int direction, rng *r, double *path) {
  const int end = direction > 0 ? at->n : -1;
  double level = 0;
  double done = 0;
  for (int i = first; i != end; i += direction) {
    const double ahead = beyond(coming, at->time[i]);
    const double count =
        poisson_quantile(rng_uniform(r), coming->shifts.rate * (ahead - done));
    level +=
        count > 0 ? sqrt(count * coming->shifts.variance) * rng_normal(r) : 0;
    path[i] += level;
    if (rng_uniform(r) < coming->outliers.rate) {
      path[i] += sqrt(coming->outliers.variance) * rng_normal(r);
    }
    /* Spells that began earlier than this are over, or have been added. */
    double wait = fmin(ahead - done, coming->duration);
    while (coming->spells.rate > 0 &&
           (wait -= rng_exponential(r) / coming->spells.rate) > 0) {
      const double size = sqrt(coming->spells.variance) * rng_normal(r);
      for (int k = i; k != end && beyond(coming, at->time[k]) - ahead + wait <
                                      coming->duration;
           k += direction) {
        path[k] += size;
      }
    }
    done = ahead;
  }
}

void future_event_path(const event_law *coming, const points *at, rng *r,
                       double *path) {
  if (coming->outliers.rate + coming->shifts.rate + coming->spells.rate == 0) {
    return;
  }
  int early = 0;
  while (early < at->n && at->time[early] < coming->first) {
    early++;
  }
  int late = early;
  while (late < at->n && at->time[late] <= coming->last) {
    late++;
  }
  add_outwards(coming, at, early - 1, -1, r, path);
  add_outwards(coming, at, late, 1, r, path);
}
