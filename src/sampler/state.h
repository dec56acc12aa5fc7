/* What the moves of a chain change. */
#ifndef LKP_STATE_H
#define LKP_STATE_H

#include <string.h>

#include "model/prior.h"
#include "posterior/posterior.h"

typedef struct {
  double noise; /* variance */
  double power;
  trend slope;
  event_list events; /* shared between states until a move changes them */
  int count;
  component parts[COMPONENTS_MAX];
} state;

/* Numbers that a chain carries from one run to the next. */
typedef struct {
  int n;
  const double *value;
} saved_values;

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
                .power = s->power,
                .slope = s->slope,
                .events = s->events};
}

#endif
