/* The spectrum that lies under each peak of a kernel, which a peak must exceed
 * to stand out. */
#ifndef LKP_BACKGROUND_H
#define LKP_BACKGROUND_H

#include "model/kernel.h"

/* Writes, for each of n single peaks, the sum of the others' densities at its
 * frequency. Each density is its `weight` times the basis. Peaks of the same
 * feature do not count: those of like width that overlap, or that are both
 * `slow` (not zero). */
void peak_background(int n, const component *peak, const double *slow,
                     double *out);

#endif
