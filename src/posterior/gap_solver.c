#include "posterior/gap_solver.h"

#include <string.h>

enum { DENSE_MAX = 256, GROUP_MAX = 128, ITERATIONS_MAX = 2000 };
/* On the mean squared error of a gap, in posterior standard deviations. */
static const double tolerance = 1e-13;

/* A few gaps with the Cholesky factor of their block of Q, or one long gap,
 * whose block is Toeplitz. */
struct gap_cluster {
  int first;
  int count;
  matrix factor;
  toeplitz_inverse inverse;
};

static int unbroken(const layout *l, int first) {
  int end = first + 1;
  while (end < l->holes && l->hole[end] == l->hole[end - 1] + 1) {
    end++;
  }
  return end - first;
}

/* `row` is Q's interior row, with zeros up to the length of the grid. */
static bool cluster_new(task *t, const layout *l, const double *row, int first,
                        gap_cluster *c) {
  *c = (gap_cluster){.first = first, .count = unbroken(l, first)};
  if (c->count > DENSE_MAX) {
    predictor p = predictor_new(t, c->count - 1);
    if (!predictor_solve(t, &p, row)) {
      return false;
    }
    c->inverse = toeplitz_inverse_new(t, &p, c->count);
    return true;
  }
  while (first + c->count < l->holes &&
         c->count + unbroken(l, first + c->count) <= GROUP_MAX) {
    c->count += unbroken(l, first + c->count);
  }
  c->factor = matrix_new(t, c->count, c->count);
  for (int j = 0; j < c->count; j++) {
    for (int i = j; i < c->count; i++) {
      *entry(c->factor, i, j) = row[l->hole[first + i] - l->hole[first + j]];
    }
  }
  return cholesky(t, c->factor);
}

solve_outcome gap_solver_new(task *t, const engine_data *data,
                             const predictor *p, gap_solver *out) {
  const int extent = (int)(data->time[data->n - 1] - data->time[0]);
  gap_solver g = {.grid = layout_new(t, data, extent)};
  g.precision = toeplitz_inverse_new(t, p, g.grid.length);
  g.cluster = task_alloc(t, (size_t)g.grid.holes / (GROUP_MAX / 2) + 2,
                         sizeof(gap_cluster));
  double *const row = task_doubles(t, (size_t)g.grid.length);
  toeplitz_inverse_interior(&g.precision, row);
  for (int first = 0; first < g.grid.holes;
       first += g.cluster[g.clusters++].count) {
    task_check(t);
    if (!cluster_new(t, &g.grid, row, first, &g.cluster[g.clusters])) {
      return SOLVE_INDEFINITE;
    }
  }
  *out = g;
  return SOLVE_OK;
}

static void precondition(const gap_solver *g, const double *residual,
                         double *out) {
  memcpy(out, residual, (size_t)g->grid.holes * sizeof(double));
  for (int i = 0; i < g->clusters; i++) {
    const gap_cluster *const c = &g->cluster[i];
    double *const x = out + c->first;
    if (c->count > DENSE_MAX) {
      toeplitz_inverse_apply(&c->inverse, x, x);
    } else {
      cholesky_solve(c->factor, x);
    }
  }
}

solve_outcome gap_solve(task *t, const gap_solver *g, const double *values,
                        double *completed, double *weight) {
  const layout *const l = &g->grid;
  const int m = l->holes;
  task_block *const mark = task_mark(t);
  double *const residual = task_doubles(t, (size_t)m);
  double *const z = task_doubles(t, (size_t)m);
  double *const direction = task_doubles(t, (size_t)m);
  double *const whole = task_doubles(t, (size_t)l->length);
  memset(completed, 0, (size_t)l->length * sizeof(double));
  for (int i = 0; i < l->length - m; i++) {
    completed[l->place[i]] = values[i];
  }
  toeplitz_inverse_apply(&g->precision, completed, weight);
  double error = 0;
  int step = 0;
  for (; step < ITERATIONS_MAX; step++) {
    task_check(t);
    for (int h = 0; h < m; h++) {
      residual[h] = -weight[l->hole[h]];
    }
    precondition(g, residual, z);
    const double next = simd->dot(m, residual, z);
    if (next <= tolerance * m) {
      break;
    }
    memset(whole, 0, (size_t)l->length * sizeof(double));
    for (int h = 0; h < m; h++) {
      whole[l->hole[h]] = direction[h] =
          z[h] + (step == 0 ? 0 : next / error) * direction[h];
    }
    error = next;
    toeplitz_inverse_apply(&g->precision, whole, whole);
    double curvature = 0;
    for (int h = 0; h < m; h++) {
      curvature += direction[h] * whole[l->hole[h]];
    }
    simd->axpy(l->length, error / curvature, whole, weight);
    for (int h = 0; h < m; h++) {
      completed[l->hole[h]] += error / curvature * direction[h];
    }
  }
  task_release(t, mark);
  return step < ITERATIONS_MAX ? SOLVE_OK : SOLVE_UNCONVERGED;
}
