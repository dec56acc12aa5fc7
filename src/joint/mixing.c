/* The matrix W that takes the series to their sources, and its prior. */
#include "joint/joint.h"

enum { SPREAD_ROUNDS = 4 };

void mixing_row(const mixing *m, int r, double *w) {
  for (int q = 0; q < m->unmix.columns; q++) {
    w[q] = *entry(m->unmix, r, q);
  }
}

double mixing_ratio(const mixing *m, int r, const double *w) {
  return simd->dot(m->unmix.rows, w, entry(m->loading, 0, r));
}

/* The inverse follows by the Sherman-Morrison formula. */
void mixing_set(const mixing *m, int r, const double *w) {
  const int size = m->unmix.rows;
  double *const own = entry(m->loading, 0, r);
  const double ratio = mixing_ratio(m, r, w);
  for (int q = 0; q < size; q++) {
    own[q] /= ratio;
    *entry(m->unmix, r, q) = w[q];
  }
  for (int q = 0; q < size; q++) {
    if (q != r) {
      simd->axpy(size, -mixing_ratio(m, q, w), own, entry(m->loading, 0, q));
    }
  }
}

static bool spread_in_range(const joint *j, double spread) {
  return spread > j->settings->least_spread &&
         spread < j->settings->most_spread;
}

void mixing_update_prior(const joint *j, int r) {
  const mixing *const m = &j->mix;
  const int size = j->settings->size;
  double squares = 0;
  for (int q = 0; q < size; q++) {
    const double square = pow(*entry(m->unmix, r, q), 2);
    if (q != r) {
      *entry(m->local, r, q) = (1 + square / (2 * m->spread[r])) /
                               rng_gamma_above(j->random, 1.5, 0);
      squares += square / *entry(m->local, r, q);
    }
  }
  for (int round = 0; round < SPREAD_ROUNDS; round++) {
    const double step = 3 / sqrt(size) * rng_normal(j->random);
    const double spread = m->spread[r] * exp(step);
    const double log_ratio =
        (squares * (1 / m->spread[r] - 1 / spread) - (size - 1) * step) / 2;
    if (spread_in_range(j, spread) && log_ratio > -rng_exponential(j->random)) {
      m->spread[r] = spread;
    }
  }
}

double mixing_stretch(const joint *j, int r, double *w) {
  const double size = exp(-3 * rng_uniform(j->random));
  const double factor = exp(size * rng_normal(j->random));
  const double spread = j->mix.spread[r] * factor * factor;
  for (int q = 0; q < j->settings->size; q++) {
    w[q] = q == r ? 1 : factor * *entry(j->mix.unmix, r, q);
  }
  return spread_in_range(j, spread) ? spread : 0;
}
