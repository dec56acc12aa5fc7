#include "posterior/volatility.h"

#include <math.h>

#include "numeric/special.h"

enum { STEPS_MAX = 300, NODES = 3 };
/* Gauss-Hermite quadrature for a standard normal. */
static const double node[NODES] = {-1.7320508075688772, 0, 1.7320508075688772};
static const double node_mass[NODES] = {1.0 / 6, 2.0 / 3, 1.0 / 6};
/* The steps end once no mean of h moves by more than this. */
static const double tolerance = 0.005;

typedef struct {
  const scale_model *model;
  const scale_fit *out;
  const double *square;
  int n;
  matrix design;
  /* Each surprise acts as exp(slope h - curvature h^2 / 2). */
  double *slope, *curvature;
  double *mean, *variance; /* of h */
  wander_factor wander;
} solver;

/* Finds the normal that the slopes and curvatures give. Returns its divergence
 * from the prior, or NaN. */
static double condition(task *t, const solver *s) {
  const matrix design = s->design;
  const scale_fit *const out = s->out;
  const int n = s->n;
  const int count = design.columns;
  task_block *const mark = task_mark(t);
  /* The rows are the curvatures times the design, and then the slopes. */
  const matrix weighted = matrix_reserve(t, count + 1, n);
  const matrix solved = matrix_new(t, count + 1, n);
  for (int i = 0; i < n; i++) {
    for (int c = 0; c < count; c++) {
      *entry(weighted, c, i) = s->curvature[i] * *entry(design, i, c);
    }
    *entry(weighted, count, i) = s->slope[i];
    s->variance[i] = 0;
    out->curvature[i] = s->curvature[i];
  }
  double log_det = 0;
  if (s->model->sd > 0) {
    log_det = wander_refactor(&s->wander, s->curvature, s->variance);
    matrix_copy(solved, as_is(weighted));
    wander_solve(&s->wander, solved);
  }
  /* What of the design the wander does not take up. */
  const matrix left = matrix_reserve(t, n, count);
  matrix_copy(left, transposed(solved));
  for (int c = 0; c < count; c++) {
    for (int i = 0; i < n; i++) {
      *entry(left, i, c) = *entry(design, i, c) - *entry(left, i, c);
    }
  }
  const matrix system = matrix_new(t, count + 1, count);
  multiply_add(system, 1, weighted, as_is(left));
  matrix_zero(out->root);
  for (int c = 0; c < count; c++) {
    *entry(system, c, c) += 1;
    *entry(out->root, c, c) = 1;
  }
  if (!cholesky(t, system)) {
    return NAN;
  }
  const matrix coefficient = matrix_over(out->coefficient, 1, count);
  matrix_copy(coefficient, (view){entry(system, count, 0), 0, system.ld});
  divide_lower(coefficient, as_is(system));
  divide_upper(out->root, transposed(system));
  double twice = log_det + cholesky_log_det(system) +
                 simd->dot(count, out->coefficient, out->coefficient);
  for (int i = 0; i < n; i++) {
    out->wander[i] = s->mean[i] =
        *entry(solved, count, i) -
        simd->dot(count, entry(solved, 0, i), out->coefficient);
    const double step =
        out->wander[i] - s->wander.keep[i] * out->wander[max_int(i - 1, 0)];
    twice += s->wander.precision[i] * step * step;
  }
  multiply_add(matrix_over(s->mean, n, 1), 1, design,
               (view){out->coefficient, 1, 0});
  divide_upper(left, transposed(system));
  add_row_dots(left, left, s->variance);
  task_release(t, mark);
  return (twice - simd->dot(n, s->curvature, s->variance)) / 2;
}

/* Moves each slope and curvature this share of the way to those that the
 * expected log-likelihood has. Returns that expectation. */
static double refit(const solver *s, double share) {
  const double dof = s->model->dof;
  double total = s->n * (log_gamma((dof + 1) / 2) - log_gamma(dof / 2) -
                         log(dof * M_PI) / 2);
  for (int i = 0; i < s->n; i++) {
    const double centre = s->square[i] * exp(-s->mean[i]) / dof;
    const double ratio = exp(-node[2] * sqrt(s->variance[i]));
    const double at[NODES] = {centre / ratio, centre, centre * ratio};
    double slope = -0.5;
    double curvature = 0;
    for (int k = 0; k < NODES; k++) {
      const double weight = node_mass[k] * (dof + 1) / 2;
      const double part = at[k] / (1 + at[k]);
      total -= weight * log1p(at[k]);
      slope += weight * part;
      curvature += weight * part * (1 - part);
    }
    total -= s->mean[i] / 2;
    s->slope[i] += share * (slope + curvature * s->mean[i] - s->slope[i]);
    s->curvature[i] += share * (curvature - s->curvature[i]);
  }
  return total;
}

/* A step that overshoots lowers the bound, and the later ones are shorter. */
double volatility_solve(task *t, const scale_model *m, const double *square,
                        const scale_fit *out) {
  const int n = m->n;
  const matrix room = matrix_new(t, n, 5);
  const solver s = {.model = m,
                    .out = out,
                    .square = square,
                    .n = n,
                    .design = matrix_new(t, n, scale_design_width(m)),
                    .slope = entry(room, 0, 0),
                    .curvature = entry(room, 0, 1),
                    .mean = entry(room, 0, 2),
                    .variance = entry(room, 0, 3),
                    .wander = wander_new(t, m)};
  double *const before = entry(room, 0, 4);
  scale_design(m, m->time, s.design);
  /* The log of a chi-square on one degree has the mean -1.27. */
  for (int i = 0; i < n; i++) {
    s.curvature[i] = 0.3;
    s.slope[i] = 0.3 * (log(square[i]) + 1.27);
  }
  double share = 0.8;
  double last = -INFINITY;
  for (int step = 0; step < STEPS_MAX; step++) {
    task_check(t);
    const double divergence = condition(t, &s);
    const double evidence = refit(&s, share) - divergence;
    double moved = 0;
    for (int i = 0; i < n; i++) {
      moved = fmax(moved, fabs(s.mean[i] - before[i]));
      before[i] = s.mean[i];
    }
    if (!isfinite(evidence)) {
      break;
    }
    share *= evidence < last - 0.01 ? 0.6 : 1;
    last = evidence;
    if (step > 0 && moved < tolerance) {
      return evidence;
    }
  }
  return -INFINITY;
}
