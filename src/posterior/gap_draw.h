/* Redraws the holes of a grid from the very model that its engine scores: an
 * autoregression of the engine's order on each run. */
#ifndef LKP_GAP_DRAW_H
#define LKP_GAP_DRAW_H

#include "engine/runs.h"

/* `residual` holds the series less its mean, on the layout. Its holes are
 * replaced by a draw given the other values. */
solve_outcome gap_draw(task *t, const layout *l, int order, const kernel *k,
                       double noise, rng *r, double *residual);

#endif
