#include "model/basis.h"

#include <math.h>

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

static const basis bases[] = {
    {"laplace", laplace_density, laplace_envelope, laplace_bump, false,
     LAW_LAPLACE, laplace_reach, laplace_moments},
    {"gaussian", gaussian_density, gaussian_envelope, gaussian_bump, false,
     LAW_GAUSSIAN, gaussian_reach, gaussian_moments},
    {"cauchy", cauchy_density, cauchy_envelope, cauchy_bump, true, LAW_CAUCHY,
     cauchy_reach, cauchy_moments},
};

const basis *basis_at(int index) {
  const int count = (int)(sizeof bases / sizeof *bases);
  return index >= 0 && index < count ? &bases[index] : NULL;
}
