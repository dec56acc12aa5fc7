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

/* The share of fades that run from the start of the data. */
static const double early = 0.1;

/* A knot is uniform from -1 to 1, unless the slope fades. Its density is then
 * `early` up to 0, and rises from there as the square. */
static double knot_log_prior(const trend *slope) {
  const double late = fmax(slope->knot, 0);
  return log(slope->shape == SHAPE_FADE
                 ? early + (1 - 2 * early) * 3 * late * late
                 : 0.5);
}

/* The rate of fading has a `place` in its range, which is uniform from 0 to 1.
 */
static double fade_place(const nuisance_prior *p, double fade) {
  return cbrt(log(fade / p->fade_low) / log(p->fade_high / p->fade_low));
}

static double fade_at(const nuisance_prior *p, double place) {
  return p->fade_low * pow(p->fade_high / p->fade_low, place * place * place);
}

static trend_shape draw_straight_shape(chain *c) {
  const double *const p = c->settings->rest.shape_probability;
  return (trend_shape)rng_choice(&c->random, 2, p,
                                 p[SHAPE_FLAT] + p[SHAPE_LINE]);
}

/* Multiplies the weight of every slow jump by exp(step), unless the kernel is
 * fixed. Returns the prior ratio and the Jacobian. */
static double scale_slow_jumps(chain *c, double step) {
  const bool fixed = c->settings->probability[MOVE_WEIGHT] == 0;
  double log_ratio = 0;
  for (int j = 0; !fixed && j < c->now->count; j++) {
    if (prior_is_slow(c->kernels, &c->now->parts[j])) {
      c->next->parts[j].weight *= exp(step);
      log_ratio += prior_change(c, j) + step;
    }
  }
  return log_ratio;
}

/* Slow jumps can draw the curve of an early fade, which then gains nothing
 * until they shrink. So this takes a flat or straight trend to such a fade and
 * shrinks them at once, or does the reverse. The way there draws the rate's
 * place with the density q = 9 place^8, as only a fast fade is a mode of its
 * own. All else is drawn from the prior, so that ratio is
 *   P(fade) early / ((P(flat) + P(line)) q)
 * times that of the weights, and the way back has its inverse. */
static double trade_fade(chain *c) {
  rng *const r = &c->random;
  const nuisance_prior *const p = &c->settings->rest;
  const double *const share = p->shape_probability;
  const double straight = share[SHAPE_FLAT] + share[SHAPE_LINE];
  trend *const slope = &c->next->slope;
  const bool back = has_knot(slope);
  if (straight * share[SHAPE_FADE] == 0 ||
      (back && (slope->shape != SHAPE_FADE || slope->knot >= 0))) {
    return NOT_APPLICABLE;
  }
  const double place =
      back ? fade_place(p, slope->fade) : pow(rng_uniform(r), 1.0 / 9);
  const double there =
      log(share[SHAPE_FADE] * early / (straight * 9 * pow(place, 8)));
  const double shrink = 7 * rng_uniform(r);
  slope->shape = back ? draw_straight_shape(c) : SHAPE_FADE;
  slope->knot = (back ? 2 : 1) * rng_uniform(r) - 1;
  slope->fade = fade_at(p, back ? rng_uniform(r) : place);
  return back ? scale_slow_jumps(c, shrink) - there
              : scale_slow_jumps(c, -shrink) + there;
}

/* A symmetric step in the knot and the rate's place. A lower power bends a
 * growth curve as a faster fade does, which leaves a thin ridge between the
 * two. So half the steps of a fade go along a random line in those instead. */
static void step_trend(chain *c) {
  rng *const r = &c->random;
  const nuisance_prior *const p = &c->settings->rest;
  trend *const slope = &c->next->slope;
  const double size = 0.3 * exp(-4 * rng_uniform(r));
  const double step = size * rng_normal(r);
  double rate_step = size * rng_normal(r);
  if (slope->shape == SHAPE_FADE && c->settings->probability[MOVE_POWER] > 0 &&
      rng_uniform(r) < 0.5) {
    c->next->power = reflected(c->now->power + step);
    rate_step = 0.25 * step * rng_normal(r);
  } else {
    slope->knot = 2 * reflected((slope->knot + 1 + step) / 2) - 1;
  }
  slope->fade = fade_at(p, reflected(fade_place(p, slope->fade) + rate_step));
}

/* A fresh draw is from the prior, but for its uniform knot. So the knot's prior
 * is all that is left in its ratio, as it is in that of a step. */
double move_trend(chain *c) {
  rng *const r = &c->random;
  const nuisance_prior *const p = &c->settings->rest;
  trend *const slope = &c->next->slope;
  const double u = rng_uniform(r);
  if (u < 0.2) {
    return trade_fade(c);
  }
  if (u < 0.6) {
    if (!has_knot(slope)) {
      return NOT_APPLICABLE;
    }
    step_trend(c);
  } else {
    slope->shape =
        (trend_shape)rng_choice(r, SHAPE_KINDS, p->shape_probability, 1);
  }
  if (u > 0.7) {
    slope->knot = 2 * rng_uniform(r) - 1;
    slope->fade = fade_at(p, rng_uniform(r));
    draw_slope_variance(c);
  }
  return knot_log_prior(slope) - knot_log_prior(&c->now->slope);
}

/* Draws from the prior that leave the mean's columns as they are, and so spare
 * the engine from reading the data again. */
double move_slope(chain *c) {
  if (!has_knot(&c->now->slope)) {
    c->next->slope.shape = draw_straight_shape(c);
  }
  draw_slope_variance(c);
  return 0;
}
