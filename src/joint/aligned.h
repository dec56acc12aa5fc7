/* The coupling of series whose table Y is complete. With Q_r the precision of
 * source r and w_r its row of W, that of Y is the sum of w_r w_r' (x) Q_r. */
#ifndef LKP_ALIGNED_H
#define LKP_ALIGNED_H

#include "joint/joint.h"

typedef struct {
  joint *whole;
  matrix sources; /* Y W', which the sources' blocks read */
  const state *common;
  /* These last from open() to close(). */
  const precision **model;
  matrix pulls;  /* each source's precision times that source */
  matrix solved; /* each source's precision times the last probe, in turn */
  /* The unseen cells, in order of row and then of column. */
  int *row, *column;
  matrix range;  /* the least and the most that each may be */
  matrix unseen; /* their conditional means and variances */
} aligned;

/* aligned_gaps.c */
void gaps_list(aligned *a);
/* Finds `range`, which moves with the power, the effects and the events. */
void gaps_bound(const aligned *a);
/* Leaves the pulls stale. */
void gaps_draw(aligned *a, int first, int cells_in_all);

#endif
