/* What the chain asks of the data. The kernel sampler and LARK regression
 * differ only in which of these they are given. */
#ifndef LKP_LIKELIHOOD_H
#define LKP_LIKELIHOOD_H

#include "model/row_cache.h"
#include "sampler/response.h"

/* Rough posterior standard deviations of one component, which size its steps.
 * Any values give a valid chain; good ones give a fast one. */
typedef struct {
  double log_weight;
  double log_lambda;
  double frequency;
} spread;

typedef struct {
  void *self;
  /* Of the data in the user's units. -Inf where the solve fails. */
  double (*log_density)(task *t, void *self, const draw *d,
                        solve_outcome *outcome);
  spread (*spread)(const void *self, const draw *d, int index);
  /* Redraws the filled gaps; NULL where there are none. */
  solve_outcome (*impute)(task *t, void *self, const draw *d, rng *r);
  /* These are NULL for LARK regression. */
  response *values;
  const engine_options *options;
  const int *fallbacks; /* see solve_result */
  row_cache *bumps;     /* NULL but for LARK regression */
} likelihood;

likelihood process_likelihood(task *t, const series *s,
                              const engine_options *options);
likelihood regression_likelihood(task *t, const series *s);

/* The row_filler of LARK regression: a bump of height 1 at c->frequency. */
void bump_values(const component *c, int n, const double *x, double *out);

#endif
