#include "posterior/blurred.h"

#include <math.h>
#include <string.h>

enum { LANCZOS_MAX = 400 };

blurred blurred_new(task *t, const series *s, const engine_options *options,
                    const draw *d, double blur) {
  draw noisy = *d;
  noisy.noise += blur;
  return (blurred){precision_new(t, s, options, &noisy), s->at.n, blur,
                   d->noise / noisy.noise / 2};
}

void blurred_shrink(task *t, const blurred *b, double *x) {
  task_block *const mark = task_mark(t);
  const matrix solved = matrix_reserve(t, b->n, 1);
  memcpy(solved.data, x, (size_t)b->n * sizeof(double));
  precision_apply(t, b->model, solved);
  simd->axpy(b->n, -b->blur, solved.data, x);
  task_release(t, mark);
}

/* The Lanczos process: orthonormal vectors, on which A is a tridiagonal T. */
typedef struct {
  int size;
  double *vector[LANCZOS_MAX + 1];
  double diagonal[LANCZOS_MAX], beside[LANCZOS_MAX];
} krylov;

static void scale_into(int n, double by, const double *x, double *out) {
  for (int i = 0; i < n; i++) {
    out[i] = by * x[i];
  }
}

/* Extends the first vector until conjugate gradients would have solved for it.
 * A square root converges sooner than that. */
static bool lanczos(task *t, const blurred *b, krylov *k) {
  const int n = b->n;
  const double tolerance = fmin(1e-4, 0.01 / sqrt(n));
  double pivot = 1;
  double residual = 1;
  for (int j = 0; j < LANCZOS_MAX; j++) {
    task_check(t);
    double *const next = task_reserve(t, (size_t)n, sizeof(double));
    const double before = j > 0 ? k->beside[j - 1] : 0;
    memcpy(next, k->vector[j], (size_t)n * sizeof(double));
    blurred_shrink(t, b, next);
    simd->axpy(n, -before, k->vector[max_int(j - 1, 0)], next);
    k->diagonal[j] = simd->dot(n, next, k->vector[j]);
    simd->axpy(n, -k->diagonal[j], k->vector[j], next);
    k->beside[j] = sqrt(simd->dot(n, next, next));
    k->size = j + 1;
    pivot = k->diagonal[j] - before * before / pivot;
    residual *= k->beside[j] / pivot;
    if (!(pivot > 0) || residual < tolerance) {
      return pivot > 0;
    }
    scale_into(n, 1 / k->beside[j], next, next);
    k->vector[j + 1] = next;
  }
  return false;
}

/* Adds `weight` times the first column of (T + shift I)^-1 to `out`. */
static void add_resolvent(const krylov *k, double shift, double weight,
                          double *out) {
  double inverse_pivot[LANCZOS_MAX];
  double below = 0;
  for (int j = k->size - 1; j >= 0; j--) {
    inverse_pivot[j] =
        1 / (k->diagonal[j] + shift - k->beside[j] * k->beside[j] * below);
    below = inverse_pivot[j];
  }
  for (int j = 0; j < k->size; j++) {
    weight *= inverse_pivot[j];
    out[j] += weight;
    weight *= -k->beside[j];
  }
}

/* The first column of T^-1/2. For any c, a^-1/2 is the mean over an angle of
 * sqrt(c) / (a cos^2 + c sin^2), and the midpoint rule converges geometrically.
 * These nodes leave an error near 1e-7 for a from `least` to 1. */
static void inverse_root(const krylov *k, double least, double *out) {
  const double c = sqrt(least);
  const int nodes = (int)ceil(4 / sqrt(c));
  for (int i = 0; i < nodes; i++) {
    const double tangent = tan((i + 0.5) * M_PI / (2 * nodes));
    const double square = tangent * tangent;
    add_resolvent(k, c * square, sqrt(c) * (1 + square) / nodes, out);
  }
}

/* Multiplies x by `factor` A^-1/2. */
static bool divide_by_root(task *t, const blurred *b, double factor,
                           double *x) {
  const double norm = sqrt(simd->dot(b->n, x, x));
  if (norm == 0) {
    return true;
  }
  task_block *const mark = task_mark(t);
  krylov *const k = task_reserve(t, 1, sizeof *k);
  k->vector[0] = task_reserve(t, (size_t)b->n, sizeof(double));
  scale_into(b->n, 1 / norm, x, k->vector[0]);
  const bool converged = lanczos(t, b, k);
  if (converged) {
    double *const weight = task_doubles(t, (size_t)k->size);
    inverse_root(k, b->least, weight);
    memset(x, 0, (size_t)b->n * sizeof(double));
    for (int j = 0; j < k->size; j++) {
      simd->axpy(b->n, factor * norm * weight[j], k->vector[j], x);
    }
  }
  task_release(t, mark);
  return converged;
}

bool blurred_colour(task *t, const blurred *b, double *x) {
  if (!divide_by_root(t, b, sqrt(b->blur), x)) {
    return false;
  }
  blurred_shrink(t, b, x);
  return true;
}

bool blurred_whiten(task *t, const blurred *b, double *x) {
  return divide_by_root(t, b, 1 / sqrt(b->blur), x);
}
