/* What volatility does to a forecast.
 *
 * A value's deviation from its forecast is a weighted sum of the one-step
 * surprises since the last value seen, and each of those has its own scale. The
 * weights come from one autoregression, that of the draws' mean kernel. What
 * the data have taught is not scaled: the mean's coefficients, and the part of
 * the signal that the noise hides even once a value is seen. */
#ifndef LKP_FUTURE_SCALE_H
#define LKP_FUTURE_SCALE_H

#include "model/series.h"
#include "numeric/random.h"
#include "posterior/scale.h"

typedef struct {
  scale_model model;
  scale_fit fit;
  int order;
  const double *filter; /* the autoregression's coefficients */
  double noise_share;   /* of the variance of a one-step surprise */
} volatility;

/* What multiplies the process's variance at a time: `fixed` plus a log-normal
 * whose log has this mean and variance. */
typedef struct {
  double fixed, mean, variance;
} scale_factor;

/* All that the draws share, for one set of targets. */
typedef struct {
  const volatility *source;
  bool latent; /* whether the targets are the series without its noise */
  points at;
  const scale_factor *factor; /* of each target */
  /* Paths are drawn at these times: first the targets' own, then any whole
   * steps after the data that they skip, and all of that in order. */
  int nodes;
  const double *time;
  const int *target_node;
  int steps;
  const int *step_node;
  const int *target_step; /* from 0, or -1 for a target that is on none */
  log_scales on_steps;
} scale_plan;

scale_plan scale_plan_new(task *t, const volatility *v, const points *at,
                          bool latent, bool for_paths);

/* The factor of a target at a standard normal score. */
double scale_factor_at(const scale_plan *p, int target, double score);

/* Takes one path's deviations at the nodes, and writes them at the targets
 * under a random volatility. `noise` is the variance that a latent path lacks.
 */
void scale_path(task *t, const scale_plan *p, double noise,
                const double *deviation, rng *r, double *out);

#endif
