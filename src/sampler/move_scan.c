/* Adds, removes or moves one line, by a scan under all the other components.
 *
 * The move first picks a slot: an empty one half of the time, and otherwise one
 * of the F components that lie on no atom. The rest of the kernel, R, then
 * stays as it is, so one scan of it serves many steps in both directions. With
 * that choice, the slot has the density
 *   L(R)                                   if it is empty, and
 *   L(R + x) rate(J) prior(x) / (F + 1)    if it holds x,
 * where J and F count R alone. Each step is reversible for that. */
#include "numeric/special.h"
#include "sampler/moves.h"

static const double log_weight_sd = 1.2;

typedef struct {
  const line_scan *prices;
  int index; /* of the slot, which follows the rest */
  double log_rate;
} slot;

static double log_typical_weight(const chain *c, const slot *s,
                                 const component *x) {
  return log(
      fmin(line_scan_weight(s->prices, x->frequency), 3 / c->hypers.eta));
}

/* Its lambda, decay and sign come from the prior. */
static component proposed_line(chain *c, const slot *s) {
  component x = prior_draw(c->kernels, &c->hypers, &c->random);
  line_scan_place(s->prices, &c->random, &x);
  x.lambda = prior_draw_lambda(c->kernels, &c->hypers, &x, &c->random);
  const double log_size =
      log_typical_weight(c, s, &x) + log_weight_sd * rng_normal(&c->random);
  x.weight = copysign(exp(log_size), x.weight);
  return x;
}

/* The prior's density of a place over the scan's. */
static double place_odds(const chain *c, const slot *s, const component *x) {
  const double density = prior_log_place(c->kernels, x);
  return density == -INFINITY ? density
                              : density - line_scan_log_place(s->prices, x);
}

/* The density of a state's slot over that of proposing it, less the likelihood.
 */
static double slot_odds(const chain *c, const slot *s, const state *own) {
  if (own->count == s->index) {
    return 0;
  }
  const component *const x = &own->parts[s->index];
  const levy *const jumps = &c->kernels->jumps;
  const double log_size = log(fabs(x->weight));
  return s->log_rate + place_odds(c, s, x) +
         levy_log_density(jumps, c->hypers.eta, x->weight) + log_size +
         (levy_signed(jumps) ? M_LN2 : 0) -
         normal_log_density(log_size, log_typical_weight(c, s, x),
                            log_weight_sd);
}

/* Fills or empties the slot, replaces its line, or moves that line. */
static double slot_step(chain *c, const slot *s) {
  const bool full = c->now->count > s->index;
  const double u = rng_uniform(&c->random);
  component *const x = &c->next->parts[s->index];
  if (u < 0.3) {
    c->next->count = s->index + !full;
  } else if (!full) {
    return NOT_APPLICABLE;
  } else if (u > 0.5) {
    const double before = place_odds(c, s, x);
    line_scan_place(s->prices, &c->random, x);
    return place_odds(c, s, x) - before;
  }
  if (c->next->count > s->index) {
    *x = proposed_line(c, s);
  }
  return slot_odds(c, s, c->next) - slot_odds(c, s, c->now);
}

bool scan_try(chain *c) {
  state *const now = c->now;
  int free_parts[COMPONENTS_MAX];
  int count = 0;
  for (int j = 0; j < now->count; j++) {
    if (!is_atom(&now->parts[j])) {
      free_parts[count++] = j;
    }
  }
  const bool full = rng_uniform(&c->random) < 0.5;
  if (c->block.scan == NULL ||
      (full ? count == 0 : now->count >= c->settings->max_components)) {
    return false;
  }
  slot s = {.index = now->count - full};
  if (full) {
    const int j = free_parts[rng_index(&c->random, count)];
    const component picked = now->parts[j];
    now->parts[j] = now->parts[s.index];
    now->parts[s.index] = picked;
  }
  s.log_rate = prior_log_birth_rate(c->kernels, &c->hypers, s.index) -
               log(count - full + 1);
  state_copy(c->next, now);
  c->next->count = s.index;
  s.prices = c->block.scan(c->block.self, c->next);
  bool moved = false;
  for (int i = 0; s.prices != NULL && i < c->settings->scan_steps; i++) {
    state_copy(c->next, now);
    moved |= step_decide(c, MOVE_SCAN, slot_step(c, &s));
  }
  return moved;
}
