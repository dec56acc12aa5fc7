/* Prediction on a regular grid, through the precision matrix. These mirror the
 * passes of smoother.h.
 *
 * Means and paths are those of an autoregression that has the kernel's
 * covariances, and so are exact on grids no longer than its order. Variances
 * may condition on the nearest points only, so they are never too small. */
#ifndef LKP_GRID_SMOOTHER_H
#define LKP_GRID_SMOOTHER_H

#include "engine/smoother.h"
#include "numeric/predictor.h"

enum { GRID_ORDER = 8192 };
/* The most holes in a stretch whose variances are exact. */
enum { HOLES_MAX = 600 };

typedef struct {
  engine_data data; /* distinct whole times, without error bars */
  double noise;
  int parts;
  const kernel *part;
  int order; /* the most that the autoregression of the means may have */
} grid_process;

/* Solves `p` for the kernel and its noise. False unless they are definite. */
bool grid_predictor(task *t, const grid_process *g, predictor *p);
/* Whether the grid has few enough holes, and enough noise, for the recursion of
 * stretch.h to serve all of it. In grid_variance.c. */
bool grid_is_plain(const grid_process *g);

/* Fills at->cross, and adds B' K^-1 B to `gram`. */
solve_outcome grid_means(task *t, const grid_process *g, matrix columns,
                         matrix gram, const targets *at);
/* Fills at->explained. In grid_variance.c. */
bool grid_explained(task *t, const grid_process *g, const targets *at);
/* Fills each column with a draw at g's times, which here may repeat. */
bool grid_sample(task *t, const grid_process *g, rng *r, matrix out);
/* Each row less its prediction from the rows since the last gap, up to 512,
 * and in one more column the variance of that. */
bool grid_innovations(task *t, const grid_process *g, matrix columns,
                      matrix out);

#endif
