/* Products with the precision matrix of n values of an autoregression, by the
 * Gohberg-Semencul formula. At order n - 1 that is the exact inverse of any
 * Toeplitz matrix. */
#ifndef LKP_TOEPLITZ_INVERSE_H
#define LKP_TOEPLITZ_INVERSE_H

#include "numeric/fft.h"
#include "numeric/predictor.h"

typedef struct {
  int n;
  int order;
  double scale;
  fft transform;
  phasor *filter, *input, *work;
} toeplitz_inverse;

/* The predictor must be solved, and its order below n. */
toeplitz_inverse toeplitz_inverse_new(task *t, const predictor *p, int n);
/* x and out may be the same. */
void toeplitz_inverse_apply(const toeplitz_inverse *q, const double *x,
                            double *out);
/* Lags 0..order of a row far from both ends, where the matrix is Toeplitz. */
void toeplitz_inverse_interior(const toeplitz_inverse *q, double *out);

#endif
