/* Random walks on the components, at a fixed count. */
#include "numeric/special.h"
#include "sampler/moves.h"

static double spread_along(const step_spread *s, move m) {
  const double in_log = m == MOVE_WEIGHT ? s->log_weight : s->log_lambda;
  return m == MOVE_FREQUENCY ? s->frequency : in_log;
}

/* One of the components that have the move's parameter, or -1. The move does
 * not change which ones have it, so the choice cancels. */
static int pick_for(chain *c, move m) {
  int chosen[COMPONENTS_MAX];
  int count = 0;
  for (int j = 0; j < c->now->count; j++) {
    const component *const x = &c->now->parts[j];
    const bool is_family = c->kernels->site[x->site].harmonics > 1;
    if ((m != MOVE_FREQUENCY || !is_atom(x)) &&
        (m != MOVE_DECAY || is_family)) {
      chosen[count++] = j;
    }
  }
  return count == 0 ? -1 : chosen[rng_index(&c->random, count)];
}

/* From the footprint where there is a stand-in. The data see a weight to within
 * one over its norm, but never better than its degrees of freedom allow. */
static step_spread spread_of(const chain *c, const state *s, int index,
                             const footprint *f) {
  if (c->anchor.rough == NULL) {
    return c->block.spread(c->block.self, s, index);
  }
  const component *const x = &s->parts[index];
  const double size = fabs(x->weight) * f->norm;
  const double seen = fmin(size * size, f->pairs);
  const double contrast =
      fabs(x->weight) * stand_in_background(c->anchor.rough, x->frequency) / 2;
  return (step_spread){
      1 / sqrt(0.05 + seen), 1 / sqrt(0.1 + seen / 2),
      (1 / (x->lambda * sqrt(0.1 + seen)) +
       c->hints.resolution / (sqrt(1 + contrast) * (1 + seen))) /
          x->harmonics};
}

/* Returns the log Jacobian: a step s in a logarithm has exp(s). */
static double take_step(chain *c, move m, component *x, double step) {
  if (m == MOVE_FREQUENCY) {
    prior_place(c->kernels, x, x->site, x->frequency + step);
    return 0;
  }
  if (m == MOVE_DECAY) {
    /* Without a stand-in, the weight follows so as to keep some harmonic. */
    const double in_weight =
        c->anchor.rough == NULL ? 1.2 * step * rng_uniform(&c->random) : 0;
    x->decay += step;
    x->weight *= exp(in_weight);
    return in_weight;
  }
  *(m == MOVE_WEIGHT ? &x->weight : &x->lambda) *= exp(step);
  return step;
}

/* A Gaussian step whose size depends on the state, so the two proposal
 * densities differ. A new lambda or decay also scales the weight by the ratio
 * of the footprints, which is its own Jacobian. */
double move_update(chain *c) {
  const move m = c->trying;
  const int j = pick_for(c, m);
  if (j < 0) {
    return NOT_APPLICABLE;
  }
  const component *const old = &c->now->parts[j];
  component *const x = &c->next->parts[j];
  footprint from;
  footprint to;
  balance_open(c, j, NO_INDEX);
  balance_footprint(c, old, j, &from);
  const double size = step_size(c);
  const step_spread before = spread_of(c, c->now, j, &from);
  const double step = size * spread_along(&before, m) * rng_normal(&c->random);
  double jacobian = take_step(c, m, x, step);
  if (!(x->decay >= 0) ||
      prior_log_lambda(c->kernels, &c->hypers, x) == -INFINITY ||
      prior_log_place(c->kernels, x) == -INFINITY) {
    return -INFINITY;
  }
  balance_footprint(c, x, m == MOVE_WEIGHT ? j : c->now->count, &to);
  if (m == MOVE_LAMBDA || m == MOVE_DECAY) {
    x->weight *= from.norm / to.norm;
    jacobian += log(from.norm / to.norm);
  }
  balance_offset(c, &from, -fabs(old->weight));
  balance_offset(c, &to, fabs(x->weight));
  const double density = balance_close(c) + prior_change(c, j);
  if (!(density > -INFINITY)) {
    return -INFINITY;
  }
  const step_spread after = spread_of(c, c->next, j, &to);
  return density + jacobian +
         normal_log_density(step, 0, size * spread_along(&after, m)) -
         normal_log_density(step, 0, size * spread_along(&before, m));
}

/* Multiplies a / b by exp(step) and keeps |a| + |b|. That is a shift in the
 * log-ratio, whose Jacobian to (a, b) is a b / (a + b); returns the log of the
 * ratio of Jacobians. */
static double shift_share(double *a, double *b, double step) {
  const double shrink =
      (fabs(*a) + fabs(*b)) / (fabs(*a) * exp(step) + fabs(*b));
  *a *= exp(step) * shrink;
  *b *= shrink;
  return step + 2 * log(shrink);
}

double move_transfer(chain *c) {
  if (c->now->count < 2) {
    return NOT_APPLICABLE;
  }
  const int i = rng_index(&c->random, c->now->count);
  const int j =
      (i + 1 + rng_index(&c->random, c->now->count - 1)) % c->now->count;
  const double jacobian = shift_share(
      &c->next->parts[i].weight, &c->next->parts[j].weight, random_step(c));
  return jacobian + prior_change(c, i) + prior_change(c, j);
}
