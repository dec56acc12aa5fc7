/* A chain's progress: its phase, and the counts and step size of each move.
 * The chain and its block both make moves, so they share one tally. */
#ifndef LKP_TALLY_H
#define LKP_TALLY_H

#include "engine/engine.h"
#include "numeric/random.h"

typedef enum {
  MOVE_BIRTH,
  MOVE_DEATH,
  MOVE_SPLIT,
  MOVE_MERGE,
  MOVE_WEIGHT,
  MOVE_LAMBDA,
  MOVE_FREQUENCY,
  MOVE_DECAY,
  MOVE_RELOCATE,
  MOVE_EXCHANGE,
  MOVE_ALIAS,
  MOVE_FAMILY,
  MOVE_SNAP,
  MOVE_TRANSFER,
  MOVE_NOISE,
  MOVE_POWER,
  MOVE_TREND,
  MOVE_SLOPE,
  MOVE_SCAN,
  MOVE_GROUP_NOISE,
  MOVE_EVENTS,
  MOVE_EVENT_SIZES,
  MOVE_EFFECTS,
  MOVE_BUMP,
  MOVE_RESHAPE,
  MOVE_EXCURSION,
  /* These act on unseen values, in every iteration. They are never picked. */
  MOVE_WALK,
  MOVE_GLIDE,
  MOVE_CARRY,
  MOVE_COUNT
} move;

enum { LOG_STEP_MAX = 2 };

typedef struct {
  int iteration;
  int climb; /* the first iterations, which only seek the posterior */
  bool adapting, climbing;
  double log_step[MOVE_COUNT];
  double tried[MOVE_COUNT];
  double accepted[MOVE_COUNT];
  double outcomes[SOLVE_OUTCOMES];
} tally;

const char *move_name(move m);
/* Counts a move, and during warm-up adapts its step size. Returns `accept`. */
bool tally_record(tally *t, move m, bool accept);

/* Accepts or rejects a move by its whole log ratio, and records that. */
static inline bool tally_accepts(tally *t, rng *r, move m, double log_ratio) {
  return tally_record(t, m, log_ratio > -rng_exponential(r));
}

#endif
