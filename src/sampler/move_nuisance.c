/* The noise, the Box-Cox power and the trend. */
#include "sampler/moves.h"

double noise_log_prior(const chain *c, double noise) {
  const nuisance_prior *const p = &c->settings->rest;
  return noise >= p->noise_min
             ? hyperprior_log_density(p->noise, noise) - log(noise)
             : -INFINITY;
}

static double noise_change(const chain *c) {
  return noise_log_prior(c, c->next->noise) - noise_log_prior(c, c->now->noise);
}

double move_noise(chain *c, move m) {
  const double step = random_step(c, m);
  c->next->noise *= exp(step);
  return noise_change(c) + step;
}

/* Broad components look like noise, so the data fix only their sum. */
double move_noise_trade(chain *c, move m) {
  if (c->now->count == 0) {
    return NOT_APPLICABLE;
  }
  const int j = rng_index(&c->random, c->now->count);
  const double jacobian = shift_share(
      &c->next->noise, &c->next->parts[j].weight, random_step(c, m));
  return jacobian + noise_change(c) + prior_change(c, j);
}

/* Uniform on [0, 1]; reflecting at the ends keeps the step symmetric. */
double move_power(chain *c, move m) {
  c->next->power = fabs(remainder(c->now->power + random_step(c, m), 2));
  return 0;
}

static void draw_slope_variance(chain *c) {
  const nuisance_prior *const p = &c->settings->rest;
  c->next->slope.variance =
      p->slope_low * pow(p->slope_high / p->slope_low, rng_uniform(&c->random));
}

static double knot_log_prior(const nuisance_prior *p, double knot) {
  return knot < 1 ? log(p->knot_inside)
                  : log((1 - p->knot_inside) / p->knot_mean) - (knot - 1) / p->knot_mean;
}

/* A draw from the prior has ratio 1, and a random walk that of the prior. */
double move_trend(chain *c, move m) {
  (void)m;
  const nuisance_prior *const p = &c->settings->rest;
  rng *const r = &c->random;
  trend *const slope = &c->next->slope;
  const double u = rng_uniform(r);
  if (u < 0.3) {
    const double size = 0.3 * exp(-4 * rng_uniform(r));
    slope->knot = fabs(slope->knot + size * rng_normal(r));
    return knot_log_prior(p, slope->knot) - knot_log_prior(p, c->now->slope.knot);
  }
  slope->shape =
      (trend_shape)rng_choice(r, SHAPE_KINDS, p->shape_probability, 1);
  if (u < 0.8) {
    slope->knot = rng_uniform(r) < p->knot_inside ? rng_uniform(r) : 1 + p->knot_mean * rng_exponential(r);
    draw_slope_variance(c);
  }
  return 0;
}

double move_slope(chain *c, move m) {
  (void)m;
  draw_slope_variance(c);
  return 0;
}
