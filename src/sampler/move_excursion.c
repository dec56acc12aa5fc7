/* Many cheap moves, judged once: Liu's surrogate transition, which is delayed
 * acceptance over several steps. The moves run on the stand-in R. Each is
 * picked at random and is reversible for R times the prior, so their sequence
 * is too, and the ratio for the whole is R(start) / R(end) times that of the
 * true likelihoods. Any R gives a valid chain, if the moves leave it alone. */
#include "sampler/moves.h"

/* Lengths are log-uniform over this range below the adapted one, so that a
 * state which the stand-in prices badly can still be left. */
static const double length_range = 3.5;

/* The data at the curve's powers do not depend on the current one. */
void load_stand_in(chain *c) {
  stand_in *const rough = c->anchor.rough;
  const double *const fill = c->target.values->fill;
  kernel k;
  const draw d = state_draw(c->now, &k);
  const double *const centre =
      values_at_power(c, &d, fill, rough->curve.centre, NULL);
  if (stand_in_holds(rough, straightened(c, &d.slope, centre))) {
    return;
  }
  for (int point = rough->curve.step > 0 ? CURVE_POINTS - 1 : 0; point >= 0;
       point--) {
    double log_jacobian = 0;
    const double *const z = values_at_power(
        c, &d, fill, curve_power(&rough->curve, point), &log_jacobian);
    stand_in_load(c->owner, rough, point, straightened(c, &d.slope, z),
                  log_jacobian);
  }
}

double move_excursion(chain *c, move m) {
  if (c->anchor.rough == NULL) {
    return NOT_APPLICABLE;
  }
  load_stand_in(c);
  const double steps = c->settings->excursion_steps *
                       exp(c->log_step[m] - LOG_STEP_MAX -
                           length_range * rng_uniform(&c->random));
  const double log_lik = c->log_lik;
  state_copy(c->start, c->now);
  c->scored_by = SCORE_STAND_IN;
  const double before = c->log_lik = chain_log_likelihood(c, c->now);
  bool moved = false;
  for (int i = 0; i < steps; i++) {
    moved |= chain_step(c, c->settings->inner_probability);
  }
  const double after = c->log_lik;
  state_copy(c->next, c->now);
  state_copy(c->now, c->start);
  c->scored_by = SCORE_ENGINE;
  c->log_lik = log_lik;
  if (!moved) {
    return NOT_APPLICABLE;
  }
  /* Far from the posterior the stand-in overrates its gains, and a climbing
   * chain takes any that is real. */
  return events_follow_power(c) +
         (c->climbing ? fmax(before - after, 0) : before - after);
}
