/* Takes the last row of a window into each of some draws: see events/append.h.
 */
#include <float.h>
#include <string.h>

#include "bridge/calls.h"
#include "bridge/chain_io.h"
#include "bridge/job.h"
#include "events/append.h"

enum { WINDOW_MAX = 200 };

typedef struct {
  drawn_series given;
  event_prior rules;
  int forecasts; /* one for each draw, or one for all */
  const double *mean, *covariance, *factor;
  const double *age, *size; /* of each draw's earlier_shift */
  rng random;
  event_store *events; /* of each draw */
  double *series, *ahead;
} request;

/* Each draw is guided by the events of the one before, which are independent of
 * its own. */
static void append_to_draws(task *t, void *data, int index) {
  request *const r = data;
  const series *const s = &r->given.data;
  const int n = s->at.n;
  const window_forecast *f = NULL;
  double *const plain = task_doubles(t, (size_t)n);
  event_scene scene = {.owner = t,
                       .random = &r->random,
                       .rules = &r->rules,
                       .data = s,
                       .length = n};
  task_block *const mark = task_mark(t);
  (void)index;
  for (int i = 0; i < r->given.count; i++) {
    const draw *const d = &r->given.draws[i];
    if (i == 0 || r->forecasts > 1) {
      task_release(t, mark);
      const matrix covariance = matrix_new(t, n, n);
      matrix_copy(covariance,
                  (view){r->covariance + cells(n, n) * (size_t)i, 1, n});
      f = window_forecast_new(t, r->mean + cells(n, i), covariance, r->factor);
    }
    const hidden_series z = {d->power, plain, f->mean, r->series + cells(n, i)};
    series_transform(s, d->power, plain);
    draw_values(s, d, z.base);
    r->rules.before = (earlier_shift){(int)r->age[i], r->size[i]};
    scene.guide.known = list_of(&r->events[(i > 0 ? i : r->given.count) - 1]);
    scene.guide.known.count *= r->given.count > 1;
    r->ahead[i] = append_row(scene, f, &z, &r->events[i]);
    r->ahead[r->given.count + i] = f->last_variance;
    events_shift(list_of(&r->events[i]), NULL, 1, n, z.base);
  }
}

static event_store *read_stores(const request *r) {
  const int n = r->given.data.at.n;
  event_store *const out = call_alloc(r->given.count, sizeof *out);
  for (int i = 0; i < r->given.count; i++) {
    const event_list own = r->given.draws[i].events;
    out[i] = read_store(own, &r->rules, n);
    if (own.count > 0 && out[i].item[own.count - 1].row == n - 1) {
      reject("events");
    }
  }
  return out;
}

/* The `draws` hold the events and hidden values of the window before its last
 * row, and any value for that row if it is hidden. Returns their new `events`,
 * the `series` with its shifts, and `ahead`: the mean and the steady variance
 * of the last row before it was seen. */
SEXP call_append(SEXP args) {
  static const char *const names[] = {"events", "series", "ahead"};
  request r = {.given = read_drawn_series(args),
               .random = read_rng(field(args, "rng"))};
  series *const s = &r.given.data;
  const int n = s->at.n;
  const int count = r.given.count;
  s->hidden = read_hidden(field(args, "hidden"), n);
  r.rules = read_event_prior(field(args, "events"), s);
  r.forecasts = s->hidden.count > 0 ? count : 1;
  if (n == 0 || n > WINDOW_MAX || count == 0 || count > TASKS_MAX) {
    reject("draws");
  }
  r.mean = doubles_field(args, "mean", n * r.forecasts, -DBL_MAX, DBL_MAX);
  r.covariance =
      doubles_field(args, "covariance", n * n * r.forecasts, -DBL_MAX, DBL_MAX);
  r.factor = doubles_field(args, "factor", n, DBL_MIN, DBL_MAX);
  r.age = doubles_field(args, "age", count, 0, POINTS_MAX);
  r.size = doubles_field(args, "size", count, -DBL_MAX, DBL_MAX);
  r.events = read_stores(&r);
  SEXP out = PROTECT(named_list(names, 3));
  r.series = add_matrix(out, 1, n, count);
  r.ahead = add_matrix(out, 2, count, 2);
  job_for_each(1, 1, append_to_draws, &r);
  SEXP events = SET_VECTOR_ELT(out, 0, Rf_allocVector(VECSXP, count));
  for (int i = 0; i < count; i++) {
    SET_VECTOR_ELT(events, i, write_events(list_of(&r.events[i])));
  }
  UNPROTECT(1);
  return out;
}
