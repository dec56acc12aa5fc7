/* Structured kernel interpolation (Wilson and Nickisch, 2015): f at the data is
 * W f(grid), W holding four cubic weights per point.
 *
 * One O(n) pass takes the QR factorisation of W, weighted by the noise. That
 * rotates the data into at most one observation per grid point, each of four
 * neighbouring grid values, and a remainder that is pure noise. Nothing after
 * that pass depends on n. */
#ifndef LKP_SKI_GRID_H
#define LKP_SKI_GRID_H

#include "engine/sweep.h"

enum { STENCIL = 4 };

/* Times here are in grid steps from the first point of the data. */
typedef struct {
  engine_data data;
  double spacing;
  int nodes;         /* grid points that some stencil touches */
  double *time;      /* of each node */
  int *node;         /* first node of each point's stencil */
  double pass_noise; /* at which the pass was made; negative if it is due */
  int rows;
  int *first;
  matrix weight;    /* STENCIL by nodes */
  matrix rotated;   /* columns by nodes, during the pass */
  matrix values;    /* rows by columns */
  matrix remainder; /* Gram matrix of what the rotation leaves over */
  double log_noise; /* sum of the log variances that were divided out */
  double information;
  /* NULL, or room for the pass to record each point's rotations: a cosine and a
   * sine per node of its stencil. */
  double *turns;
  int *row_node; /* the node that each row was gathered from */
} ski_grid;

ski_grid ski_grid_new(task *t, const engine_data *data, double spacing);
/* Returns the rotated observations, and adds the remainder's part to `out`.
 * Repeats the pass only for new columns (set pass_noise to -1) or, with error
 * bars, a new noise. */
observations ski_reduce(task *t, ski_grid *g, matrix columns, double noise,
                        solve_result *out);
/* These repeat a recorded pass on n values, scaled by the noise already, and
 * undo it. `reduced` has a value per row, and x holds the remainder between. */
void ski_rotate(task *t, const ski_grid *g, double *x, double *reduced);
void ski_unrotate(task *t, const ski_grid *g, double *x, const double *reduced);
/* The weights of Lagrange's cubic through the nodes -1, 0, 1 and 2, at x. */
void cubic_weights(double x, double scale, double *w);
/* The kernel with time in grid steps. */
kernel ski_kernel(task *t, const ski_grid *g, const kernel *k);

#endif
