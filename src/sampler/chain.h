/* One reversible-jump chain. It holds the state and moves the kernel, and it
 * reaches the data only through its block. An iteration is `steps` moves picked
 * at random, with updates of the hyperparameters in between. */
#ifndef LKP_CHAIN_H
#define LKP_CHAIN_H

#include "block/block.h"
#include "sampler/balance.h"
#include "sampler/pool.h"

/* Priors of everything but the kernel. */
typedef struct {
  hyperprior noise; /* of the variance, above noise_min */
  double noise_min;
  bool learns_noise;
  int groups;             /* that have extra noise: see model/series.h */
  hyperprior group_noise; /* of each one's extra variance */
  double shape_probability[SHAPE_KINDS];
  /* The slope's variance is log-uniform over its range. The log of the rate of
   * fading lies the cube of a uniform share of the way along its own, so most
   * slopes fade slowly. The knot's prior is in move_nuisance.c. */
  double slope_low, slope_high, fade_low, fade_high;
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
  prior kernels;
  nuisance_prior rest;
  guide hints;
  pool found;
  double probability[MOVE_COUNT];       /* equal for a move and its reverse */
  double inner_probability[MOVE_COUNT]; /* the same within an excursion */
  int max_components;
  int steps;
  int excursion_steps; /* the most moves in one; 0 for no stand-in */
  int scan_steps;      /* the proposals from one scan; 0 for no scans */
} sampler;

typedef struct {
  const sampler *settings;
  const prior *kernels;
  series_block block; /* its `self` is NULL until the chain starts */
  rng random;
  state *now, *next;
  move trying;
  hyper hypers;
  double log_lik; /* of `now`, by `scored_by` */
  scorer scored_by;
  reference_view anchor;
  guide hints;
  balance partners;
  tally counts;
} chain;

/* What the chain lends to a new block. */
block_host chain_host(chain *c);
/* Finds the likelihood of the first state; fails the task if there is none. */
void chain_start(chain *c, series_block data);
void chain_iterate(chain *c);
/* Call after each of `length` iterations of warm-up, with those still `left`.
 * It may release all that the task has allocated since chain_start(). */
void chain_adapt(chain *c, int left, int length);
/* The sum of the sizes of the jumps: see prior_shown(). */
double chain_variance(const chain *c);
/* The log density of the data and the events, given the rest of the state. */
double chain_log_density(const chain *c);
/* Up to a constant, as a density in the logs of the positive parameters. */
double chain_log_posterior(const chain *c);

#endif
