/* Whole passes of the sweep: filtering, sampling and prediction. */
#ifndef LKP_SMOOTHER_H
#define LKP_SMOOTHER_H

#include "engine/sweep.h"
#include "numeric/random.h"

/* Adds log det K and B' K^-1 B to `out`. Unless its data is NULL, `innovation`
 * gets each row of B less its prediction from the rows before, and in one more
 * column the variance of that. */
bool sweep_filter(task *t, sweep *s, matrix columns, solve_result *out,
                  matrix innovation);

/* Fills each column with an independent draw of the observations. */
bool sweep_sample(task *t, sweep *s, rng *r, matrix out);

/* With k the covariances between the data and part p at a target: */
typedef struct {
  int n;
  const double *time; /* sorted */
  matrix *cross;      /* per part, targets by columns: k' K^-1 B */
  matrix explained;   /* targets by parts: k' K^-1 k; skipped if data is NULL */
} targets;

/* Also adds B' K^-1 B to `gram`. */
bool sweep_smooth(task *t, sweep *s, matrix columns, matrix gram,
                  const targets *at);

#endif
