/* The Box-Cox power, and how the events follow it. */
#include "sampler/moves.h"

/* A shift is measured between the guesses this many rows to either side. */
enum { SHIFT_REACH = 3 };

/* Roughly what an event's value should be at a power. */
static double natural_value(const chain *c, const event *e, double power) {
  const series *const s = &c->settings->data;
  const double *const guess = c->settings->events.guess;
  if (e->kind == EVENT_OUTLIER) {
    return transform_forward(&s->scaling, power, guess[e->row]);
  }
  const int after = min_int(e->row + SHIFT_REACH, s->at.n - 1);
  const int before = max_int(e->row - 1 - SHIFT_REACH, 0);
  return transform_forward(&s->scaling, power, guess[after]) -
         transform_forward(&s->scaling, power, guess[before]);
}

double events_carry(const chain *c, event_list events, double from, double to,
                    event *out) {
  const event_prior *const p = &c->settings->events;
  double log_ratio = 0;
  for (int j = 0; j < events.count; j++) {
    const event *const e = &events.item[j];
    out[j] = *e;
    if (from != to) {
      out[j].value += natural_value(c, e, to) - natural_value(c, e, from);
      log_ratio += event_log_prior(p, &c->settings->data, &out[j], 0) -
                   event_log_prior(p, &c->settings->data, e, 0);
    }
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
