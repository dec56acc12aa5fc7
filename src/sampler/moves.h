/* The moves. Each edits c->next, which starts as a copy of c->now, and returns
 * the log of its acceptance ratio less the likelihood ratio: -Inf to give up,
 * or NOT_APPLICABLE if the state offers it nothing to do.
 *
 * Components are an unordered set. Adding one, x, to a set of J multiplies its
 * prior density by rate(J) prior(x); see prior_log_birth_rate(). step_decide()
 * adds any change of steady_log_prior(). */
#ifndef LKP_MOVES_H
#define LKP_MOVES_H

#include <math.h>

#include "sampler/chain.h"

enum { NO_INDEX = -2 };

/* move_birth.c */
double move_birth(chain *c);
double move_death(chain *c);
double move_exchange(chain *c);
/* move_split.c */
double move_split(chain *c);
double move_merge(chain *c);
/* move_component.c */
double move_update(chain *c);
double move_transfer(chain *c);
/* move_frequency.c */
double move_relocate(chain *c);
double move_alias(chain *c);
double move_family(chain *c);
double move_snap(chain *c);
/* move_nuisance.c */
double move_noise(chain *c);
double move_group_noise(chain *c);
double move_trend(chain *c);
double move_slope(chain *c);
double move_power(chain *c);
/* move_hyper.c: these leave the likelihood alone, and so accept themselves. */
void update_hypers(chain *c);

/* guide.c: proposals given the other components, which are those of `s` but
 * for index `skip` (-1 for none). */
void guide_draw_place(chain *c, const state *s, int skip, component *x);
double guide_log_place(const chain *c, const state *s, int skip,
                       const component *x);
/* Also writes the footprint, unless the draw is outside the prior's range. */
component guide_draw(chain *c, const state *s, footprint *f);
double guide_log_density(const chain *c, const state *s, int skip,
                         const component *x, const footprint *f);

/* balance.c: a move opens with the components (or NOISE_PARTNER, first) that
 * it changes itself, offsets each change of weight, and closes before it
 * removes a component. `index` is where x is, or the count for a new one. */
void balance_open(chain *c, int first, int second);
/* x is NULL for the noise. */
void balance_footprint(const chain *c, const component *x, int index,
                       footprint *out);
void balance_offset(chain *c, const footprint *f, double change);
/* Offsets the whole weight of x, times `sign`. */
void balance_count(chain *c, const component *x, int index, double sign);
/* Shifts the partners in c->next, and returns their prior ratio. */
double balance_close(chain *c);
/* All of that for a new shape of one component, whose weight is scaled to show
 * as much as before. Returns the whole prior ratio, and that Jacobian. */
double balance_reshape(chain *c, int index);

/* step.c: these return whether the move was accepted. */
bool step_try(chain *c, move m);
/* Decides on the proposal in c->next, given what its move returned. */
bool step_decide(chain *c, move m, double log_ratio);
/* excursion.c */
bool excursion_try(chain *c);
/* move_scan.c */
bool scan_try(chain *c);

static inline move pick_move(chain *c, const double *probability) {
  return (move)rng_choice(&c->random, MOVE_COUNT, probability, 1);
}
static inline double log_likelihood(const chain *c, const state *s) {
  return c->block.log_likelihood(c->block.self, s, c->scored_by);
}
/* A random size around the move's adapted one, which gives heavy tails. */
static inline double step_size(chain *c) {
  return exp(c->counts.log_step[c->trying] + 2 * rng_uniform(&c->random) - 1);
}
static inline double random_step(chain *c) {
  const double size = step_size(c);
  return size * rng_normal(&c->random);
}

static inline double noise_log_prior(const chain *c, double noise) {
  const nuisance_prior *const p = &c->settings->rest;
  return noise >= p->noise_min
             ? hyperprior_log_density(p->noise, noise) - log(noise)
             : -INFINITY;
}
static inline double steady_log_prior(const chain *c, const state *s) {
  bool steady = s->slope.shape == SHAPE_FLAT;
  for (int j = 0; steady && j < s->count; j++) {
    steady = !prior_is_slow(c->kernels, &s->parts[j]);
  }
  return steady ? c->kernels->log_steady : 0;
}
static inline double log_prior(const chain *c, const component *x) {
  return prior_log_component(c->kernels, &c->hypers, x);
}
/* The prior ratio for a change to one component. */
static inline double prior_change(const chain *c, int index) {
  return log_prior(c, &c->next->parts[index]) -
         log_prior(c, &c->now->parts[index]);
}
static inline void remove_component(state *s, int index) {
  s->parts[index] = s->parts[--s->count];
}

#endif
