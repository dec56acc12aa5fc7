/* A draw's events beyond the data: the ends of shifts that are still on, and
 * new events. vignette("model") states their law. */
#ifndef LKP_FUTURE_EVENTS_H
#define LKP_FUTURE_EVENTS_H

#include "posterior/posterior.h"

typedef struct {
  event_prior prior; /* only its part on durations */
  /* The rows, in order, whose events say nothing of the sizes of others. */
  int unsized;
  const int *unsized_row;
} event_outlook;

/* Where the chances in a future come from. A path takes them from `random`. For
 * moments that is NULL, and each column of the mixture stands for one quantile,
 * by its `index`. */
typedef struct {
  rng *random;
  int index;
} chances;

/* A number between 0 and 1 for the question `which`. Over the columns, those of
 * each question are evenly spread. */
double chance_of(chances from, int which);

/* Takes out of `level`, at the targets, each shift that has ended by then. */
void future_end_shifts(task *t, const event_outlook *o, const series *s,
                       const draw *d, const points *at, chances from,
                       double *level);

/* New events of one kind. A size is normal. */
typedef struct {
  double rate; /* per value for outliers, and otherwise per unit of time */
  double variance;
} arrivals;

typedef struct {
  arrivals outliers, shifts, spells;
  double duration;    /* of a spell */
  double first, last; /* the times of the data */
} event_law;

/* Outliers come only `with_noise`. */
event_law future_event_law(task *t, const event_outlook *o, const series *s,
                           const draw *d, bool with_noise);
void future_event_variance(const event_law *coming, const points *at,
                           chances from, double *variance);
void future_event_path(const event_law *coming, const points *at, rng *r,
                       double *path);

#endif
