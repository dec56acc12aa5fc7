/* The likelihood of a Gaussian process, with the coefficients of its mean
 * integrated out. */
#ifndef LKP_LIKELIHOOD_H
#define LKP_LIKELIHOOD_H

#include "block/response.h"
#include "block/state.h"

typedef struct {
  response *values;
  const series *data;
  int order;
  double mean_error_variance;
  double extra[GROUPS_MAX]; /* the noise of the groups, as in `errors` */
  double *errors;
  const engine_options *options;
  /* The engine and the matrices below depend on the number of columns, so they
   * have a stack of their own. */
  task *room;
  engine solver;
  matrix columns; /* the values, and the mean's columns under the next two */
  trend slope;
  piece_list pieces;
  held_piece *piece_room;
  solve_result result;
  solve_outcome outcome; /* of the last solve */
  matrix work;
  double *sd;
} likelihood;

likelihood *likelihood_new(task *t, const series *s,
                           const engine_options *options);
/* Of the data in the user's units. -Inf where the solve fails. */
double likelihood_log_density(task *t, likelihood *l, const draw *d);
step_spread likelihood_spread(const series *s, double error_variance,
                              const draw *d, int index);
/* Redraws the filled gaps. Returns false if a solve fails. */
bool likelihood_impute(task *t, likelihood *l, const draw *d, rng *r);

#endif
