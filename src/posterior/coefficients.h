/* The posterior of the mean's coefficients, as users read them.
 *
 * A wandering level or slope can stand in for the line, so under TREND_AUTO the
 * line's own coefficients mean little. The first is then the level of the whole
 * trend at mid-span, and the second its slope per span at the last time. */
#ifndef LKP_COEFFICIENTS_H
#define LKP_COEFFICIENTS_H

#include "posterior/posterior.h"

/* The level and the slope of the wander. */
enum { WANDER_TERMS = 2 };

/* Writes their `mean`, and R, where R R' is their covariance. R has
 * WANDER_TERMS more columns than rows. `spacing` is as in condition(). */
void posterior_coefficients(task *t, const series *s, const draw *d,
                            double spacing, double *mean, matrix root);

#endif
