/* What the moves of a chain change, and what a block saves between runs. */
#ifndef LKP_STATE_H
#define LKP_STATE_H

#include <string.h>

#include "model/prior.h"
#include "posterior/posterior.h"

typedef struct {
  double noise; /* variance */
  double extra[GROUPS_MAX];
  double power;
  trend slope;
  /* These two are shared between states until a move changes them. */
  piece_list pieces;
  event_list events;
  int count;
  component parts[COMPONENTS_MAX];
} state;

/* Rough posterior standard deviations of one component, which size its steps.
 * Any values give a valid chain; good ones give a fast one. */
typedef struct {
  double log_weight;
  double log_lambda;
  double frequency;
} step_spread;

/* `n` is -1 if none were saved. */
typedef struct {
  int n;
  const double *value;
} saved_values;

/* The reference: see reference.h. */
typedef struct {
  bool exists;
  kernel parts;
  double extra[GROUPS_MAX];
  draw mean; /* it points to the two before */
  saved_values fill;
} saved_reference;

typedef struct {
  saved_values fill;   /* see response.h */
  saved_values latent; /* see latent.h */
  saved_reference anchor;
  const int *fallbacks; /* see solve_result */
} saved_block;

static inline void state_copy(state *to, const state *from) {
  memcpy(to, from,
         offsetof(state, parts) + (size_t)from->count * sizeof(component));
}

/* The draw points to `k`, which is filled in. */
static inline draw state_draw(const state *s, kernel *k) {
  *k = (kernel){s->count, s->parts};
  return (draw){.parts = 1,
                .part = k,
                .noise = s->noise,
                .extra = s->extra,
                .power = s->power,
                .slope = s->slope,
                .pieces = s->pieces,
                .events = s->events};
}

#endif
