/* The prior over kernels, in standardised time and value. */
#ifndef LKP_PRIOR_H
#define LKP_PRIOR_H

#include "model/kernel.h"
#include "model/levy.h"

enum { COMPONENTS_MAX = 200, SITES_MAX = 512 };

/* A part of the frequency measure: the range (low, high), or an atom where the
 * two are equal. */
typedef struct {
  double low;
  double high;
  int harmonics;
  const basis *shape;
  double carrier; /* see component */
  /* A wandering level or slope is an atom at zero whose lambda is log-uniform
   * over this range. Both ends are 0 at every other site. */
  double shortest, longest;
  levy jumps; /* the prior's, which a site may truncate at a larger size */
} site;

/* The first two sites are continuous, and all later ones are atoms. */
enum { SITE_SINGLE, SITE_FAMILY, SITE_FIRST_ATOM };

/* Gamma(shape, rate); a shape of zero means that the value is fixed. */
typedef struct {
  double shape;
  double rate;
} hyperprior;

typedef struct {
  double gamma;
  double eta;
  double lambda_shape;
  double lambda_rate;
  double lambda_log_norm; /* follows from the two before: hyper_refresh() */
} hyper;

typedef struct {
  levy jumps;
  int sites;
  const site *site;
  const double *site_probability;
  /* Over the range, this share is uniform in log(frequency + slowest), and the
   * rest in frequency. */
  double slow_share, slowest;
  double slow_height; /* follows from those: prior_set_slow() */
  double ceiling;     /* no harmonic lies above it */
  double lambda_min;
  double span; /* of the data, where a site wanders */
  /* The log of a factor on the prior of every steady state: one with no slope
   * and no slow jump. */
  double log_steady;
  double decay_mean; /* a family's decay is exponential */
  hyperprior gamma;
  hyperprior inverse_eta;
  hyperprior lambda_shape;
  hyperprior lambda_rate;
} prior;

static inline bool is_atom(const component *c) {
  return c->site >= SITE_FIRST_ATOM;
}
static inline bool wanders(const prior *p, const component *c) {
  return p->site[c->site].longest > 0;
}
static inline const levy *jumps_of(const prior *p, const component *c) {
  return &p->site[c->site].jumps;
}
static inline bool is_sampled(hyperprior h) { return h.shape > 0; }

/* Up to a constant, as a density in log(x). */
double hyperprior_log_density(hyperprior h, double x);
void hyper_refresh(const prior *p, hyper *h);
/* Redraws the hyperparameters that are not fixed. */
void hyper_draw(const prior *p, hyper *h, rng *r);

void prior_set_slow(prior *p, double share, double slowest);
/* The density of a frequency within the range. */
static inline double prior_range_density(const prior *p, double frequency) {
  const site *const range = &p->site[SITE_SINGLE];
  return (1 - p->slow_share) / (range->high - range->low) +
         p->slow_height / (frequency + p->slowest);
}

/* The Levy process's jump over the component's weight. That is 1 unless it
 * wanders. Its memory may then far outlast the data, so the jump is only the
 * variance that they show about a straight line. That is a sixth of the
 * variance of f(0) - 2 f(span / 2) + f(span). */
double prior_shown(const prior *p, const component *c);

/* Whether a jump moves the level for long. It is no season, its memory is over
 * five steps or a thirtieth of the span, and it has under one cycle within its
 * lambda or under three in the span. */
bool prior_is_slow(const prior *p, const component *c);

/* Sets the site and the frequency, and the harmonics and basis that follow. */
void prior_place(const prior *p, component *c, int where, double frequency);
void prior_draw_place(const prior *p, component *c, rng *r);
/* For a component that has its place. */
double prior_draw_lambda(const prior *p, const hyper *h, const component *c,
                         rng *r);
component prior_draw(const prior *p, const hyper *h, rng *r);

/* Densities on the natural scale of each parameter; -Inf off the support. */
double prior_log_place(const prior *p, const component *c);
double prior_log_lambda(const prior *p, const hyper *h, const component *c);
double prior_log_decay(const prior *p, double decay);
double prior_log_component(const prior *p, const hyper *h, const component *c);

/* log of (J + 1) P(J + 1) / P(J): the Poisson rate, with gamma integrated out
 * where it is sampled. */
double prior_log_birth_rate(const prior *p, const hyper *h, int count);
/* A Poisson count given gamma; above COMPONENTS_MAX it may be cut short. */
int prior_draw_count(const prior *p, const hyper *h, rng *r);

#endif
