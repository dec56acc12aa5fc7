/* Data-informed proposals for new components, each with its density. */
#include "numeric/special.h"
#include "sampler/moves.h"

enum { RATIOS = 5 };
static const double harmonic_ratio[RATIOS] = {0.5, 1, 2, 3, 4};
static const double log_weight_sd = 2;

static int bin_of(const chain *c, double frequency) {
  const site *const range = &c->kernels->site[SITE_SINGLE];
  const int bins = c->settings->hints.bins;
  const double at =
      bins * (frequency - range->low) / (range->high - range->low);
  return (int)fmax(fmin(at, bins - 1), 0);
}

static double draw_from_histogram(chain *c) {
  const guide *const g = &c->settings->hints;
  const site *const range = &c->kernels->site[SITE_SINGLE];
  const double u = rng_uniform(&c->random);
  int low = 0;
  for (int high = g->bins; high - low > 1;) {
    const int middle = (low + high) / 2;
    *(g->cumulative[middle] <= u ? &low : &high) = middle;
  }
  return range->low +
         (range->high - range->low) * (low + rng_uniform(&c->random)) / g->bins;
}

static double harmonic_sd(const chain *c, const component *parent) {
  return c->settings->hints.resolution / 2 + 1 / parent->lambda;
}

static int others(const state *s, int skip) { return s->count - (skip >= 0); }

void guide_draw_place(chain *c, const state *s, int skip, component *x) {
  const prior *const p = c->kernels;
  prior_draw_place(p, x, &c->random);
  if (is_atom(x)) {
    return;
  }
  if (others(s, skip) == 0 ||
      rng_uniform(&c->random) >= c->settings->hints.harmonic) {
    prior_place(p, x, x->site, draw_from_histogram(c));
    return;
  }
  int j = rng_index(&c->random, others(s, skip));
  j += skip >= 0 && j >= skip;
  const double centre =
      s->parts[j].frequency * harmonic_ratio[rng_index(&c->random, RATIOS)];
  prior_place(p, x, x->site,
              centre + harmonic_sd(c, &s->parts[j]) * rng_normal(&c->random));
}

double guide_log_place(const chain *c, const state *s, int skip,
                       const component *x) {
  const guide *const g = &c->settings->hints;
  const double log_site = log(c->kernels->site_probability[x->site]);
  if (is_atom(x)) {
    return log_site;
  }
  const site *const range = &c->kernels->site[SITE_SINGLE];
  const int bin = bin_of(c, x->frequency);
  const double histogram = (g->cumulative[bin + 1] - g->cumulative[bin]) *
                           g->bins / (range->high - range->low);
  if (others(s, skip) == 0) {
    return log_site + log(histogram);
  }
  double near = 0;
  for (int j = 0; j < s->count; j++) {
    const double sd = harmonic_sd(c, &s->parts[j]);
    for (int r = 0; j != skip && r < RATIOS; r++) {
      const double z =
          (x->frequency - s->parts[j].frequency * harmonic_ratio[r]) / sd;
      near += fabs(z) < 12 ? exp(-z * z / 2) / sd : 0;
    }
  }
  near /= sqrt(2 * M_PI) * RATIOS * others(s, skip);
  return log_site + log((1 - g->harmonic) * histogram + g->harmonic * near);
}

static double suggested_log_weight(const chain *c, const component *x) {
  const guide *const g = &c->settings->hints;
  return g->log_height[bin_of(c, x->frequency)] -
         log(fmin(x->lambda, g->sharpest));
}

static double lambda_log_range(const chain *c) {
  return log(c->settings->hints.lambda_high / c->kernels->lambda_min);
}

component guide_draw(chain *c, const state *s) {
  rng *const r = &c->random;
  component x = prior_draw(c->kernels, &c->hypers, r);
  if (rng_uniform(r) < c->settings->hints.informed) {
    guide_draw_place(c, s, -1, &x);
    if (rng_uniform(r) < 0.5) {
      x.lambda =
          c->kernels->lambda_min * exp(rng_uniform(r) * lambda_log_range(c));
    }
    x.weight = copysign(
        exp(suggested_log_weight(c, &x) + log_weight_sd * rng_normal(r)),
        x.weight);
  }
  return x;
}

double guide_log_density(const chain *c, const state *s, const component *x) {
  const prior *const p = c->kernels;
  const guide *const g = &c->settings->hints;
  const double log_size = log(fabs(x->weight));
  const double flat_lambda =
      x->lambda < g->lambda_high ? 1 / (x->lambda * lambda_log_range(c)) : 0;
  const double informed =
      guide_log_place(c, s, -1, x) + prior_log_decay(p, x->decay) +
      log((exp(prior_log_lambda(p, &c->hypers, x->lambda)) + flat_lambda) / 2) +
      normal_log_density(log_size, suggested_log_weight(c, x), log_weight_sd) -
      log_size - (levy_signed(&p->jumps) ? M_LN2 : 0);
  const double blind = log_prior(c, x);
  const double top = fmax(informed, blind);
  return top + log(g->informed * exp(informed - top) +
                   (1 - g->informed) * exp(blind - top));
}
