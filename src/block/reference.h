/* A block's reference: the mean of some states of its chain during warm-up. The
 * stand-in and the informed proposals are built from it. It is frozen while
 * draws are kept, so they never depend on the state that they move. */
#ifndef LKP_REFERENCE_H
#define LKP_REFERENCE_H

#include "block/block.h"
#include "stand_in/event_table.h"

enum { REFERENCE_STATES = 8 };

typedef struct {
  saved_reference *saved;
  /* Room for the components, pieces, events and fill of a new one. */
  component *part_room;
  held_piece *piece_room;
  event *event_room;
  double *fill_room;
  /* The latest states, in a ring. */
  state *recent;
  int remembered;
  /* What is built from it, on top of the task's stack. Each may be NULL. */
  task_block *mark;
  double log_lik; /* of the chain, when it was built */
  const precision *model;
  /* Columns: the hinge of `bent`, that times the precision, and scratch. */
  matrix bend;
  trend bent;
  /* The precision without pieces, and the product through it of each piece
   * with itself; 0 until it is asked for. */
  const precision *bare;
  double *piece_square;
  stand_in *rough;
  event_table *table;
  const double *event_odds; /* cumulative, over the rows of each kind */
} reference;

static inline reference_view view_of(const reference *r) {
  return (reference_view){r->rough, r->saved->mean.noise};
}

#endif
