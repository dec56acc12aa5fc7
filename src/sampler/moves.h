/* The moves. Each edits c->next, which starts as a copy of c->now, and returns
 * the log of its acceptance ratio less the likelihood ratio: -Inf to give up,
 * or NOT_APPLICABLE if the state offers it nothing to do.
 *
 * Components are an unordered set. Adding one, x, to a set of J multiplies its
 * prior density by rate(J) prior(x); see prior_log_birth_rate(). */
#ifndef LKP_MOVES_H
#define LKP_MOVES_H

#include <math.h>

#include "sampler/chain.h"

#define NOT_APPLICABLE NAN

/* move_birth.c */
double move_birth(chain *c, move m);
double move_death(chain *c, move m);
/* move_split.c */
double move_split(chain *c, move m);
double move_merge(chain *c, move m);
/* move_component.c */
double move_update(chain *c, move m);
double move_decay(chain *c, move m);
double move_transfer(chain *c, move m);
/* move_frequency.c */
double move_relocate(chain *c, move m);
double move_alias(chain *c, move m);
double move_family(chain *c, move m);
double move_snap(chain *c, move m);
/* move_nuisance.c */
double move_noise(chain *c, move m);
double move_noise_trade(chain *c, move m);
double move_power(chain *c, move m);
double move_trend(chain *c, move m);
double move_slope(chain *c, move m);
double noise_log_prior(const chain *c, double noise);
/* move_excursion.c */
double move_excursion(chain *c, move m);
/* move_hyper.c: these leave the likelihood alone, and so accept themselves. */
void update_hypers(chain *c);

/* guide.c: proposals given the other components, which are those of `s` but
 * for index `skip` (-1 for none). */
void guide_draw_place(chain *c, const state *s, int skip, component *x);
double guide_log_place(const chain *c, const state *s, int skip,
                       const component *x);
component guide_draw(chain *c, const state *s);
double guide_log_density(const chain *c, const state *s, const component *x);

/* chain.c */
move chain_pick_move(chain *c);
/* Runs a move on a fresh copy of the state, and returns its ratio. */
double chain_propose(chain *c, move m);
/* Accepts or rejects c->next, counts the outcome, and adapts the move. */
bool chain_decide(chain *c, move m, double log_ratio);
double chain_log_likelihood(chain *c, const state *s);
/* A symmetric step of the move's adapted size, with heavy tails. */
double random_step(chain *c, move m);
spread component_spread(const chain *c, const state *s, int index);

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

/* Multiplies a / b by exp(step) and keeps |a| + |b|. That is a shift in the
 * log-ratio, whose Jacobian to (a, b) is a b / (a + b); returns the log of the
 * ratio of Jacobians. */
static inline double shift_share(double *a, double *b, double step) {
  const double shrink =
      (fabs(*a) + fabs(*b)) / (fabs(*a) * exp(step) + fabs(*b));
  *a *= exp(step) * shrink;
  *b *= shrink;
  return step + 2 * log(shrink);
}

#endif
