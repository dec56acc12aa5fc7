#include "block/response.h"

#include <math.h>
#include <string.h>

/* Copies n values to their places on the layout, and joins them by lines. */
static void interpolate(const layout *l, int n, const double *x, double *out) {
  for (int i = 0; i < n; i++) {
    out[l->place[i]] = x[i];
    const int size = i + 1 < n ? l->place[i + 1] - l->place[i] : 1;
    for (int k = 1; k < size; k++) {
      out[l->place[i] + k] = x[i] + (x[i + 1] - x[i]) * k / size;
    }
  }
}

static series with_guesses(task *t, const series *s, const layout *l) {
  series all = *s;
  double *const time = task_doubles(t, (size_t)l->length);
  double *const y = task_doubles(t, (size_t)l->length);
  const matrix xreg = matrix_new(t, l->length, s->covariates);
  interpolate(l, s->at.n, s->at.time, time);
  for (int i = 0; i < l->length; i++) {
    time[i] = round(time[i]);
  }
  interpolate(l, s->at.n, s->y, y);
  for (int c = 0; c < s->covariates; c++) {
    interpolate(l, s->at.n, s->at.xreg + cells(s->at.n, c), entry(xreg, 0, c));
  }
  all.at = (points){
      .n = l->length, .time = time, .xreg = xreg.data, .past = s->at.past};
  all.y = y;
  return all;
}

/* Lists the unseen rows. A value on a bound starts just beyond that bound. */
static void list_unseen(task *t, response *r) {
  const hidden_values *const hidden = &r->all.hidden;
  const int holes = r->grid.holes;
  r->unseen = holes + hidden->count;
  r->unseen_row = task_alloc(t, (size_t)r->unseen, sizeof(int));
  r->fill = task_doubles(t, (size_t)r->unseen);
  for (int h = 0; h < holes; h++) {
    r->unseen_row[h] = r->grid.hole[h];
  }
  for (int k = 0; k < hidden->count; k++) {
    const int row = hidden->row[k];
    r->unseen_row[holes + k] = r->grid.place == NULL ? row : r->grid.place[row];
    if (hidden->kind == FAMILY_GAUSSIAN) {
      r->fill[holes + k] = 0.05 * hidden->value[k];
    }
  }
}

void response_forget(response *r) {
  for (int i = 0; i < TRANSFORMS_KEPT; i++) {
    r->kept[i].power = NAN;
  }
}

response *response_new(task *t, const series *s,
                       const engine_options *options) {
  response *const r = task_alloc(t, 1, sizeof *r);
  r->all = *s;
  if (options->impute) {
    const engine_data data = {s->at.n, s->at.time, NULL, 1};
    r->grid = layout_new(t, &data, options->order);
    r->all = with_guesses(t, s, &r->grid);
  }
  list_unseen(t, r);
  r->z = task_doubles(t, (size_t)r->all.at.n);
  for (int i = 0; i < TRANSFORMS_KEPT; i++) {
    r->kept[i].plain = task_doubles(t, (size_t)r->all.at.n);
  }
  response_forget(r);
  return r;
}

static const transformed *transform_at(response *r, double power) {
  transformed *own = r->kept;
  for (int i = 1; i < TRANSFORMS_KEPT && own->power != power; i++) {
    if (r->kept[i].power == power || r->kept[i].used < own->used) {
      own = &r->kept[i];
    }
  }
  own->used = ++r->clock;
  if (own->power != power) {
    own->power = power;
    own->log_jacobian = series_transform(&r->all, power, own->plain);
    for (int h = 0; h < r->grid.holes; h++) {
      own->log_jacobian -=
          transform_log_bend(&r->all.scaling, power, r->all.y[r->grid.hole[h]]);
    }
  }
  return own;
}

const double *response_values(response *r, const draw *d, const double *fill) {
  r->last = transform_at(r, d->power);
  r->last_fill = fill;
  memcpy(r->z, r->last->plain, (size_t)r->all.at.n * sizeof(double));
  for (int h = 0; h < r->unseen; h++) {
    r->z[r->unseen_row[h]] += fill[h];
  }
  /* The pseudo-data of counts already allow for their outliers. */
  if (are_counts(&r->all.hidden)) {
    events_shift(d->events, r->grid.place, -1, r->all.at.n, r->z);
  } else {
    events_remove(d->events, r->grid.place, r->all.at.n, r->z);
  }
  return r->z;
}

void response_set(response *r, double power, const double *values) {
  const double *const plain = transform_at(r, power)->plain;
  for (int h = 0; h < r->unseen; h++) {
    r->fill[h] = values[r->unseen_row[h]] - plain[r->unseen_row[h]];
  }
}

int response_idle(const response *r, const event *e) {
  const hidden_values *const hidden = &r->all.hidden;
  return e->kind == EVENT_OUTLIER && !are_counts(hidden)
             ? hidden_index(hidden, e->row)
             : -1;
}

double response_lost(const response *r, const event *e, double power) {
  const int idle = response_idle(r, e);
  if (idle >= 0) {
    return IDLE_DEPTH_RATE * fabs(r->fill[r->grid.holes + idle]) -
           log(IDLE_DEPTH_RATE);
  }
  const int row = r->grid.place == NULL ? e->row : r->grid.place[e->row];
  return e->kind == EVENT_OUTLIER
             ? transform_log_bend(&r->all.scaling, power, r->all.y[row])
             : 0;
}

double response_log_jacobian(const response *r, const draw *d) {
  double total = r->last->log_jacobian;
  for (int j = 0; j < d->events.count; j++) {
    total -= response_lost(r, &d->events.item[j], d->power);
  }
  return total;
}
