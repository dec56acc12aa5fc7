/* The noise, that of each group, the Box-Cox power and the trend. */
#include "sampler/moves.h"

static double noise_change(const chain *c) {
  return noise_log_prior(c, c->next->noise) - noise_log_prior(c, c->now->noise);
}

/* The step's size depends on the partners alone, so it is symmetric. */
double move_noise(chain *c) {
  if (c->anchor.rough == NULL) {
    const double step = random_step(c);
    c->next->noise *= exp(step);
    return noise_change(c) + step;
  }
  footprint f;
  balance_open(c, NOISE_PARTNER, NO_INDEX);
  balance_footprint(c, NULL, 0, &f);
  const double step = random_step(c) / (0.2 + c->anchor.noise * f.norm);
  c->next->noise *= exp(step);
  balance_offset(c, &f, c->next->noise - c->now->noise);
  return balance_close(c) + noise_change(c) + step;
}

/* A step in the log of one group's extra noise. Or else a step in that of the
 * common noise, which every group makes up for: a shift, with Jacobian 1. */
double move_group_noise(chain *c) {
  const nuisance_prior *const p = &c->settings->rest;
  if (p->groups == 0) {
    return NOT_APPLICABLE;
  }
  const int picked = rng_index(&c->random, p->groups + 1);
  const bool common = picked == p->groups;
  const double step = random_step(c);
  *(common ? &c->next->noise : &c->next->extra[picked]) *= exp(step);
  double log_ratio = noise_change(c) + step;
  for (int g = 0; g < p->groups; g++) {
    c->next->extra[g] -= c->next->noise - c->now->noise;
    if (!(c->next->extra[g] > 0)) {
      return -INFINITY;
    }
    log_ratio += hyperprior_log_density(p->group_noise, c->next->extra[g]) -
                 hyperprior_log_density(p->group_noise, c->now->extra[g]) -
                 log(c->next->extra[g] / c->now->extra[g]);
  }
  return log_ratio;
}

/* Reflects x into [0, 1], which keeps a step symmetric. */
static double reflected(double x) { return fabs(remainder(x, 2)); }

/* The power is uniform on [0, 1]. */
double move_power(chain *c) {
  c->next->power = reflected(c->now->power + random_step(c));
  return 0;
}

static void draw_slope_variance(chain *c) {
  const nuisance_prior *const p = &c->settings->rest;
  c->next->slope.variance =
      p->slope_low * pow(p->slope_high / p->slope_low, rng_uniform(&c->random));
}

/* The knot's prior is uniform from -1 to 1, and so is the rate's `place` from 0
 * to 1. So a
 * symmetric step has ratio 1, as a draw from the prior has. */
double move_trend(chain *c) {
  rng *const r = &c->random;
  const nuisance_prior *const p = &c->settings->rest;
  trend *const slope = &c->next->slope;
  const double fade_range = log(p->fade_high / p->fade_low);
  double place = cbrt(log(slope->fade / p->fade_low) / fade_range);
  const double u = rng_uniform(r);
  if (u < 0.5) {
    if (!has_knot(slope)) {
      return NOT_APPLICABLE;
    }
    const double size = 0.3 * exp(-4 * rng_uniform(r));
    slope->knot =
        2 * reflected((slope->knot + 1 + size * rng_normal(r)) / 2) - 1;
    place = reflected(place + size * rng_normal(r));
  } else {
    slope->shape =
        (trend_shape)rng_choice(r, SHAPE_KINDS, p->shape_probability, 1);
  }
  if (u > 0.6) {
    slope->knot = 2 * rng_uniform(r) - 1;
    place = rng_uniform(r);
    draw_slope_variance(c);
  }
  slope->fade = p->fade_low * exp(place * place * place * fade_range);
  return 0;
}

/* Draws from the prior that leave the mean's columns as they are, and so spare
 * the engine from reading the data again. */
double move_slope(chain *c) {
  const double *const p = c->settings->rest.shape_probability;
  if (!has_knot(&c->now->slope)) {
    c->next->slope.shape = (trend_shape)rng_choice(
        &c->random, 2, p, p[SHAPE_FLAT] + p[SHAPE_LINE]);
  }
  draw_slope_variance(c);
  return 0;
}
