/* The block of a series from a Gaussian process. process.c puts it behind the
 * interface of block.h. Each file below calls only those listed before it. */
#ifndef LKP_PROCESS_H
#define LKP_PROCESS_H

#include "block/block.h"
#include "block/latent.h"
#include "block/likelihood.h"
#include "block/reference.h"
#include "events/scene.h"

typedef struct {
  task *owner;
  block_host host;
  const block_settings *settings;
  saved_block *saved;
  likelihood *exact;
  response *values;
  /* Whether it redraws filled gaps, any hidden values, and those of counts. */
  bool imputes, draws_hidden, draws_counts;
  event *event_room[3]; /* for the events of two states, and scratch */
  /* For the pieces of two states, and those with which an iteration began. */
  held_piece *piece_room[3];
  const held_piece *first_pieces;
  latent_counts latent;
  engine_options latent_options; /* for products with the precision */
  reference anchor;
  line_scan *lines;
  state *joined; /* scratch for with_common() */
} process;

/* What pseudo-data add to the noise that the engine sees. */
static inline double latent_blur(const process *p) {
  return p->latent.n > 0 ? *p->latent.blur : 0;
}

/* values.c */
/* The state with any common jumps after its own. It lasts until the next call.
 */
const state *with_common(const process *p, const state *s);
/* Writes the events as they would be at another power. Returns the log of the
 * prior ratio times the Jacobian. */
double events_at_power(const process *p, event_list events, double from,
                       double to, event *out);
/* A copy of the current events, which the next state now points to. */
event_store spare_events(const process *p);
/* response_values() at another power. `log_jacobian` may be NULL. */
const double *values_at_power(const process *p, const draw *d,
                              const double *fill, double power,
                              double *log_jacobian);
/* The reference's trend is a line, so this takes any clear bend at the trend's
 * knot out of the values z. The result lasts until the next call. */
const double *straightened(process *p, const trend *slope, const double *z);
void load_stand_in(void *self);

/* latent.c */
/* Returns whether the latent series was restored from a saved one. */
bool latent_start(process *p);
/* Reads the current events: the level of the shifts, and the rows that outliers
 * take out of the likelihood. */
void latent_take_events(process *p);
/* Gives the current outliers the values of z. */
void latent_give_values(const process *p);
/* Moves the approximation this share of the way to the one at the current z.
 * Only for warm-up. */
void latent_adapt(const process *p, double rate);
/* A count's log-likelihood in terms of z, at a row of the response. */
count_terms latent_terms(const process *p, int row, double z);
double latent_log_lik(const process *p);
/* The sum of l(z) - q(z). `gradient` may be NULL. */
double latent_log_weight(const process *p, const double *z, double *gradient);
/* Draws new pseudo-data, and makes them the response. */
void latent_draw_pseudo(process *p);
/* latent_walk.c: redraws the series behind counts or bounds. */
void walk_unseen(process *p);
/* latent_carry.c: redraws the pseudo-data and z; false if a solve fails. */
bool carry_prepare(process *p);
/* The block's carry(). */
bool carry_finish(void *self, double gain);

/* events.c */
/* Builds the reference's table and odds, from its own values z. */
void event_guide_new(process *p, const double *z);
double move_any_event(process *p, move m);
/* The events of counts, and the second kind of walk for values on a bound. */
void redraw_count_events(process *p);
void redraw_bound_events(process *p);
/* effects.c */
double move_effects(process *p);
/* reference.c */
void reference_start(process *p, double log_lik);
reference_view reference_adapt(void *self, const warm_up *at);

#endif
