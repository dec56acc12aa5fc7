/* Random walks on the components, at a fixed count. */
#include "numeric/special.h"
#include "sampler/moves.h"

static double spread_along(const spread *s, move m) {
  if (m == MOVE_WEIGHT) {
    return s->log_weight;
  }
  return m == MOVE_FREQUENCY ? s->frequency : s->log_lambda;
}

/* One of the components that `fits`, or -1. No move that uses this changes
 * which ones fit, so the choice cancels. */
static int pick(chain *c, bool (*fits)(const chain *, const component *)) {
  int chosen[COMPONENTS_MAX];
  int count = 0;
  for (int j = 0; j < c->now->count; j++) {
    if (fits == NULL || fits(c, &c->now->parts[j])) {
      chosen[count++] = j;
    }
  }
  return count == 0 ? -1 : chosen[rng_index(&c->random, count)];
}

static bool is_free(const chain *c, const component *x) {
  (void)c;
  return !is_atom(x);
}

static bool is_slow(const chain *c, const component *x) {
  (void)c;
  return is_atom(x) && x->frequency == 0;
}

static bool is_family(const chain *c, const component *x) {
  return c->kernels->site[x->site].harmonics > 1;
}

/* The power of lambda by which beta changes in a joint step. The data pin such
 * a product down better than either: at frequency zero, beta / lambda^2 is the
 * variance of the slope. */
static double ridge_power(chain *c, move m) {
  switch (m) {
  case MOVE_RIDGE:
    return 3 * rng_uniform(&c->random) - 1;
  case MOVE_SLOW_RIDGE:
    return 2 * rng_uniform(&c->random) + 0.5;
  default:
    return 0;
  }
}

/* A Gaussian step whose size depends on the state, so the two proposal
 * densities differ. A step s in a logarithm has Jacobian exp(s). */
double move_update(chain *c, move m) {
  const int j = m == MOVE_SLOW_RIDGE
                    ? pick(c, is_slow)
                    : pick(c, m == MOVE_FREQUENCY ? is_free : NULL);
  if (j < 0) {
    return NOT_APPLICABLE;
  }
  component *const x = &c->next->parts[j];
  const double size = exp(c->log_step[m] + 2 * rng_uniform(&c->random) - 1);
  const spread before = component_spread(c, c->now, j);
  const double step = size * spread_along(&before, m) * rng_normal(&c->random);
  double jacobian = 0;
  if (m == MOVE_FREQUENCY) {
    prior_place(c->kernels, x, x->site, x->frequency + step);
  } else {
    const double in_lambda = m == MOVE_WEIGHT ? 0 : step;
    const double in_weight = m == MOVE_WEIGHT ? step : step * ridge_power(c, m);
    x->weight *= exp(in_weight);
    x->lambda *= exp(in_lambda);
    jacobian = in_weight + in_lambda;
  }
  const double density = prior_change(c, j);
  if (!(density > -INFINITY)) {
    return -INFINITY;
  }
  const spread after = component_spread(c, c->next, j);
  return density + jacobian +
         normal_log_density(step, 0, size * spread_along(&after, m)) -
         normal_log_density(step, 0, size * spread_along(&before, m));
}

double move_decay(chain *c, move m) {
  const int j = pick(c, is_family);
  if (j < 0) {
    return NOT_APPLICABLE;
  }
  c->next->parts[j].decay = fabs(c->now->parts[j].decay + random_step(c, m));
  return prior_change(c, j);
}

double move_transfer(chain *c, move m) {
  if (c->now->count < 2) {
    return NOT_APPLICABLE;
  }
  const int i = rng_index(&c->random, c->now->count);
  const int j =
      (i + 1 + rng_index(&c->random, c->now->count - 1)) % c->now->count;
  const double jacobian = shift_share(
      &c->next->parts[i].weight, &c->next->parts[j].weight, random_step(c, m));
  return jacobian + prior_change(c, i) + prior_change(c, j);
}
