#include <string.h>

#include "sampler/moves.h"

typedef struct {
  const char *name;
  double (*propose)(chain *c, move m);
  bool adapts; /* its step size is tuned during warm-up */
} move_entry;

static double never_picked(chain *c, move m) {
  (void)c;
  (void)m;
  return NOT_APPLICABLE;
}

static const move_entry moves[MOVE_COUNT] = {
    [MOVE_BIRTH] = {"birth", move_birth, false},
    [MOVE_DEATH] = {"death", move_death, false},
    [MOVE_SPLIT] = {"split", move_split, false},
    [MOVE_MERGE] = {"merge", move_merge, false},
    [MOVE_WEIGHT] = {"weight", move_update, true},
    [MOVE_LAMBDA] = {"lambda", move_update, true},
    [MOVE_FREQUENCY] = {"frequency", move_update, true},
    [MOVE_DECAY] = {"decay", move_update, true},
    [MOVE_RELOCATE] = {"relocate", move_relocate, false},
    [MOVE_EXCHANGE] = {"exchange", move_exchange, false},
    [MOVE_ALIAS] = {"alias", move_alias, false},
    [MOVE_FAMILY] = {"family", move_family, false},
    [MOVE_SNAP] = {"snap", move_snap, false},
    [MOVE_TRANSFER] = {"transfer", move_transfer, true},
    [MOVE_NOISE] = {"noise", move_noise, true},
    [MOVE_POWER] = {"power", move_power, true},
    [MOVE_TREND] = {"trend", move_trend, false},
    [MOVE_SLOPE] = {"slope", move_slope, false},
    [MOVE_EVENTS] = {"events", move_events, false},
    [MOVE_EVENT_SIZES] = {"event_sizes", move_event_sizes, true},
    [MOVE_EXCURSION] = {"excursion", move_excursion, true},
    [MOVE_WALK] = {"walk", never_picked, true},
    [MOVE_GLIDE] = {"glide", never_picked, true},
    [MOVE_CARRY] = {"carry", never_picked, true},
};

/* A log ratio that no likelihood repays. Such a proposal has an absurd weight,
 * and its solve would fail. */
static const double hopeless = -1e10;
static const double target_acceptance = 0.38;
/* For the moves of unseen values, which lose more by a rejection. */
static const double latent_acceptance = 0.7;
/* The most error in the sweep's covariances, as a share of the noise, when it
 * serves unseen values. Pseudo-data may have far more noise than the series. */
static const double latent_rank_tolerance = 1e-4;
enum { START_TRIES = 20, START_ROUNDS = 3, HYPER_EVERY = 8 };

const char *move_name(move m) { return moves[m].name; }

double random_step(chain *c, move m) {
  const double size = exp(c->log_step[m] + 2 * rng_uniform(&c->random) - 1);
  return size * rng_normal(&c->random);
}

spread component_spread(const chain *c, const state *s, int index) {
  kernel k;
  draw d = state_draw(s, &k);
  d.noise += chain_blur(c);
  return c->target.spread(c->target.self, &d, index);
}

static double log_likelihood(chain *c, const state *s, solve_outcome *outcome) {
  kernel k;
  draw d = state_draw(s, &k);
  d.noise += chain_blur(c);
  if (c->target.log_density == NULL) {
    return 0;
  }
  if (c->scored_by == SCORE_STAND_IN) {
    return stand_in_gain(c->anchor.rough, &d);
  }
  const double value =
      c->target.log_density(c->owner, c->target.self, &d, outcome);
  c->outcomes[*outcome]++;
  return value;
}

double chain_log_likelihood(chain *c, const state *s) {
  solve_outcome outcome = SOLVE_OK;
  return log_likelihood(c, s, &outcome);
}

/* Redraws the filled gaps `rounds` times, and finds the likelihood. */
static solve_outcome refresh(chain *c, int rounds) {
  solve_outcome outcome = SOLVE_OK;
  kernel k;
  const draw d = state_draw(c->now, &k);
  for (int i = 0; i < rounds && c->target.impute != NULL && outcome == SOLVE_OK;
       i++) {
    outcome = c->target.impute(c->owner, c->target.self, &d, &c->random);
  }
  if (outcome == SOLVE_OK) {
    c->log_lik = log_likelihood(c, c->now, &outcome);
  }
  return outcome;
}

/* Returns whether the chain came with its filled gaps. */
static bool restore_fill(chain *c) {
  const response *const values = c->target.values;
  if (values == NULL) {
    return true;
  }
  const bool known = c->fill.n == values->unseen;
  for (int h = 0; known && h < c->fill.n; h++) {
    values->fill[h] = c->fill.value[h];
  }
  c->fill = (saved_values){values->unseen, values->fill};
  return known;
}

static bool draws_hidden(const chain *c) {
  return c->settings->data.hidden.count > 0 && c->target.values != NULL &&
         c->target.log_density != NULL;
}

void chain_start(chain *c) {
  const int rounds = restore_fill(c) ? 0 : START_ROUNDS;
  c->climbing = c->adapting && c->iteration < c->settings->climb;
  if (draws_hidden(c)) {
    c->latent_options = *c->target.options;
    if (c->settings->data.hidden.kind != FAMILY_GAUSSIAN) {
      c->latent_options.rank_tolerance =
          fmin(c->latent_options.rank_tolerance, latent_rank_tolerance);
      latent_start(c);
    }
  }
  solve_outcome outcome = refresh(c, rounds);
  const bool may_add_noise = c->settings->rest.learns_noise;
  for (int i = 0; outcome != SOLVE_OK && may_add_noise && i < START_TRIES;
       i++) {
    c->now->noise *= 10;
    outcome = refresh(c, rounds);
  }
  if (outcome != SOLVE_OK) {
    task_fail(c->owner, solve_failure(outcome));
  }
  reference_start(c);
}

static void record(chain *c, move m, bool accept) {
  c->tried[m]++;
  c->accepted[m] += accept;
  if (c->adapting && moves[m].adapts) {
    const double target = m < MOVE_WALK ? target_acceptance : latent_acceptance;
    const double change = (accept - target) * 2 / sqrt(10 + c->tried[m]);
    c->log_step[m] = fmax(fmin(c->log_step[m] + change, LOG_STEP_MAX), -100);
  }
}

bool chain_accepts(chain *c, move m, double log_ratio) {
  const bool accept = log_ratio > -rng_exponential(&c->random);
  record(c, m, accept);
  return accept;
}

static bool decide(chain *c, move m, double log_ratio) {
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
  record(c, m, accept);
  return accept;
}

bool chain_step(chain *c, const double *probability) {
  const move m = (move)rng_choice(&c->random, MOVE_COUNT, probability, 1);
  state_copy(c->next, c->now);
  double log_ratio = moves[m].propose(c, m);
  if (c->target.bumps != NULL && log_ratio > -INFINITY) {
    log_ratio += balance_bumps(c);
  }
  return !isnan(log_ratio) && decide(c, m, log_ratio);
}

/* The hyperparameters wait, so that the carried moves are reversible. */
static void iterate_counts(chain *c) {
  if (c->adapting) {
    latent_adapt(c);
  }
  walk_unseen(c);
  carry_moves(c, c->settings->steps);
  for (int i = 0; i < c->settings->steps; i += HYPER_EVERY) {
    update_hypers(c);
  }
}

static void iterate_gaussian(chain *c) {
  if (draws_hidden(c)) {
    walk_unseen(c);
    c->log_lik = chain_log_likelihood(c, c->now);
  }
  /* A climbing kernel soon outgrows its fills. Events would then take up the
   * jolts at their edges, and hold them in place. */
  if (c->target.impute != NULL &&
      (c->climbing || (c->iteration + 1) % c->settings->impute_every == 0)) {
    const solve_outcome outcome = refresh(c, 1);
    if (outcome != SOLVE_OK) {
      task_fail(c->owner, solve_failure(outcome));
    }
  }
  for (int i = 0; i < c->settings->steps; i++) {
    chain_step(c, c->settings->probability);
    if (i % HYPER_EVERY == HYPER_EVERY - 1 || i == c->settings->steps - 1) {
      update_hypers(c);
    }
  }
}

void chain_iterate(chain *c) {
  task_check(c->owner);
  (c->latent.n > 0 ? iterate_counts : iterate_gaussian)(c);
  c->iteration++;
}

void chain_hidden_values(const chain *c, double *out) {
  const response *const values = c->target.values;
  const series *const s = &values->all;
  for (int k = 0, h = values->grid.holes; h < values->unseen; k++, h++) {
    const int row = values->unseen_row[h];
    out[k] = c->latent.n > 0
                 ? c->latent.z[row]
                 : transform_forward(&s->scaling, c->now->power, s->y[row]) +
                       values->fill[h];
  }
}

double chain_log_density(const chain *c) {
  const event_list events = c->now->events;
  double total = c->latent.n > 0 ? latent_log_lik(c) : c->log_lik;
  int of_kind[EVENT_KINDS] = {0};
  for (int j = 0; j < events.count; j++) {
    const event *const e = &events.item[j];
    total += event_log_prior(&c->settings->events, &c->settings->data, e,
                             of_kind[e->kind]++);
  }
  return total;
}

double chain_log_posterior(const chain *c) {
  const state *const s = c->now;
  double total = chain_log_density(c) +
                 hyperprior_log_density(c->settings->rest.noise, s->noise);
  for (int j = 0; j < s->count; j++) {
    const component *const x = &s->parts[j];
    total += log_prior(c, x) + log(fabs(x->weight) * x->lambda) +
             prior_log_birth_rate(c->kernels, &c->hypers, j) - log(j + 1);
  }
  return total;
}
