/* Data-informed proposals for new components, each with its density. */
#include "numeric/special.h"
#include "sampler/moves.h"

enum { RATIOS = 5 };
static const double harmonic_ratio[RATIOS] = {0.5, 1, 2, 3, 4};

static double draw_from_histogram(chain *c) {
  const guide *const g = &c->hints;
  const int bin = interval_at(g->cumulative, g->bins, rng_uniform(&c->random));
  return g->edge[bin] +
         (g->edge[bin + 1] - g->edge[bin]) * rng_uniform(&c->random);
}

static double histogram_density(const guide *g, double frequency) {
  const int bin = interval_at(g->edge, g->bins, frequency);
  return (g->cumulative[bin + 1] - g->cumulative[bin]) /
         (g->edge[bin + 1] - g->edge[bin]);
}

static double harmonic_sd(const chain *c, const component *parent) {
  return c->hints.resolution / 2 + 1 / parent->lambda;
}

static int others(const state *s, int skip) { return s->count - (skip >= 0); }

void guide_draw_place(chain *c, const state *s, int skip, component *x) {
  const prior *const p = c->kernels;
  prior_draw_place(p, x, &c->random);
  if (is_atom(x)) {
    return;
  }
  if (others(s, skip) == 0 || rng_uniform(&c->random) >= c->hints.harmonic) {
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
  const guide *const g = &c->hints;
  const double log_site = log(c->kernels->site_probability[x->site]);
  if (is_atom(x)) {
    return log_site;
  }
  const double histogram = histogram_density(g, x->frequency);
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

typedef struct {
  double mean, sd;
} log_normal;

/* With a stand-in, a weight that the data can just see. */
static log_normal suggested_weight(const chain *c, const component *x,
                                   const footprint *f) {
  const guide *const g = &c->hints;
  const double shown = prior_shown(c->kernels, x);
  if (c->anchor.rough != NULL) {
    return (log_normal){-log(fmax(f->norm / 1.5, c->hypers.eta * shown)), 1.5};
  }
  return (log_normal){
      g->log_height[interval_at(g->edge, g->bins, x->frequency)] -
          log(fmin(x->lambda, g->sharpest) * shown),
      2};
}

static double lambda_log_range(const chain *c) {
  return log(c->hints.lambda_high / c->kernels->lambda_min);
}

/* The share of informed births whose lambda is not drawn from its prior. */
static double flat_share(const chain *c, const component *x) {
  return wanders(c->kernels, x) ? 0 : 0.5;
}

static double pooled_share(const chain *c) {
  return c->settings->found.count > 0 ? 0.6 : 0;
}

component guide_draw(chain *c, const state *s, footprint *f) {
  rng *const r = &c->random;
  if (rng_uniform(r) < pooled_share(c)) {
    const component x = pool_draw(&c->settings->found, c->kernels, r);
    if (log_prior(c, &x) > -INFINITY) {
      balance_footprint(c, &x, s->count, f);
    }
    return x;
  }
  component x = prior_draw(c->kernels, &c->hypers, r);
  const bool informed = rng_uniform(r) < c->hints.informed;
  if (informed) {
    guide_draw_place(c, s, -1, &x);
    x.lambda =
        rng_uniform(r) < flat_share(c, &x)
            ? c->kernels->lambda_min * exp(rng_uniform(r) * lambda_log_range(c))
            : prior_draw_lambda(c->kernels, &c->hypers, &x, r);
  }
  if (prior_log_place(c->kernels, &x) == -INFINITY) {
    return x;
  }
  balance_footprint(c, &x, s->count, f);
  if (informed) {
    const log_normal size = suggested_weight(c, &x, f);
    x.weight = copysign(exp(size.mean + size.sd * rng_normal(r)), x.weight);
  }
  return x;
}

double guide_log_density(const chain *c, const state *s, int skip,
                         const component *x, const footprint *f) {
  const log_normal size = suggested_weight(c, x, f);
  const prior *const p = c->kernels;
  const guide *const g = &c->hints;
  const double log_size = log(fabs(x->weight));
  const double flat = flat_share(c, x);
  const double flat_lambda =
      x->lambda < g->lambda_high ? 1 / (x->lambda * lambda_log_range(c)) : 0;
  const double informed =
      guide_log_place(c, s, skip, x) + prior_log_decay(p, x->decay) +
      log((1 - flat) * exp(prior_log_lambda(p, &c->hypers, x)) +
          flat * flat_lambda) +
      normal_log_density(log_size, size.mean, size.sd) - log_size -
      (levy_signed(&p->jumps) ? M_LN2 : 0);
  const double blind = log_prior(c, x);
  const double share = pooled_share(c);
  const double pooled =
      share > 0 ? pool_log_density(&c->settings->found, p, x) : -INFINITY;
  const double top = fmax(fmax(informed, blind), pooled);
  const double fresh =
      g->informed * exp(informed - top) + (1 - g->informed) * exp(blind - top);
  return top + log((1 - share) * fresh + share * exp(pooled - top));
}
