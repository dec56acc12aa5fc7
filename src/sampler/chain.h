/* One reversible-jump chain. An iteration is `steps` moves picked at random,
 * with updates of the hyperparameters in between. */
#ifndef LKP_CHAIN_H
#define LKP_CHAIN_H

#include "sampler/balance.h"
#include "sampler/latent.h"
#include "sampler/likelihood.h"
#include "sampler/pool.h"
#include "sampler/reference.h"

typedef enum {
  MOVE_BIRTH,
  MOVE_DEATH,
  MOVE_SPLIT,
  MOVE_MERGE,
  MOVE_WEIGHT,
  MOVE_LAMBDA,
  MOVE_FREQUENCY,
  MOVE_DECAY,
  MOVE_RELOCATE,
  MOVE_EXCHANGE,
  MOVE_ALIAS,
  MOVE_FAMILY,
  MOVE_SNAP,
  MOVE_TRANSFER,
  MOVE_NOISE,
  MOVE_POWER,
  MOVE_TREND,
  MOVE_SLOPE,
  MOVE_EVENTS,
  MOVE_EVENT_SIZES,
  MOVE_EXCURSION,
  /* These act on unseen values, in every iteration. They are never picked. */
  MOVE_WALK,
  MOVE_GLIDE,
  MOVE_CARRY,
  MOVE_COUNT
} move;

/* Priors of everything but the kernel. */
typedef struct {
  hyperprior noise; /* of the variance, above noise_min */
  double noise_min;
  bool learns_noise, learns_power;
  double shape_probability[SHAPE_KINDS];
  /* The damping is an exponential plus a normal. The knot is Beta(2, 2). */
  double damping_mean, damping_sd;
  double curve_mean, curve_sd;  /* normal */
  double slope_low, slope_high; /* the slope's variance is log-uniform */
} nuisance_prior;

/* Where the data suggest components: a histogram over the continuous range. */
typedef struct {
  int bins;
  const double *edge;       /* bins + 1 frequencies */
  const double *cumulative; /* bins + 1 values from 0 to 1 */
  /* Without a stand-in, a weight is suggested near exp(log_height) /
   * min(lambda, sharpest). */
  const double *log_height;
  double sharpest;
  double lambda_high; /* half of suggested lambdas are log-uniform up to this */
  double resolution;  /* of frequency: 1 / span */
  double informed;    /* share of births that use this rather than the prior */
  double harmonic;    /* share of those placed at a harmonic of a component */
  int aliases;
  const double *alias; /* shifts of frequency that the sampling times hide */
} guide;

typedef struct {
  series data;
  prior kernels;
  event_prior events;
  nuisance_prior rest;
  guide hints;
  pool found;
  event_list found_events; /* the same for events: distinct, in order of row */
  double probability[MOVE_COUNT];       /* equal for a move and its reverse */
  double inner_probability[MOVE_COUNT]; /* the same within an excursion */
  int max_components;
  int steps;
  int impute_every;    /* iterations */
  int excursion_steps; /* the most moves in one; 0 for no stand-in */
  int climb;           /* the first iterations, which only seek the posterior */
} sampler;

static inline bool uses_reference(const sampler *s) {
  return s->excursion_steps > 0 || has_events(&s->events);
}

typedef enum { SCORE_ENGINE, SCORE_STAND_IN } scorer;

typedef struct {
  const sampler *settings;
  const prior *kernels;
  task *owner;
  likelihood target; /* log_density is NULL to sample the prior */
  rng random;
  state *now, *next;
  event *event_room[3]; /* for the events of those two, and scratch */
  state *start;         /* of an excursion */
  saved_values fill;    /* the offsets of the filled gaps, if known */
  saved_values saved_latent;
  latent_counts latent;
  engine_options latent_options; /* for products with the precision */
  reference anchor;
  guide hints;
  balance partners;
  scorer scored_by;
  hyper hypers;
  double log_lik;
  bool adapting, climbing;
  int iteration;
  double log_step[MOVE_COUNT];
  double tried[MOVE_COUNT];
  double accepted[MOVE_COUNT];
  double outcomes[SOLVE_OUTCOMES];
} chain;

const char *move_name(move m);
/* Finds the likelihood of the first state; fails the task if there is none. */
void chain_start(chain *c);
void chain_iterate(chain *c);
/* Call after each of `length` iterations of warm-up, with those still `left`.
 * It may release all that the task has allocated since chain_start(). */
void reference_adapt(chain *c, int left, int length);
/* Writes the standardised series at the rows where the data hide it. */
void chain_hidden_values(const chain *c, double *out);
/* Of the data and the events, given the rest. */
double chain_log_density(const chain *c);
/* Up to a constant, as a density in the logs of the positive parameters. */
double chain_log_posterior(const chain *c);

#endif
