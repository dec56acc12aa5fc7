/* Products with the precision matrix of the data under one kernel, with the
 * coefficients of the mean integrated out. The factorisation is kept, so each
 * product is much cheaper than a likelihood. */
#ifndef LKP_PRECISION_H
#define LKP_PRECISION_H

#include "engine/runs.h"
#include "engine/ski_grid.h"
#include "numeric/toeplitz_inverse.h"
#include "posterior/posterior.h"

typedef struct {
  const series *source;
  trend slope;
  piece_list pieces;
  engine_data data;
  /* On a grid without holes: one autoregression, and its inverse on each run.
   * Elsewhere `grid.runs` is 0. */
  layout grid;
  predictor ar;
  toeplitz_inverse *inverse;
  /* Elsewhere: the sweep, on SKI's rotated data if `rotation.turns` is set. */
  sweep pass;
  const block *blocks;
  ski_grid rotation;
  /* With Q the precision of the process plus noise, the mean lowers it by
   * `pulled` times its transpose, and `pulled` is Q times `loading`. */
  matrix pulled, loading;
  matrix factor; /* see mean_integrate() */
} precision;

/* NULL unless the covariance is positive definite, and its factors fit. The
 * kernel must outlive the result. */
const precision *precision_new(task *t, const series *s,
                               const engine_options *options, const draw *d);
/* The same with no pieces in the mean, or NULL. */
const precision *precision_without_pieces(task *t, const precision *q);
/* An autoregression much shorter than its run cannot tell a sharp line from a
 * wider one, but its precision can. This returns the precision with such runs
 * cut into independent parts, which is about as blind; or else q. */
const precision *precision_cut(task *t, const precision *q);
/* Multiplies each column of x by the precision. */
void precision_apply(task *t, const precision *q, matrix x);
/* Writes its entries among some increasing rows, as many as `out` has. */
void precision_entries(task *t, const precision *q, const int *row, matrix out);
/* Fills each column with a draw whose covariance is the precision. Not for a
 * grid without holes. */
void precision_probe(task *t, const precision *q, rng *r, matrix x);

#endif
