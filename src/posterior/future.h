/* A draw's future: the series at new times, with all that the model has in it.
 * That is the kernel, the mean with its covariates, the noise, events that are
 * on or yet to come, and the volatility. Every forecast, fill, total and path
 * comes from here. */
#ifndef LKP_FUTURE_H
#define LKP_FUTURE_H

#include "posterior/future_events.h"
#include "posterior/future_scale.h"

/* What all the draws share. */
typedef struct {
  const series *data;
  points at;
  const double *group; /* of each target's extra noise, or NULL */
  bool latent;         /* whether the noise is left out */
  double spacing;      /* of a SKI grid, or 0 to use the data's own times */
  covariate_split split;
  const event_outlook *events; /* NULL if the model has none */
  const scale_plan *scales;    /* NULL if the scale is steady */
} outlook;

/* The future as a mixture of normals, in which draw `index` has one
 * mean for each of its parts. `variance` has NULL data, or a column for each
 * part, or for a draw of one part any number. Each of those then stands for one
 * quantile of the chance events and scales. */
void future_moments(task *t, const outlook *o, const draw *d, int index,
                    matrix mean, matrix variance);

/* Joint draws of it, one per column. Of a draw with several parts, they are the
 * last part alone, and must be latent. */
void future_paths(task *t, const outlook *o, const draw *d, rng *r, matrix out);

/* Its mean and covariance under a draw of one part, at a steady scale and with
 * no event to come. An append conditions on one value after another, and
 * weighs those as it goes. */
void future_covariance(task *t, const outlook *o, const draw *d, double *mean,
                       matrix covariance);

#endif
