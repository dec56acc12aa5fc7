/* The predictive distribution at one point: an equal mixture over draws, each
 * Gaussian on its own transformed scale. */
#ifndef LKP_MIXTURE_H
#define LKP_MIXTURE_H

#include "model/series.h"

typedef struct {
  int draws;
  const double *mean;
  const double *sd;
  const double *power;
  transform scaling;
} mixture;

/* In the units of y. The variance includes the spread between draws. A value
 * counts as at most `cap`, or twice the median if that is more. */
void mixture_moments(const mixture *m, double cap, double *mean, double *sd);
double mixture_quantile(const mixture *m, double probability);

#endif
