/* Long jumps in frequency. A harmonic family is one component, so it jumps
 * whole. */
#include "numeric/special.h"
#include "sampler/moves.h"

static int pick_any(chain *c) {
  return c->now->count == 0 ? -1 : rng_index(&c->random, c->now->count);
}

/* An independence proposal from the guide. */
double move_relocate(chain *c) {
  const int j = pick_any(c);
  if (j < 0) {
    return NOT_APPLICABLE;
  }
  component *const x = &c->next->parts[j];
  guide_draw_place(c, c->now, j, x);
  const double density = balance_reshape(c, j);
  return density == -INFINITY
             ? density
             : density + guide_log_place(c, c->now, j, &c->now->parts[j]) -
                   guide_log_place(c, c->now, j, x);
}

/* A shift by a peak of the spectral window. It is as likely up as down, and
 * stays symmetric when folded at zero. */
double move_alias(chain *c) {
  const guide *const g = &c->hints;
  rng *const r = &c->random;
  const int j = pick_any(c);
  if (j < 0 || g->aliases == 0 || is_atom(&c->now->parts[j])) {
    return NOT_APPLICABLE;
  }
  component *const x = &c->next->parts[j];
  const double shift = g->alias[rng_index(r, g->aliases)];
  const double direction = rng_uniform(r) < 0.5 ? 1 : -1;
  const double size = g->resolution * exp(-1 - 3 * rng_uniform(r));
  const double jitter = size * rng_normal(r);
  prior_place(c->kernels, x, x->site,
              fabs(x->frequency + direction * shift + jitter));
  return balance_reshape(c, j);
}

/* Switches between a single peak and a family, or moves a family by an octave,
 * where the Jacobian is the factor itself. */
double move_family(chain *c) {
  const int j = pick_any(c);
  if (j < 0 || is_atom(&c->now->parts[j])) {
    return NOT_APPLICABLE;
  }
  component *const x = &c->next->parts[j];
  const double u = rng_uniform(&c->random);
  if (u < 0.5) {
    prior_place(c->kernels, x,
                x->site == SITE_SINGLE ? SITE_FAMILY : SITE_SINGLE,
                x->frequency);
    return balance_reshape(c, j);
  }
  const double factor = u < 0.75 ? 2 : 0.5;
  prior_place(c->kernels, x, x->site, factor * x->frequency);
  return balance_reshape(c, j) + log(factor);
}

/* The nearest atom that holds a single peak, or -1. */
static int nearest_atom(const prior *p, double frequency) {
  int best = -1;
  for (int s = SITE_FIRST_ATOM; s < p->sites; s++) {
    if (p->site[s].harmonics == 1 &&
        (best < 0 || fabs(p->site[s].low - frequency) <
                         fabs(p->site[best].low - frequency))) {
      best = s;
    }
  }
  return best;
}

/* A free peak snaps to the nearest atom, or leaves one by a Gaussian step q.
 * Leaving gains a dimension, so its ratio is the prior ratio over q. */
double move_snap(chain *c) {
  const prior *const p = c->kernels;
  const int j = pick_any(c);
  const int atom = j < 0 ? -1 : nearest_atom(p, c->now->parts[j].frequency);
  if (atom < 0) {
    return NOT_APPLICABLE;
  }
  component *const x = &c->next->parts[j];
  const double centre = p->site[atom].low;
  const double sd = c->hints.resolution / 4 + 1 / x->lambda;
  if (x->site == SITE_SINGLE) {
    const double step = normal_log_density(x->frequency, centre, sd);
    prior_place(p, x, atom, centre);
    return balance_reshape(c, j) + step;
  }
  if (x->site != atom) {
    return NOT_APPLICABLE;
  }
  prior_place(p, x, SITE_SINGLE, centre + sd * rng_normal(&c->random));
  if (nearest_atom(p, x->frequency) != atom) {
    return -INFINITY;
  }
  return balance_reshape(c, j) - normal_log_density(x->frequency, centre, sd);
}
