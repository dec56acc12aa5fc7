/* The parameters that the likelihood does not involve. */
#include "sampler/moves.h"

enum { ROUNDS = 5 };

typedef enum { WALK_ETA, WALK_SHAPE, WALK_RATE, WALKS } walk;

/* The conditional density of one of them, in its logarithm. */
static double log_conditional(const chain *c, const hyper *h, walk which) {
  const prior *const p = c->kernels;
  const state *const s = c->now;
  double total = which == WALK_ETA
                     ? hyperprior_log_density(p->inverse_eta, 1 / h->eta)
                 : which == WALK_SHAPE
                     ? hyperprior_log_density(p->lambda_shape, h->lambda_shape)
                     : hyperprior_log_density(p->lambda_rate, h->lambda_rate);
  for (int j = 0; j < s->count; j++) {
    const component *const x = &s->parts[j];
    total += which == WALK_ETA ? levy_log_density(jumps_of(p, x), h->eta,
                                                  prior_shown(p, x) * x->weight)
                               : prior_log_lambda(p, h, x);
  }
  return total;
}

static void random_walk(chain *c, walk which) {
  double current = log_conditional(c, &c->hypers, which);
  for (int round = 0; round < ROUNDS; round++) {
    hyper next = c->hypers;
    double *const value[WALKS] = {&next.eta, &next.lambda_shape,
                                  &next.lambda_rate};
    const double size = 2 * exp(-2 * rng_uniform(&c->random));
    *value[which] *= exp(size * rng_normal(&c->random));
    if (which != WALK_ETA) {
      hyper_refresh(c->kernels, &next);
    }
    const double proposed = log_conditional(c, &next, which);
    if (isfinite(proposed) &&
        proposed - current > -rng_exponential(&c->random)) {
      c->hypers = next;
      current = proposed;
    }
  }
}

void update_hypers(chain *c) {
  const prior *const p = c->kernels;
  const hyperprior walked[WALKS] = {p->inverse_eta, p->lambda_shape,
                                    p->lambda_rate};
  for (int which = 0; which < WALKS; which++) {
    if (is_sampled(walked[which])) {
      random_walk(c, (walk)which);
    }
  }
  /* Gibbs: J ~ Poisson(gamma mass) is conjugate to gamma's prior. */
  if (is_sampled(p->gamma)) {
    c->hypers.gamma =
        rng_gamma_above(&c->random, p->gamma.shape + c->now->count, 0) /
        (p->gamma.rate + p->jumps.mass);
  }
}
