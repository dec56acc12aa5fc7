/* Prediction on a long regular grid, where the kernel has too many peaks or too
 * little noise for the sweep. These mirror the passes of smoother.h.
 *
 * Means and paths are those of the autoregression of order GRID_ORDER that has
 * the kernel's covariances, and so are exact on grids up to that length.
 * Variances condition on the nearest points only, so they are never too small.
 */
#ifndef LKP_GRID_SMOOTHER_H
#define LKP_GRID_SMOOTHER_H

#include "engine/smoother.h"

enum { GRID_ORDER = 8192 };

typedef struct {
  engine_data data; /* distinct whole times, without error bars */
  double noise;
  int parts;
  const kernel *part;
} grid_process;

/* Fills at->cross, and adds B' K^-1 B to `gram`. */
solve_outcome grid_means(task *t, const grid_process *g, matrix columns,
                         matrix gram, const targets *at);
/* Fills at->explained. In grid_variance.c. */
bool grid_explained(task *t, const grid_process *g, const targets *at);
/* Fills each column with a draw at g's times, which here may repeat. */
bool grid_sample(task *t, const grid_process *g, rng *r, matrix out);
/* Each row less its prediction from the rows since the last gap, up to 512. */
bool grid_innovations(task *t, const grid_process *g, matrix columns,
                      matrix out);

#endif
