#include "model/basis.h"

#include <math.h>

#include "numeric/task.h"

static double laplace_density(double u) { return exp(-fabs(u)) / 2; }

static void laplace_envelope(int n, double lambda, const double *lag,
                             double *out) {
  simd->lorentz(n, 2 * M_PI / lambda, lag, out);
}

static void laplace_bump(int n, double lambda, const double *distance,
                         double *out) {
  simd->decay(n, lambda, 0, distance, out);
}

static double laplace_reach(double depth) { return depth; }

/* Each of these recursions is an integration by parts. */
static void laplace_moments(double limit, int n, double *out) {
  double edge = limit < 50 ? exp(-limit) : 0;
  out[0] = 1 - edge;
  for (int k = 2; k < n; k += 2) {
    out[k] = k * (k - 1) * out[k - 2] - edge * limit * (limit + k);
    edge *= limit * limit;
  }
}

static double gaussian_density(double u) {
  return exp(-u * u / 2) / sqrt(2 * M_PI);
}

static void gaussian_envelope(int n, double lambda, const double *lag,
                              double *out) {
  simd->decay(n, 0, 2 * M_PI * M_PI / (lambda * lambda), lag, out);
}

static void gaussian_bump(int n, double lambda, const double *distance,
                          double *out) {
  simd->decay(n, 0, lambda * lambda / 2, distance, out);
}

static double gaussian_reach(double depth) { return sqrt(2 * depth); }

static void gaussian_moments(double limit, int n, double *out) {
  double edge = 2 * limit * gaussian_density(limit);
  out[0] = erf(limit * M_SQRT1_2);
  for (int k = 2; k < n; k += 2) {
    out[k] = (k - 1) * out[k - 2] - edge;
    edge *= limit * limit;
  }
}

static double cauchy_density(double u) { return 1 / (M_PI * (1 + u * u)); }

static void cauchy_envelope(int n, double lambda, const double *lag,
                            double *out) {
  simd->decay(n, 2 * M_PI / lambda, 0, lag, out);
}

static void cauchy_bump(int n, double lambda, const double *distance,
                        double *out) {
  simd->lorentz(n, lambda, distance, out);
}

static double cauchy_reach(double depth) { return exp(depth) / M_PI; }

static void cauchy_moments(double limit, int n, double *out) {
  double edge = M_2_PI * limit;
  out[0] = M_2_PI * atan(limit);
  for (int k = 2; k < n; k += 2) {
    out[k] = edge / (k - 1) - out[k - 2];
    edge *= limit * limit;
  }
}

static const pole one_pole[] = {{1, 1}};
/* The two terms have equal and opposite slopes at lag zero, so paths have a
 * slope. That slope is an Ornstein-Uhlenbeck process with the fast pole. */
static const pole two_poles[] = {{POLE_RATIO / (POLE_RATIO - 1.0), 1},
                                 {-1 / (POLE_RATIO - 1.0), POLE_RATIO}};
static const double two_pole_height = POLE_RATIO * (POLE_RATIO + 1) / M_PI;

static double two_pole_density(double u) {
  return two_pole_height / ((1 + u * u) * (POLE_RATIO * POLE_RATIO + u * u));
}

static void two_pole_envelope(int n, double lambda, const double *lag,
                              double *out) {
  enum { CHUNK = 256 };
  double fast[CHUNK];
  for (int first = 0; first < n; first += CHUNK) {
    const int count = min_int(CHUNK, n - first);
    cauchy_envelope(count, lambda / POLE_RATIO, lag + first, fast);
    cauchy_envelope(count, lambda, lag + first, out + first);
    for (int i = 0; i < count; i++) {
      out[first + i] += two_poles[1].share * (fast[i] - out[first + i]);
    }
  }
}

static void two_pole_bump(int n, double lambda, const double *distance,
                          double *out) {
  for (int i = 0; i < n; i++) {
    out[i] = two_pole_density(lambda * distance[i]) / two_pole_density(0);
  }
}

static double two_pole_reach(double depth) {
  return cbrt(two_pole_height * exp(depth) / 3);
}

/* The density times u^2 + POLE_RATIO^2 is a multiple of the Cauchy density, so
 * each moment follows from the one before. That cancels for a small limit,
 * where the recursion is run downwards from a moment that no longer counts. */
static void two_pole_moments(double limit, int n, double *out) {
  enum { HIGHEST = 40 };
  const double square = POLE_RATIO * POLE_RATIO;
  const bool upwards = limit > POLE_RATIO / 3.0;
  double cauchy[HIGHEST];
  cauchy_moments(limit, upwards ? n : HIGHEST, cauchy);
  if (upwards) {
    out[0] = two_poles[0].share * cauchy[0] +
             two_poles[1].share * M_2_PI * atan(limit / POLE_RATIO);
    for (int k = 2; k < n; k += 2) {
      out[k] = M_PI * two_pole_height * cauchy[k - 2] - square * out[k - 2];
    }
    return;
  }
  double moment = 0;
  for (int k = HIGHEST - 2; k >= 0; k -= 2) {
    moment = (M_PI * two_pole_height * cauchy[k] - moment) / square;
    if (k < n) {
      out[k] = moment;
    }
  }
}

static const basis bases[] = {
    {"laplace", laplace_density, laplace_envelope, laplace_bump, NULL, 0,
     LAW_LAPLACE, laplace_reach, laplace_moments},
    {"gaussian", gaussian_density, gaussian_envelope, gaussian_bump, NULL, 0,
     LAW_GAUSSIAN, gaussian_reach, gaussian_moments},
    {"cauchy", cauchy_density, cauchy_envelope, cauchy_bump, one_pole, 1,
     LAW_CAUCHY, cauchy_reach, cauchy_moments},
    {"two_pole", two_pole_density, two_pole_envelope, two_pole_bump, two_poles,
     2, LAW_TWO_POLE, two_pole_reach, two_pole_moments},
};

const basis *basis_at(int index) {
  const int count = (int)(sizeof bases / sizeof *bases);
  return index >= 0 && index < count ? &bases[index] : NULL;
}
