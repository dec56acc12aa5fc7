#include "model/levy.h"

#include <math.h>

#include "numeric/special.h"

/* The stable measure is this times gamma |beta|^(-alpha - 1), at eta = 1. */
static double stable_constant(double alpha) {
  return exp(log_gamma(alpha + 1)) * sin(M_PI * alpha / 2) / M_PI;
}

levy levy_new(levy_kind kind, double epsilon, double alpha) {
  levy l = {kind, epsilon, alpha, 0, 0};
  const double one_side =
      kind == LEVY_STABLE
          ? stable_constant(alpha) * pow(epsilon, -alpha) / alpha
          : exp(log_upper_gamma(0, epsilon));
  l.mass = levy_signed(&l) ? 2 * one_side : one_side;
  l.log_mass = log(l.mass);
  return l;
}

double levy_log_density(const levy *l, double eta, double beta) {
  const double size = levy_signed(l) ? fabs(beta) : beta;
  if (!(size * eta > l->epsilon)) {
    return -INFINITY;
  }
  if (l->kind == LEVY_STABLE) {
    return log(l->alpha / (2 * size)) - l->alpha * log(size * eta / l->epsilon);
  }
  return -log(size) - size * eta - l->log_mass;
}

double levy_log_change(const levy *l, double eta, int n, const double *before,
                       const double *after) {
  double ratio = 1;
  double rise = 0;
  for (int i = 0; i < n; i++) {
    if (!(after[i] * eta > l->epsilon)) {
      return -INFINITY;
    }
    ratio *= after[i] / before[i];
    rise += after[i] - before[i];
  }
  return l->kind == LEVY_STABLE ? -(1 + l->alpha) * log(ratio)
                                : -log(ratio) - eta * rise;
}

double levy_draw(const levy *l, double eta, rng *r) {
  const double size = l->kind == LEVY_STABLE
                          ? l->epsilon * exp(rng_exponential(r) / l->alpha)
                          : rng_gamma_above(r, 0, l->epsilon);
  const bool negative = levy_signed(l) && rng_uniform(r) < 0.5;
  return (negative ? -size : size) / eta;
}

/* The integral of x exp(-x) over (0, e); the closed form cancels for small e.
 */
static double gamma_second_moment(double e) {
  if (e < 1e-3) {
    return e * e * (0.5 - e / 3 + e * e / 8 - e * e * e / 30);
  }
  return -expm1(-e) - e * exp(-e);
}

double levy_truncation_error(const levy *l, double gamma, double eta) {
  const double one_side = l->kind == LEVY_STABLE
                              ? stable_constant(l->alpha) *
                                    pow(l->epsilon, 2 - l->alpha) /
                                    (2 - l->alpha)
                              : gamma_second_moment(l->epsilon);
  return (levy_signed(l) ? 2 : 1) * gamma * one_side / (eta * eta);
}
