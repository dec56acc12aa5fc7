/* The Gaussian posterior under one kernel, with the coefficients of the mean
 * integrated out. All results are on the standardised scale. A factorisation
 * that fails here fails the task. */
#ifndef LKP_POSTERIOR_H
#define LKP_POSTERIOR_H

#include "model/events.h"
#include "model/kernel.h"

/* The standardised series at the rows where the data hide it: see family.h. */
typedef struct {
  int count;
  const int *row;
  const double *value;
} latent_values;

/* One state of the chain, with its kernel split into independent parts. */
typedef struct {
  int parts;
  const kernel *part;
  double noise;
  const double *extra; /* the noise of each group: see model/series.h */
  double power;
  trend slope;
  piece_list pieces;
  event_list events;
  latent_values latent; /* only in a kept draw */
} draw;

/* The transformed data, with the draw's latent values, and its events taken
 * out. */
void draw_values(const series *s, const draw *d, double *z);

/* What each value adds to the draw's common noise; NULL if nothing. */
const double *draw_errors(task *t, const series *s, const draw *d);

/* Which part each covariate's effect goes to. That effect is measured from the
 * covariate's `origin`, and the first part gets the rest. With NULL, the first
 * part gets it all. Shifts go to the part `shifts`. */
typedef struct {
  const int *part;
  const double *origin;
  int shifts;
} covariate_split;

/* Conditions some variables of prior mean zero that are jointly normal with the
 * data. `cross` (data by variables) holds their covariances with the data.
 * `covariance` holds their prior covariance, and is replaced by the posterior.
 * Each also gains its row of `loadings` times the mean's coefficients, if that
 * has any columns. */
void posterior_linear(task *t, const series *s, const draw *d, matrix cross,
                      matrix loadings, double *mean, matrix covariance);

/* Each observation's prediction from those before it, with the coefficients at
 * their posterior mean, and the variance of its error. */
void posterior_one_step(task *t, const series *s, const draw *d, double *out,
                        double *variance);

#endif
