#include "model/events.h"

#include <math.h>

#include "numeric/search.h"
#include "numeric/special.h"

/* What each outlier or run beyond its limit takes from the log prior. It is
 * finite, so that a chain which starts beyond a limit can come back. */
static const double excess_cost = 1e4;

static int by_place(const void *a, const void *b) {
  const event *const x = a;
  const event *const y = b;
  return x->row != y->row   ? x->row - y->row
         : x->end != y->end ? x->end - y->end
                            : (int)x->kind - (int)y->kind;
}

void events_sort(int count, event *item) {
  qsort(item, (size_t)count, sizeof *item, by_place);
}

/* A change of level. A spell makes two. */
typedef struct {
  int row;
  double size;
} step;

static int by_row(const void *a, const void *b) {
  return ((const step *)a)->row - ((const step *)b)->row;
}

/* Writes the steps of the shifts in order of row, and returns how many. */
static int sorted_steps(event_list events, step *out) {
  int count = 0;
  for (const event *e = events.item; e < events.item + events.count; e++) {
    if (e->kind == EVENT_SHIFT) {
      out[count++] = (step){e->row, e->value};
    }
    if (is_spell(e)) {
      out[count++] = (step){e->end, -e->value};
    }
  }
  qsort(out, (size_t)count, sizeof *out, by_row);
  return count;
}

/* Adds the level after each step to x, where the step's `row` is an index. */
static void add_levels(const step *all, int count, double sign, int n,
                       double *x) {
  double level = 0;
  for (int j = 0; j < count; j++) {
    level += sign * all[j].size;
    const int end = j + 1 < count ? all[j + 1].row : n;
    for (int i = all[j].row; i < end; i++) {
      x[i] += level;
    }
  }
}

void events_remove(event_list events, const int *place, int n, double *z) {
  for (const event *e = events.item; e < events.item + events.count; e++) {
    if (e->kind == EVENT_OUTLIER) {
      z[place == NULL ? e->row : place[e->row]] = e->value;
    }
  }
  step all[2 * EVENTS_MAX];
  const int count = sorted_steps(events, all);
  for (int j = 0; place != NULL && j < count; j++) {
    all[j].row = place[all[j].row];
  }
  add_levels(all, count, -1, n, z);
}

void events_add_shifts(event_list events, const series *s, const points *at,
                       double *out) {
  step all[2 * EVENTS_MAX];
  const int count = at->n > 0 ? sorted_steps(events, all) : 0;
  for (int j = 0; j < count; j++) {
    const double before = nextafter(s->at.time[all[j].row], -INFINITY);
    const int last = interval_at(at->time, at->n, before);
    all[j].row = last + (at->time[last] <= before);
  }
  add_levels(all, count, 1, at->n, out);
}

static double spell_survival(const event_prior *p, int rows) {
  return pow(1 + max_int(rows - SPELL_MIN, 0) / p->spell_scale,
             -p->spell_power);
}

double spell_rows(const event_prior *p, double survival) {
  return SPELL_MIN +
         floor(p->spell_scale * (pow(survival, -1 / p->spell_power) - 1));
}

/* A level cannot change between two values that share a time. */
static bool may_step(const series *s, int row) {
  return s->at.time[row] != s->at.time[row - 1];
}

/* A shift that is still on gets the sum for both of its kinds, as if their
 * rates were equal. endings() corrects that. */
static double duration_odds(const event_prior *p, const series *s,
                            const event *e) {
  if (!is_spell(e)) {
    const int age = s->at.n - e->row;
    return fabs(e->value) > p->sudden && age < p->apart - 1
               ? 0
               : 1 + spell_survival(p, age);
  }
  const int rows = e->end - e->row;
  return rows < SPELL_MIN || !may_step(s, e->end)
             ? 0
             : spell_survival(p, rows) - spell_survival(p, rows + 1);
}

static double size_density(const event_prior *p, double size) {
  const double near = exp(-size / p->scale) / (p->scale * p->scale);
  const double far = p->far_scale / pow(hypot(p->far_scale, size), 3);
  return size / 2 * (near + p->far_share * (far - near));
}

double event_log_own(const event_prior *p, const series *s, const event *e) {
  if (p->shape[e->kind] == 0 || p->log_stray[e->row] <= NO_EVENT) {
    return -INFINITY;
  }
  if (e->kind == EVENT_OUTLIER) {
    return p->log_stray[e->row];
  }
  if (e->row < p->apart || !may_step(s, e->row)) {
    return -INFINITY;
  }
  const double edges =
      p->log_step == NULL
          ? 0
          : p->log_step[e->row] + (is_spell(e) ? p->log_step[e->end] : 0);
  return edges + log(duration_odds(p, s, e) * size_density(p, fabs(e->value)));
}

/* With the Poisson mean integrated out, one more event among k multiplies the
 * density by (shape + k) / (rate + 1), shared among the rows. */
double event_log_rate(const event_prior *p, const series *s, event_kind kind,
                      int others) {
  return log((p->shape[kind] + others) / ((p->rate + 1) * s->at.n));
}

static double log_count(const event_prior *p, const series *s, event_kind kind,
                        int count) {
  if (count == 0 || p->shape[kind] == 0) {
    return 0;
  }
  return log_gamma(p->shape[kind] + count) - log_gamma(p->shape[kind]) -
         count * log((p->rate + 1) * s->at.n);
}

/* A shift that is still on is a spell at odds of its survival, if both kinds
 * have one rate. This is the mean, over those choices, of the prior of the two
 * counts, relative to that of no such spell. One more event among k multiplies
 * the prior of a count by shape + k. */
static double endings(const event_prior *p, int spells, int lasting, int count,
                      const double *survival) {
  const double shape = p->shape[EVENT_SHIFT];
  double chance[EVENTS_MAX + 1]; /* of each number of spells */
  chance[0] = 1;
  for (int i = 0; i < count; i++) {
    const double passes = survival[i] / (1 + survival[i]);
    chance[i + 1] = 0;
    for (int j = i + 1; j > 0; j--) {
      chance[j] += passes * (chance[j - 1] - chance[j]);
    }
    chance[0] *= 1 - passes;
  }
  double total = chance[0];
  double ratio = 1;
  for (int j = 1; j <= count; j++) {
    ratio *= (shape + spells + j - 1) / (shape + lasting + count - j);
    total += ratio * chance[j];
  }
  return total;
}

shifts_on shifts_still_on(task *t, const event_prior *p, event_list events,
                          int n) {
  shifts_on on = {.index = task_alloc(t, (size_t)events.count, sizeof(int)),
                  .survival = task_doubles(t, (size_t)events.count)};
  for (int j = 0; j < events.count; j++) {
    const event *const e = &events.item[j];
    on.spells += is_spell(e);
    if (e->kind == EVENT_SHIFT && !is_spell(e)) {
      on.index[on.count] = j;
      on.survival[on.count++] = spell_survival(p, n - e->row);
    }
  }
  return on;
}

double passing_chance(const event_prior *p, int spells, int lasting, int count,
                      const double *survival) {
  const double shape = p->shape[EVENT_SHIFT];
  const double passes =
      survival[0] * (shape + spells) *
      endings(p, spells + 1, lasting, count - 1, survival + 1);
  const double lasts = (shape + lasting + count - 1) *
                       endings(p, spells, lasting + 1, count - 1, survival + 1);
  return passes > 0 ? passes / (passes + lasts) : 0;
}

static double run_survival(const event_prior *p, int rows) {
  return rows == 1 ? 1 : 2 * p->run_share / rows;
}

double events_log_layout(const event_prior *p, const series *s,
                         event_list events) {
  int row[EVENTS_MAX];
  int outliers = 0;
  int spells = 0;
  double survival[EVENTS_MAX];
  int on = 0;
  for (const event *e = events.item; e < events.item + events.count; e++) {
    if (e->kind == EVENT_OUTLIER) {
      row[outliers++] = e->row;
    } else if (is_spell(e)) {
      spells++;
    } else {
      survival[on++] = spell_survival(p, s->at.n - e->row);
    }
  }
  sort_ints(outliers, row);
  const double log_single = log1p(-p->run_share);
  double total = on > 0 && p->shape[EVENT_SHIFT] > 0
                     ? log(endings(p, spells, 0, on, survival))
                     : 0;
  int runs = 0;
  for (int first = 0, rows = 1; first < outliers; first += rows, runs++) {
    for (rows = 1;
         first + rows < outliers && row[first + rows] == row[first] + rows;) {
      rows++;
    }
    /* A run that reaches the last row may go on. */
    const bool ended = row[first] + rows < s->at.n;
    total +=
        ended && rows == 1
            ? log_single
            : log(run_survival(p, rows) - ended * run_survival(p, rows + 1));
  }
  const int excess =
      max_int(runs - p->most_runs, 0) + max_int(outliers - p->most_outliers, 0);
  return total - excess_cost * excess + log_count(p, s, EVENT_OUTLIER, runs) +
         log_count(p, s, EVENT_SHIFT, spells) +
         log_count(p, s, EVENT_SHIFT, on);
}

double events_log_prior(const event_prior *p, const series *s,
                        event_list events) {
  double total = events_log_layout(p, s, events);
  for (int j = 0; j < events.count; j++) {
    total += event_log_own(p, s, &events.item[j]);
  }
  return total;
}
