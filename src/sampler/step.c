/* One Metropolis-Hastings step: a proposal, and the decision on it. */
#include "sampler/moves.h"

/* The moves that are not listed here belong to the block. */
static double (*const proposals[MOVE_COUNT])(chain *c) = {
    [MOVE_BIRTH] = move_birth,
    [MOVE_DEATH] = move_death,
    [MOVE_SPLIT] = move_split,
    [MOVE_MERGE] = move_merge,
    [MOVE_WEIGHT] = move_update,
    [MOVE_LAMBDA] = move_update,
    [MOVE_FREQUENCY] = move_update,
    [MOVE_DECAY] = move_update,
    [MOVE_RELOCATE] = move_relocate,
    [MOVE_EXCHANGE] = move_exchange,
    [MOVE_ALIAS] = move_alias,
    [MOVE_FAMILY] = move_family,
    [MOVE_SNAP] = move_snap,
    [MOVE_TRANSFER] = move_transfer,
    [MOVE_NOISE] = move_noise,
    [MOVE_POWER] = move_power,
    [MOVE_TREND] = move_trend,
    [MOVE_SLOPE] = move_slope,
    [MOVE_GROUP_NOISE] = move_group_noise,
};

/* No likelihood repays a log ratio below this. Such a proposal has an absurd
 * weight, and its solve would fail. */
static const double hopeless = -1e10;

bool step_decide(chain *c, move m, double log_ratio) {
  /* The moves within an excursion have each counted this already. */
  if (m != MOVE_EXCURSION) {
    log_ratio += steady_log_prior(c, c->next) - steady_log_prior(c, c->now);
  }
  if (log_ratio > -INFINITY && c->block.follow != NULL) {
    log_ratio += c->block.follow(c->block.self, c->scored_by);
  }
  if (!(log_ratio > -INFINITY)) {
    return !isnan(log_ratio) && tally_record(&c->counts, m, false);
  }
  const double log_lik =
      log_ratio > hopeless ? log_likelihood(c, c->next) : -INFINITY;
  const bool accept = tally_accepts(&c->counts, &c->random, m,
                                    log_ratio + log_lik - c->log_lik);
  if (accept) {
    state_copy(c->now, c->next);
    c->log_lik = log_lik;
  }
  return accept;
}

bool step_try(chain *c, move m) {
  state_copy(c->next, c->now);
  c->trying = m;
  if (proposals[m] != NULL) {
    return step_decide(c, m, proposals[m](c));
  }
  return c->block.propose != NULL &&
         step_decide(c, m, c->block.propose(c->block.self, m));
}
