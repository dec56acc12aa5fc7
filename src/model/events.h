/* Jumps in the mean, from a second Levy process along time.
 *
 * An outlier is a value that says nothing about the series, so the chain draws
 * what the series was there. A shift adds a constant from one row on. No row
 * has two events. */
#ifndef LKP_EVENTS_H
#define LKP_EVENTS_H

#include <stdlib.h>

#include "model/series.h"
#include "numeric/random.h"

enum { EVENTS_MAX = 400, NO_EVENT = -10000 };

typedef enum { EVENT_OUTLIER, EVENT_SHIFT, EVENT_KINDS } event_kind;

typedef struct {
  event_kind kind;
  int row;      /* of the data */
  double value; /* standardised: what replaces an outlier, or a shift's size */
} event;

typedef struct {
  int count;
  const event *item;
} event_list;

/* Replaces the outliers of z, and takes the shifts out of it. `place` is NULL,
 * or holds the index in z of each row of the data. */
void events_remove(event_list events, const int *place, int n, double *z);
/* Adds the shifts of a series' data to values at the times `at`. */
void events_add_shifts(event_list events, const series *s, const points *at,
                       double *out);

typedef struct {
  /* Each kind's count is Poisson, with a Gamma(shape, rate) mean. A shape of
   * zero rules the kind out. */
  double shape[EVENT_KINDS];
  double rate;
  /* A shift's size s has density |s| exp(-|s| / scale) / (2 scale^2). Shifts
   * are at least `lasting` rows from the start and from each other, and one
   * above `sudden` must have lasted as long. */
  double scale, sudden;
  int lasting;
  /* For each row: a robust guess at the series, and the log density of its
   * value if that is an outlier, on the standardised scale. NO_EVENT or less
   * rules out a shift there too. */
  const double *guess, *log_stray;
  /* Rows whose value no transform can take, so that they are always outliers.
   */
  const double *certain;
} event_prior;

static inline bool has_events(const event_prior *p) {
  return p->shape[EVENT_OUTLIER] > 0 || p->shape[EVENT_SHIFT] > 0;
}

/* Whether two events are too near to each other to occur together. */
static inline bool events_clash(const event_prior *p, const event *a,
                                const event *b) {
  const bool shifts = a->kind == EVENT_SHIFT && b->kind == EVENT_SHIFT;
  return abs(a->row - b->row) < (shifts ? p->lasting : 1);
}

/* The part of event_log_prior() that is due to the `others`. */
double event_log_crowd(const event_prior *p, event_kind kind, int others);
/* The log of the factor by which an event multiplies the joint density, if
 * there are `others` of its kind. -Inf where it cannot be. */
double event_log_prior(const event_prior *p, const series *s, const event *e,
                       int others);

#endif
