/* The Box-Cox power, and how the events follow it. */
#include "sampler/moves.h"

/* The transform is taken to be straight near the guess at each event's row. */
double events_carry(const chain *c, event_list events, double from, double to,
                    event *out) {
  const event_prior *const p = &c->settings->events;
  const series *const s = &c->settings->data;
  const transform *const g = &s->scaling;
  double log_ratio = 0;
  for (int j = 0; j < events.count; j++) {
    const event *const e = &events.item[j];
    const double guess = p->guess[e->row];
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
    log_ratio += log_stretch + event_log_prior(p, s, &out[j], 0) -
                 event_log_prior(p, s, e, 0);
  }
  return log_ratio;
}

const double *values_at_power(const chain *c, const draw *d, const double *fill,
                              double power, double *log_jacobian) {
  draw moved = *d;
  moved.power = power;
  moved.events.item = c->event_room[2];
  events_carry(c, d->events, d->power, power, c->event_room[2]);
  const double *const z = response_values(c->target.values, &moved, fill);
  if (log_jacobian != NULL) {
    *log_jacobian = response_log_jacobian(c->target.values, &moved);
  }
  return z;
}

double events_follow_power(chain *c) {
  return c->now->events.count == 0
             ? 0
             : events_carry(c, c->now->events, c->now->power, c->next->power,
                            spare_events(c));
}

/* Uniform on [0, 1]; reflecting at the ends keeps the step symmetric. Within an
 * excursion the events wait, and follow at its end. */
double move_power(chain *c, move m) {
  c->next->power = fabs(remainder(c->now->power + random_step(c, m), 2));
  return c->scored_by == SCORE_ENGINE ? events_follow_power(c) : 0;
}
