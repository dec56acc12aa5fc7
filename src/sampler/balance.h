/* Lets the other weights make up for a change to a component.
 *
 * A long series fixes its spectrum so tightly that one component can hardly
 * move alone. So a move picks partners: the noise and the untouched components
 * that the data see more clearly than a random threshold. It regresses its
 * change on them, in the stand-in's metric, and shifts their weights to cancel
 * what they can. The reverse move finds the opposite shift if it has the same
 * partners, so the Jacobian is 1 and a move that changes them is refused.
 *
 * A chain without a stand-in has no partners, and a footprint is the share of
 * the weight that shows within the data. */
#ifndef LKP_BALANCE_H
#define LKP_BALANCE_H

#include "stand_in/stand_in.h"

enum { PARTNERS_MAX = 40, NOISE_PARTNER = -1 };

typedef struct {
  double threshold;
  int count;
  int index[PARTNERS_MAX]; /* of a component, or NOISE_PARTNER */
  const cell_row *row[PARTNERS_MAX];
  /* The Cholesky factor of the partners' correlations, by rows, with its
   * diagonal inverted. */
  double factor[PARTNERS_MAX][PARTNERS_MAX];
  double change[PARTNERS_MAX]; /* so far, in the factor's coordinates */
} balance;

/* How a component of unit weight shows in the data. */
typedef struct {
  double norm;  /* of the part that the partners cannot mimic */
  double pairs; /* of degrees of freedom that it is spread over */
  double along[PARTNERS_MAX];
} footprint;

#endif
