/* A kernel's covariances between a stretch of a grid and a run of targets that
 * lie whole steps apart. They form a Toeplitz matrix, so one table holds them,
 * and products with it are convolutions. */
#ifndef LKP_LAG_TABLE_H
#define LKP_LAG_TABLE_H

#include "model/kernel.h"
#include "numeric/fft.h"

/* out[i] = k(first + i), for the sum of `count` parts. */
double *lag_values(task *t, const kernel *part, int count, double first, int n);

typedef struct {
  int length; /* of the stretch */
  int reach;  /* steps from the first target to the last */
  const double *value;
  fft transform;
  phasor *spectrum; /* NULL where the run is too short to gain from an FFT */
  phasor *work;
} lag_table;

/* `position` is that of the first target, in steps from the stretch's start. */
lag_table lag_table_new(task *t, const kernel *k, int length, double position,
                        int reach);

/* The covariances of the stretch with the point `step` after the first target.
 */
static inline const double *lag_table_row(const lag_table *l, int step) {
  return l->value + l->reach - step;
}

/* out[step] = the dot product of that row and x, for steps 0 to `reach`. */
void lag_table_apply(const lag_table *l, const double *x, double *out);

/* The end of the run of sorted times that starts at `first` and stops before
 * `end`, for a stretch of this length. */
int run_end(const double *time, int first, int end, int length);

#endif
