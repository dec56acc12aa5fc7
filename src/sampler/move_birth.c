/* Birth and death. A birth draws x from q and a death picks one of the J + 1
 * components, so the ratio for a birth is
 *   rate(J) prior(x) / ((J + 1) q(x)),
 * and for a death its inverse. The partners of balance.h make room for the
 * weight: a shift, with Jacobian 1.
 */
#include "sampler/moves.h"

/* `skip` is the index of x in the current state, or -1 if it is new. */
static double birth_log_ratio(const chain *c, int skip, const component *x,
                              const footprint *f) {
  const int others = c->now->count - (skip >= 0);
  return prior_log_birth_rate(c->kernels, &c->hypers, others) +
         log_prior(c, x) - log(others + 1) -
         guide_log_density(c, c->now, skip, x, f);
}

double move_birth(chain *c) {
  if (c->now->count >= c->settings->max_components) {
    return -INFINITY;
  }
  footprint f;
  balance_open(c, NO_INDEX, NO_INDEX);
  const component x = guide_draw(c, c->now, &f);
  if (log_prior(c, &x) == -INFINITY) {
    return -INFINITY;
  }
  balance_offset(c, &f, fabs(x.weight));
  const double others = balance_close(c);
  c->next->parts[c->next->count++] = x;
  return others == -INFINITY ? others : others + birth_log_ratio(c, -1, &x, &f);
}

double move_death(chain *c) {
  if (c->now->count == 0) {
    return NOT_APPLICABLE;
  }
  const int index = rng_index(&c->random, c->now->count);
  const component *const x = &c->now->parts[index];
  footprint f;
  balance_open(c, index, NO_INDEX);
  balance_footprint(c, x, index, &f);
  balance_offset(c, &f, -fabs(x->weight));
  const double others = balance_close(c);
  remove_component(c->next, index);
  return others == -INFINITY ? others
                             : others - birth_log_ratio(c, index, x, &f);
}

/* A death and a birth from the pool in one, for a component that the data
 * cannot spare. The ratio is that of the priors over that of the proposals. */
double move_exchange(chain *c) {
  const pool *const found = &c->settings->found;
  if (c->now->count == 0 || found->count == 0) {
    return NOT_APPLICABLE;
  }
  const int index = rng_index(&c->random, c->now->count);
  const component *const old = &c->now->parts[index];
  component *const x = &c->next->parts[index];
  *x = pool_draw(found, c->kernels, &c->random);
  const double log_ratio =
      prior_change(c, index) + pool_log_density(found, c->kernels, old);
  if (!(log_ratio > -INFINITY)) {
    return -INFINITY;
  }
  balance_open(c, index, NO_INDEX);
  balance_count(c, old, index, -1);
  balance_count(c, x, c->now->count, 1);
  return log_ratio - pool_log_density(found, c->kernels, x) + balance_close(c);
}
