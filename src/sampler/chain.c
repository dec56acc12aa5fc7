#include <string.h>

#include "sampler/moves.h"

typedef struct {
  const char *name;
  double (*propose)(chain *c, move m);
  bool adapts; /* its step size is tuned during warm-up */
} move_entry;

static const move_entry moves[MOVE_COUNT] = {
    [MOVE_BIRTH] = {"birth", move_birth, false},
    [MOVE_DEATH] = {"death", move_death, false},
    [MOVE_SPLIT] = {"split", move_split, false},
    [MOVE_MERGE] = {"merge", move_merge, false},
    [MOVE_NOISE_BIRTH] = {"noise_birth", move_birth, false},
    [MOVE_NOISE_DEATH] = {"noise_death", move_death, false},
    [MOVE_WEIGHT] = {"weight", move_update, true},
    [MOVE_LAMBDA] = {"lambda", move_update, true},
    [MOVE_RIDGE] = {"ridge", move_update, true},
    [MOVE_SLOW_RIDGE] = {"slow_ridge", move_update, true},
    [MOVE_FREQUENCY] = {"frequency", move_update, true},
    [MOVE_DECAY] = {"decay", move_decay, true},
    [MOVE_RELOCATE] = {"relocate", move_relocate, false},
    [MOVE_ALIAS] = {"alias", move_alias, false},
    [MOVE_FAMILY] = {"family", move_family, false},
    [MOVE_SNAP] = {"snap", move_snap, false},
    [MOVE_TRANSFER] = {"transfer", move_transfer, true},
    [MOVE_NOISE_TRADE] = {"noise_trade", move_noise_trade, true},
    [MOVE_NOISE] = {"noise", move_noise, true},
    [MOVE_POWER] = {"power", move_power, true},
    [MOVE_TREND] = {"trend", move_trend, false},
    [MOVE_SLOPE] = {"slope", move_slope, false},
    [MOVE_EXCURSION] = {"excursion", move_excursion, true},
};

/* A log ratio that no likelihood repays. Such a proposal has an absurd weight,
 * and its solve would fail. */
static const double hopeless = -1e10;
static const double target_acceptance = 0.38;
enum { START_TRIES = 20 };

const char *move_name(move m) { return moves[m].name; }

double random_step(chain *c, move m) {
  const double size = exp(c->log_step[m] + 2 * rng_uniform(&c->random) - 1);
  return size * rng_normal(&c->random);
}

static draw draw_of(const state *s, kernel *k) {
  *k = (kernel){s->count, s->parts};
  return (draw){1, k, s->noise, s->power, s->slope};
}

spread component_spread(const chain *c, const state *s, int index) {
  kernel k;
  const draw d = draw_of(s, &k);
  return c->target.spread(c->target.self, &d, index);
}

static double log_likelihood(chain *c, const state *s, solve_outcome *outcome) {
  if (c->target.log_density == NULL) {
    return 0;
  }
  kernel k;
  const draw d = draw_of(s, &k);
  const double value =
      c->target.log_density(c->owner, c->target.self, &d, outcome);
  c->outcomes[*outcome]++;
  return value;
}

double chain_log_likelihood(chain *c, const state *s) {
  solve_outcome outcome = SOLVE_OK;
  return log_likelihood(c, s, &outcome);
}

static solve_outcome refresh(chain *c) {
  solve_outcome outcome = SOLVE_OK;
  if (c->target.impute != NULL) {
    kernel k;
    const draw d = draw_of(c->now, &k);
    c->target.impute(c->owner, c->target.self, &d, &c->random);
  }
  c->log_lik = log_likelihood(c, c->now, &outcome);
  return outcome;
}

void chain_start(chain *c) {
  solve_outcome outcome = refresh(c);
  const bool may_add_noise = c->settings->probability[MOVE_NOISE] > 0;
  for (int i = 0; outcome != SOLVE_OK && may_add_noise && i < START_TRIES;
       i++) {
    c->now->noise *= 10;
    outcome = refresh(c);
  }
  if (outcome != SOLVE_OK) {
    task_fail(c->owner, solve_failure(outcome));
  }
}

move chain_pick_move(chain *c) {
  return (move)rng_choice(&c->random, MOVE_COUNT, c->settings->probability, 1);
}

double chain_propose(chain *c, move m) {
  memcpy(c->next, c->now,
         offsetof(state, parts) + (size_t)c->now->count * sizeof(component));
  return moves[m].propose(c, m);
}

bool chain_decide(chain *c, move m, double log_ratio) {
  bool accept = false;
  if (log_ratio > -INFINITY) {
    const double log_lik =
        log_ratio > hopeless ? chain_log_likelihood(c, c->next) : -INFINITY;
    accept = log_ratio + log_lik - c->log_lik > -rng_exponential(&c->random);
    if (accept) {
      state *const old = c->now;
      c->now = c->next;
      c->next = old;
      c->log_lik = log_lik;
    }
  }
  c->tried[m]++;
  c->accepted[m] += accept;
  if (c->adapting && moves[m].adapts) {
    const double change =
        (accept - target_acceptance) * 2 / sqrt(10 + c->tried[m]);
    c->log_step[m] = fmax(fmin(c->log_step[m] + change, 2), -100);
  }
  return accept;
}

void chain_iterate(chain *c) {
  task_check(c->owner);
  if (c->target.impute != NULL &&
      (c->iteration + 1) % c->settings->impute_every == 0) {
    const solve_outcome outcome = refresh(c);
    if (outcome != SOLVE_OK) {
      task_fail(c->owner, solve_failure(outcome));
    }
  }
  for (int i = 0; i < c->settings->steps; i++) {
    const move m = chain_pick_move(c);
    const double log_ratio = chain_propose(c, m);
    if (!isnan(log_ratio)) {
      chain_decide(c, m, log_ratio);
    }
  }
  update_hypers(c);
  c->iteration++;
}

double chain_log_posterior(const chain *c) {
  const state *const s = c->now;
  double total =
      c->log_lik + hyperprior_log_density(c->settings->rest.noise, s->noise);
  for (int j = 0; j < s->count; j++) {
    const component *const x = &s->parts[j];
    total += log_prior(c, x) + log(fabs(x->weight) * x->lambda) +
             prior_log_birth_rate(c->kernels, &c->hypers, j) - log(j + 1);
  }
  return total;
}
