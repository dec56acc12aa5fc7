/* LARK regression: the data are the sum of the components, as bumps along x,
 * plus an intercept (integrated out) and white noise. */
#include <math.h>

#include "model/row_cache.h"
#include "sampler/likelihood.h"

typedef struct {
  const series *data;
  row_cache cache;
  double *z, *ones, *residual;
  double log_jacobian;
} lark;

void bump_values(const component *c, int n, const double *x, double *out) {
  for (int i = 0; i < n; i++) {
    out[i] = x[i] - c->frequency;
  }
  c->shape->bump(n, c->lambda, out, out);
}

static double lark_log_density(task *t, void *self, const draw *d,
                               solve_outcome *outcome) {
  lark *const l = self;
  const int n = l->data->at.n;
  row_cache_sum(t, &l->cache, d->part, l->residual);
  simd->axpy(n, -1, l->z, l->residual);
  const double sum = simd->dot(n, l->residual, l->ones);
  const double ratio = l->data->coefficient_variance / d->noise;
  const double squares = simd->dot(n, l->residual, l->residual) -
                         sum * sum * ratio / (1 + n * ratio);
  *outcome = SOLVE_OK;
  return gaussian_log_density(n, n * log(d->noise) + log1p(n * ratio),
                              squares / d->noise) +
         l->log_jacobian;
}

static spread lark_spread(const void *self, const draw *d, int index) {
  const series *const s = ((const lark *)self)->data;
  const component *const c = &d->part->parts[index];
  const double covered = s->at.n * fmin(1 / (c->lambda * s->span), 1);
  const double information = c->weight * c->weight * covered / d->noise;
  return (spread){1 / sqrt(0.05 + information), 1 / sqrt(0.1 + information / 2),
                  fmin(1 / (c->lambda * sqrt(0.1 + information)), s->span)};
}

likelihood regression_likelihood(task *t, const series *s) {
  const size_t n = (size_t)s->at.n;
  lark *const l = task_alloc(t, 1, sizeof *l);
  l->data = s;
  l->cache = row_cache_new(t, s->at.n, s->at.time, bump_values, true);
  l->z = task_doubles(t, n);
  l->ones = task_doubles(t, n);
  l->residual = task_doubles(t, n);
  for (size_t i = 0; i < n; i++) {
    l->ones[i] = 1;
  }
  l->log_jacobian = series_transform(s, 1, l->z);
  return (likelihood){.self = l,
                      .log_density = lark_log_density,
                      .spread = lark_spread,
                      .bumps = &l->cache};
}
