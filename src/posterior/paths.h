/* Joint draws of the process from its prior. */
#ifndef LKP_PATHS_H
#define LKP_PATHS_H

#include "posterior/posterior.h"

/* Fills each column with one draw: at the data with their noise and error bars,
 * and at the targets with the draw's common noise. If `latent`, the targets get
 * only the draw's last part, without the noise. `at_data` starts as zeros. */
void paths_from_prior(task *t, const series *s, const draw *d, const points *at,
                      bool latent, rng *r, matrix at_data, matrix out);

#endif
