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
  const volatility_model *model;
  const volatility_fit *out;
  int n;
  /* Each surprise acts as exp(slope h - curvature h^2 / 2). */
  double *slope, *curvature;
  double *mean; /* of h */
  /* The wander's step to each time: u[i] = keep[i] u[i - 1] + noise, with this
   * precision. */
  double *keep, *precision;
  double *pivot; /* of the L D L' factor of the wander's posterior precision */
} solver;

static bool wanders(const solver *s) { return s->model->sd > 0; }

/* The entry between i - 1 and i of the wander's precision. */
static double coupling(const solver *s, int i) {
  return -s->keep[i] * s->precision[i];
}

static void set_steps(const solver *s) {
  const volatility_model *const m = s->model;
  for (int i = 0; wanders(s) && i < s->n; i++) {
    s->keep[i] =
        i == 0 ? 0 : exp(-fmax((m->time[i] - m->time[i - 1]) / m->range, 1e-7));
    s->precision[i] = 1 / (m->sd * m->sd * (1 - s->keep[i] * s->keep[i]));
  }
}

/* Factors the wander's posterior precision, and writes the diagonal of its
 * inverse. Returns its log-determinant less the prior's. */
static double factor_wander(const solver *s, double *variance) {
  const int n = s->n;
  double log_det = 0;
  for (int i = 0; i < n; i++) {
    s->pivot[i] =
        s->precision[i] + s->curvature[i] -
        (i + 1 < n ? s->keep[i + 1] * coupling(s, i + 1) : 0) -
        (i > 0 ? coupling(s, i) * coupling(s, i) / s->pivot[i - 1] : 0);
    log_det += log(s->pivot[i] / s->precision[i]);
  }
  variance[n - 1] = 1 / s->pivot[n - 1];
  for (int i = n - 2; i >= 0; i--) {
    const double share = coupling(s, i + 1) / s->pivot[i];
    variance[i] = 1 / s->pivot[i] + share * share * variance[i + 1];
  }
  return log_det;
}

/* Divides each row of x by that precision. */
static void solve_wander(const solver *s, matrix x) {
  for (int i = 1; i < s->n; i++) {
    const double share = coupling(s, i) / s->pivot[i - 1];
    for (int r = 0; r < x.rows; r++) {
      *entry(x, r, i) -= share * *entry(x, r, i - 1);
    }
  }
  for (int i = s->n - 1; i >= 0; i--) {
    const double scale = 1 / s->pivot[i];
    const int next = min_int(i + 1, s->n - 1);
    const double share = next > i ? coupling(s, next) : 0;
    for (int r = 0; r < x.rows; r++) {
      *entry(x, r, i) = scale * (*entry(x, r, i) - share * *entry(x, r, next));
    }
  }
}

/* Finds the normal that the slopes and curvatures give. Returns its divergence
 * from the prior, or NaN. */
static double condition(task *t, const solver *s) {
  const matrix design = s->model->design;
  const volatility_fit *const out = s->out;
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
    out->variance[i] = 0;
  }
  double log_det = 0;
  if (wanders(s)) {
    log_det = factor_wander(s, out->variance);
    matrix_copy(solved, as_is(weighted));
    solve_wander(s, solved);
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
        out->wander[i] - s->keep[i] * out->wander[max_int(i - 1, 0)];
    twice += s->precision[i] * step * step;
  }
  multiply_add(matrix_over(s->mean, n, 1), 1, design,
               (view){out->coefficient, 1, 0});
  divide_upper(left, transposed(system));
  add_row_dots(left, left, out->variance);
  task_release(t, mark);
  return (twice - simd->dot(n, s->curvature, out->variance)) / 2;
}

/* Moves each slope and curvature this share of the way to those that the
 * expected log-likelihood has. Returns that expectation. */
static double refit(const solver *s, double share) {
  const double dof = s->model->dof;
  double total = s->n * (log_gamma((dof + 1) / 2) - log_gamma(dof / 2) -
                         log(dof * M_PI) / 2);
  for (int i = 0; i < s->n; i++) {
    const double centre = s->model->square[i] * exp(-s->mean[i]) / dof;
    const double ratio = exp(-node[2] * sqrt(s->out->variance[i]));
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
bool volatility_solve(task *t, const volatility_model *m,
                      const volatility_fit *out) {
  const int n = m->design.rows;
  const matrix room = matrix_new(t, n, 7);
  const solver s = {m,
                    out,
                    n,
                    entry(room, 0, 0),
                    entry(room, 0, 1),
                    entry(room, 0, 2),
                    entry(room, 0, 3),
                    entry(room, 0, 4),
                    entry(room, 0, 5)};
  double *const before = entry(room, 0, 6);
  set_steps(&s);
  /* The log of a chi-square on one degree has the mean -1.27. */
  for (int i = 0; i < n; i++) {
    s.curvature[i] = 0.3;
    s.slope[i] = 0.3 * (log(m->square[i]) + 1.27);
  }
  double share = 0.8;
  *out->evidence = -INFINITY;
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
      return false;
    }
    share *= evidence < *out->evidence - 0.01 ? 0.6 : 1;
    *out->evidence = evidence;
    if (step > 0 && moved < tolerance) {
      return true;
    }
  }
  return false;
}
