#include "sampler/moves.h"

enum { HYPER_EVERY = 8, EFFECTS_EVERY = 5 };

block_host chain_host(chain *c) {
  return (block_host){&c->random, &c->counts, c->kernels, &c->hypers,
                      c->now,     c->next,    NULL};
}

/* With a stand-in, births take their frequencies from its histogram. */
static void set_anchor(chain *c, reference_view anchor) {
  c->anchor = anchor;
  c->hints = c->settings->hints;
  if (anchor.rough != NULL) {
    c->hints.bins = anchor.rough->fine.count;
    c->hints.edge = anchor.rough->fine.edge;
    c->hints.cumulative = anchor.rough->suggested;
  }
}

void chain_start(chain *c, series_block data) {
  tally *const t = &c->counts;
  t->climbing = t->adapting && t->iteration < t->climb;
  c->block = data;
  set_anchor(c, data.start(data.self, &c->log_lik));
}

void chain_adapt(chain *c, int left, int length) {
  tally *const t = &c->counts;
  const warm_up at = {left, length, t->climbing, c->log_lik};
  t->climbing = t->climbing && left > 0 && t->iteration < t->climb;
  if (c->block.adapt != NULL) {
    set_anchor(c, c->block.adapt(c->block.self, &at));
  }
}

/* The kernel soon bends to an effect that is missed, so a climb looks for those
 * first, in every few iterations and at no other time. */
static bool try_any_move(chain *c, int step) {
  const double *const probability = c->settings->probability;
  const bool early = c->counts.climbing && step == 0 &&
                     probability[MOVE_EFFECTS] > 0 &&
                     c->counts.iteration % EFFECTS_EVERY == 0;
  const move m = early ? MOVE_EFFECTS : pick_move(c, probability);
  if (m == MOVE_EFFECTS && c->counts.climbing && !early) {
    return false;
  }
  if (m == MOVE_SCAN) {
    return scan_try(c);
  }
  return m == MOVE_EXCURSION ? excursion_try(c) : step_try(c, m);
}

/* The block judges all the moves together at the end. They must be reversible
 * as a whole for that, so the hyperparameters are updated afterwards. */
static void iterate_carried(chain *c, bool ready) {
  const double before = c->log_lik;
  state start;
  state_copy(&start, c->now);
  bool moved = false;
  for (int i = 0; ready && i < c->settings->steps; i++) {
    moved |= try_any_move(c, i);
  }
  if (moved && !c->block.carry(c->block.self, c->log_lik - before)) {
    state_copy(c->now, &start);
    c->log_lik = before;
  }
  for (int i = 0; i < c->settings->steps; i += HYPER_EVERY) {
    update_hypers(c);
  }
}

void chain_iterate(chain *c) {
  const series_block *const b = &c->block;
  const bool ready = b->redraw == NULL || b->redraw(b->self, &c->log_lik);
  if (b->carry != NULL) {
    iterate_carried(c, ready);
  } else {
    for (int i = 1; i <= c->settings->steps; i++) {
      try_any_move(c, i - 1);
      if (i % HYPER_EVERY == 0 || i == c->settings->steps) {
        update_hypers(c);
      }
    }
  }
  c->counts.iteration++;
}

double chain_variance(const chain *c) {
  double total = 0;
  for (const component *x = c->now->parts; x < c->now->parts + c->now->count;
       x++) {
    total += prior_shown(c->kernels, x) * fabs(x->weight);
  }
  return total;
}

double chain_log_density(const chain *c) {
  const series_block *const b = &c->block;
  return b->log_joint == NULL ? c->log_lik : b->log_joint(b->self, c->log_lik);
}

double chain_log_posterior(const chain *c) {
  const state *const s = c->now;
  double total = chain_log_density(c) + steady_log_prior(c, s) +
                 hyperprior_log_density(c->settings->rest.noise, s->noise);
  for (int g = 0; g < c->settings->rest.groups; g++) {
    total += hyperprior_log_density(c->settings->rest.group_noise, s->extra[g]);
  }
  for (int j = 0; j < s->count; j++) {
    const component *const x = &s->parts[j];
    total += log_prior(c, x) + log(fabs(x->weight) * x->lambda) +
             prior_log_birth_rate(c->kernels, &c->hypers, j) - log(j + 1);
  }
  return total;
}
