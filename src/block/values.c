/* The values that the engine and the stand-in see under a state. */
#include "block/process.h"

const state *with_common(const process *p, const state *s) {
  if (p->host.common == NULL) {
    return s;
  }
  const state *const common = *p->host.common;
  state_copy(p->joined, s);
  memcpy(p->joined->parts + s->count, common->parts,
         (size_t)common->count * sizeof(component));
  p->joined->count += common->count;
  return p->joined;
}

/* The transform is taken to be straight near the guess at each event's row. */
double events_at_power(const process *p, event_list events, double from,
                       double to, event *out) {
  const event_prior *const rules = &p->settings->events;
  const series *const s = &p->settings->data;
  const transform *const g = &s->scaling;
  double log_ratio = 0;
  for (int j = 0; j < events.count; j++) {
    const event *const e = &events.item[j];
    const double guess = rules->guess[e->row];
    out[j] = *e;
    if (from == to) {
      continue;
    }
    const double log_stretch =
        transform_log_bend(g, to, guess) - transform_log_bend(g, from, guess);
    out[j].value = e->kind == EVENT_SHIFT
                       ? exp(log_stretch) * e->value
                       : transform_forward(g, to, guess) +
                             exp(log_stretch) *
                                 (e->value - transform_forward(g, from, guess));
    log_ratio += log_stretch + event_log_own(rules, s, &out[j]) -
                 event_log_own(rules, s, e);
  }
  return log_ratio;
}

const double *values_at_power(const process *p, const draw *d,
                              const double *fill, double power,
                              double *log_jacobian) {
  draw moved = *d;
  moved.power = power;
  moved.events.item = p->event_room[2];
  events_at_power(p, d->events, d->power, power, p->event_room[2]);
  const double *const z = response_values(p->values, &moved, fill);
  if (log_jacobian != NULL) {
    *log_jacobian = response_log_jacobian(p->values, &moved);
  }
  return z;
}

event_store spare_events(const process *p) {
  event *const item =
      p->event_room[p->host.now->events.item == p->event_room[0]];
  for (int j = 0; j < p->host.now->events.count; j++) {
    item[j] = p->host.now->events.item[j];
  }
  p->host.next->events.item = item;
  return (event_store){p->host.now->events.count, item};
}

static void solve_hinge(process *p, const trend *slope) {
  reference *const r = &p->anchor;
  const series *const s = &p->values->all;
  for (int i = 0; i < s->at.n; i++) {
    *entry(r->bend, i, 0) = *entry(r->bend, i, 1) =
        trend_hinge(slope, s->at.time[i] / s->span);
  }
  precision_apply(p->owner, r->model, submatrix(r->bend, 0, 1, s->at.n, 1));
  r->bent = *slope;
}

const double *straightened(process *p, const trend *slope, const double *z) {
  const matrix bend = p->anchor.bend;
  const int n = bend.rows;
  if (n == 0 || !has_knot(slope)) {
    return z;
  }
  if (!same_columns(slope, &p->anchor.bent)) {
    solve_hinge(p, slope);
  }
  const double precision_of = 1 + simd->dot(n, bend.data, entry(bend, 0, 1));
  const double size = simd->dot(n, z, entry(bend, 0, 1)) / precision_of;
  /* The bend is taken out gradually as its evidence grows, so that the values
   * stay continuous in the power. */
  const double evidence = size * size * precision_of;
  const double share = fmin(evidence / 2 - 1, 1);
  if (!(share > 0)) {
    return z;
  }
  memcpy(entry(bend, 0, 2), z, (size_t)n * sizeof(double));
  simd->axpy(n, -share * size, bend.data, entry(bend, 0, 2));
  return entry(bend, 0, 2);
}

/* The stand-in reads the data at the fixed powers of its curve, so a change of
 * the state's power alone needs no new load. */
void load_stand_in(void *self) {
  process *const p = self;
  stand_in *const rough = p->anchor.rough;
  const double *const fill = p->values->fill;
  kernel k;
  const draw d = state_draw(p->host.now, &k);
  const double *const centre =
      values_at_power(p, &d, fill, rough->curve.centre, NULL);
  if (stand_in_holds(rough, straightened(p, &d.slope, centre))) {
    return;
  }
  for (int point = rough->curve.step > 0 ? CURVE_POINTS - 1 : 0; point >= 0;
       point--) {
    double log_jacobian = 0;
    const double *const z = values_at_power(
        p, &d, fill, curve_power(&rough->curve, point), &log_jacobian);
    stand_in_load(p->owner, rough, point, straightened(p, &d.slope, z),
                  log_jacobian);
  }
}
