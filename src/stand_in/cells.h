/* Groups intervals into the cells that the stand-in treats as independent.
 *
 * The reference's variance in an interval, times half the information, counts
 * the pairs of degrees of freedom there: one per cycle over the span where the
 * spectrum is smooth, and one for a whole line. A cell holds about one pair
 * near anything sharp, and many far from it. */
#ifndef LKP_CELLS_H
#define LKP_CELLS_H

#include "stand_in/bands.h"

typedef struct {
  int count;
  int *first; /* count + 1: the first interval of each */
} cell_list;

static inline double interval_pairs(const intervals *v, int i) {
  return v->mass[i] * v->information[i] / 2;
}

/* The intervals must be loaded. Cells are kept fine at the prior's atoms, and
 * end where bands do. */
cell_list cells_new(task *t, const intervals *v, const score *s,
                    const kernel *reference, const prior *p,
                    const band_set *bands);

#endif
