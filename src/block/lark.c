/* LARK regression: the data are the sum of the components, as bumps along x,
 * plus an intercept (integrated out) and white noise. */
#include "block/lark.h"

void bump_values(const component *c, int n, const double *x, double *out) {
  for (int i = 0; i < n; i++) {
    out[i] = x[i] - c->frequency;
  }
  c->shape->bump(n, c->lambda, out, out);
}

static double log_likelihood(void *self, const state *s, scorer by) {
  lark *const l = self;
  (void)by;
  if (l->settings->prior_only) {
    return 0;
  }
  const int n = l->bumps.n;
  const kernel k = {s->count, s->parts};
  row_cache_sum(l->owner, &l->bumps, &k, l->residual);
  simd->axpy(n, -1, l->z, l->residual);
  const double sum = simd->dot(n, l->residual, l->ones);
  const double ratio = l->settings->data.coefficient_variance / s->noise;
  const double squares = simd->dot(n, l->residual, l->residual) -
                         sum * sum * ratio / (1 + n * ratio);
  l->host.counts->outcomes[SOLVE_OK]++;
  return gaussian_log_density(n, n * log(s->noise) + log1p(n * ratio),
                              squares / s->noise) +
         l->log_jacobian;
}

static reference_view start(void *self, double *log_lik) {
  *log_lik = log_likelihood(self, ((lark *)self)->host.now, SCORE_ENGINE);
  return (reference_view){0};
}

static step_spread bump_spread(const void *self, const state *s, int index) {
  const series *const data = &((const lark *)self)->settings->data;
  const component *const c = &s->parts[index];
  const double covered = data->at.n * fmin(1 / (c->lambda * data->span), 1);
  const double information = c->weight * c->weight * covered / s->noise;
  return (step_spread){
      1 / sqrt(0.05 + information), 1 / sqrt(0.1 + information / 2),
      fmin(1 / (c->lambda * sqrt(0.1 + information)), data->span)};
}

series_block lark_block(task *t, const block_settings *settings,
                        block_host host) {
  const series *const s = &settings->data;
  const size_t n = (size_t)s->at.n;
  lark *const l = task_alloc(t, 1, sizeof *l);
  *l = (lark){.owner = t, .host = host, .settings = settings};
  l->bumps = row_cache_new(t, s->at.n, s->at.time, bump_values, true);
  l->z = task_doubles(t, n);
  l->ones = task_doubles(t, n);
  l->residual = task_doubles(t, n);
  for (size_t i = 0; i < n; i++) {
    l->ones[i] = 1;
  }
  l->log_jacobian = series_transform(s, 1, l->z);
  return (series_block){.self = l,
                        .start = start,
                        .log_likelihood = log_likelihood,
                        .spread = bump_spread,
                        .follow = balance_bumps};
}
