/* Sums of value * exp(-2 pi i f time) at evenly spaced frequencies from zero,
 * for any times: a non-uniform FFT. Values are spread onto a grid by a
 * B-spline, whose transform is then divided out. The error is at most 2e-4 of
 * the root of the sum of squares, and far less at low frequencies. */
#ifndef LKP_FOURIER_SUMS_H
#define LKP_FOURIER_SUMS_H

#include "numeric/fft.h"

typedef struct {
  int count; /* of frequencies */
  double step;
  fft transform;
  double *gain; /* that undoes the spreading, at each frequency */
} fourier_sums;

fourier_sums fourier_sums_new(task *t, int count, double step);
void fourier_sums_clear(const fourier_sums *s);
/* Adds a term for each of n values, at the time `shift` + time[i]. */
void fourier_sums_add(const fourier_sums *s, int n, double shift,
                      const double *time, const double *value);
/* The sums of the terms since they were cleared. */
const phasor *fourier_sums_read(task *t, const fourier_sums *s);

#endif
