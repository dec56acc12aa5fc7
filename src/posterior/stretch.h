/* The variance that a stretch of a grid explains, without dense algebra.
 *
 * Let Q be the inverse covariance of the whole stretch, holes included, a its
 * prediction-error filter, b that filter reversed, and s its error variance.
 * Q is a a' / s plus the inverse for all points but the first, and also
 * b b' / s plus the inverse for all but the last. Moving a target one step on
 * shifts its covariances v by one place, to u, so that
 *
 *   u' Q u = v' Q v - (b' v)^2 / s + (a' u)^2 / s,
 *   Q u    = shift(Q v - b (b' v) / s) + a (a' u) / s.
 *
 * Holes h then take back (Q v)_h' (Q_hh)^-1 (Q v)_h. */
#ifndef LKP_STRETCH_H
#define LKP_STRETCH_H

#include "numeric/toeplitz_inverse.h"
#include "posterior/grid_smoother.h"

typedef struct {
  int length;
  const double *forward;  /* a / sqrt(s) */
  const double *backward; /* b / sqrt(s) */
  toeplitz_inverse precision;
  int holes;
  int *hole;
  matrix hole_factor; /* the Cholesky factor of Q_hh */
} stretch;

/* `node` holds the n times observed. False unless the covariance is definite.
 */
bool stretch_new(task *t, const grid_process *g, const double *node, int n,
                 stretch *out);

/* Adds to at->explained for the targets from `first` up to `end`, where the
 * stretch starts at the time `origin`. */
void stretch_explain(task *t, const grid_process *g, const stretch *s,
                     double origin, const targets *at, int first, int end);

#endif
