/* The spectrum that lies under each peak of a kernel, which a peak must exceed
 * to stand out. */
#ifndef LKP_BACKGROUND_H
#define LKP_BACKGROUND_H

#include "model/kernel.h"

/* Writes, for each of n single peaks, the sum of the others' spectral densities
 * at its frequency. Peaks of the same feature do not count: those that are both
 * `slow` (not zero), or of like width and overlapping once widened to what the
 * `span` resolves. */
void peak_background(int n, const component *peak, const double *slow,
                     double span, double *out);

#endif
