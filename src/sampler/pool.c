#include "sampler/pool.h"

#include <math.h>

/* Entries take these widths in turn, as some components are known far better
 * than others. */
enum { WIDTHS = 3 };
static const double widths[WIDTHS][POOL_AXES] = {
    {1, 0.8, 1, 0.6}, {0.3, 0.5, 0.6, 0.35}, {0.06, 0.3, 0.35, 0.2}};

static void coordinates(const component *x, double *out) {
  out[POOL_FREQUENCY] = x->frequency;
  out[POOL_WEIGHT] = log(fabs(x->weight));
  out[POOL_LAMBDA] = log(x->lambda);
  out[POOL_DECAY] = x->decay;
}

static bool has_decay(const prior *p, int where) {
  return p->site[where].harmonics > 1;
}

static pool_entry entry_at(const prior *p, const component *x,
                           const double *width, double resolution) {
  pool_entry e = {.site = x->site, .height = 1};
  const double unit[POOL_AXES] = {
      is_atom(x) ? 0 : (0.25 * resolution + 1 / x->lambda) / x->harmonics, 1, 1,
      has_decay(p, x->site)};
  coordinates(x, e.centre);
  for (int a = 0; a < POOL_AXES; a++) {
    if (unit[a] > 0) {
      e.sharpness[a] = 1 / (unit[a] * width[a]);
      e.height *= e.sharpness[a] / sqrt(2 * M_PI);
    }
  }
  return e;
}

pool pool_new(const prior *p, int count, const component *parts,
              double resolution, pool_entry *room) {
  pool all = {.count = count, .entry = room};
  int used = 0;
  for (int where = 0; where < p->sites; where++) {
    for (int j = 0; j < count; j++) {
      if (parts[j].site == where) {
        room[used] = entry_at(p, &parts[j], widths[used % WIDTHS], resolution);
        used++;
      }
    }
    all.first[where + 1] = used;
  }
  return all;
}

component pool_draw(const pool *all, const prior *p, rng *r) {
  const pool_entry *const e = &all->entry[rng_index(r, all->count)];
  double at[POOL_AXES];
  for (int a = 0; a < POOL_AXES; a++) {
    at[a] = e->centre[a] +
            (e->sharpness[a] > 0 ? rng_normal(r) / e->sharpness[a] : 0);
  }
  const bool negative = levy_signed(&p->jumps) && rng_uniform(r) < 0.5;
  component x = {.weight = (negative ? -1 : 1) * exp(at[POOL_WEIGHT]),
                 .lambda = exp(at[POOL_LAMBDA]),
                 .decay = has_decay(p, e->site)
                              ? at[POOL_DECAY]
                              : p->decay_mean * rng_exponential(r)};
  prior_place(p, &x, e->site, at[POOL_FREQUENCY]);
  return x;
}

/* Kernels further than this squared distance add nothing that a double of the
 * whole proposal density would show in practice. */
static const double far = 50;

double pool_log_density(const pool *all, const prior *p, const component *x) {
  double at[POOL_AXES];
  double sum = 0;
  coordinates(x, at);
  for (int k = all->first[x->site]; k < all->first[x->site + 1]; k++) {
    const pool_entry *const e = &all->entry[k];
    double square = 0;
    for (int a = 0; a < POOL_AXES; a++) {
      const double z = (at[a] - e->centre[a]) * e->sharpness[a];
      square += z * z;
    }
    sum += square < far ? e->height * exp(-square / 2) : 0;
  }
  return log(sum / all->count) - at[POOL_WEIGHT] - at[POOL_LAMBDA] +
         (has_decay(p, x->site) ? 0 : prior_log_decay(p, x->decay)) -
         (levy_signed(&p->jumps) ? M_LN2 : 0);
}
