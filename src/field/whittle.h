/* The likelihood of a whole torus, for which Whittle's is exact. It keeps the
 * spectrum of the chain's state, and prices a proposal by what that changes. */
#ifndef LKP_WHITTLE_H
#define LKP_WHITTLE_H

#include "field/field.h"

/* A state's components by value, as its marks may be written over. */
typedef struct {
  double noise;
  int count;
  component part[COMPONENTS_MAX];
  bump_marks marks[COMPONENTS_MAX];
} snapshot;

typedef struct {
  const field_state *field;
  double *spectrum; /* of `held`, with its noise */
  snapshot held, tried;
  spectrum_change change; /* from `held` to `tried` */
  double log_lik, tried_log_lik;
} whittle;

whittle *whittle_new(const field_state *f);
/* Builds the spectrum of the current state afresh. */
void whittle_build(whittle *w);
/* Takes in a new periodogram, after whittle_build(). Returns the likelihood. */
double whittle_load(whittle *w);
double whittle_log_lik(whittle *w, const state *s);

#endif
