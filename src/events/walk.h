/* The events of one walk, as its steps change them. Each file below calls only
 * those listed before it. */
#ifndef LKP_WALK_H
#define LKP_WALK_H

#include <math.h>

#include "events/scene.h"

/* The most candidates whose subsets are weighed, and the longest run that one
 * step adds or removes. */
enum { SUBSET_MAX = 10, RUN_MAX = 128 };

/* What a walk that holds the Gaussian series knows of each row: the
 * standardised data, the series with the walk's shifts, and whether it is an
 * outlier. */
typedef struct {
  const series *data;
  const double *plain;
  double *total;
  bool *stray;
} hidden_rows;

typedef struct {
  const event_scene *scene;
  event_store *events;
  seen_rows seen;
  hidden_rows *hidden; /* NULL in a walk that holds the seen values */
  double gain;         /* in the log density of those */
} event_walk;

/* An event that is not in a walk has as its `value` the amount that it takes of
 * its column: a spike, a step, or for a spell the difference of two steps. */

/* hidden.c */
/* The log-likelihood of a hidden row if the series is z there. */
double hidden_log_lik(const hidden_rows *h, int row, double z);
/* Adds an event to the rows, or with a sign of -1 takes it away. */
void hidden_put(const hidden_rows *h, const event *e, double sign);
/* As walk_weigh(). It draws if it is given a generator. */
double hidden_weigh(const hidden_rows *h, rng *r, int count, event *group);

/* walk.c */
event_fit walk_fit(const event_walk *w, const event *e);
/* Of two events that walk_fit() has seen. */
double walk_product(const event_walk *w, const event *a, const event *b);
bool walk_accepts(const event_walk *w, double log_ratio);
bool is_certain(const event_walk *w, const event *e);
/* One of the walk's shifts, counted from zero. */
const event *walk_shift(const event_walk *w, int which);
/* Whether some events lie within the data, and none of the walk is too near. */
bool walk_has_room(const event_walk *w, int count, const event *group);
/* The log of the factor by which those would multiply the prior, less what
 * they take from the density of the data. */
double walk_log_factor(const event_walk *w, int count, const event *group);
/* The log of the factor by which they would multiply the posterior, over the
 * density of proposing their amounts. With `draws`, the amounts are drawn
 * first. It is NAN where this kind of walk cannot propose them. */
double walk_weigh(const event_walk *w, int count, event *group, bool draws);
void walk_add(event_walk *w, const event *e);
/* Returns the event that would put it back. */
event walk_remove(event_walk *w, int index);
/* Draws the amount of one event again, where the seen values are held. */
void walk_resize(event_walk *w, int index);

/* subsets.c: redraws which of some distinct candidates are events, where the
 * seen values are held. */
bool walk_redraw(event_walk *w, int count, const event *candidate);

/* stretch.c. Each exchanges one group of events for another: */
/* on a stretch of rows between the known events, or beside the row `guided`; */
bool walk_explain(event_walk *w, int guided);
/* on each stretch that reaches the last row; */
bool walk_explain_latest(event_walk *w);
/* on the rows that share a covariate's value or a season's phase; */
bool walk_trade(event_walk *w, int guided);
/* and at the edges of two shifts. */
bool walk_rejoin(event_walk *w);

/* steps.c: a whole walk. Returns whether any step was taken. */
bool walk_steps(event_walk *w);

/* redraw.c: the rows of a series under these events. */
hidden_rows hidden_rows_of(const event_scene *s, const hidden_series *z,
                           const event_store *events);

#endif
