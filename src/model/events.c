#include "model/events.h"

#include <math.h>
#include <string.h>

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

/* The index of the first event that does not come before e. */
static int first_from(const event_store *s, const event *e) {
  int low = 0;
  for (int high = s->count; low < high;) {
    const int middle = (low + high) / 2;
    if (by_place(&s->item[middle], e) < 0) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

void events_insert(event_store *s, const event *e) {
  event *const at = s->item + first_from(s, e);
  memmove(at + 1, at, (size_t)(s->item + s->count++ - at) * sizeof *at);
  *at = *e;
}

void events_erase(event_store *s, int index) {
  event *const at = s->item + index;
  memmove(at, at + 1, (size_t)(--s->count - index) * sizeof *at);
}

int events_find(const event_store *s, const event *e) {
  const int j = first_from(s, e);
  return j < s->count && same_place(&s->item[j], e) ? j : -1;
}

int events_count(event_list events, event_kind kind) {
  int count = 0;
  for (int j = 0; j < events.count; j++) {
    count += events.item[j].kind == kind;
  }
  return count;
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

void events_shift(event_list events, const int *place, double sign, int n,
                  double *z) {
  step all[2 * SHIFTS_MAX];
  const int count = sorted_steps(events, all);
  for (int j = 0; place != NULL && j < count; j++) {
    all[j].row = place[all[j].row];
  }
  add_levels(all, count, sign, n, z);
}

void events_remove(event_list events, const int *place, int n, double *z) {
  for (const event *e = events.item; e < events.item + events.count; e++) {
    if (e->kind == EVENT_OUTLIER) {
      z[place == NULL ? e->row : place[e->row]] = e->value;
    }
  }
  events_shift(events, place, -1, n, z);
}

void events_add_shifts(event_list events, const series *s, const points *at,
                       double *out) {
  step all[2 * SHIFTS_MAX];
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
  return row == 0 || s->at.time[row] != s->at.time[row - 1];
}

/* A shift that is still on gets the sum for both of its kinds, as if their
 * rates were equal. endings() corrects that. */
static double duration_odds(const event_prior *p, const series *s,
                            const event *e) {
  if (!is_spell(e)) {
    const int age = s->at.n - e->row;
    return age < (fabs(e->value) > p->sudden ? p->apart - 1 : p->youngest)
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

/* The chance that an earlier shift ends at a row with this size, over that of a
 * new shift there. */
static double back_density(const event_prior *p, const series *s, double size) {
  const earlier_shift *const b = &p->before;
  if (b->age == 0) {
    return 0;
  }
  const double survival = spell_survival(p, b->age);
  return (survival - spell_survival(p, b->age + 1)) / (1 + survival) *
         exp(normal_log_density(size, -b->size, 0.3 + fabs(b->size) / 20) -
             event_log_rate(p, s, EVENT_SHIFT, 0));
}

double event_log_own(const event_prior *p, const series *s, const event *e) {
  if (p->shape[e->kind] == 0 || p->log_stray[e->row] <= NO_EVENT) {
    return -INFINITY;
  }
  if (e->kind == EVENT_OUTLIER) {
    return p->log_stray[e->row];
  }
  if (e->row < p->earliest || !may_step(s, e->row)) {
    return -INFINITY;
  }
  const double edges =
      p->log_step == NULL
          ? 0
          : p->log_step[e->row] + (is_spell(e) ? p->log_step[e->end] : 0);
  return edges + log(duration_odds(p, s, e) * (size_density(p, fabs(e->value)) +
                                               back_density(p, s, e->value)));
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
  double chance[SHIFTS_MAX + 1]; /* of each number of spells */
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

/* The log prior of the length of a run that stops before the row `end`. One
 * that reaches the last row may go on. */
static double run_log_length(const event_prior *p, int rows, int end, int n) {
  return rows == 0 ? 0
                   : log(run_survival(p, rows) -
                         (end < n ? run_survival(p, rows + 1) : 0));
}

double events_log_layout(const event_prior *p, const series *s,
                         event_list events) {
  const int n = s->at.n;
  double survival[SHIFTS_MAX];
  int on = 0;
  int spells = 0;
  int outliers = 0;
  int runs = 0;
  int rows = 0; /* of the latest run, which stops before `end` */
  int end = -1;
  const double log_single = log1p(-p->run_share);
  double total = 0;
  for (const event *e = events.item; e < events.item + events.count; e++) {
    if (is_spell(e)) {
      spells++;
    } else if (e->kind == EVENT_SHIFT) {
      survival[on++] = spell_survival(p, n - e->row);
    } else if (p->coded == NULL || p->coded[e->row] == 0) {
      if (e->row != end) {
        total += rows == 1 ? log_single : run_log_length(p, rows, end, n);
        runs++;
        rows = 0;
      }
      outliers++;
      rows++;
      end = e->row + 1;
    }
  }
  total += run_log_length(p, rows, end, n);
  if (on > 0 && p->shape[EVENT_SHIFT] > 0) {
    total += log(endings(p, spells, 0, on, survival));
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
