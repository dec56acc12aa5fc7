/* Many cheap moves, judged once: Liu's surrogate transition, which is delayed
 * acceptance over several steps. The moves run on a rough likelihood R. Each is
 * picked at random and is reversible for R times the prior, so their sequence
 * is too, and the ratio for the whole is R(start) / R(end) times that of the
 * true likelihoods. Any R gives a valid chain.
 *
 * R sees only short lags, so sharp components stay as they are. Refusing to
 * change them is a symmetric rule, and so needs no term. */
#include <string.h>

#include "sampler/moves.h"

static bool same_component(const component *a, const component *b) {
  return a->weight == b->weight && a->frequency == b->frequency &&
         a->lambda == b->lambda && a->decay == b->decay && a->site == b->site;
}

/* Whether each component of `a` with lambda above `sharp` is also in `b`. */
static bool keeps(const state *a, const state *b, double sharp) {
  for (int j = 0; j < a->count; j++) {
    bool found = a->parts[j].lambda <= sharp;
    for (int i = 0; !found && i < b->count; i++) {
      found = same_component(&a->parts[j], &b->parts[(j + i) % b->count]);
    }
    if (!found) {
      return false;
    }
  }
  return true;
}

/* Returns whether the state changed. */
static bool rough_step(chain *c, move m) {
  /* These would make the engine read the data again. */
  if (m == MOVE_EXCURSION || m == MOVE_POWER || m == MOVE_TREND) {
    return false;
  }
  const double sharp = c->settings->excursion_lambda;
  const double log_ratio = chain_propose(c, m);
  return !isnan(log_ratio) && keeps(c->now, c->next, sharp) &&
         keeps(c->next, c->now, sharp) && chain_decide(c, m, log_ratio);
}

double move_excursion(chain *c, move m) {
  if (c->target.rough_density == NULL) {
    return NOT_APPLICABLE;
  }
  const likelihood target = c->target;
  const double log_lik = c->log_lik;
  const state start = *c->now;
  const double steps = c->settings->excursion_steps * exp(c->log_step[m] - 2);
  c->target.log_density = target.rough_density;
  const double before = c->log_lik = chain_log_likelihood(c, c->now);
  bool moved = false;
  for (int i = 0; before > -INFINITY && i < steps; i++) {
    moved |= rough_step(c, chain_pick_move(c));
  }
  const double after = c->log_lik;
  *c->next = *c->now;
  *c->now = start;
  c->target = target;
  c->log_lik = log_lik;
  return moved ? before - after : NOT_APPLICABLE;
}
