/* Birth and death. A birth draws x from q and a death picks one of the J + 1
 * components, so the ratio for a birth is
 *   rate(J) prior(x) / ((J + 1) q(x)),
 * and for a death its inverse. The noise variants take the new weight out of
 * the noise, or give it back: a shift, with Jacobian 1. */
#include "sampler/moves.h"

static double birth_log_ratio(const chain *c, const state *without,
                              const component *x) {
  const double density = log_prior(c, x);
  if (density == -INFINITY) {
    return density;
  }
  return prior_log_birth_rate(c->kernels, &c->hypers, without->count) +
         density - log(without->count + 1) - guide_log_density(c, without, x);
}

static double shift_noise(chain *c, double by) {
  c->next->noise += by;
  return noise_log_prior(c, c->next->noise) - noise_log_prior(c, c->now->noise);
}

double move_birth(chain *c, move m) {
  if (c->now->count >= c->settings->max_components) {
    return -INFINITY;
  }
  const component x = guide_draw(c, c->now);
  c->next->parts[c->next->count++] = x;
  const double noise =
      m == MOVE_NOISE_BIRTH ? shift_noise(c, -fabs(x.weight)) : 0;
  return noise + birth_log_ratio(c, c->now, &x);
}

double move_death(chain *c, move m) {
  if (c->now->count == 0) {
    return NOT_APPLICABLE;
  }
  const int index = rng_index(&c->random, c->now->count);
  const component *const x = &c->now->parts[index];
  remove_component(c->next, index);
  const double noise =
      m == MOVE_NOISE_DEATH ? shift_noise(c, fabs(x->weight)) : 0;
  return noise - birth_log_ratio(c, c->next, x);
}
