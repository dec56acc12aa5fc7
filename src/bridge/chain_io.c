#include "bridge/chain_io.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#include "bridge/calls.h"

static nuisance_prior read_nuisance(SEXP list) {
  nuisance_prior p = {.noise = {number_field(list, "noise_shape", 0, DBL_MAX),
                                number_field(list, "noise_rate", 0, DBL_MAX)}};
  p.noise_min = positive_field(list, "noise_min");
  memcpy(p.shape_probability,
         doubles_field(list, "shape_probability", SHAPE_KINDS, 0, 1),
         sizeof p.shape_probability);
  p.damping_mean = number_field(list, "damping_mean", 0, 1e3);
  p.curve_mean = number_field(list, "curve_mean", -1e3, 1e3);
  p.curve_sd = number_field(list, "curve_sd", 0, 1e3);

  p.slope_low = positive_field(list, "slope_low");
  p.slope_high = positive_field(list, "slope_high");
  return p;
}

static guide read_guide(SEXP list, const prior *p) {
  guide g = {.bins = -1, .aliases = -1};
  g.log_height =
      read_doubles(field(list, "log_height"), "log_height", &g.bins, -700, 700);
  g.cumulative = doubles_field(list, "cumulative", g.bins + 1, 0, 1);
  if (g.bins == 0) {
    reject("log_height");
  }
  g.sharpest = positive_field(list, "sharpest");
  g.lambda_high =
      number_field(list, "lambda_high", 1.01 * p->lambda_min, DBL_MAX);
  g.resolution = positive_field(list, "resolution");
  g.informed = number_field(list, "informed", 0, 0.999);
  g.harmonic = number_field(list, "harmonic", 0, 0.999);
  g.alias = read_doubles(field(list, "alias"), "alias", &g.aliases, 0, DBL_MAX);
  return g;
}

sampler read_sampler(SEXP args) {
  sampler s = {.kernels = read_prior(field(args, "prior"))};
  s.rest = read_nuisance(field(args, "nuisance"));
  s.hints = read_guide(field(args, "guide"), &s.kernels);
  memcpy(s.probability, doubles_field(args, "moves", MOVE_COUNT, 0, 1),
         sizeof s.probability);
  for (int m = MOVE_BIRTH; m <= MOVE_NOISE_BIRTH; m += 2) {
    if (s.probability[m] != s.probability[m + 1]) {
      reject("moves");
    }
  }
  s.max_components = int_field(args, "max_components", 1, COMPONENTS_MAX);
  s.steps = int_field(args, "steps", 1, 1000000);
  s.impute_every = int_field(args, "impute_every", 1, INT_MAX);
  SEXP excursion = field(args, "excursion");
  s.excursion_steps = int_field(excursion, "steps", 1, 1000000);
  s.excursion_lambda = positive_field(excursion, "lambda");
  return s;
}

static void read_components(SEXP list, chain *c) {
  enum { WEIGHT, FREQUENCY, LAMBDA, DECAY, HARMONICS, SITE, COLUMNS };
  int size = -1;
  const double *const table = read_doubles(
      field(list, "components"), "components", &size, -DBL_MAX, DBL_MAX);
  const int count = c->now->count = size / COLUMNS;
  if (size % COLUMNS != 0 || count > c->settings->max_components) {
    reject("components");
  }
  for (int j = 0; j < count; j++) {
    const double where = table[j + SITE * count];
    component *const x = &c->now->parts[j];
    if (where < 0 || where >= c->kernels->sites ||
        table[j + FREQUENCY * count] < 0) {
      reject("components");
    }
    *x = (component){.weight = table[j + WEIGHT * count],
                     .lambda = table[j + LAMBDA * count],
                     .decay = table[j + DECAY * count]};
    prior_place(c->kernels, x, (int)where, table[j + FREQUENCY * count]);
    if (!isfinite(prior_log_component(c->kernels, &c->hypers, x))) {
      reject("components");
    }
  }
}

chain read_chain(SEXP list, const sampler *settings) {
  chain c = {.settings = settings, .kernels = &settings->kernels};
  c.now = call_alloc(1, sizeof(state));
  c.next = call_alloc(1, sizeof(state));
  c.random = read_rng(field(list, "rng"));
  c.hypers = read_hyper(list, c.kernels);
  c.iteration = int_field(list, "iteration", 0, INT_MAX / 2);
  c.now->noise = number_field(list, "noise", settings->rest.noise_min, DBL_MAX);
  c.now->power = number_field(list, "power", -10, 10);
  c.now->slope = read_trend(list, 0, 1);
  read_components(list, &c);
  memcpy(c.log_step, doubles_field(list, "log_step", MOVE_COUNT, -700, 10),
         sizeof c.log_step);
  return c;
}

static SEXP numbers(const double *values, int count) {
  SEXP out = Rf_allocVector(REALSXP, count);
  memcpy(REAL(out), values, (size_t)count * sizeof(double));
  return out;
}

SEXP write_chain(const chain *c) {
  enum { SCALARS = 15, FIELDS = SCALARS + 6 };
  static const char *const names[FIELDS] = {
      "noise",       "power",     "trend_shape", "knot",    "slope_variance",
      "damping",     "curve",     "gamma",       "eta",     "lambda_shape",
      "lambda_rate", "iteration", "fallbacks",   "log_lik", "log_posterior",
      "components",  "rng",       "log_step",    "tried",   "accepted",
      "outcomes"};
  const state *const s = c->now;
  const hyper *const h = &c->hypers;
  const double scalars[SCALARS] = {
      s->noise,
      s->power,
      s->slope.shape,
      s->slope.knot,
      s->slope.variance,
      s->slope.damping,
      s->slope.curve,
      h->gamma,
      h->eta,
      h->lambda_shape,
      h->lambda_rate,
      c->iteration,
      c->target.fallbacks == NULL ? 0 : *c->target.fallbacks,
      c->log_lik,
      chain_log_posterior(c)};
  double halves[8];
  for (int i = 0; i < 8; i++) {
    halves[i] = (uint32_t)(c->random.state[i / 2] >> (i % 2 == 0 ? 32U : 0U));
  }
  SEXP out = PROTECT(named_list(names, FIELDS));
  for (int i = 0; i < SCALARS; i++) {
    SET_VECTOR_ELT(out, i, Rf_ScalarReal(scalars[i]));
  }
  SET_VECTOR_ELT(out, SCALARS, write_components(s->parts, s->count));
  SET_VECTOR_ELT(out, SCALARS + 1, numbers(halves, 8));
  SET_VECTOR_ELT(out, SCALARS + 2, numbers(c->log_step, MOVE_COUNT));
  SET_VECTOR_ELT(out, SCALARS + 3, numbers(c->tried, MOVE_COUNT));
  SET_VECTOR_ELT(out, SCALARS + 4, numbers(c->accepted, MOVE_COUNT));
  SET_VECTOR_ELT(out, SCALARS + 5, numbers(c->outcomes, SOLVE_OUTCOMES));
  UNPROTECT(1);
  return out;
}
