/* The shapes a spectral peak can have. All of them are in basis.c, and R reads
 * their names from there. */
#ifndef LKP_BASIS_H
#define LKP_BASIS_H

#include "numeric/simd.h"

/* One term, share exp(-2 pi speed |u|), of an envelope. */
typedef struct {
  double share, speed;
} pole;

typedef struct {
  const char *name;
  /* The peak at unit lambda, as a density in the distance from its centre. */
  double (*density)(double u);
  /* Its Fourier transform e(lag / lambda), for n lags. */
  void (*envelope)(int n, double lambda, const double *lag, double *out);
  /* density(distance * lambda) / density(0), for n distances. */
  void (*bump)(int n, double lambda, const double *distance, double *out);
  /* The terms of an envelope that is a sum of exponentials, as the
   * semiseparable engine needs. Any other envelope has none. */
  const pole *pole;
  int poles;
  law distribution; /* that has this density */
  /* A distance beyond which the share of the peak is below exp(-depth). */
  double (*reach)(double depth);
  /* Writes the even ones among the first n moments of the part of the density
   * within `limit`, which is above 1/2. */
  void (*moments)(double limit, int n, double *out);
} basis;

/* NULL past the last one. */
const basis *basis_at(int index);

#endif
