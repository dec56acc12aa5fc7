/* What one series of a joint model has for itself: its Box-Cox power, the
 * effects of its covariates, and its events. A change to them moves its column
 * of Y. Gaps move along with the entry before them, which is a shift, with
 * Jacobian 1. */
#include "events/scene.h"
#include "joint/joint.h"

/* The power moves this many times in an iteration, as each try is cheap. */
enum { POWER_TRIES = 2 };
/* A climb leaves the power and the events alone for this many iterations. They
 * would otherwise fit the first fills and the first W, and preserve them. */
enum { CLIMB_DELAY = 6 };
/* A product with the precision costs a solve for each series, so an iteration
 * looks at the events of about this many, once the climb is over. */
enum { EVENT_MEMBERS = 6 };

static void spread_out(const joint *j, int p, const double *by_entry,
                       double *out) {
  for (int i = 0; i < j->settings->times; i++) {
    out[i] = by_entry[j->settings->members[p].entry[i]];
  }
}

void member_values(const joint *j, int p, double *out) {
  const series *const s = &j->settings->members[p].data;
  const member_state *const own = &j->members[p];
  task_block *const mark = task_mark(j->owner);
  double *const z = task_doubles(j->owner, (size_t)s->at.n);
  const draw d = {.power = own->power, .events = list_of(&own->events)};
  draw_values(s, &d, z);
  for (int c = 0; c < s->covariates; c++) {
    simd->axpy(s->at.n, -own->effect[c], s->at.xreg + cells(s->at.n, c), z);
  }
  spread_out(j, p, z, out);
  task_release(j->owner, mark);
}

/* Writes x' Q x for some changes x to column p. */
static void probe(const joint *j, int p, matrix x, matrix gram) {
  const matrix gained = matrix_reserve(j->owner, x.rows, x.columns);
  j->link.probe(j->link.self, p, x, gained);
  add_gram(j->owner, gram, 1, x, gained);
}

/* Adds the last probed x times these amounts to column p. */
static void member_push(joint *j, int p, matrix x, const double *amount) {
  multiply_add(submatrix(j->values, 0, p, x.rows, 1), 1, x,
               (view){amount, 1, 0});
  j->link.push(j->link.self, p, amount);
}

/* A Gibbs step. The effects fall by the amounts that Y gains. */
static void draw_effects(joint *j, int p) {
  const series *const s = &j->settings->members[p].data;
  task *const t = j->owner;
  const int times = j->settings->times;
  const int count = s->covariates;
  double *const effect = j->members[p].effect;
  const matrix x = matrix_new(t, times, count);
  const matrix system = matrix_new(t, count + 1, count);
  double *const pull = task_doubles(t, (size_t)times);
  for (int c = 0; c < count; c++) {
    spread_out(j, p, s->at.xreg + cells(s->at.n, c), entry(x, 0, c));
  }
  j->link.pull(j->link.self, p, pull);
  probe(j, p, x, submatrix(system, 0, 0, count, count));
  for (int c = 0; c < count; c++) {
    *entry(system, c, c) += 1 / s->coefficient_variance;
    *entry(system, count, c) = effect[c] / s->coefficient_variance -
                               simd->dot(times, entry(x, 0, c), pull);
  }
  if (!cholesky(t, system)) {
    task_fail(t, solve_failure(SOLVE_INDEFINITE));
  }
  const matrix amount = matrix_new(t, 1, count);
  for (int c = 0; c < count; c++) {
    amount.data[c] = *entry(system, count, c) + rng_normal(j->random);
  }
  divide_lower(amount, as_is(system));
  member_push(j, p, x, amount.data);
  simd->axpy(count, -1, amount.data, effect);
}

/* Writes the transformed entries, with a guess in place of each outlier.
 * Returns the log Jacobian of the others. */
static double guessed_values(const joint *j, int p, double power, double *z) {
  const member *const m = &j->settings->members[p];
  const event_list events = list_of(&j->members[p].events);
  const transform *const g = &m->data.scaling;
  double log_jacobian = series_transform(&m->data, power, z);
  for (const event *e = events.item; e < events.item + events.count; e++) {
    if (e->kind == EVENT_OUTLIER) {
      z[e->row] = transform_forward(g, power, m->rules.guess[e->row]);
      log_jacobian -= transform_log_bend(g, power, m->data.y[e->row]);
    }
  }
  return log_jacobian;
}

/* The power is uniform on [0, 1]. What replaces an outlier follows the guess at
 * its row, which is a shift too. */
static void try_power(joint *j, int p) {
  task *const t = j->owner;
  member_state *const own = &j->members[p];
  const int n = j->settings->members[p].data.at.n;
  const int times = j->settings->times;
  const double size = 0.5 * exp(-4 * rng_uniform(j->random));
  const double power =
      fabs(remainder(own->power + size * rng_normal(j->random), 2));
  const matrix z = matrix_new(t, n, 2);
  const matrix x = matrix_new(t, times, 1);
  double *const pull = task_doubles(t, (size_t)times);
  const double jacobian = guessed_values(j, p, power, z.data) -
                          guessed_values(j, p, own->power, entry(z, 0, 1));
  double curvature = 0;
  simd->axpy(n, -1, entry(z, 0, 1), z.data);
  spread_out(j, p, z.data, x.data);
  j->link.pull(j->link.self, p, pull);
  probe(j, p, x, matrix_over(&curvature, 1, 1));
  if (jacobian - simd->dot(times, x.data, pull) - curvature / 2 >
      -rng_exponential(j->random)) {
    const double whole = 1;
    member_push(j, p, x, &whole);
    own->power = power;
    for (int k = 0; k < own->events.count; k++) {
      event *const e = &own->events.item[k];
      e->value += e->kind == EVENT_OUTLIER ? z.data[e->row] : 0;
    }
  }
}

typedef struct {
  const joint *whole;
  int p;
} column_of;

static void apply_precision(task *t, void *self, matrix x) {
  const column_of *const own = self;
  task_block *const mark = task_mark(t);
  const matrix gained = matrix_reserve(t, x.rows, x.columns);
  own->whole->link.probe(own->whole->link.self, own->p, x, gained);
  matrix_copy(x, as_is(gained));
  task_release(t, mark);
}

/* What some events add to a column of Y. */
static double *change_by(const event_scene *s, seen_rows seen,
                         event_list events) {
  double *const x = task_doubles(s->owner, (size_t)s->length);
  for (const event *e = events.item; e < events.item + events.count; e++) {
    if (e->kind == EVENT_OUTLIER) {
      x[index_of(s, e->row)] = e->value - seen.value[e->row];
    }
  }
  events_shift(events, s->place, -1, s->length, x);
  return x;
}

static seen_rows seen_by(const joint *j, int p) {
  const series *const s = &j->settings->members[p].data;
  const double power = j->members[p].power;
  double *const value = task_doubles(j->owner, (size_t)s->at.n);
  double *const lost = task_doubles(j->owner, (size_t)s->at.n);
  series_transform(s, power, value);
  for (int row = 0; row < s->at.n; row++) {
    lost[row] = transform_log_bend(&s->scaling, power, s->y[row]);
  }
  return (seen_rows){value, lost};
}

/* The guide sees the column as it would be under the known events. The table
 * is exact, so a walk needs no further judging. */
static void move_events(joint *j, int p) {
  task *const t = j->owner;
  const member *const m = &j->settings->members[p];
  member_state *const own = &j->members[p];
  const int times = j->settings->times;
  column_of column = {j, p};
  event_scene s = {.owner = t,
                   .random = j->random,
                   .rules = &m->rules,
                   .data = &m->data,
                   .length = times,
                   .place = m->row,
                   .table = event_table_new(
                       t, (precision_map){times, &column, apply_precision}),
                   .guide.known = list_of(&own->known),
                   .climbing = j->chains[0]->counts.climbing};
  const seen_rows seen = seen_by(j, p);
  const double *const before = change_by(&s, seen, list_of(&own->events));
  double *const pull = task_doubles(t, (size_t)times);
  matrix x = matrix_over(change_by(&s, seen, s.guide.known), times, 1);
  j->link.pull(j->link.self, p, pull);
  simd->axpy(times, -1, before, x.data);
  apply_precision(t, &column, x);
  simd->axpy(times, 1, pull, x.data);
  event_table_set(s.table, x.data);
  s.guide.odds = guide_odds(&s, seen, j->chains[p]->now->noise);
  if (rng_uniform(j->random) > 2 * guide_doubt(&s)) {
    return;
  }
  event_table_set(s.table, pull);
  events_walk(&s, seen, &own->events);
  events_resize(&s, seen, 0.5, &own->events);
  x.data = change_by(&s, seen, list_of(&own->events));
  simd->axpy(times, -1, before, x.data);
  j->link.probe(j->link.self, p, x, matrix_reserve(t, times, 1));
  member_push(j, p, x, &(double){1});
  if (j->chains[0]->counts.adapting) {
    own->known.count = own->events.count;
    memcpy(own->known.item, own->events.item,
           (size_t)own->events.count * sizeof(event));
  }
}

void member_update(joint *j, int p) {
  const member *const m = &j->settings->members[p];
  task_block *const mark = task_mark(j->owner);
  if (m->data.covariates > 0) {
    draw_effects(j, p);
  }
  const tally *const counts = &j->chains[0]->counts;
  const bool due = !counts->climbing || counts->iteration >= CLIMB_DELAY;
  for (int i = 0; due && m->learns_power && i < POWER_TRIES; i++) {
    task_release(j->owner, mark);
    try_power(j, p);
  }
  if (due && has_events(&m->rules) &&
      (counts->climbing ||
       rng_index(j->random, j->settings->size) < EVENT_MEMBERS)) {
    move_events(j, p);
  }
  task_release(j->owner, mark);
}

double member_log_density(const joint *j, int p) {
  const member *const m = &j->settings->members[p];
  const member_state *const own = &j->members[p];
  task_block *const mark = task_mark(j->owner);
  const double log_jacobian = guessed_values(
      j, p, own->power, task_doubles(j->owner, (size_t)m->data.at.n));
  task_release(j->owner, mark);
  return log_jacobian +
         events_log_prior(&m->rules, &m->data, list_of(&own->events));
}
