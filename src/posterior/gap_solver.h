/* Fills the gaps of a grid with their conditional means, in O(n) memory.
 *
 * With precision Q, the gaps x solve Q_mm x = -Q_mo y. That is done by
 * conjugate gradients, preconditioned by Q within each cluster of gaps, which
 * is all but exact where clusters lie far apart. */
#ifndef LKP_GAP_SOLVER_H
#define LKP_GAP_SOLVER_H

#include "engine/runs.h"
#include "numeric/toeplitz_inverse.h"

typedef struct gap_cluster gap_cluster;

typedef struct {
  layout grid;
  toeplitz_inverse precision;
  int clusters;
  gap_cluster *cluster;
} gap_solver;

solve_outcome gap_solver_new(task *t, const engine_data *data,
                             const predictor *p, gap_solver *out);
/* Takes the observed values. Writes the whole grid to `completed`, and Q times
 * it to `weight`: that is K^-1 values at the data, and zero in the gaps. */
solve_outcome gap_solve(task *t, const gap_solver *g, const double *values,
                        double *completed, double *weight);

#endif
