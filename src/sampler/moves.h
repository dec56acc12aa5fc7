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
enum { NO_INDEX = -2, LOG_STEP_MAX = 2 };

/* move_birth.c */
double move_birth(chain *c, move m);
double move_death(chain *c, move m);
double move_exchange(chain *c, move m);
/* move_split.c */
double move_split(chain *c, move m);
double move_merge(chain *c, move m);
/* move_component.c */
double move_update(chain *c, move m);
double move_transfer(chain *c, move m);
/* move_frequency.c */
double move_relocate(chain *c, move m);
double move_alias(chain *c, move m);
double move_family(chain *c, move m);
double move_snap(chain *c, move m);
/* move_nuisance.c */
double move_noise(chain *c, move m);
double move_trend(chain *c, move m);
double move_slope(chain *c, move m);
double noise_log_prior(const chain *c, double noise);
/* move_power.c */
double move_power(chain *c, move m);
/* Writes the events as they would be at another power. Returns the log of the
 * prior ratio times the Jacobian. */
double events_carry(const chain *c, event_list events, double from, double to,
                    event *out);
/* The same from c->now to c->next. */
double events_follow_power(chain *c);
/* response_values() for the draw carried to a power. `log_jacobian` may be
 * NULL.
 */
const double *values_at_power(const chain *c, const draw *d, const double *fill,
                              double power, double *log_jacobian);
/* move_event.c */
double move_events(chain *c, move m);
double move_event_sizes(chain *c, move m);
/* Gives c->next a copy of the events to edit. */
event *spare_events(chain *c);
/* event_guide.c */
event_column event_column_of(const chain *c, event_kind kind, int row);
/* How much of its column an event takes out of the values last asked for. */
double event_amount(const chain *c, const event *e);
/* Builds the reference's table and odds, from its own values z. */
void event_guide_new(chain *c, const double *z);
/* move_excursion.c */
double move_excursion(chain *c, move m);
/* Gives the stand-in the chain's current values. */
void load_stand_in(chain *c);
/* patch_lines.c: for a stand-in that has no patches yet. */
void patch_lines(chain *c);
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
/* Suggests frequencies from the stand-in's cells from now on. */
void guide_follow(chain *c, const stand_in *rough);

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

/* bump_balance.c: the same after any move of LARK regression. */
double balance_bumps(chain *c);

/* latent.c */
void latent_start(chain *c);
/* Fits the approximation to the latest latent values. Only for warm-up. */
void latent_adapt(const chain *c);
/* In terms of z, at a row of the response. */
count_terms latent_terms(const chain *c, int row, double z);
double latent_log_lik(const chain *c);
/* The sum of l(z) - q(z). `gradient` may be NULL. */
double latent_log_weight(const chain *c, const double *z, double *gradient);
/* Writes new pseudo-data, and makes them the response. */
void latent_draw_pseudo(chain *c, double *u);
/* move_walk.c and move_carry.c: these accept themselves. */
void walk_unseen(chain *c);
void carry_moves(chain *c, int steps);

/* reference.c */
void reference_start(chain *c);
/* The reference's trend is a line, so a trend's knot is taken out of the values
 * that it sees, where the knot is clear. The result lasts until the next call.
 */
const double *straightened(chain *c, const trend *slope, const double *z);

/* chain.c */
/* Picks a move, runs it, accepts or rejects it, and adapts it. Returns whether
 * it was accepted. */
bool chain_step(chain *c, const double *probability);
/* Accepts or rejects a move by its whole log ratio, and adapts it. */
bool chain_accepts(chain *c, move m, double log_ratio);
double chain_log_likelihood(chain *c, const state *s);
/* A symmetric step of the move's adapted size, with heavy tails. */
double random_step(chain *c, move m);
spread component_spread(const chain *c, const state *s, int index);

/* What pseudo-data add to the noise that the engine sees. */
static inline double chain_blur(const chain *c) {
  return c->latent.n > 0 ? *c->latent.blur : 0;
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
