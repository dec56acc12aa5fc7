#include "model/prior.h"

#include <math.h>

#include "numeric/special.h"

double hyperprior_log_density(hyperprior h, double x) {
  return h.shape * log(x) - h.rate * x;
}

void hyper_refresh(const prior *p, hyper *h) {
  h->lambda_log_norm =
      log_upper_gamma(h->lambda_shape, h->lambda_rate * p->lambda_min) -
      h->lambda_shape * log(h->lambda_rate);
}

static double draw_unless_fixed(hyperprior h, double value, rng *r) {
  return is_sampled(h) ? rng_gamma_above(r, h.shape, 0) / h.rate : value;
}

void hyper_draw(const prior *p, hyper *h, rng *r) {
  h->gamma = draw_unless_fixed(p->gamma, h->gamma, r);
  h->eta = 1 / draw_unless_fixed(p->inverse_eta, 1 / h->eta, r);
  h->lambda_shape = draw_unless_fixed(p->lambda_shape, h->lambda_shape, r);
  h->lambda_rate = draw_unless_fixed(p->lambda_rate, h->lambda_rate, r);
  hyper_refresh(p, h);
}

static double log_range(const prior *p) {
  const site *const range = &p->site[SITE_SINGLE];
  return log1p((range->high - range->low) / (range->low + p->slowest));
}

void prior_set_slow(prior *p, double share, double slowest) {
  p->slow_share = share;
  p->slowest = slowest;
  p->slow_height = share / log_range(p);
}

double prior_shown(const prior *p, const component *c) {
  if (!wanders(p, c)) {
    return 1;
  }
  const double lag[2] = {p->span / 2, p->span};
  double kept[2];
  c->shape->envelope(2, c->lambda, lag, kept);
  return 1 - (4 * kept[0] - kept[1]) / 3;
}

bool prior_is_slow(const prior *p, const component *c) {
  return c->lambda > 2 * M_PI * fmin(p->span / 30, 5) &&
         (is_atom(c) ? c->frequency == 0
                     : c->frequency * fmin(p->span / 3, c->lambda) < 1);
}

void prior_place(const prior *p, component *c, int where, double frequency) {
  c->site = where;
  c->carrier = p->site[where].carrier;
  c->shape = p->site[where].shape;
  c->frequency = frequency;
  c->harmonics = p->site[where].harmonics;
  if (!is_atom(c) && c->harmonics * frequency > p->ceiling) {
    c->harmonics = max_int(1, (int)(p->ceiling / frequency));
  }
}

void prior_draw_place(const prior *p, component *c, rng *r) {
  const int where = rng_choice(r, p->sites, p->site_probability, 1);
  const site *const s = &p->site[where];
  const double u = rng_uniform(r);
  const double share = where < SITE_FIRST_ATOM ? p->slow_share : 0;
  const double above =
      u < share ? (s->low + p->slowest) * expm1(u / share * log_range(p))
                : (u - share) / (1 - share) * (s->high - s->low);
  prior_place(p, c, where, fmin(s->low + above, s->high));
}

double prior_draw_lambda(const prior *p, const hyper *h, const component *c,
                         rng *r) {
  if (wanders(p, c)) {
    const site *const s = &p->site[c->site];
    return s->shortest * pow(s->longest / s->shortest, rng_uniform(r));
  }
  return rng_gamma_above(r, h->lambda_shape, h->lambda_rate * p->lambda_min) /
         h->lambda_rate;
}

component prior_draw(const prior *p, const hyper *h, rng *r) {
  component c = {0};
  prior_draw_place(p, &c, r);
  c.lambda = prior_draw_lambda(p, h, &c, r);
  c.weight = levy_draw(jumps_of(p, &c), h->eta, r) / prior_shown(p, &c);
  c.decay = p->decay_mean * rng_exponential(r);
  return c;
}

double prior_log_place(const prior *p, const component *c) {
  const site *const s = &p->site[c->site];
  if (!(c->frequency >= s->low && c->frequency <= s->high)) {
    return -INFINITY;
  }
  return log(p->site_probability[c->site] *
             (is_atom(c) ? 1 : prior_range_density(p, c->frequency)));
}

double prior_log_lambda(const prior *p, const hyper *h, const component *c) {
  const double lambda = c->lambda;
  if (wanders(p, c)) {
    const site *const s = &p->site[c->site];
    return lambda >= s->shortest && lambda <= s->longest
               ? -log(lambda * log(s->longest / s->shortest))
               : -INFINITY;
  }
  if (!(lambda >= p->lambda_min)) {
    return -INFINITY;
  }
  return (h->lambda_shape - 1) * log(lambda) - h->lambda_rate * lambda -
         h->lambda_log_norm;
}

double prior_log_decay(const prior *p, double decay) {
  return decay >= 0 ? -decay / p->decay_mean - log(p->decay_mean) : -INFINITY;
}

double prior_log_component(const prior *p, const hyper *h, const component *c) {
  const double shown = prior_shown(p, c);
  /* The jump is the weight times `shown`, which is the Jacobian too. */
  const double size =
      levy_log_density(jumps_of(p, c), h->eta, shown * c->weight);
  return size == -INFINITY
             ? size
             : size + (shown < 1 ? log(shown) : 0) + prior_log_place(p, c) +
                   prior_log_lambda(p, h, c) + prior_log_decay(p, c->decay);
}

/* With gamma ~ Gamma(a, b), J is negative binomial, and the ratio is the mass
 * times E[gamma | J] = (a + J) / (b + mass). */
double prior_log_birth_rate(const prior *p, const hyper *h, int count) {
  const double gamma =
      is_sampled(p->gamma)
          ? (p->gamma.shape + count) / (p->gamma.rate + p->jumps.mass)
          : h->gamma;
  return log(gamma * p->jumps.mass);
}

int prior_draw_count(const prior *p, const hyper *h, rng *r) {
  double left = h->gamma * p->jumps.mass - rng_exponential(r);
  int count = 0;
  for (; left > 0 && count <= COMPONENTS_MAX; count++) {
    left -= rng_exponential(r);
  }
  return count;
}
