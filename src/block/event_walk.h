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
  int of_kind[EVENT_KINDS];
  double gain; /* in the log of the stand-in */
} event_walk;

/* What taking this amount of a column adds to the log of the stand-in. */
static inline double gain_of(event_fit fit, double amount) {
  return amount * (fit.pull - amount * fit.precision / 2);
}

event_fit walk_fit(const event_walk *w, event_kind kind, int row);
bool event_is_certain(const process *p, const event *e);
/* The index of an event in the walk, or -1. */
int walk_find(const event_walk *w, event_kind kind, int row);
/* Whether no event of the walk is too near for one of this kind. */
bool walk_has_room(const event_walk *w, event_kind kind, int row);
/* The log of the factor by which an event's Jacobian and prior multiply the
 * density, among `others` of its kind. */
double event_log_factor(const process *p, const event *e, int others);
/* Adds an event that takes this amount of its column, or removes one. */
void walk_add(event_walk *w, event_kind kind, int row, double amount);
void walk_remove(event_walk *w, int index);

/* event_window.c: redraws which of some distinct candidates are events. */
bool walk_redraw(event_walk *w, int count, const event *candidate);

#endif
