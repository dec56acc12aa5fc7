#include "model/events.h"

#include <math.h>

#include "numeric/search.h"

static void add_from(double size, int first, int n, double *x) {
  for (int i = first; i < n; i++) {
    x[i] += size;
  }
}

static int by_row(const void *a, const void *b) {
  return ((const event *)a)->row - ((const event *)b)->row;
}

void events_remove(event_list events, const int *place, int n, double *z) {
  event shift[EVENTS_MAX];
  int shifts = 0;
  for (int j = 0; j < events.count; j++) {
    event e = events.item[j];
    e.row = place == NULL ? e.row : place[e.row];
    if (e.kind == EVENT_OUTLIER) {
      z[e.row] = e.value;
    } else {
      shift[shifts++] = e;
    }
  }
  qsort(shift, (size_t)shifts, sizeof *shift, by_row);
  double level = 0;
  for (int j = 0; j < shifts; j++) {
    level += shift[j].value;
    add_from(-level, shift[j].row, j + 1 < shifts ? shift[j + 1].row : n, z);
  }
}

void events_add_shifts(event_list events, const series *s, const points *at,
                       double *out) {
  for (int j = 0; j < events.count && at->n > 0; j++) {
    const event *const e = &events.item[j];
    if (e->kind == EVENT_SHIFT) {
      const double before = nextafter(s->at.time[e->row], -INFINITY);
      const int last = interval_at(at->time, at->n, before);
      add_from(e->value, last + (at->time[last] <= before), at->n, out);
    }
  }
}

static double shift_log_density(const event_prior *p, const series *s,
                                const event *e) {
  const double size = fabs(e->value);
  if (e->row < p->lasting || s->at.time[e->row] == s->at.time[e->row - 1] ||
      (size > p->sudden && s->at.n - e->row < p->lasting)) {
    return -INFINITY;
  }
  return log(size / (2 * p->scale * p->scale)) - size / p->scale;
}

/* With the Poisson mean integrated out, one more event among k multiplies the
 * density by (shape + k) / (rate + 1), shared among the rows. */
double event_log_crowd(const event_prior *p, event_kind kind, int others) {
  return others == 0 ? 0 : log1p(others / p->shape[kind]);
}

double event_log_prior(const event_prior *p, const series *s, const event *e,
                       int others) {
  if (p->shape[e->kind] == 0 || p->log_stray[e->row] <= NO_EVENT) {
    return -INFINITY;
  }
  return log(p->shape[e->kind] / ((p->rate + 1) * s->at.n)) +
         event_log_crowd(p, e->kind, others) +
         (e->kind == EVENT_SHIFT ? shift_log_density(p, s, e)
                                 : p->log_stray[e->row]);
}
