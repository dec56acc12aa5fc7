/* A block is all that belongs to one series: its response, likelihood, events,
 * latent values, reference and stand-in. A chain calls it only through the
 * series_block below, and a block never calls its chain. */
#ifndef LKP_BLOCK_H
#define LKP_BLOCK_H

#include <math.h>

#include "block/state.h"
#include "block/tally.h"
#include "stand_in/line_scan.h"
#include "stand_in/stand_in.h"

/* What a move returns if the state offers it nothing to do. */
#define NOT_APPLICABLE NAN

typedef enum { SCORE_ENGINE, SCORE_STAND_IN } scorer;

/* What the blocks of one series share between all the chains. */
typedef struct {
  series data;
  engine_options options;
  event_prior events;
  event_list found_events; /* the pool's: distinct, and in order of row */
  bool learns_noise, learns_power;
  bool has_stand_in, has_reference; /* events and pieces need a reference too */
  bool has_scan;
  bool prior_only;  /* the likelihood is taken to be 1 */
  int impute_every; /* iterations */
} block_settings;

/* The parts of a chain that its block may use. They stay at these addresses. */
typedef struct {
  rng *random;
  tally *counts;
  const prior *kernels;
  const hyper *hypers;
  state *now, *next;
  /* NULL, unless the series is a source of a joint model (joint/joint.h). It
   * then changes between iterations, and its kernel also has these jumps. */
  const state *const *common;
} block_host;

/* What proposals may use of the block's reference. */
typedef struct {
  stand_in *rough; /* NULL if there is none */
  double noise;
} reference_view;

/* The warm-up, after one of its iterations. */
typedef struct {
  int left, length; /* in iterations */
  bool climbed;     /* whether that iteration was part of the climb */
  double log_lik;
} warm_up;

typedef struct {
  void *self;
  /* Writes the likelihood of the first state, or fails the task. */
  reference_view (*start)(void *self, double *log_lik);
  /* Of the data in the user's units. -Inf where the solve fails. */
  double (*log_likelihood)(void *self, const state *s, scorer by);
  step_spread (*spread)(const void *self, const state *s, int index);

  /* The rest are NULL in a block that has no need of them. */
  /* Adjusts any proposal in `next` to suit the data, in a way that the reverse
   * move undoes. Returns the log of the prior ratio times the Jacobian. */
  double (*follow)(void *self, scorer by);
  /* Makes a move that is the block's own, as in sampler/moves.h. */
  double (*propose)(void *self, move m);
  /* Redraws the unseen values at the start of an iteration, and updates the
   * likelihood. A block with `carry` may return false to skip the moves. */
  bool (*redraw)(void *self, double *log_lik);
  /* Accepts or rejects all the moves since redraw(), which raised the log
   * likelihood by `gain`. */
  bool (*carry)(void *self, double gain);
  /* Gives the stand-in the current values, before it scores any state. */
  void (*load_stand_in)(void *self);
  /* Prices a line that is added to this state. The result lasts until the next
   * call, and is NULL where the solve fails. */
  const line_scan *(*scan)(void *self, const state *s);
  /* Under the current state, in the memory of `t`; NULL where that fails. */
  const precision *(*precision)(void *self, task *t);
  reference_view (*adapt)(void *self, const warm_up *at);
  /* The log density of the data, the pieces and the events, given the log
   * likelihood. */
  double (*log_joint)(const void *self, double log_lik);
  /* Writes the standardised series at the rows where the data hide it. */
  void (*hidden_values)(const void *self, double *out);
} series_block;

/* A series from a Gaussian process. The block reads `saved` as it starts, and
 * then keeps it up to date. */
series_block process_block(task *t, const block_settings *settings,
                           block_host host, saved_block *saved);
/* LARK regression, in which the components are bumps along x. */
series_block lark_block(task *t, const block_settings *settings,
                        block_host host);

#endif
