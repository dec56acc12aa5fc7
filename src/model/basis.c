#include "model/basis.h"

#include <math.h>

#include "numeric/simd.h"

static double laplace_density(double u) { return exp(-fabs(u)) / 2; }

static void laplace_envelope(int n, double lambda, const double *lag,
                             double *out) {
  simd->lorentz(n, 2 * M_PI / lambda, lag, out);
}

static void laplace_bump(int n, double lambda, const double *distance,
                         double *out) {
  simd->decay(n, lambda, 0, distance, out);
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

static double cauchy_density(double u) { return 1 / (M_PI * (1 + u * u)); }

static void cauchy_envelope(int n, double lambda, const double *lag,
                            double *out) {
  simd->decay(n, 2 * M_PI / lambda, 0, lag, out);
}

static void cauchy_bump(int n, double lambda, const double *distance,
                        double *out) {
  simd->lorentz(n, lambda, distance, out);
}

static const basis bases[] = {
    {"laplace", laplace_density, laplace_envelope, laplace_bump, false},
    {"gaussian", gaussian_density, gaussian_envelope, gaussian_bump, false},
    {"cauchy", cauchy_density, cauchy_envelope, cauchy_bump, true},
};

const basis *basis_at(int index) {
  const int count = (int)(sizeof bases / sizeof *bases);
  return index >= 0 && index < count ? &bases[index] : NULL;
}
