/* The two kinds of walk, where the data hide the series. */
#include <string.h>

#include "events/walk.h"
#include "numeric/special.h"

/* The series with its shifts. */
static double *with_shifts(const event_scene *s, const double *base,
                           const event_store *events) {
  double *const total =
      task_reserve(s->owner, (size_t)s->length, sizeof *total);
  memcpy(total, base, (size_t)s->length * sizeof *total);
  events_shift(list_of(events), s->place, 1, s->length, total);
  return total;
}

void events_follow(const event_scene *s, const double *base,
                   event_store *events) {
  task_block *const mark = task_mark(s->owner);
  const double *const total = with_shifts(s, base, events);
  for (event *e = events->item; e < events->item + events->count; e++) {
    e->value = e->kind == EVENT_OUTLIER ? total[index_of(s, e->row)] : e->value;
  }
  task_release(s->owner, mark);
}

hidden_rows hidden_rows_of(const event_scene *s, const hidden_series *z,
                           const event_store *events) {
  const double *const total = with_shifts(s, z->base, events);
  const size_t n = (size_t)s->data->at.n;
  const hidden_rows h = {s->data, z->plain, task_doubles(s->owner, n),
                         task_alloc(s->owner, n, sizeof(bool))};
  for (int row = 0; row < s->data->at.n; row++) {
    h.total[row] = total[index_of(s, row)];
  }
  for (const event *e = events->item; e < events->item + events->count; e++) {
    h.stray[e->row] |= e->kind == EVENT_OUTLIER;
  }
  return h;
}

void events_redraw_hidden(const event_scene *s, const hidden_series *z,
                          event_store *events) {
  task_block *const mark = task_mark(s->owner);
  hidden_rows h = hidden_rows_of(s, z, events);
  event_walk w = {.scene = s, .events = events, .hidden = &h};
  walk_steps(&w);
  events_follow(s, z->base, events);
  task_release(s->owner, mark);
}

/* The first kind of walk needs a value at every row. So a hidden row that is an
 * outlier gets an idle one, from a fixed density g near what its datum says
 * (Carlin and Chib, 1995). An outlier then has g(value) in the joint density
 * where an ordinary row has likelihood(value), and the log of their quotient is
 * what it loses. This draws any idle value, and returns that. */
static double lost_at(const event_scene *s, const hidden_series *z,
                      const hidden_rows *h, int row) {
  const hidden_values *const seen = &s->data->hidden;
  const int k = hidden_index(seen, row);
  const double plain = z->plain[row];
  double *const value = &h->total[row];
  if (k < 0) {
    *value = plain;
    return transform_log_bend(&s->data->scaling, z->power, s->data->y[row]);
  }
  if (!are_counts(seen)) {
    if (h->stray[row]) {
      *value = plain + seen->value[k] * rng_exponential(s->random);
    }
    return fabs(*value - plain);
  }
  const count_terms at_plain =
      count_terms_at(s->data, seen->value[k], seen->size[k], plain);
  const double width = 0.6 / sqrt(at_plain.curvature + 0.1);
  if (h->stray[row]) {
    const double u = rng_uniform(s->random);
    *value = plain + width * log(u / (1 - u));
  }
  return hidden_log_lik(h, row, *value) +
         count_log_constant(seen->kind, seen->value[k], seen->size[k]) -
         logistic_log_density(*value, plain, width);
}

void events_redraw_seen(const event_scene *s, const hidden_series *z,
                        event_store *events) {
  task *const t = s->owner;
  task_block *const mark = task_mark(t);
  events_follow(s, z->base, events);
  double *const total = with_shifts(s, z->base, events);
  const hidden_rows h = hidden_rows_of(s, z, events);
  double *const lost = task_doubles(t, (size_t)s->data->at.n);
  for (int row = 0; row < s->data->at.n; row++) {
    lost[row] = lost_at(s, z, &h, row);
    total[index_of(s, row)] = h.total[row];
  }
  if (z->mean != NULL) {
    simd->axpy(s->length, -1, z->mean, z->base);
  }
  event_table_load(t, s->table, z->base);
  const seen_rows seen = {h.total, lost};
  events_walk(s, seen, events);
  events_resize(s, seen, 0.5, events);
  memcpy(z->base, total, (size_t)s->length * sizeof *total);
  events_remove(list_of(events), s->place, s->length, z->base);
  task_release(t, mark);
}
