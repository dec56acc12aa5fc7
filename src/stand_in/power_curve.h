/* How the stand-in changes with the Box-Cox power, so that an excursion can
 * move that together with the kernel. All that depends on the data is found at
 * three powers, and a parabola is laid through each number. */
#ifndef LKP_POWER_CURVE_H
#define LKP_POWER_CURVE_H

#include "numeric/matrix.h"

enum { CURVE_POINTS = 3 };

typedef struct {
  double centre;
  double step; /* to the two other powers; 0 if the power is fixed */
  /* A column of numbers for the centre, a step below, and a step above. */
  matrix at;
  double power; /* at which the stand-in's terms are now */
} power_curve;

static inline double curve_power(const power_curve *c, int point) {
  return c->centre + (point == 0 ? 0 : 2 * point - 3) * c->step;
}

/* Writes n of the numbers, from `first` on, at a power. */
static inline void curve_values(const power_curve *c, double power, int first,
                                int n, double *out) {
  const double x = c->step > 0 ? (power - c->centre) / c->step : 0;
  const double weight[CURVE_POINTS] = {1 - x * x, x * (x - 1) / 2,
                                       x * (x + 1) / 2};
  matrix_zero(matrix_over(out, n, 1));
  for (int point = 0; point < CURVE_POINTS; point++) {
    simd->axpy(n, weight[point], entry(c->at, first, point), out);
  }
}

#endif
