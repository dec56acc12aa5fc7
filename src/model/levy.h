/* The truncated Levy measures of the weights, from the supplement of Jang et
 * al. (2017). Jumps have |beta eta| > epsilon, and |Omega| is 1. */
#ifndef LKP_LEVY_H
#define LKP_LEVY_H

#include <stdbool.h>

#include "numeric/random.h"

typedef enum {
  LEVY_GAMMA,
  LEVY_SYMMETRIC_GAMMA,
  LEVY_STABLE,
  LEVY_KINDS
} levy_kind;

typedef struct {
  levy_kind kind;
  double epsilon;
  double alpha;
  double mass; /* expected number of jumps at gamma = 1 */
  double log_mass;
} levy;

levy levy_new(levy_kind kind, double epsilon, double alpha);
static inline bool levy_signed(const levy *l) { return l->kind != LEVY_GAMMA; }

double levy_log_density(const levy *l, double eta, double beta);
/* The change in the log density of n jumps whose sizes, which are positive,
 * go from `before` to `after`. */
double levy_log_change(const levy *l, double eta, int n, const double *before,
                       const double *after);
double levy_draw(const levy *l, double eta, rng *r);
/* Expected squared L2 error of the truncation, for a basis of unit norm. */
double levy_truncation_error(const levy *l, double gamma, double eta);

#endif
