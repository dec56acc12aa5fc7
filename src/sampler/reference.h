/* A chain's reference: the mean of some of its states during warm-up. The
 * stand-in and the informed proposals are built from it. It is frozen while
 * draws are kept, so they never depend on the state that they move. */
#ifndef LKP_REFERENCE_H
#define LKP_REFERENCE_H

#include "sampler/state.h"
#include "stand_in/event_table.h"
#include "stand_in/stand_in.h"

enum { REFERENCE_STATES = 8 };

typedef struct {
  /* What a saved chain holds. */
  bool exists;
  int count;
  component *parts; /* with room for REFERENCE_STATES kernels */
  double noise, power;
  trend slope;
  event_list events;
  event *event_room;
  saved_values fill;
  patch_list patches;
  double *room; /* for the offsets of a new one */
  /* The latest states, in a ring. */
  state *recent;
  int remembered;
  /* What is built from it, on top of the task's stack. Each may be NULL. */
  task_block *mark;
  double log_lik; /* of the chain, at that time */
  const precision *model;
  /* Columns: the hinge at `knot`, that times the precision, and scratch. */
  matrix bend;
  double knot;
  stand_in *rough;
  event_table *table;
  const double *event_odds; /* cumulative, over the rows of each kind */
} reference;

/* The draw points to `k`, which is filled in. */
static inline draw reference_draw(const reference *r, kernel *k) {
  *k = (kernel){r->count, r->parts};
  return (draw){.parts = 1,
                .part = k,
                .noise = r->noise,
                .power = r->power,
                .slope = r->slope,
                .events = r->events};
}

#endif
