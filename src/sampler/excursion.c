/* Many cheap moves, judged once: Liu's surrogate transition, which is delayed
 * acceptance over several steps. The moves run on the stand-in R. Each is
 * picked at random and is reversible for R times the prior, so their sequence
 * is too, and the ratio for the whole is R(start) / R(end) times that of the
 * true likelihoods. Any R gives a valid chain, if the moves leave it alone. */
#include "sampler/moves.h"

/* Lengths are log-uniform over this range below the adapted one, so that a
 * state which the stand-in prices badly can still be left. */
static const double length_range = 3.5;

bool excursion_try(chain *c) {
  const move m = MOVE_EXCURSION;
  if (c->anchor.rough == NULL) {
    return false;
  }
  c->block.load_stand_in(c->block.self);
  const double steps = c->settings->excursion_steps *
                       exp(c->counts.log_step[m] - LOG_STEP_MAX -
                           length_range * rng_uniform(&c->random));
  const double log_lik = c->log_lik;
  state start;
  state_copy(&start, c->now);
  c->scored_by = SCORE_STAND_IN;
  const double before = c->log_lik = log_likelihood(c, c->now);
  bool moved = false;
  for (int i = 0; i < steps; i++) {
    moved |= step_try(c, pick_move(c, c->settings->inner_probability));
  }
  const double after = c->log_lik;
  state_copy(c->next, c->now);
  state_copy(c->now, &start);
  c->scored_by = SCORE_ENGINE;
  c->log_lik = log_lik;
  /* Far from the posterior the stand-in overrates its gains, so a climbing
   * chain accepts any gain in the true likelihood. */
  const double log_ratio =
      c->counts.climbing ? fmax(before - after, 0) : before - after;
  return moved && step_decide(c, m, log_ratio);
}
