/* The events of one excursion, as its steps change them. */
#ifndef LKP_EVENT_WALK_H
#define LKP_EVENT_WALK_H

#include "block/process.h"

/* The most candidates in a window. */
enum { WINDOW_MAX = 10 };

typedef struct {
  process *block;
  event_table *table;
  event *item;
  int count;
  double gain; /* in the log of the stand-in */
} event_walk;

/* What taking this amount of a column adds to the log of the stand-in. */
static inline double gain_of(event_fit fit, double amount) {
  return amount * (fit.pull - amount * fit.precision / 2);
}

/* An event that is not in a walk has the amount that it takes of its column as
 * its `value`. A spell's column is the difference of two steps. */
event_fit walk_fit(const event_walk *w, const event *e);
/* Of two events that walk_fit() has seen. */
double walk_product(const event_walk *w, const event *a, const event *b);
bool event_is_certain(const process *p, const event *e);
/* The index of the walk's event in the same place, or -1. */
int walk_find(const event_walk *w, const event *e);
int walk_count(const event_walk *w, event_kind kind);
/* One of the walk's shifts, counted from zero. */
const event *walk_shift(const event_walk *w, int which);
/* Whether it lies within the data, and no event of the walk is too near. */
bool walk_has_room(const event_walk *w, const event *e);
/* The log of an event's own prior, times the Jacobian that it removes. */
double event_log_factor(const process *p, const event *e);
/* The same for some events together, with what they change in the prior of the
 * walk's. They must fit in the walk. */
double walk_log_factor(const event_walk *w, int count, const event *added);
void walk_add(event_walk *w, const event *e);
/* Returns the event that would put it back. */
event walk_remove(event_walk *w, int index);

/* event_stretch.c */
typedef struct {
  int first, end;
} stretch_rows;

/* Picks rows between the reference's events, or beside the row `guided`. */
stretch_rows stretch_draw(const process *p, int guided);
/* The most columns that walk_explain() reads. */
int stretch_reads(const process *p, stretch_rows s);
bool walk_explain(event_walk *w, stretch_rows s);

/* event_window.c: redraws which of some distinct candidates are events. */
bool walk_redraw(event_walk *w, int count, const event *candidate);
bool walk_rejoin(event_walk *w);

#endif
