/* Learns the changing scale of a series' surprises.
 *
 * Surprise i is Student's t with the scale exp(h_i / 2), for the h of scale.h.
 * The posterior is approximated by the normal that is nearest in
 * Kullback-Leibler divergence (Opper and Archambeau, 2009). A step costs O(n).
 */
#ifndef LKP_VOLATILITY_H
#define LKP_VOLATILITY_H

#include "posterior/scale.h"

/* `square` holds that of each surprise. Returns a lower bound on the log
 * marginal likelihood, or -Inf if the steps do not converge. */
double volatility_solve(task *t, const scale_model *m, const double *square,
                        const scale_fit *out);

#endif
