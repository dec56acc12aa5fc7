/* Products of sinusoids through the precision. */
#ifndef LKP_WAVE_PRODUCTS_H
#define LKP_WAVE_PRODUCTS_H

#include "posterior/precision.h"

/* Each frequency stands for its cosine and then its sine, with phase 0 at the
 * first time. out(i, j) becomes wave i times the precision times wave j, so
 * `out` has two columns for each frequency, and rows for the first few. */
void wave_products(task *t, const precision *q, const double *frequency,
                   matrix out);

#endif
